//! The claims of the sections that list facts.

use alloy_primitives::ChainId;
use mcp3_facts::{
    Block, Claim, Comparison, NativeBalance, Stated, StatedBlock, StatedChain, stated_blocks,
    stated_chains, stated_claims,
};
use mcp3_input::json::pointer;
use serde::Serialize;
use serde_json::Value;

use crate::{
    State, Stop,
    evidence::Read,
    examination::Examiner,
    read::{eas, ens::Ens, governor, nft, token},
};

/// The members that are lists of entries.
const LISTS: [&str; 12] = [
    "token_balances",
    "unlisted_tokens",
    "nfts",
    "unlisted_nfts",
    "nft_counts",
    "unlisted_nft_counts",
    "cold_wallets",
    "memberships",
    "unlisted_memberships",
    "recent_votes",
    "eas",
    "mettle",
];
const NOT_IN_THE_STATE: Stop = Stop::Unprovable("the state does not show it");

/// One section, or one further chain of a `wallet`.
#[derive(Clone, Copy)]
struct Place<'a> {
    chain_id: ChainId,
    blocks: &'a [(ChainId, Block)],
}

impl Examiner<'_> {
    pub(crate) fn section(&mut self, path: &str, body: &Value) {
        let own = self.statement.chain_id;
        self.on_chain(own, path, body);
        for StatedChain { path, chain_id, value } in stated_chains(path, body, own) {
            match chain_id {
                Some(chain_id) => self.on_chain(chain_id, &path, value),
                None => self.differs(path, value, "a wallet on one further chain"),
            }
        }
    }

    fn on_chain(&mut self, chain_id: ChainId, path: &str, body: &Value) {
        if !body.is_object() {
            return self.differs(path.into(), body, "an object");
        }
        let mut blocks: Vec<(ChainId, Block)> = Vec::new();
        for StatedBlock { path, chain_id: named, block, value } in stated_blocks(path, body) {
            let of = named.unwrap_or(chain_id);
            match block.filter(|_| blocks.iter().all(|&(known, _)| known != of)) {
                Some(block) => blocks.push((of, block)),
                None => return self.differs(path, value, "one block's number and hash"),
            }
        }
        let lists = LISTS.iter().filter(|&list| body.get(list).is_some());
        self.found.lists.extend(lists.map(|list| pointer(path, list)));
        for stated in stated_claims(path, body) {
            self.claim(Place { chain_id, blocks: &blocks }, stated);
        }
    }

    fn claim(&mut self, place: Place<'_>, stated: Stated<'_>) {
        let Stated { path, claim, value } = stated.clone();
        let statement = self.statement;
        let account = statement.account;
        let own = place.chain_id;
        match claim {
            Claim::Account => self.must_be(path, value, account.to_string()),
            Claim::Chain => self.must_be(path, value, own),
            Claim::Repeat => self.differs(path, value, "a repeat of an earlier entry"),
            Claim::Unidentified => self.differs(path, value, Value::Null),
            // The currency's name is the operator's, and not the chain's.
            Claim::NativeBalance => self.compare(place, own, stated, &["symbol"], |state| {
                Ok(NativeBalance::new(state.balance(account)?, None))
            }),
            Claim::TokenBalance { contract } => {
                let states = |member| value.get(member).is_some();
                let decimals = states("decimals") || states("amount");
                let details = token::Details { decimals, symbol: states("symbol") };
                self.compare(place, own, stated, &[], |it| {
                    token::balance(it, contract, account, details)
                });
            }
            Claim::Nft { contract, token_id } => {
                self.compare(place, own, stated, &[], |it| {
                    nft::entry(it, contract, account, token_id.0)
                });
            }
            Claim::NftCount { contract } => {
                self.compare(place, own, stated, &[], |it| nft::count_entry(it, contract, account));
            }
            Claim::Membership { contract, has_voted } => {
                self.compare(place, own, stated, &[], |state| {
                    let mut entry = governor::membership(state, contract, account)?;
                    entry
                        .iter_mut()
                        .for_each(|it| it.roles.extend(has_voted.then(|| "voter".into())));
                    Ok(entry)
                });
                let mut roles = value["roles"].as_array().into_iter().flatten();
                let voter = roles.position(|role| role == "voter");
                self.found.unproven.extend(voter.map(|index| format!("{path}/roles/{index}")));
            }
            Claim::Attestation { uid, schema_uid: schema } => match statement.anchors_of(own).eas {
                Some(eas) => {
                    let wanted =
                        eas::Wanted { eas, uid, schema, account, now: statement.timestamp };
                    // Which data is too odd to decode is the gateway's choice.
                    let off_chain: &[_] = if value["data"].is_null() { &["data"] } else { &[] };
                    self.compare(place, own, stated, off_chain, |it| eas::entry(it, wanted));
                }
                None => self.stopped(path, NOT_IN_THE_STATE),
            },
            Claim::Ens => match Ens::of(own, |chain_id| statement.anchors_of(chain_id)) {
                Ok(ens) => {
                    self.compare(place, ens.home, stated, &[], |it| ens.primary_name(it, account))
                }
                Err(stop) => self.stopped(path, stop),
            },
            _ => self.stopped(path, NOT_IN_THE_STATE),
        }
    }

    fn must_be(&mut self, path: String, claimed: &Value, fact: impl Serialize) {
        self.found.differences.extend(Comparison::of(path, claimed, &fact, &[]).differences);
    }

    /// Holds a claim against what `read` finds at the stated block of `chain_id`.
    fn compare<T: Serialize>(
        &mut self,
        place: Place<'_>,
        chain_id: ChainId,
        Stated { path, value, .. }: Stated<'_>,
        off_chain: &[&str],
        read: impl FnOnce(&State<'_>) -> Read<T>,
    ) {
        // Leaving the block out must not be a way to escape the proof.
        let Some(&(_, block)) = place.blocks.iter().find(|&&(of, _)| of == chain_id) else {
            return self.differs(path, value, "a section that states its block");
        };
        let state = self.state(chain_id, block, true);
        let fact = read(&state);
        self.used.extend(state.take_used());
        let fact = match fact {
            Ok(fact) => fact,
            Err(stop) => return self.stopped(path, stop),
        };
        let Comparison { differences, unchecked } =
            Comparison::of(path.clone(), value, &fact, off_chain);
        if differences.is_empty() {
            self.found.proven.push(path);
        }
        self.found.differences.extend(differences);
        self.found.unproven.extend(unchecked);
    }
}
