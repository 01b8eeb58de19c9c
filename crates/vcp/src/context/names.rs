//! A context as people can type it: `space=home company=children,family energy_level=fatigued:4`.

use super::{
    Context, ContextError,
    cursor::Cursor,
    personal::Level,
    situation::{CUSTOM, read_emoji},
    vocabulary::{Dimension, LEGACY, PERSONAL, SITUATION, Term},
};
use crate::field::list;

fn is_gap(c: char) -> bool {
    c.is_whitespace() || matches!(c, '|' | ';')
}

fn is_letter(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '-')
}

/// A wire string can start with a custom dimension too, but then the two forms agree until an emoji.
pub(super) fn are_ahead(cursor: &Cursor) -> bool {
    let start: String = cursor.ahead().take_while(|&c| is_letter(c)).collect();
    let is_custom = start.to_ascii_lowercase().starts_with(CUSTOM);
    cursor.ahead().nth(start.len()) == Some('=')
        && (!is_custom || cursor.ahead().all(|c| c.is_ascii()))
}

pub(super) fn read(cursor: &mut Cursor) -> Result<Context, ContextError> {
    let mut context = Context::default();
    while !cursor.is_done() {
        let (position, mut term) = (cursor.position(), cursor.take_while(|c| !is_gap(c)));
        cursor.take_while(is_gap);
        if term.eat(CUSTOM) {
            context.situation.read_custom(position, &mut term)?;
            continue;
        }
        let name = term.text_while(is_letter).replace('-', "_");
        let name = if term.eat("=") { name } else { String::new() };
        let personal = [&PERSONAL[..], &LEGACY[..]]
            .into_iter()
            .find_map(|form| Some((form, form.iter().position(|it| it.symbol.name == name)?)));
        if let Some(place) = SITUATION.iter().position(|it| it.symbol.name == name) {
            context.situation.read_standard(place, position, &mut term, read_value)?;
        } else if let Some((form, place)) = personal {
            context.personal.read_one(form, place, position, &mut term)?;
        } else {
            let signals = PERSONAL.iter().chain(&LEGACY).map(|it| it.symbol.name);
            let problem = format!(
                "expected DIMENSION=VALUE,VALUE with no space inside; the dimensions are {}, and x-NAME for one of your own",
                list(SITUATION.iter().map(|it| it.symbol.name).chain(signals))
            );
            return Err(ContextError::at(position, problem));
        }
    }
    Ok(context)
}

fn read_value(dimension: &Dimension, cursor: &mut Cursor) -> Option<Term> {
    let word = cursor.text_while(is_letter).replace('-', "_");
    let value = match word.is_empty() {
        true => read_emoji(dimension, cursor),
        false => dimension.values.iter().copied().find(|value| value.name == word),
    };
    cursor.eat(",");
    value
}

impl Context {
    /// The context in names, which parses to the same.
    pub fn to_names(&self) -> String {
        let situation =
            self.dimensions().map(|(name, values)| format!("{name}={}", values.join(",")));
        let personal = self.personal.0.values().map(|it| format!("{}={it}", it.symbol.name));
        situation.chain(personal).collect::<Vec<_>>().join(" ")
    }

    /// A sentence for each dimension.
    pub fn explain(&self) -> Vec<String> {
        let situation = self.dimensions().map(|(name, values)| (name, values.join(" and ")));
        let personal = self.personal.0.values().map(|reading| {
            let level = match &reading.level {
                Level::Word { word, intensity } => format!("{word}, {intensity} of 5"),
                Level::Number(number) => format!("{number} of 1"),
            };
            let detail = reading.sub_signal.iter().map(|detail| format!(" ({detail})"));
            (reading.symbol.name, level + &detail.collect::<String>())
        });
        let sentence = |(name, value): (&str, String)| {
            let subject = match name {
                "space" => "The place is".into(),
                "culture" => "The style of communication is".into(),
                "constraints" | "body_signals" => format!("The {name} are"),
                _ => format!("The {name} is"),
            };
            format!("{subject} {value}.").replace('_', " ")
        };
        situation.chain(personal).map(sentence).collect()
    }
}
