//! What a signed section claims, one checkable statement at a time.
//!
//! The section may be forged, so nothing in it is taken to be well formed. Each entry is read only as
//! far as it says which fact it is about. A verifier reads that fact again, and compares.

use std::collections::HashSet;

use alloy_primitives::{Address, B256, ChainId};
use mcp3_input::json::pointer;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{Block, DaoSource, FarcasterLink, Uint};

const MAX_OTHER_BLOCKS: usize = 8;

/// The fact that a part of a section is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)] // The fields are those of the entries.
pub enum Claim {
    /// Which account the section is about.
    Account,
    /// Which chain it is about.
    Chain,
    /// The balance in the chain's currency.
    NativeBalance,
    /// The balance in a token.
    TokenBalance { contract: Address },
    /// That the account holds an NFT.
    Nft { contract: Address, token_id: Uint },
    /// How many tokens of a collection it holds.
    NftCount { contract: Address },
    /// What another wallet delegates to it.
    ColdWallet { address: Address },
    /// Its place in a governor. That it has voted takes the whole history to refute.
    Membership { contract: Address, has_voted: bool },
    /// A vote in a governor.
    Vote { contract: Address, block_number: u64 },
    /// An attestation in EAS.
    Attestation { uid: B256, schema_uid: B256 },
    /// Its ENS name.
    Ens,
    /// The Farcaster id in its custody.
    FarcasterCustody,
    /// Something that no chain can speak to, such as a hosted service's word.
    OffChain,
    /// An entry of an on-chain list that does not say what it is about.
    Unidentified,
    /// An entry that is listed already. Whoever adds the entries up would be misled.
    Repeat,
}

/// A claim, with its place in the document and its text.
#[derive(Debug, Clone)]
pub struct Stated<'a> {
    /// Its JSON pointer.
    pub path: String,
    /// What it is about.
    pub claim: Claim,
    /// What the document says.
    pub value: &'a Value,
}

/// A block at which a section says that it was read.
#[derive(Debug, Clone)]
pub struct StatedBlock<'a> {
    /// Its JSON pointer.
    pub path: String,
    /// Its chain, unless that is the MCO's.
    pub chain_id: Option<ChainId>,
    /// `None` if it is not a number and a hash.
    pub block: Option<Block>,
    /// What the document says.
    pub value: &'a Value,
}

/// What a `wallet` section says of one further chain.
#[derive(Debug, Clone)]
pub struct StatedChain<'a> {
    /// Its JSON pointer.
    pub path: String,
    /// `None` if it names no chain, names one that is stated already, or has further chains of its own.
    pub chain_id: Option<ChainId>,
    /// What the document says, which is read as a section of its own.
    pub value: &'a Value,
}

/// The further chains of the section `body`, which is about chain `own`.
pub fn stated_chains<'a>(path: &str, body: &'a Value, own: ChainId) -> Vec<StatedChain<'a>> {
    let path = pointer(path, "other_chains");
    let entries = match body.get("other_chains") {
        None => return Vec::new(),
        Some(Value::Array(entries)) => entries,
        Some(value) => return vec![StatedChain { path, chain_id: None, value }],
    };
    let mut seen = HashSet::from([own]);
    let mut chains = Vec::new();
    for (index, value) in entries.iter().enumerate() {
        let chain_id = member(value, "chain_id").filter(|_| value.get("other_chains").is_none());
        let chain_id = chain_id.filter(|&id| seen.insert(id));
        chains.push(StatedChain { path: format!("{path}/{index}"), chain_id, value });
    }
    chains
}

/// The claims of the section `body`, which is at `path` in its document. Those about
/// [further chains](stated_chains) are not among them.
pub fn stated_claims<'a>(path: &str, body: &'a Value) -> Vec<Stated<'a>> {
    let mut claims = Vec::new();
    let mut seen = HashSet::new();
    for (name, value) in body.as_object().into_iter().flatten() {
        let path = pointer(path, name);
        let claim = match name.as_str() {
            "address" => Claim::Account,
            "chain_id" => Claim::Chain,
            "native_balance" => Claim::NativeBalance,
            "ens" => Claim::Ens,
            "farcaster" => match member(body, "farcaster_link") {
                Some(FarcasterLink::Verified) => Claim::OffChain,
                _ => Claim::FarcasterCustody,
            },
            // These say how the section was made, and claim nothing about the account.
            "block" | "other_blocks" | "truncated" | "lagging" | "unavailable"
            | "tokens_checked" | "farcaster_checked" | "farcaster_link" | "discovery"
            | "chains_asked" | "other_chains" => continue,
            _ => match (identifier(name), value) {
                (Some(identify), Value::Array(entries)) => {
                    claims.extend(listed(&path, entries, identify, &mut seen));
                    continue;
                }
                (Some(_), _) => Claim::Unidentified,
                (None, _) => Claim::OffChain,
            },
        };
        claims.push(Stated { path, claim, value });
    }
    claims
}

