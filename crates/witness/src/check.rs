//! The answer of a check.

use alloy_primitives::{B256, U256, keccak256};
use mcp3_facts::{Answer, Check, Condition, Currency, Leaf, NameKind, NativeBalance, Rule};
use mcp3_input::json::pointer;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    Call, Need, State, Statement, Stop,
    evidence::Read,
    examination::Examiner,
    read::{eas, ens::Ens, governor::Stake, nft, token},
};

const MEMBERS: [&str; 4] = ["rule", "rule_hash", "answer", "blocks"];
/// An attestation that is named can be shown, and that there is none cannot.
const NOT_ATTESTED: Stop = Stop::Unprovable("only logs can show that there is no such attestation");
const NOT_IN_THE_STATE: Stop = Stop::Unprovable("the state does not show it");

/// What the state says of one leaf, and the pieces that it took.
struct Outcome {
    /// Unknown means that its contract gives no answer.
    answer: Read<Answer>,
    used: Vec<B256>,
}

impl Examiner<'_> {
    pub(crate) fn check(&mut self, path: &str, body: &Value) {
        let check = Check::deserialize(body).ok();
        let Some(check) = check.filter(|it| it.blocks.len() <= it.rule.leaves().len()) else {
            return self.differs(path.into(), body, "a rule, its hash, an answer and its blocks");
        };
        let chain_id = self.statement.chain_id;
        let rule = check.rule.on_chain(chain_id);
        for (name, actual) in [("rule", json!(rule)), ("rule_hash", json!(rule.hash(chain_id)))] {
            if body[name] != actual {
                self.differs(pointer(path, name), &body[name], actual);
            }
        }
        let names = body.as_object().into_iter().flat_map(|members| members.keys());
        let others = names.filter(|name| !MEMBERS.contains(&name.as_str()));
        self.found.unproven.extend(others.map(|name| pointer(path, name)));

        let path = pointer(path, "answer");
        if check.answer == Answer::Unknown {
            return self.stopped(path, NOT_IN_THE_STATE);
        }
        let mut outcomes: Vec<_> =
            rule.leaves().iter().map(|(_, leaf)| self.leaf(&check, leaf)).collect();
        let answer = decide(&rule, &outcomes, Answer::Unknown);
        if answer == check.answer {
            self.found.proven.push(path);
            drop_unneeded(&rule, &mut outcomes);
        } else {
            match doubt(&rule, &outcomes, check.answer).filter(|_| answer == Answer::Unknown) {
                Some(stop) => self.stopped(path, stop),
                None => self.differs(path, &body["answer"], answer),
            }
        }
        self.used.extend(outcomes.into_iter().flat_map(|outcome| outcome.used));
    }

    fn leaf(&mut self, check: &Check, leaf: &Leaf) -> Outcome {
        let stopped = |stop| Outcome { answer: Err(stop), used: Vec::new() };
        let statement = self.statement;
        let own = leaf.chain_id.unwrap_or(statement.chain_id);
        let (home, ens) = match leaf.condition {
            Condition::Name { has: NameKind::Ens } => {
                match Ens::of(own, |id| statement.anchors_of(id)) {
                    Ok(ens) => (ens.home, Some(ens)),
                    Err(stop) => return stopped(stop),
                }
            }
            Condition::Name { .. } => return stopped(NOT_IN_THE_STATE),
            _ => (own, None),
        };
        // A leaf with no block of its own is read at the newest that is stated for its chain.
        let stated = check.blocks.iter().filter(|it| it.chain_id == home).map(|it| it.block);
        let stated = stated.filter(|block| leaf.block.is_none_or(|number| number == block.number));
        let Some(block) = stated.max_by_key(|block| block.number) else {
            return Outcome { answer: Ok(Answer::Unknown), used: Vec::new() };
        };
        let state = self.state(home, block, leaf.block.is_none());
        let holds = match ens {
            Some(ens) => {
                ens.primary_name(&state, statement.account).map(|name| Some(name.is_some()))
            }
            None => holds(statement, &state, leaf),
        };
        let answer = match holds {
            // Only the account's own holdings are proven.
            Ok(None | Some(false)) | Err(NOT_ATTESTED) if leaf.delegated => Err(NOT_IN_THE_STATE),
            holds => holds.map(|holds| holds.map_or(Answer::Unknown, Answer::from)),
        };
        Outcome { answer, used: state.take_used() }
    }
}

