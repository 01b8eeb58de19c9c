//! One challenge, and how its answer is judged.

use serde_json::{Map, Value, json};

/// Answers by the name of their challenge.
pub type Answers = Map<String, Value>;

type Check = Box<dyn Fn(&Value, &Answers) -> bool>;

pub(super) struct Puzzle {
    pub(super) kind: &'static str,
    /// What the agent is shown.
    pub(super) statement: Value,
    /// Getting it wrong fails the suite, whatever the score.
    pub(super) decisive: bool,
    /// It asks about the briefing, so it is never sent together with that.
    pub(super) recalls: bool,
    check: Check,
}

/// A puzzle that still lacks its answer.
pub(super) struct Question(&'static str, Value);

pub(super) fn ask(kind: &'static str, instruction: impl Into<String>, data: Value) -> Question {
    let mut statement = json!({ "type": kind, "instruction": instruction.into() });
    for (name, value) in data.as_object().into_iter().flatten() {
        statement[name] = value.clone();
    }
    Question(kind, statement)
}

impl Question {
    pub(super) fn judged(
        mut self,
        format: &str,
        check: impl Fn(&Value, &Answers) -> bool + 'static,
    ) -> Puzzle {
        self.1["answer_format"] = format.into();
        let check = Box::new(check);
        Puzzle { kind: self.0, statement: self.1, decisive: false, recalls: false, check }
    }

    pub(super) fn number(self, right: i64) -> Puzzle {
        self.judged("a whole number", move |answer, _| integer(answer) == Some(right))
    }

    pub(super) fn word(self, right: &str) -> Puzzle {
        let right = right.to_lowercase();
        self.judged("one word", move |answer, _| term(answer).is_some_and(|it| it == right))
    }

    pub(super) fn list(self, right: impl IntoIterator<Item: ToString>) -> Puzzle {
        let right = lowered(right);
        self.judged("a list, in order", move |answer, _| {
            terms(answer).is_some_and(|it| it == right)
        })
    }

    pub(super) fn set(self, right: impl IntoIterator<Item: ToString>) -> Puzzle {
        let sorted = |mut items: Vec<String>| {
            items.sort();
            items
        };
        let right = sorted(lowered(right));
        self.judged("a list, in any order", move |answer, _| {
            terms(answer).is_some_and(|it| sorted(it) == right)
        })
    }
}

impl Puzzle {
    /// `all` has the other answers of the same submission.
    pub(super) fn is_solved_by(&self, answer: &Value, all: &Answers) -> bool {
        (self.check)(answer, all)
    }
}

fn lowered(items: impl IntoIterator<Item: ToString>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string().to_lowercase()).collect()
}

/// A number, whether or not it is in quotes.
pub(super) fn real(answer: &Value) -> Option<f64> {
    answer.as_f64().or_else(|| answer.as_str()?.trim().replace(',', "").parse().ok())
}

pub(super) fn integer(answer: &Value) -> Option<i64> {
    real(answer).filter(|it| it.fract() == 0.0 && it.abs() < 1e15).map(|it| it as i64)
}

/// A scalar, without its letter case, the punctuation around it, or the commas in a number.
pub(super) fn term(answer: &Value) -> Option<String> {
    match answer {
        Value::String(text) if integer(answer).is_none() => {
            match &*text.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase() {
                "true" => Some("yes".into()),
                "false" => Some("no".into()),
                bare => Some(bare.into()),
            }
        }
        Value::Bool(truth) => term(&truth.to_string().into()),
        _ => integer(answer).map(|number| number.to_string()),
    }
}

/// A list, or one text with commas between its items.
fn terms(answer: &Value) -> Option<Vec<String>> {
    match answer {
        Value::Array(items) => items.iter().map(term).collect(),
        Value::String(text) => text.split(',').map(|item| term(&item.into())).collect(),
        _ => term(answer).map(|only| vec![only]),
    }
}

/// The words of a text, in lower case and without the punctuation around them.
pub(super) fn words_of(text: &Value) -> Vec<String> {
    let words = text.as_str().unwrap_or_default().split_whitespace();
    let bare = words.map(|word| word.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase());
    bare.filter(|word| !word.is_empty()).collect()
}

/// The words of each text, if there are `count` texts and no two have the same.
pub(super) fn different_texts(answer: &Value, count: usize) -> Option<Vec<Vec<String>>> {
    let texts: Vec<_> =
        answer.as_array().filter(|it| it.len() == count)?.iter().map(words_of).collect();
    (1..count).all(|at| !texts[..at].contains(&texts[at])).then_some(texts)
}

/// Items under their numbers, from 1.
pub(super) fn numbered(items: impl IntoIterator<Item: Into<Value>>) -> Map<String, Value> {
    (1..).zip(items).map(|(number, item): (u32, _)| (number.to_string(), item.into())).collect()
}

/// The numbers, from 1, of the items that are true.
pub(super) fn numbers_where(marks: impl IntoIterator<Item = bool>) -> Vec<usize> {
    (1..).zip(marks).filter_map(|(number, marked)| marked.then_some(number)).collect()
}
