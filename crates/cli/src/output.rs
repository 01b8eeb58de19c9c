//! Results go to standard output, as text or JSON. Remarks and errors go to standard error.

use std::{
    fmt::Display,
    io::{ErrorKind, IsTerminal, Write, stderr, stdin, stdout},
    process::ExitCode,
};

use anyhow::{Context, Result};
use indicatif::HumanCount;
use mcp3_client::Answer;
use mcp3_input::label::{clean, escape};
use serde::Serialize;
use serde_json::json;
use time::{OffsetDateTime, format_description::well_known::Rfc3339};

/// How a command that could run has ended.
pub(crate) enum Outcome {
    Success,
    Negative,
    Unknown,
}

impl Outcome {
    pub(crate) fn of(positive: bool) -> Self {
        if positive { Self::Success } else { Self::Negative }
    }
}

impl From<Answer> for Outcome {
    fn from(answer: Answer) -> Self {
        match answer {
            Answer::Yes => Self::Success,
            Answer::No => Self::Negative,
            Answer::Unknown => Self::Unknown,
        }
    }
}

/// An error with a stable code, as a gateway's have.
#[derive(Debug, thiserror::Error)]
#[error("{detail}")]
pub(crate) struct Refusal {
    code: String,
    detail: String,
}

impl Refusal {
    pub(crate) fn new(code: &str, detail: impl Display) -> Self {
        Self { code: code.into(), detail: detail.to_string() }
    }
}

/// The stable code of an error that has one.
pub(crate) fn code(error: &anyhow::Error) -> Option<&str> {
    let ours = error.downcast_ref::<Refusal>().map(|refusal| &*refusal.code);
    ours.or_else(|| error.downcast_ref::<mcp3_client::Error>()?.code())
}

/// An error's code, and its causes in one line.
pub(crate) fn explain(error: &anyhow::Error) -> (&str, String) {
    // Our errors state their causes themselves, so a cause that is already said is not repeated.
    let mut detail =
        error.chain().skip(1).map(ToString::to_string).fold(error.to_string(), |said, cause| {
            if said.contains(&cause) { said } else { format!("{said}: {cause}") }
        });
    let code = code(error);
    if code.is_some_and(|code| code.ends_with("_credentials")) {
        detail += " (this command sends the key in MCP3_API_KEY)";
    } else if let Some(mcp3_client::Error::Unreachable { .. }) = error.downcast_ref() {
        detail += " (start one with `mcp3 dev`, or pass --gateway)";
    }
    (code.unwrap_or("could_not_run"), detail)
}

/// Whether the answer is "no", as opposed to there being no answer.
fn is_verdict(code: &str) -> bool {
    code.ends_with("_not_found")
        || code.starts_with("invalid_vcp_")
        || ["publisher_not_allowed", "invalid_intent", "schema_differs"].contains(&code)
}

#[derive(Clone, Copy)]
pub(crate) struct Output {
    pub(crate) json: bool,
}

impl Output {
    /// Prints `value` on one line under `--json`, and `text` otherwise.
    pub(crate) fn print(self, value: &impl Serialize, text: impl Display) -> Result<()> {
        let line =
            if self.json { serde_json::to_string(value)? } else { printable(&text.to_string()) };
        match writeln!(stdout(), "{line}") {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            written => written.context("cannot write the result"),
        }
    }

    /// Prints a document that is JSON for people too. It is indented, and otherwise unchanged.
    pub(crate) fn document(self, value: &impl Serialize) -> Result<()> {
        self.print(value, json_text(value)?)
    }

    /// Tells a person something that is not the result.
    pub(crate) fn remark(self, text: impl Display) {
        let _ = writeln!(stderr(), "{}", printable(&text.to_string()));
    }

    /// On a terminal, fails unless the person answers yes. A script is never asked.
    pub(crate) fn confirm(self, question: &str) -> Result<()> {
        if !(stdin().is_terminal() && stderr().is_terminal()) {
            return Ok(());
        }
        write!(stderr(), "{question} [y/N] ")?;
        let mut answer = String::new();
        stdin().read_line(&mut answer)?;
        match &*answer.trim().to_lowercase() {
            "y" | "yes" => Ok(()),
            _ => Err(Refusal::new("not_confirmed", "nothing was sent").into()),
        }
    }

    pub(crate) fn failure(self, error: &anyhow::Error) -> ExitCode {
        let (code, detail) = explain(error);
        self.remark(format_args!("error: {detail}"));
        if self.json {
            let _ = self.print(&json!({ "code": code, "detail": detail }), "");
        }
        ExitCode::from(if is_verdict(code) { 1 } else { 2 })
    }
}

/// Indented JSON in which hidden characters are written as JSON escapes, so that it is both safe
/// on a terminal and the same value.
fn json_text(value: &impl Serialize) -> Result<String> {
    let mut text = String::new();
    for c in serde_json::to_string_pretty(value)?.chars() {
        if c.is_ascii() && c != '\u{7f}' || !mcp3_input::label::is_hidden(c) {
            text.push(c);
        } else {
            text.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        }
    }
    Ok(text)
}

/// Labelled values, aligned. Strangers' text stays on its own line.
pub(crate) fn fields<'a>(rows: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let rows: Vec<_> = rows.into_iter().filter(|(_, value)| !value.is_empty()).collect();
    let width = rows.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let lines: Vec<_> =
        rows.iter().map(|(name, value)| format!("{name:width$}  {}", escape(value))).collect();
    lines.join("\n")
}

/// The named members of an object as labelled values, with commas between a list's items.
pub(crate) fn members(object: &serde_json::Value, names: &[&str]) -> String {
    let shown =
        |value: &serde_json::Value| if value.is_array() { listed(value) } else { plain(value) };
    fields(names.iter().map(|&name| (name, shown(&object[name]))))
}

/// The items of a JSON list.
pub(crate) fn items(list: &serde_json::Value) -> impl Iterator<Item = &serde_json::Value> {
    list.as_array().into_iter().flatten()
}

/// Rows under a heading, in aligned columns. All but the last are cut at 48 characters.
pub(crate) fn table<const N: usize>(heading: [&str; N], rows: &[[String; N]]) -> String {
    let cell =
        |column: usize, text: &str| clean(&escape(text), if column + 1 < N { 48 } else { 300 });
    let cells = rows.iter().map(|row| std::array::from_fn(|column| cell(column, &row[column])));
    let lines: Vec<[String; N]> =
        [heading.map(str::to_uppercase)].into_iter().chain(cells).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0)
    });
    let line = |cells: &[String; N]| {
        let padded: Vec<_> =
            cells.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        padded.join("  ").trim_end().to_owned()
    };
    lines.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A JSON value as a person would write it: a string without its quotes, nothing for null.
pub(crate) fn plain(value: &serde_json::Value) -> String {
    match value {
        serde_json::Value::Null => String::new(),
        serde_json::Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// A list of strings, with commas between.
pub(crate) fn listed(list: &serde_json::Value) -> String {
    list.as_array().into_iter().flatten().map(plain).collect::<Vec<_>>().join(",")
}

/// A Unix time as people read it, or nothing for none.
pub(crate) fn moment(time: Option<u64>) -> String {
    let time =
        time.and_then(|time| OffsetDateTime::from_unix_timestamp(time.try_into().ok()?).ok());
    time.and_then(|time| time.format(&Rfc3339).ok()).unwrap_or_default()
}

fn printable(text: &str) -> String {
    text.split('\n').map(escape).collect::<Vec<_>>().join("\n")
}

/// Such as "1 call" or "1,200 calls".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}
