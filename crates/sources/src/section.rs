//! Putting the findings of several sources into one section.

use std::collections::BTreeSet;

use mcp3_mco::SectionKind;
use serde_json::{Map, Value, json};

use crate::source::{BlockRef, Findings, Query, Source};

pub(crate) const MAX_VOTES: usize = 20;

/// The most entries of each list that several contracts or sources add to.
const CAPS: [(&str, usize); 4] =
    [("nfts", 500), ("memberships", 100), ("recent_votes", MAX_VOTES), ("eas", 50)];
/// The most that one list may weigh, so that no account can push its MCO past the limit of 1 MiB.
const MAX_LIST_BYTES: usize = 160 << 10;
const MAX_UNAVAILABLE: usize = 100;

#[derive(Debug, Default)]
pub(crate) struct Section {
    findings: Findings,
    blocks: Vec<BlockRef>,
    /// Lists that may lack entries because something could not be read.
    doubtful: BTreeSet<&'static str>,
}

impl Section {
    pub(crate) fn add(&mut self, source: &dyn Source, findings: Findings) {
        if !(findings.unavailable.is_empty() && findings.lagging.is_empty()) {
            self.doubtful.extend(source.lists());
        }
        if let Some(block) = findings.block.filter(|block| !self.blocks.contains(block)) {
            self.blocks.push(block);
        }
        self.findings.merge(findings);
    }

    pub(crate) fn failed(&mut self, source: &dyn Source) {
        self.add(
            source,
            Findings {
                unavailable: vec![(source.name().into(), "it failed")],
                ..Findings::default()
            },
        );
    }

    pub(crate) fn into_value(self, kind: SectionKind, query: Query<'_>) -> Value {
        let Findings { mut fields, unavailable, truncated, lagging, .. } = self.findings;
        let mut truncated = BTreeSet::from_iter(truncated.into_iter().map(String::from));
        if let Some(Value::Array(votes)) = fields.get_mut("recent_votes") {
            votes.sort_by_key(|vote| std::cmp::Reverse(vote["timestamp"].as_u64()));
        }
        for (name, list) in
            fields.iter_mut().filter_map(|(name, value)| Some((name, value.as_array_mut()?)))
        {
            truncated.extend(cut(name, list).then(|| name.clone()));
        }
        // An empty list would read as "none", and the truth is "unknown".
        let unknown = |name: &str| self.doubtful.contains(name) || truncated.contains(name);
        fields
            .retain(|name, value| !(unknown(name) && value.as_array().is_some_and(Vec::is_empty)));

        let mut unavailable: Vec<String> = unavailable.into_iter().map(|(name, _)| name).collect();
        unavailable.dedup();
        truncated.extend((unavailable.len() > MAX_UNAVAILABLE).then(|| "unavailable".into()));
        unavailable.truncate(MAX_UNAVAILABLE);

        let (own, others): (Vec<BlockRef>, _) =
            self.blocks.into_iter().partition(|block| block.chain_id == query.chain.id());
        let mut section = Map::new();
        if kind == SectionKind::Wallet {
            section.insert("address".into(), query.account.to_string().into());
        }
        if matches!(kind, SectionKind::Wallet | SectionKind::Dao | SectionKind::Profile)
            || !own.is_empty()
        {
            section.insert("chain_id".into(), query.chain.id().into());
        }
        section.extend(
            own.first().map(|block| {
                ("block".into(), json!({ "number": block.number, "hash": block.hash }))
            }),
        );
        section.extend(fields);
        let notes = [
            ("other_blocks", json!(others)),
            ("truncated", json!(truncated)),
            ("lagging", json!(lagging)),
            ("unavailable", json!(unavailable)),
        ];
        section.extend(
            notes
                .into_iter()
                .filter(|(_, list)| list.get(0).is_some())
                .map(|(name, list)| (name.into(), list)),
        );
        section.into()
    }
}

/// Cuts a list to its cap and its weight. Returns whether anything was lost.
fn cut(name: &str, list: &mut Vec<Value>) -> bool {
    let cap = CAPS.iter().find(|(capped, _)| *capped == name).map_or(usize::MAX, |&(_, cap)| cap);
    let mut bytes = 0;
    let fits = |entry: &&Value| {
        bytes += entry.to_string().len();
        bytes <= MAX_LIST_BYTES
    };
    let kept = list.iter().take(cap).take_while(fits).count();
    !list.split_off(kept).is_empty()
}