/// The blocks that the section `body` states, its own chain's last.
pub fn stated_blocks<'a>(path: &str, body: &'a Value) -> Vec<StatedBlock<'a>> {
    let stated = |path: String, value: &'a Value| StatedBlock {
        path,
        chain_id: member(value, "chain_id"),
        block: Block::deserialize(value).ok(),
        value,
    };
    let others = body["other_blocks"].as_array().into_iter().flatten().take(MAX_OTHER_BLOCKS);
    let others = (0..).zip(others).map(|(at, it)| stated(format!("{path}/other_blocks/{at}"), it));
    others.chain(body.get("block").map(|it| stated(format!("{path}/block"), it))).collect()
}

type Identify = fn(&Value) -> Option<Claim>;

/// For a list of on-chain facts, how to tell what an entry is about.
fn identifier(list: &str) -> Option<Identify> {
    Some(match list {
        "token_balances" | "unlisted_tokens" => {
            |it| Some(Claim::TokenBalance { contract: member(it, "contract")? })
        }
        "nfts" | "unlisted_nfts" => |it| {
            Some(Claim::Nft {
                contract: member(it, "contract")?,
                token_id: member(it, "token_id")?,
            })
        },
        "nft_counts" | "unlisted_nft_counts" => {
            |it| Some(Claim::NftCount { contract: member(it, "contract")? })
        }
        "cold_wallets" => |it| Some(Claim::ColdWallet { address: member(it, "address")? }),
        "memberships" | "unlisted_memberships" => |it| {
            let roles: Vec<String> = member(it, "roles").unwrap_or_default();
            let has_voted = roles.iter().any(|role| role == "voter");
            Some(Claim::Membership { contract: member(it, "contract")?, has_voted })
        },
        "recent_votes" => |it| {
            let block_number = member(it, "block_number")?;
            Some(Claim::Vote { contract: member(it, "contract")?, block_number })
        },
        "eas" => |it| {
            let schema_uid = member(it, "schema_uid")?;
            Some(Claim::Attestation { uid: member(it, "uid")?, schema_uid })
        },
        _ => return None,
    })
}

/// `seen` has the claims of the section's other lists too.
fn listed<'a>(
    path: &str,
    entries: &'a [Value],
    identify: Identify,
    seen: &mut HashSet<Claim>,
) -> Vec<Stated<'a>> {
    let may_be_hosted = ["/memberships", "/recent_votes"].iter().any(|list| path.ends_with(list));
    let mut seen_off_chain = HashSet::new();
    let mut claims = Vec::new();
    for (index, value) in entries.iter().enumerate() {
        let is_hosted = may_be_hosted
            && member(value, "source") == Some(DaoSource::Snapshot)
            && value.get("contract").is_none();
        let claim = if is_hosted { Some(Claim::OffChain) } else { identify(value) };
        let claim = claim.unwrap_or(Claim::Unidentified);
        let is_new = match claim {
            // One block can hold several votes.
            Claim::Vote { .. } | Claim::Unidentified => true,
            Claim::OffChain => seen_off_chain.insert(value.to_string()),
            Claim::Membership { contract, .. } => {
                seen.insert(Claim::Membership { contract, has_voted: false })
            }
            claim => seen.insert(claim),
        };
        let claim = if is_new { claim } else { Claim::Repeat };
        claims.push(Stated { path: format!("{path}/{index}"), claim, value });
    }
    claims
}

fn member<T: DeserializeOwned>(object: &Value, name: &str) -> Option<T> {
    T::deserialize(object.get(name)?).ok()
}

#[cfg(test)]
mod tests {
    use alloy_primitives::U256;
    use serde_json::json;

    use super::*;
    use crate::{List, Nft, NftStandard, TokenBalance, Wallet};

    fn claims(body: &Value) -> Vec<Claim> {
        stated_claims("", body).into_iter().map(|stated| stated.claim).collect()
    }

    #[test]
    fn every_entry_that_a_wallet_writes_is_identified() {
        let contract = Address::repeat_byte(1);
        let wallet = Wallet {
            token_balances: List::whole(vec![TokenBalance::new(contract, U256::ONE, None, None)]),
            nfts: List::whole(vec![Nft::new(contract, NftStandard::Erc721, U256::ONE, U256::ONE)]),
            ..Wallet::default()
        };
        let nft = Claim::Nft { contract, token_id: Uint(U256::ONE) };
        let expected = [Claim::Account, Claim::Chain, Claim::TokenBalance { contract }, nft];
        assert_eq!(claims(&json!(wallet)), expected);
    }

    #[test]
    fn a_further_chain_is_stated_once_and_holds_no_others() {
        let nested = json!({ "chain_id": 5, "other_chains": [] });
        let body = json!({ "other_chains": [{ "chain_id": 10 }, { "chain_id": 10 }, { "chain_id": 1 }, nested, 7] });
        let chains: Vec<_> = stated_chains("", &body, 1).iter().map(|it| it.chain_id).collect();
        assert_eq!(chains, [Some(10), None, None, None, None]);
    }

    #[test]
    fn an_entry_cannot_escape_by_its_shape() {
        let contract = Address::repeat_byte(0xab);
        let entries = json!([{ "contract": contract }, { "contract": contract.to_string() }, 7]);
        let body = json!({ "token_balances": entries, "nfts": "many" });
        let first = Claim::TokenBalance { contract };
        assert_eq!(claims(&body), [first, Claim::Repeat, Claim::Unidentified, Claim::Unidentified]);
    }
}