/// `None` if the contract gives no answer.
fn holds(statement: &Statement<'_>, state: &State<'_>, leaf: &Leaf) -> Read<Option<bool>> {
    let account = statement.account;
    Ok(match leaf.condition {
        Condition::Token { token: Currency::Native, ref min } => {
            Some(NativeBalance::new(state.balance(account)?, None).is_at_least(min))
        }
        Condition::Token { token: Currency::Token(contract), ref min } => {
            let details = token::Details { decimals: true, symbol: false };
            token::balance(state, contract, account, details)?.map(|it| it.is_at_least(min))
        }
        Condition::Nft { nft, min, id } => {
            let count = nft::count(state, nft, account, id.map(|id| id.0))?;
            count.map(|count| count >= min.map_or(U256::ONE, |min| min.0))
        }
        Condition::Governor { governor, ref min } => {
            let stake = Stake::read(state, governor, account)?;
            stake.map(|it| min.as_ref().map_or(it.is_member(), |min| it.votes() >= *min))
        }
        Condition::Attestation { attester, schema, ref data } => {
            let eas = statement.anchors_of(state.chain_id).eas.ok_or(NOT_IN_THE_STATE)?;
            // At a past block, only that block's own time counts.
            let now = if leaf.block.is_some() { 0 } else { statement.timestamp };
            let read =
                |&uid: &B256| eas::standing(state, eas::Wanted { eas, uid, schema, account, now });
            let entries: Vec<_> = statement.attestations.iter().map(read).collect();
            let data_hash = data.as_ref().map(keccak256);
            let mut standing = entries.iter().flatten().flatten();
            if !standing.any(|it| {
                it.attester == attester && data_hash.is_none_or(|hash| it.data_hash == Some(hash))
            }) {
                return Err(entries.into_iter().find_map(Result::err).unwrap_or(NOT_ATTESTED));
            }
            Some(true)
        }
        Condition::Call(ref call) => {
            let Ok(data) = call.calldata(account) else { return Ok(None) };
            let output = state.call(&Call::new(call.to, data))?;
            output.returned().and_then(|output| call.is_met_by(output).ok())
        }
        _ => return Err(NOT_IN_THE_STATE),
    })
}

/// The rule's answer, with `not_attested` for each attestation that the witness does not show.
fn decide(rule: &Rule, outcomes: &[Outcome], not_attested: Answer) -> Answer {
    let answer = |outcome: &Outcome| match outcome.answer {
        Err(NOT_ATTESTED) => not_attested,
        answer => answer.unwrap_or(Answer::Unknown),
    };
    rule.decide(&outcomes.iter().map(answer).collect::<Vec<_>>())
}

/// Why the leaves do not settle an answer that may yet be `claimed`. `None` if it cannot be.
fn doubt(rule: &Rule, outcomes: &[Outcome], claimed: Answer) -> Option<Stop> {
    let stops = || outcomes.iter().filter_map(|outcome| outcome.answer.err());
    if let Some(stop) = stops().find(|stop| !matches!(stop, Stop::Unprovable(_))) {
        return Some(stop);
    }
    // The claim rests on an attestation, which the witness could have named.
    if ![claimed, Answer::Unknown].contains(&decide(rule, outcomes, Answer::No)) {
        return Some(Stop::Incomplete(Need::Header));
    }
    let fixed: Vec<_> = outcomes.iter().map(|outcome| outcome.answer.ok()).collect();
    stops().next().filter(|_| rule.could_be(claimed, &fixed))
}

/// Leaves out what the answer does not rest on, so that the witness reveals no more than it must.
fn drop_unneeded(rule: &Rule, outcomes: &mut [Outcome]) {
    let answer = decide(rule, outcomes, Answer::Unknown);
    for index in 0..outcomes.len() {
        let unread = Outcome { answer: Ok(Answer::Unknown), used: Vec::new() };
        let read = std::mem::replace(&mut outcomes[index], unread);
        if decide(rule, outcomes, Answer::Unknown) != answer {
            outcomes[index] = read;
        }
    }
}
