//! Adding what was discovered to the sections, with an honest account of the search.

use mcp3_facts::{Answered, Attestations, Discovery, Fact, Facts, FinderReport, List};
use mcp3_mco::SectionKind;
use merge::Merge;

use super::{finder::logs, finders::Outcome, leads::Kind, record::Reach};
use crate::findings::Findings;

/// How `unavailable` names a search that could not be made, or not be confirmed.
const NAME: &str = "discovery";

/// What one request has discovered on one chain.
#[derive(Default)]
pub(crate) struct Report {
    pub(super) parts: Vec<Part>,
    pub(super) outcomes: Vec<Outcome>,
    /// `None` if they were not asked for.
    pub(super) cold_wallets: Option<Findings>,
}

/// The confirmed entries of one kind.
pub(super) struct Part {
    pub(super) kind: Kind,
    /// `None` if the leads could not be confirmed.
    pub(super) findings: Option<Findings>,
    /// How many of their contracts did not answer.
    pub(super) unanswered: u64,
    /// Whether some leads have been dropped.
    pub(super) is_crowded: bool,
}

impl Report {
    pub(crate) fn add_to(mut self, facts: &mut Facts) {
        if self.parts.iter().any(|part| part.kind == Kind::Attestations) {
            self.outcomes.push(own_attestations(&facts.attestations));
        }
        for section in [SectionKind::Wallet, SectionKind::Dao, SectionKind::Attestations] {
            let parts: Vec<_> =
                self.parts.extract_if(.., |part| part.kind.scope().section() == section).collect();
            if parts.is_empty() {
                continue;
            }
            let mut outcomes = self.outcomes.clone();
            outcomes.retain(|outcome| outcome.kind.scope().section() == section);
            let unanswered: u64 = parts.iter().map(|part| part.unanswered).sum();
            let mut whole_history = true;
            for part in parts {
                whole_history &= part.add_to(facts, &outcomes);
            }
            let mut discovery = Discovery::new(whole_history, finder_reports(&outcomes));
            discovery.unanswered = Some(unanswered).filter(|&count| count > 0);
            let discovery = Fact::Known(discovery);
            match section {
                SectionKind::Wallet => facts.wallet.discovery = discovery,
                SectionKind::Dao => facts.dao.discovery = discovery,
                _ => facts.attestations.discovery = discovery,
            }
        }
        if let Some(cold_wallets) = self.cold_wallets {
            cold_wallets.add_to(facts, SectionKind::Wallet);
        }
    }
}

impl Part {
    /// Returns whether all that the whole history mentions was looked at.
    fn add_to(self, facts: &mut Facts, outcomes: &[Outcome]) -> bool {
        let Self { kind, findings, unanswered, is_crowded } = self;
        let is_confirmed = findings.is_some();
        let outcomes = || outcomes.iter().filter(|outcome| outcome.kind == kind);
        let finished = || outcomes().filter(|outcome| outcome.reach == Some(Reach::All));
        let mut findings = findings.unwrap_or_else(|| Findings {
            unavailable: vec![(NAME.into(), "it failed")],
            ..Findings::default()
        });
        if is_crowded || finished().count() == 0 {
            findings.truncated.push(kind.list());
        }
        let whole_history = finished().any(|outcome| outcome.finder == logs::NAME)
            && findings.truncated.is_empty()
            && is_confirmed;
        let is_whole = whole_history && unanswered == 0 && finished().count() == outcomes().count();
        let failed = outcomes().filter(|outcome| outcome.reach.is_none());
        findings.unavailable.extend(failed.map(|outcome| (outcome.finder.into(), "it failed")));

        match kind {
            Kind::Tokens => facts.wallet.unlisted_tokens.merge(rest(is_whole)),
            Kind::Nfts => facts.wallet.unlisted_nfts.merge(rest(is_whole)),
            Kind::Governors => facts.dao.unlisted_memberships.merge(rest(is_whole)),
            // Its own source has said how whole the list is.
            Kind::Attestations => findings.unavailable.retain(|(name, _)| name != logs::NAME),
        }
        findings.add_to(facts, kind.scope().section());
        whole_history
    }
}

/// What is known of the entries that were not found. An index's silence is not "none".
fn rest<T>(is_whole: bool) -> List<T> {
    let mut list = List::whole(Vec::new());
    if !is_whole {
        list.doubt();
    }
    list
}

/// Attestations are in one known contract, whose logs the source `eas` has searched already.
fn own_attestations(section: &Attestations) -> Outcome {
    let names = |list: &[String]| list.iter().any(|name| name == "eas");
    let reach = match section.eas.is_whole() {
        true => Some(Reach::All),
        false if names(&section.gaps.unavailable) => None,
        false => Some(Reach::Part),
    };
    Outcome { finder: logs::NAME, kind: Kind::Attestations, reach }
}

/// One report for each finder, over all the kinds of a section.
fn finder_reports(outcomes: &[Outcome]) -> Vec<FinderReport> {
    let mut reports: Vec<FinderReport> = Vec::new();
    for &Outcome { finder, reach, .. } in outcomes {
        let answered = match reach {
            Some(Reach::All) => Answered::All,
            Some(_) => Answered::Part,
            None => Answered::Nothing,
        };
        if reports.last().is_none_or(|report| report.name != finder) {
            reports.push(FinderReport::new(finder, answered));
        }
        let Some(report) = reports.last_mut() else { continue };
        if report.answered != answered {
            report.answered = Answered::Part;
        }
        if let Some(Reach::Since(frontier)) = reach {
            report.from_block = report.from_block.max(Some(frontier.block));
        }
    }
    reports
}
