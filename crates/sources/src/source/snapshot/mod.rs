//! Spaces, roles and votes on Snapshot, from its hub's GraphQL API.

mod ballot;

use std::collections::{BTreeMap, HashSet};

use alloy_primitives::Address;
use async_trait::async_trait;
use mcp3_mco::Scope;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Findings, Query, Source, SourceError, label};
use crate::{amount::date, section::MAX_VOTES, service::Service};

/// The hub's own limits on `first` and on an `id_in` list.
const PAGE: usize = 1000;
const MAX_IDS: usize = 100;
const MAX_PAGES: usize = 5;

/// One request, since the hub allows a hundred a minute.
const OVERVIEW: &str = r#"query ($account: String!, $recent: Int!, $page: Int!) {
  recent: votes(first: $recent, where: {voter: $account}, orderBy: "created", orderDirection: desc) {
    created choice vp space { id name verified } proposal { id title type choices }
  }
  votes(first: $page, where: {voter: $account}, orderBy: "created", orderDirection: desc) { id created space { id name verified } }
  follows(first: $page, where: {follower: $account}) { id created space { id name verified } }
  roles(where: {address: $account}) { space permissions }
}"#;
const OLDER_VOTES: &str = r#"query ($account: String!, $page: Int!, $until: Int!) {
  votes(first: $page, where: {voter: $account, created_lte: $until}, orderBy: "created", orderDirection: desc) { id created space { id name verified } }
}"#;
const SPACES: &str = "query ($ids: [String], $page: Int!) { spaces(first: $page, where: {id_in: $ids}) { id name verified } }";

#[derive(Deserialize)]
struct Overview {
    recent: Vec<Vote>,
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
    space: Space,
}

#[derive(Deserialize)]
struct Role {
    space: String,
    permissions: Vec<String>,
}

#[derive(Deserialize)]
struct Vote {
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
struct Membership {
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

    fn lists(&self) -> &'static [&'static str] {
        &["memberships", "recent_votes"]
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

        let mut spaces = BTreeMap::<String, Membership>::new();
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

        let memberships = spaces.into_iter().map(|(id, Membership { space, roles, since })| {
            let mut entry = in_space(&space.unwrap_or(Space { id, name: None, verified: None }));
            entry["roles"] = roles.into();
            // With part of the history unread, the earliest that was seen may not be the first.
            if let Some(date) = since.filter(|_| complete).and_then(|since| date(since.into())) {
                entry["member_since"] = date.into();
            }
            entry
        });
        let truncated = [("memberships", !complete), ("recent_votes", recent.len() > MAX_VOTES)];
        let findings = Findings {
            truncated: truncated
                .into_iter()
                .filter_map(|(list, cut)| cut.then_some(list))
                .collect(),
            ..Findings::default()
        };
        let recent: Vec<_> = recent.into_iter().take(MAX_VOTES).filter_map(vote_entry).collect();
        Ok(findings
            .with("memberships", memberships.collect::<Vec<_>>())
            .with("recent_votes", recent))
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
        spaces: &mut BTreeMap<String, Membership>,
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

fn in_space(space: &Space) -> Value {
    json!({ "source": "snapshot", "dao_name": space.name.as_deref().map(label), "space": label(&space.id), "verified": space.verified })
}

fn vote_entry(Vote { created, choice, vp, space, proposal }: Vote) -> Option<Value> {
    let Proposal { id, title, kind, choices } = proposal?;
    let (line, choices) =
        ballot::read(kind.as_deref().unwrap_or_default(), &choice, &choices).unzip();
    let mut entry = in_space(&space);
    entry["proposal_id"] = mcp3_input::label::clean(&id, 80).into();
    entry["title"] = mcp3_input::label::clean(&title, 160).into();
    entry["type"] = kind.as_deref().map(label).into();
    entry["vote"] = line.into();
    entry["choices"] = json!(choices);
    entry["timestamp"] = created.into();
    if let Some(power) = vp.filter(|power| *power >= 0.0) {
        entry["voting_power"] = power.into();
    }
    Some(entry)
}
