//! Which tools a server offers. Each one costs a model tokens in every turn.

use std::{collections::BTreeSet, str::FromStr};

use rmcp::model::Tool;

use super::tools;

/// Tools that belong together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ToolSet {
    /// Schemas, transactions, context and checks.
    Core,
    /// Explaining a VCP context.
    Vcp,
    /// Judging a spend.
    Spending,
    /// Taking METTLE.
    Mettle,
}

impl FromStr for ToolSet {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match &*name.trim().to_ascii_lowercase() {
            "core" => Ok(Self::Core),
            "vcp" => Ok(Self::Vcp),
            "spending" => Ok(Self::Spending),
            "mettle" => Ok(Self::Mettle),
            _ => Err("expected core, vcp, spending or mettle, with commas between".into()),
        }
    }
}

/// The tools of one server. By default, all.
#[derive(Debug, Clone, Default)]
pub struct Offer {
    sets: BTreeSet<ToolSet>,
    pub(super) mandate: Option<String>,
}

impl Offer {
    /// No `sets` means all. With a `mandate`, spends are always offered, and only under that one.
    pub fn new(sets: BTreeSet<ToolSet>, mandate: Option<String>) -> Self {
        Self { sets, mandate }
    }

    pub(super) fn tools(&self) -> impl Iterator<Item = &'static Tool> {
        let is_bound = self.mandate.is_some();
        let is_offered = move |set: &ToolSet| {
            (self.sets.is_empty() || self.sets.contains(set))
                && !(is_bound && *set == ToolSet::Spending)
        };
        let chosen =
            tools::ALL.iter().filter(move |(set, _)| is_offered(set)).flat_map(|(_, tools)| tools);
        chosen.chain(is_bound.then(|| &*tools::UNDER_MANDATE))
    }
}
