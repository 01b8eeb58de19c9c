//! An instance that watches what the validator does with it.
//!
//! A stranger's schema of a few hundred bytes can take years or overflow the stack, and the
//! validator cannot be interrupted. But it must keep looking at the instance, so every look checks
//! the limits, and unwinds out of the validator when one is passed.

use std::{
    borrow::Cow,
    cell::{Cell, RefCell},
    panic::resume_unwind,
    thread,
};

use jsonschema::{
    JsonType,
    json::{Array, Json, Node, NodeIdentity, Object, SerdeJson},
};
use serde_json::{Map, Number, Value};

const STACK_BYTES: usize = 128 << 20;
/// The most steps that one match of one pattern may take.
const MAX_MATCH_STEPS: u64 = 50_000_000;
const MAX_ERRORS: u32 = 20_000;

/// The limit that was passed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Exceeded {
    Time,
    Depth,
    Pattern,
    Errors,
}

pub(super) type Expired = std::sync::Arc<dyn Fn() -> bool + Send + Sync>;

struct Meter {
    expired: Expired,
    longest_text: u64,
    stack_top: usize,
    errors: Cell<u32>,
}

thread_local! {
    static METER: RefCell<Option<Meter>> = const { RefCell::new(None) };
}

/// Runs `work` on a thread of its own until it is done or passes a limit. `None` is a failure of the
/// validator itself.
pub(super) fn run<T: Send>(
    expired: &Expired,
    pattern_weight: u64,
    work: impl FnOnce() -> T + Send,
) -> Result<T, Option<Exceeded>> {
    thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
            let longest_text = MAX_MATCH_STEPS / pattern_weight.max(1);
            METER.set(Some(Meter {
                expired: expired.clone(),
                longest_text,
                stack_top: stack_position(),
                errors: Cell::new(0),
            }));
            work()
        });
        worker
            .map_err(|_| None)?
            .join()
            .map_err(|payload| payload.downcast().ok().map(|exceeded| *exceeded))
    })
}

fn stack_position() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(std::hint::black_box(&marker)).addr()
}

fn check(passed: impl FnOnce(&Meter) -> Option<Exceeded>) {
    let exceeded = METER.with_borrow(|meter| {
        let meter = meter.as_ref()?;
        let deep = meter.stack_top.abs_diff(stack_position()) > STACK_BYTES / 2;
        deep.then_some(Exceeded::Depth)
            .or((meter.expired)().then_some(Exceeded::Time))
            .or_else(|| passed(meter))
    });
    if let Some(exceeded) = exceeded {
        // Unlike a panic, this calls no hook and prints nothing.
        resume_unwind(Box::new(exceeded));
    }
}

/// Text is about to be handed over, perhaps to a pattern.
fn text(text: &str) -> &str {
    check(|meter| (text.len() as u64 > meter.longest_text).then_some(Exceeded::Pattern));
    text
}

pub(super) struct Metered;

/// A node, object or array of the instance.
#[derive(Clone, Copy)]
pub(super) struct Watched<T>(pub(super) T);

impl<T: Copy> Watched<T> {
    fn look(&self) -> T {
        check(|_| None);
        self.0
    }
}

impl Json for Metered {
    type Node<'a> = Watched<&'a Value>;
    type PreparedKey = String;
    type StringBuffer = ();

    fn prepare_key(key: &str) -> String {
        key.into()
    }

    fn with_string_node<T>((): &mut (), string: &str, f: impl FnOnce(Watched<&Value>) -> T) -> T {
        f(Watched(&string.into()))
    }
}

impl<'a> Node<'a, Metered> for Watched<&'a Value> {
    type Object = Watched<&'a Map<String, Value>>;
    type Array = Watched<&'a [Value]>;
    type Number = &'a Number;

    fn as_object(&self) -> Option<Self::Object> {
        Value::as_object(self.look()).map(Watched)
    }

    fn as_array(&self) -> Option<Self::Array> {
        Value::as_array(self.look()).map(|items| Watched(&items[..]))
    }

    fn as_string(&self) -> Option<Cow<'a, str>> {
        self.look().as_str().map(|string| text(string).into())
    }

    fn as_number(&self) -> Option<&'a Number> {
        Value::as_number(self.look())
    }

    fn as_boolean(&self) -> Option<bool> {
        self.look().as_bool()
    }

    fn is_null(&self) -> bool {
        Value::is_null(self.look())
    }

    fn json_type(&self) -> JsonType {
        Node::<SerdeJson>::json_type(&self.look())
    }

    fn string_length(&self) -> Option<u64> {
        Node::<SerdeJson>::string_length(&self.look())
    }

    fn equals_value(&self, expected: &Value) -> bool {
        Node::<SerdeJson>::equals_value(&self.look(), expected)
    }

    /// Each error asks for the value that it is about, so this counts them.
    fn to_value(&self) -> Cow<'a, Value> {
        check(|meter| {
            (meter.errors.replace(meter.errors.get() + 1) > MAX_ERRORS).then_some(Exceeded::Errors)
        });
        Cow::Borrowed(self.0)
    }

    fn identity(&self) -> Option<NodeIdentity> {
        Node::<SerdeJson>::identity(&self.look())
    }
}

impl<'a> Object<'a, Metered> for Watched<&'a Map<String, Value>> {
    type Node = Watched<&'a Value>;
    type MemberName = &'a str;
    type MembersIter = Box<dyn Iterator<Item = (&'a str, Self::Node)> + 'a>;

    fn len(&self) -> usize {
        Map::len(self.look())
    }

    fn get(&self, key: &String) -> Option<Self::Node> {
        Map::get(self.look(), key).map(Watched)
    }

    fn members(&self) -> Self::MembersIter {
        Box::new(self.0.iter().map(|(name, value)| (text(name), Watched(value))))
    }
}

impl<'a> Array<'a, Metered> for Watched<&'a [Value]> {
    type Node = Watched<&'a Value>;
    type ElementsIter = Box<dyn Iterator<Item = Self::Node> + 'a>;

    fn len(&self) -> usize {
        <[Value]>::len(self.look())
    }

    fn elements(&self) -> Self::ElementsIter {
        Box::new(self.0.iter().map(|item| Watched(Watched(item).look())))
    }

    fn is_unique(&self) -> bool {
        Array::<SerdeJson>::is_unique(&self.look())
    }
}
