//! Spaces, roles and votes on Snapshot, from its hub's GraphQL API.

mod ballot;

use std::collections::{BTreeMap, HashSet};

use alloy_primitives::Address;
use async_trait::async_trait;
use mcp3_facts::{Day, Fact, Facts, List, MAX_VOTES, Membership, Organisation, Vote, Votes};
use mcp3_input::label::clean;
use mcp3_mco::Scope;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Findings, Query, Source, SourceError, label};
use crate::service::Service;

/// The hub's own limits on `first` and on an `id_in` list.
const PAGE: usize = 1000;
const MAX_IDS: usize = 100;
const MAX_PAGES: usize = 5;

/// One request, since the hub allows a hundred a minute.
const OVERVIEW: &str = r#"query ($account: String!, $recent: Int!, $page: Int!) {
  recent: votes(first: $recent, where: {voter: $account}, orderBy: "created", orderDirection: desc) {
    created choice vp space { id name verified } proposal { id title type choices }
  }
  votes(first: $page, where: {voter: $account}, orderBy: "created", orderDirection: desc) { id created vp space { id name verified } }
  follows(first: $page, where: {follower: $account}) { id created space { id name verified } }
  roles(where: {address: $account}) { space permissions }
}"#;
const OLDER_VOTES: &str = r#"query ($account: String!, $page: Int!, $until: Int!) {
  votes(first: $page, where: {voter: $account, created_lte: $until}, orderBy: "created", orderDirection: desc) { id created vp space { id name verified } }
}"#;
const SPACES: &str = "query ($ids: [String], $page: Int!) { spaces(first: $page, where: {id_in: $ids}) { id name verified } }";

#[derive(Deserialize)]
struct Overview {
    recent: Vec<HubVote>,
    votes: Vec<Trace>,
    follows: Vec<Trace>,
    roles: Vec<Role>,
}

#[derive(Clone, Deserialize)]
struct Space {
    id: String,
    name: Option<String>,
    verified: Option<bool>,
}

/// Something that the account did in a space.
#[derive(Deserialize)]
struct Trace {
    id: String,
    created: u32,
    /// A vote's weight.
    vp: Option<f64>,
    space: Space,
}

#[derive(Deserialize)]
struct Role {
    space: String,
    permissions: Vec<String>,
}

#[derive(Deserialize)]
struct HubVote {
    created: u32,
    choice: Value,
    vp: Option<f64>,
    space: Space,
    /// Null once the proposal has been deleted.
    proposal: Option<Proposal>,
}

#[derive(Deserialize)]
struct Proposal {
    id: String,
    title: String,
    #[serde(rename = "type")]
    kind: Option<String>,
    choices: Vec<Option<String>>,
}

#[derive(Default)]
struct Involvement {
    space: Option<Space>,
    roles: Vec<String>,
    since: Option<u32>,
}

pub(crate) struct Snapshot(pub(crate) Service);

#[async_trait]
impl Source for Snapshot {
    fn name(&self) -> &'static str {
        "snapshot"
    }

    fn scope(&self) -> Scope {
        Scope::Dao
    }

    fn doubt(&self, facts: &mut Facts) {
        facts.dao.memberships.doubt();
        facts.dao.recent_votes.doubt();
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        query.hosted(self.name(), self.activity(query.account)).await
    }
}

