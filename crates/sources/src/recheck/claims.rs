//! Each kind of claim, read again by the very code that makes it.

use std::{collections::HashSet, str::FromStr};

use alloy_primitives::{Address, U256};
use futures::future::try_join_all;
use mcp3_indexer::follow::Contract;
use mcp3_net::rpc::{Log, Request};
use serde_json::{Value, json};

use super::{
    Recheck, RecheckError, Section,
    report::{child, same},
};
use crate::{
    ens::Ens,
    source::{SourceError, eas, erc20, farcaster, governor, native, nft},
    view::View,
};

const LISTS: [&str; 5] = ["token_balances", "nfts", "memberships", "recent_votes", "eas"];
/// Members that say how a section was made, and claim nothing about the account.
const NOTES: [&str; 8] = [
    "block",
    "other_blocks",
    "truncated",
    "lagging",
    "unavailable",
    "tokens_checked",
    "farcaster_checked",
    "farcaster_link",
];

/// What the chain says to a claim, or `None` when it cannot say.
type Answer = Result<Option<Value>, SourceError>;

impl Section<'_> {
    pub(super) async fn compare(&self) -> Result<Recheck, RecheckError> {
        let (mut report, mut claims) = (Recheck::default(), Vec::new());
        for (field, value) in self
            .body
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(field, _)| !NOTES.contains(&field.as_str()))
        {
            let path = child(&self.path, field);
            let Some(entries) = value.as_array().filter(|_| LISTS.contains(&field.as_str())) else {
                claims.push((field, path, value));
                continue;
            };
            // Each copy of an entry would be confirmed, and whoever adds them up would be misled.
            let mut seen = HashSet::new();
            for (index, entry) in entries.iter().enumerate() {
                if field == "recent_votes" || seen.insert(identity(entry)) {
                    claims.push((field, format!("{path}/{index}"), entry));
                } else {
                    report.differs(
                        format!("{path}/{index}"),
                        entry,
                        "a repeat of an earlier entry".into(),
                    );
                }
            }
        }
        let answers: Vec<_> =
            claims.iter().map(|(field, _, claimed)| self.read(field, claimed)).collect();
        for ((_, path, claimed), answer) in claims.iter().cloned().zip(try_join_all(answers).await?)
        {
            report.merge(answer.map_or_else(
                || Recheck::unchecked(path.clone()),
                |actual| Recheck::of(path.clone(), claimed, actual),
            ));
        }
        Ok(report)
    }

    async fn read(&self, field: &str, claimed: &Value) -> Answer {
        let account = self.mco.claims().subject.account();
        match field {
            "address" => return Ok(Some(account.to_string().into())),
            "chain_id" => return Ok(Some(self.chain.id().into())),
            "ens" => return self.ens(account).await,
            "farcaster" => return self.farcaster(account).await,
            _ if claimed["source"] == "snapshot" && claimed.get("contract").is_none() => {
                return Ok(None);
            }
            _ if field != "native_balance" && !LISTS.contains(&field) => return Ok(None),
            _ => {}
        }
        // Leaving the block out must not be a way to escape the check.
        let Some(view) = self.view(self.chain.id()) else {
            return Ok(Some("a section that states its block".into()));
        };
        let actual = match (field, parsed(claimed, "contract")) {
            ("native_balance", _) => Some(native::entry(view, account).await?),
            ("token_balances", Some(token)) => erc20::entry(view, account, token).await?,
            ("nfts", Some(collection)) => match parsed::<U256>(claimed, "token_id") {
                Some(id) => nft::entry(view, account, collection, id).await?,
                None => None,
            },
            ("memberships", Some(governor)) => membership(view, account, governor, claimed).await?,
            ("recent_votes", Some(governor)) => vote(view, account, governor, claimed).await?,
            ("eas", _) => return self.attestation(view, account, claimed).await,
            _ => None,
        };
        Ok(Some(actual.into()))
    }

    async fn ens(&self, account: Address) -> Answer {
        let Some(ens) = Ens::of(self.chain, self.chains, self.guarded) else { return Ok(None) };
        let Some(view) = self.view(ens.home.id()) else {
            return Ok(Some("a section that states its block".into()));
        };
        Ok(Some(ens.primary_name(view, account).await?.into()))
    }

    /// Only custody is on chain.
    async fn farcaster(&self, account: Address) -> Answer {
        let registry = self
            .chains
            .iter()
            .find_map(|chain| Some((self.view(chain.id())?, chain.farcaster_id_registry?)));
        let Some((view, registry)) = registry.filter(|_| self.body["farcaster_link"] != "verified")
        else {
            return Ok(None);
        };
        Ok(Some(
            farcaster::custody_id(view, registry, account)
                .await?
                .map(|fid| format!("fid:{fid}"))
                .into(),
        ))
    }

    async fn attestation(&self, view: &View, account: Address, claimed: &Value) -> Answer {
        let Some(eas) = self.chain.eas else { return Ok(None) };
        let Some((uid, schema)) = parsed(claimed, "uid").zip(parsed(claimed, "schema_uid")) else {
            return Ok(Some(Value::Null));
        };
        let findings = eas::attestation(view, eas.address, account, uid, schema).await?;
        let standing = findings.fields.get("eas").and_then(|entries| entries.get(0));
        Ok(Some(
            standing
                .filter(|entry| eas::is_current(entry, self.mco.claims().timestamp))
                .cloned()
                .into(),
        ))
    }
}

/// Whether the account has ever voted takes an index to tell, so that one role is taken as claimed.
async fn membership(view: &View, account: Address, governor: Address, claimed: &Value) -> Answer {
    let Some(standing) = governor::Standing::read(view, governor, account).await? else {
        return Ok(None);
    };
    let has_voted =
        claimed["roles"].as_array().is_some_and(|roles| roles.contains(&json!("voter")));
    Ok(standing.membership(view, has_voted).await)
}

/// The vote in the claimed block that is most like the claim.
async fn vote(view: &View, account: Address, governor: Address, claimed: &Value) -> Answer {
    let block = claimed["block_number"].as_u64().filter(|&block| block <= view.block.number);
    let (Some(block), Some(standing)) =
        (block, governor::Standing::read(view, governor, account).await?)
    else {
        return Ok(None);
    };
    let votes = governor::logs(view.chain_id(), governor);
    let mut cast = Vec::new();
    for log in view.request::<Vec<Log>>(Request::logs(&votes.filter(), block..=block)).await? {
        if let Some(event) = votes.event(log).filter(|event| event.account == account) {
            cast.push(governor::vote(view, &standing, &event).await?);
        }
    }
    Ok(cast.into_iter().max_by_key(|vote| {
        ["proposal_id", "voting_power_raw", "vote"]
            .map(|member| same(&claimed[member], &vote[member]))
    }))
}

fn parsed<T: FromStr>(entry: &Value, member: &str) -> Option<T> {
    entry[member].as_str()?.parse().ok()
}

/// What makes two entries of a list the same thing.
fn identity(entry: &Value) -> (Option<Address>, Option<U256>, Option<String>) {
    match parsed(entry, "contract") {
        Some(contract) => {
            (Some(contract), parsed(entry, "token_id").or(parsed(entry, "uid")), None)
        }
        None => (None, None, Some(entry.to_string())),
    }
}
