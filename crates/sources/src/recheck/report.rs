//! What a recheck found.

use mcp3_facts::{Comparison, Difference};
use serde::Serialize;
use serde_json::Value;

/// The outcome of [`recheck`](super::recheck).
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Recheck {
    /// How many claims the chain confirms.
    pub checked: usize,
    /// The claims that it contradicts.
    pub differences: Vec<Difference>,
    /// The JSON pointers of the claims that it cannot speak to.
    pub unchecked: Vec<String>,
}

impl Recheck {
    pub(super) fn merge(&mut self, other: Self) {
        self.checked += other.checked;
        self.differences.extend(other.differences);
        self.unchecked.extend(other.unchecked);
    }

    pub(super) fn differs(&mut self, path: String, claimed: &Value, actual: Value) {
        self.differences.push(Difference::new(path, claimed, actual));
    }

    pub(super) fn unchecked(path: String) -> Self {
        Self { unchecked: vec![path], ..Self::default() }
    }

    /// One claim, which must be `actual` to the letter.
    pub(super) fn exactly(path: String, claimed: &Value, actual: Value) -> Self {
        let mut report = Self::default();
        if *claimed == actual {
            report.checked = 1;
        } else {
            report.differs(path, claimed, actual);
        }
        report
    }

    /// [`of`](Self::of), against the one of `candidates` that is most like the claim.
    pub(super) fn of_nearest(path: String, claimed: &Value, candidates: &[impl Serialize]) -> Self {
        let reports = candidates.iter().map(|it| Self::of(path.clone(), claimed, it, &[]));
        let nearest = reports.min_by_key(|report| report.differences.len());
        nearest.unwrap_or_else(|| Self::of(path, claimed, &Value::Null, &[]))
    }

    /// One claim, as [`Comparison::of`] finds it.
    pub(super) fn of(
        path: String,
        claimed: &Value,
        fact: &impl Serialize,
        off_chain: &[&str],
    ) -> Self {
        let Comparison { differences, unchecked } = Comparison::of(path, claimed, fact, off_chain);
        Self { checked: differences.is_empty().into(), differences, unchecked }
    }
}
