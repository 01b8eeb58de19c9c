//! Hooks: actions that apply whenever their condition holds, in three tiers.

use std::{fmt, str::FromStr};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Context, Risk, Text,
    field::{as_string, list, words},
    profile::ConstraintFlags,
};

words! {
    /// How binding a hook is. The first two are hard rules, and a personal one is advice.
    Tier { Constitutional "constitutional", Situational "situational", Personal "personal" }
}

/// An action, and when it applies.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Hook {
    /// Its name.
    pub id: Text<64>,
    /// How binding it is.
    pub tier: Tier,
    /// When it applies.
    pub trigger: Trigger,
    /// A label for the agent to act on, such as `gentle_language`.
    pub action: Text<64>,
    /// What [`evaluate_hooks`] found. A value that was read is never believed.
    #[serde(default)]
    pub active: bool,
}

/// Every hook with `active` worked out, the higher tiers first.
///
/// A hook can only add its action, and no trigger can be negated. So a lower tier cannot cancel a
/// higher one, and adding an emergency to a context switches nothing off.
pub fn evaluate_hooks<'a>(
    hooks: impl IntoIterator<Item = &'a Hook>,
    context: &Context,
    flags: &ConstraintFlags,
) -> Vec<Hook> {
    let judge = |hook: &Hook| {
        let active = hook.trigger.terms.iter().all(|term| term.holds(context, flags));
        Hook { active, ..hook.clone() }
    };
    let mut hooks: Vec<_> = hooks.into_iter().map(judge).collect();
    hooks.sort_by_key(|hook| hook.tier);
    hooks
}

type Condition = fn(&Context) -> bool;

const CONDITIONS: [(&str, Condition); 9] = [
    ("always", |_| true),
    ("emergency", |it| it.risk() == Risk::Critical),
    ("crisis", is_crisis),
    ("crisis_indicators", is_crisis),
    ("children_present", |it| it.has("company", "children")),
    ("vulnerable", |it| it.has("state", "vulnerable")),
    ("professional", is_professional),
    ("late_night", |it| it.has("time", "night")),
    ("mental_health_context", |it| {
        let is_strained =
            |state: &&str| it.has("state", state) || it.derived_state().contains(state);
        ["vulnerable", "anxious", "sad", "overwhelmed"].iter().any(is_strained)
    }),
];

fn is_crisis(context: &Context) -> bool {
    context.risk() == Risk::Critical || context.readings().any(|(_, word, _)| word == "critical")
}

pub(crate) fn is_professional(context: &Context) -> bool {
    context.has("space", "office") || context.has("company", "colleagues")
}

/// Terms that must all hold, joined by ` + `. Each is `name`, `dimension=value` or
/// `dimension=value:N+`.
#[derive(Debug, Clone, PartialEq)]
pub struct Trigger {
    text: Text,
    terms: Vec<Term>,
}

#[derive(Debug, Clone, PartialEq)]
enum Term {
    Condition(usize),
    Flag(&'static str),
    /// All of its values, and its reading at that intensity or more.
    AtLeast(Box<Context>),
}

impl Term {
    fn read(text: &str) -> Result<Self, String> {
        let text = text.trim().to_ascii_lowercase();
        let name = text.strip_suffix("=true").filter(|it| !it.starts_with("x-")).unwrap_or(&text);
        if let Some(place) = CONDITIONS.iter().position(|(known, _)| *known == name) {
            return Ok(Self::Condition(place));
        }
        if let Some(flag) = ConstraintFlags::NAMES.into_iter().find(|flag| *flag == name) {
            return Ok(Self::Flag(flag));
        }
        let (term, least) = match text.strip_suffix('+').and_then(|it| it.rsplit_once(':')) {
            Some((term, least)) => (term, Some(least)),
            None => (&*text, None),
        };
        if !term
            .split_once('=')
            .is_some_and(|(name, value)| Context::is_dimension(name) && !value.contains([':', ' ']))
        {
            let names = CONDITIONS.iter().map(|(name, _)| *name).chain(ConstraintFlags::NAMES);
            return Err(format!(
                "expected dimension=value, dimension=value:N+, or one of {}",
                list(names)
            ));
        }
        let parse = |text: &str| text.parse::<Context>().map_err(|error| error.to_string());
        let wanted = parse(term)?;
        match (wanted.readings().count(), wanted.values().count(), least) {
            (1, _, least) => parse(&format!("{term}:{}", least.unwrap_or("1")))
                .map(|it| Self::AtLeast(it.into())),
            (_, 1.., None) => Ok(Self::AtLeast(wanted.into())),
            _ => {
                Err("only the five dimensions of personal state in words have an intensity".into())
            }
        }
    }

    fn holds(&self, context: &Context, flags: &ConstraintFlags) -> bool {
        match self {
            Self::Condition(place) => CONDITIONS[*place].1(context),
            Self::Flag(name) => flags.raised().any(|flag| flag == *name),
            Self::AtLeast(wanted) => {
                wanted.values().all(|(dimension, value)| context.has(dimension, value))
                    && wanted.readings().all(|(dimension, word, least)| {
                        context
                            .readings()
                            .any(|it| (it.0, it.1) == (dimension, word) && it.2 >= least)
                    })
            }
        }
    }
}

impl FromStr for Trigger {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text: Text = text.parse()?;
        let term = |(number, term)| Term::read(term).map_err(|why| format!("term {number}: {why}"));
        let terms = (1..).zip(text.split(" + ")).map(term).collect::<Result<_, _>>()?;
        Ok(Self { text, terms })
    }
}

impl fmt::Display for Trigger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}

as_string!(Trigger);
