//! The findings, and how they are shown.

use std::fmt::Display;

use serde::Serialize;

use super::costs::ChainCost;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Status {
    Ok,
    Warn,
    Fail,
}

#[derive(Serialize)]
struct Check {
    status: Status,
    name: String,
    detail: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    fix: Option<String>,
}

#[derive(Serialize)]
pub(super) struct Report {
    /// Whether nothing has failed.
    pub(super) ok: bool,
    checks: Vec<Check>,
    pub(super) costs: Vec<ChainCost>,
}

impl Report {
    pub(super) fn new() -> Self {
        Self { ok: true, checks: Vec::new(), costs: Vec::new() }
    }

    pub(super) fn note(
        &mut self,
        status: Status,
        name: impl Display,
        detail: impl Display,
        fix: impl Display,
    ) {
        self.ok &= status != Status::Fail;
        let fix = (status != Status::Ok).then(|| fix.to_string());
        self.checks.push(Check {
            status,
            name: name.to_string(),
            detail: format!("{detail:#}"),
            fix,
        });
    }

    pub(super) fn check(
        &mut self,
        name: impl Display,
        result: Result<impl Display, impl Display>,
        fix: &str,
    ) {
        match result {
            Ok(detail) => self.note(Status::Ok, name, detail, fix),
            Err(cause) => self.note(Status::Fail, name, cause, fix),
        }
    }

    pub(super) fn text(&self) -> String {
        let line = |Check { status, name, detail, fix }: &Check| {
            let fix = fix.as_ref().map(|fix| format!("\n      fix: {fix}")).unwrap_or_default();
            format!("{:<4}  {name}: {detail}{fix}", format!("{status:?}").to_lowercase())
        };
        self.checks.iter().map(line).collect::<Vec<_>>().join("\n")
    }
}
