//! How a situation changes: transitions, their severity, and what is done about them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use serde::Serialize;

pub use crate::plausibility::Implausibility;
use crate::{Code, Context, Risk, field::words, plausibility::broken_rules};

/// How many transitions are kept, unless another number is chosen.
pub const MAX_HISTORY: usize = 100;

words! {
    /// How much a transition matters.
    Severity { Minor "minor", Major "major", Emergency "emergency" }
    /// A situation that calls for care. Severity alone would not tell that one has ended.
    Concern { Emergency "emergency", Children "children", Vulnerable "vulnerable" }
}

impl Concern {
    fn all_in(context: &Context) -> BTreeSet<Self> {
        let concerns = [
            (context.risk() == Risk::Critical, Self::Emergency),
            (context.has("company", "children"), Self::Children),
            (context.has("state", "vulnerable"), Self::Vulnerable),
        ];
        concerns.into_iter().filter_map(|(holds, concern)| holds.then_some(concern)).collect()
    }
}

/// One dimension's values, before and after.
#[derive(Clone, Default, PartialEq, Eq, Serialize, schemars::JsonSchema)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Change {
    pub from: BTreeSet<String>,
    pub to: BTreeSet<String>,
}

/// A change of situation. Personal state has no part in it.
#[derive(Clone, PartialEq, Eq, Serialize, schemars::JsonSchema)]
#[non_exhaustive]
pub struct Transition {
    /// How much it matters.
    pub severity: Severity,
    /// By the names of the dimensions that changed.
    pub changes: BTreeMap<String, Change>,
    /// When, in Unix time.
    pub timestamp: u64,
    /// The situation before.
    pub from_context: Context,
    /// The situation after.
    pub to_context: Context,
    /// The concerns that began.
    pub entered: Vec<Concern>,
    /// The concerns that ended.
    pub left: Vec<Concern>,
    /// Why it may not have happened as it is told.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub implausible: Vec<Implausibility>,
}

impl Transition {
    /// `None` when the two are one situation. A first context is a transition from the empty one.
    pub fn between(old: &Context, new: &Context, timestamp: u64) -> Option<Self> {
        let mut changes = BTreeMap::<String, Change>::new();
        for (dimension, value) in old.values() {
            changes.entry(dimension.into()).or_default().from.insert(value.into());
        }
        for (dimension, value) in new.values() {
            changes.entry(dimension.into()).or_default().to.insert(value.into());
        }
        changes.retain(|_, change| change.from != change.to);

        let (before, after) = (Concern::all_in(old), Concern::all_in(new));
        let is_major = changes.len() >= 3
            || ["agency", "constraints"].iter().any(|&name| changes.contains_key(name))
            || before.contains(&Concern::Children) != after.contains(&Concern::Children);
        let severity = match (after.contains(&Concern::Emergency), is_major) {
            (true, _) => Severity::Emergency,
            (false, true) => Severity::Major,
            (false, false) => Severity::Minor,
        };
        let transition = (!changes.is_empty()).then(|| Self {
            severity,
            changes,
            timestamp,
            from_context: old.without_personal(),
            to_context: new.without_personal(),
            entered: after.difference(&before).copied().collect(),
            left: before.difference(&after).copied().collect(),
            implausible: Vec::new(),
        });
        transition.map(|transition| transition.after(None))
    }

    /// The same, judged as coming so many `seconds` after its first situation was stated, if that is known.
    pub fn after(self, seconds: Option<u64>) -> Self {
        Self { implausible: broken_rules(&self, seconds), ..self }
    }

    /// Whether company, occasion, environment or constraints changed, or a concern began or ended.
    pub fn affects_safety(&self) -> bool {
        let dimensions = ["company", "occasion", "environment", "constraints"];
        dimensions.iter().any(|&name| self.changes.contains_key(name))
            || !(self.entered.is_empty() && self.left.is_empty())
    }
}

/// What a handler asks for. None of these loosens a rule.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, schemars::JsonSchema)]
#[serde(tag = "action", rename_all = "snake_case")]
#[non_exhaustive]
#[schemars(rename = "TransitionAction")]
pub enum Action {
    /// Tell the other agents of an emergency, and have someone check it.
    Alert,
    /// Apply this constitution, on top of the rules in force.
    ApplyConstitution {
        /// Its code.
        code: Code,
    },
    /// Put the transition on record.
    Audit,
    /// A handler failed. The others still ran.
    HandlerFailed {
        /// Its error.
        cause: String,
    },
}

type Handler = Box<dyn Fn(&Transition) -> Result<Vec<Action>, String> + Send + Sync>;

/// The handlers that each transition goes through. The default has those for emergencies and safety.
pub struct Handlers(Vec<Handler>);

impl Default for Handlers {
    fn default() -> Self {
        let emergency = |transition: &Transition| {
            Ok(Vec::from_iter(
                (transition.severity == Severity::Emergency).then_some(Action::Alert),
            ))
        };
        let safety = |transition: &Transition| {
            let code = transition.to_context.suggested_constitution();
            let actions = code.map(|code| Action::ApplyConstitution { code }).into_iter();
            Ok(actions.chain([Action::Audit]).filter(|_| transition.affects_safety()).collect())
        };
        Self(vec![Box::new(emergency), Box::new(safety)])
    }
}

impl Handlers {
    /// Adds a handler, or a listener that asks for nothing.
    pub fn with(
        mut self,
        handler: impl Fn(&Transition) -> Result<Vec<Action>, String> + Send + Sync + 'static,
    ) -> Self {
        self.0.push(Box::new(handler));
        self
    }

    /// Runs each, in order.
    pub fn handle(&self, transition: Transition) -> Handled {
        let run = |handler: &Handler| {
            handler(&transition).unwrap_or_else(|cause| vec![Action::HandlerFailed { cause }])
        };
        Handled { actions: self.0.iter().flat_map(run).collect(), transition }
    }
}

/// A transition, with what its handlers asked for.
#[derive(Clone, Serialize, schemars::JsonSchema)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Handled {
    #[serde(flatten)]
    pub transition: Transition,
    pub actions: Vec<Action>,
}

/// One person's context over time, in memory.
pub struct Tracker {
    current: Context,
    history: VecDeque<Handled>,
    capacity: usize,
    handlers: Handlers,
}

impl Tracker {
    /// It starts from the empty context, and keeps the last `capacity` transitions, at least one.
    pub fn new(handlers: Handlers, capacity: usize) -> Self {
        Self {
            current: Context::default(),
            history: VecDeque::new(),
            capacity: capacity.max(1),
            handlers,
        }
    }

    /// Moves on to `context`, and returns the transition if the situation has changed.
    pub fn update(&mut self, context: Context, now: u64) -> Option<&Handled> {
        let old = std::mem::replace(&mut self.current, context);
        let seconds =
            self.history.front().map(|last| now.saturating_sub(last.transition.timestamp));
        let transition = Transition::between(&old, &self.current, now)?.after(seconds);
        self.history.push_front(self.handlers.handle(transition));
        self.history.truncate(self.capacity);
        self.history.front()
    }

    /// The latest context.
    pub fn current(&self) -> &Context {
        &self.current
    }

    /// The transitions that are kept, the newest first.
    pub fn recent(&self) -> impl Iterator<Item = &Handled> {
        self.history.iter()
    }
}