impl Snapshot {
    async fn activity(&self, account: Address) -> Result<Findings, SourceError> {
        let account = account.to_string();
        let variables = json!({ "account": account, "recent": MAX_VOTES + 1, "page": PAGE });
        let Overview { recent, mut votes, follows, roles } =
            self.0.graphql(OVERVIEW, variables).await?;
        let complete = self.add_older(&account, &mut votes).await? && follows.len() < PAGE;

        // As in a governor, a vote without weight makes nobody a member.
        votes.retain(|vote| vote.vp != Some(0.0));
        let mut spaces = BTreeMap::<String, Involvement>::new();
        for (role, traces) in [("voter", votes), ("follower", follows)] {
            for Trace { created, space, .. } in traces {
                let membership = spaces.entry(space.id.clone()).or_default();
                membership.since =
                    Some(membership.since.map_or(created, |since| since.min(created)));
                membership.roles.push(role.into());
                membership.roles.dedup();
                membership.space = Some(space);
            }
        }
        for Role { space, permissions } in
            roles.into_iter().filter(|role| !role.permissions.is_empty())
        {
            spaces
                .entry(space)
                .or_default()
                .roles
                .extend(permissions.iter().take(8).map(|role| label(role)));
        }
        self.add_names(&mut spaces).await?;

        let memberships = spaces.into_iter().map(|(id, Involvement { space, roles, since })| {
            let space = space.unwrap_or(Space { id, name: None, verified: None });
            let mut entry = Membership::new(space.into(), roles);
            // With part of the history unread, the earliest that was seen may not be the first.
            if let Some(since) = since.filter(|_| complete) {
                entry.member_since = Day::of(since.into());
            }
            entry
        });
        let mut findings = Findings::default();
        findings.truncated.extend((!complete).then_some("memberships"));
        findings.truncated.extend((recent.len() > MAX_VOTES).then_some("recent_votes"));
        let recent = recent.into_iter().take(MAX_VOTES).filter_map(HubVote::entry);
        findings.facts.dao.memberships = List::whole(memberships.collect());
        findings.facts.dao.recent_votes = List::whole(recent.collect());
        Ok(findings)
    }

    /// Pages back in time, because `skip` stops at 5,000. Returns whether it reached the first vote.
    async fn add_older(&self, account: &str, votes: &mut Vec<Trace>) -> Result<bool, SourceError> {
        #[derive(Deserialize)]
        struct Page {
            votes: Vec<Trace>,
        }
        let mut seen: HashSet<String> = votes.iter().map(|vote| vote.id.clone()).collect();
        let mut last_page = votes.len();
        for _ in 1..MAX_PAGES {
            let Some(until) =
                votes.last().map(|oldest| oldest.created).filter(|_| last_page >= PAGE)
            else {
                break;
            };
            let page: Page = self
                .0
                .graphql(OLDER_VOTES, json!({ "account": account, "page": PAGE, "until": until }))
                .await?;
            last_page = page.votes.len();
            votes.extend(page.votes.into_iter().filter(|vote| seen.insert(vote.id.clone())));
        }
        Ok(last_page < PAGE)
    }

    /// A role comes with nothing but its space's id.
    async fn add_names(
        &self,
        spaces: &mut BTreeMap<String, Involvement>,
    ) -> Result<(), SourceError> {
        #[derive(Deserialize)]
        struct Named {
            spaces: Vec<Space>,
        }
        let ids: Vec<&String> = spaces
            .iter()
            .filter(|(_, membership)| membership.space.is_none())
            .map(|(id, _)| id)
            .take(MAX_IDS)
            .collect();
        if ids.is_empty() {
            return Ok(());
        }
        for space in
            self.0.graphql::<Named>(SPACES, json!({ "ids": ids, "page": MAX_IDS })).await?.spaces
        {
            if let Some(membership) = spaces.get_mut(&space.id) {
                membership.space = Some(space);
            }
        }
        Ok(())
    }
}

impl From<Space> for Organisation {
    fn from(space: Space) -> Self {
        Self::space(label(&space.id), space.name.as_deref().map(label), space.verified)
    }
}

impl HubVote {
    fn entry(self) -> Option<Vote> {
        let Proposal { id, title, kind, choices } = self.proposal?;
        let ballot = ballot::read(kind.as_deref().unwrap_or_default(), &self.choice, &choices);
        let (line, choices) = ballot.unzip();
        let mut entry = Vote::new(self.space.into(), clean(&id, 80), line, self.created.into());
        entry.title = Fact::Known(clean(&title, 160));
        entry.voting_type = Fact::Known(kind.as_deref().map(label));
        entry.choices = Fact::Known(choices);
        if let Some(power) = self.vp.filter(|power| *power >= 0.0) {
            entry.voting_power = Fact::Known(Votes(power));
        }
        Some(entry)
    }
}
