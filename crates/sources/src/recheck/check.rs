//! A `check` section, answered again at the blocks that it states.

use std::time::Duration;

use mcp3_facts::{Answer, Block, ChainBlock, Check};
use mcp3_mco::VerifiedMco;
use mcp3_net::Http;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Found, Recheck, RecheckError, chain_of};
use crate::{
    Chain,
    check::{Doubt, Placed, Prepared, World, judge},
    view::{View, Views},
};

const PATH: &str = "/context/check";
const PATIENCE: Duration = Duration::from_secs(60);

/// A stated block that the chain has.
struct Pinned {
    state: View,
    head: View,
    number: u64,
    /// Why it cannot stand for the head.
    staleness: Option<String>,
}

pub(super) async fn compare(
    mco: &VerifiedMco,
    body: &Value,
    chains: &[Chain],
    guarded: &Http,
) -> Result<Recheck, RecheckError> {
    let mut report = Recheck::default();
    let check = Check::deserialize(body).ok();
    let Some(check) = check.filter(|it| it.blocks.len() <= it.rule.leaves().len()) else {
        report.differs(PATH.into(), body, "a rule, its hash, an answer and its blocks".into());
        return Ok(report);
    };
    let rule = check.rule.on_chain(mco.chain_id());
    let at = |name: &str| format!("{PATH}/{name}");
    report.merge(Recheck::exactly(at("rule"), &body["rule"], json!(rule)));
    report.merge(Recheck::exactly(
        at("rule_hash"),
        &body["rule_hash"],
        json!(rule.hash(mco.chain_id())),
    ));
    let known = ["rule", "rule_hash", "answer", "blocks"];
    let names = body.as_object().into_iter().flat_map(|members| members.keys());
    let others = names.filter(|name| !known.contains(&name.as_str()));
    report.unchecked.extend(others.map(|name| mcp3_input::json::pointer(PATH, name)));

    let now = mco.claims().timestamp;
    let mut pinned = Vec::new();
    for (index, &ChainBlock { chain_id, block }) in check.blocks.iter().enumerate() {
        let chain = chain_of(chains, chain_id)?;
        let found = Found::ask(chain, block.number).await?;
        if found.block.hash != block.hash {
            let actual = json!(Block { number: block.number, hash: found.block.hash });
            report.differs(at(&format!("blocks/{index}")), &body["blocks"][index], actual);
            return Ok(report);
        }
        report.checked += 1;
        let view = |header| View::at(&chain.rpc, header, Default::default());
        let staleness = found.staleness(now);
        pinned.push(Pinned {
            state: view(found.block),
            head: view(found.head),
            number: block.number,
            staleness,
        });
    }
    if check.answer == Answer::Unknown {
        report.unchecked.push(at("answer"));
        return Ok(report);
    }

    let attestations = &Default::default();
    let world = World { chains, guarded, sources: None, attestations, now };
    let leaves = rule.leaves();
    let prepare = |&(_, leaf): &(String, _)| prepare(world.place(leaf, mco.chain_id())?, &pinned);
    let prepared: Vec<_> = leaves.iter().map(prepare).collect();
    let outcomes = judge(&rule, &prepared, mco.claims().subject.account(), PATIENCE).await;
    let answer = outcomes.answer(&rule);
    let mut actual = answer.to_string();
    if answer == Answer::Unknown {
        for doubt in outcomes.leaves.into_iter().filter_map(Result::err) {
            match doubt {
                Doubt::Unread(error) => return Err(error.into()),
                Doubt::Silent(cause) => actual = format!("unknown: {cause}"),
            }
        }
    }
    report.merge(Recheck::exactly(at("answer"), &body["answer"], actual.into()));
    Ok(report)
}

/// A leaf with no block of its own is read at the newest that is stated for its chain.
fn prepare<'a>(placed: Placed<'a>, pinned: &'a [Pinned]) -> Prepared<'a> {
    let chain_id = placed.home.id();
    let candidates = pinned.iter().filter(|it| {
        it.state.chain_id() == chain_id && placed.leaf.block.is_none_or(|block| block == it.number)
    });
    let Some(block) = candidates.max_by_key(|it| it.number) else {
        return Err(Doubt::Silent(format!(
            "the section states no block of chain {chain_id} for it"
        )));
    };
    if let (None, Some(staleness)) = (placed.leaf.block, &block.staleness) {
        return Err(Doubt::Silent(format!("it was read at {staleness}")));
    }
    Ok((placed, Views { logs: &block.head, state: &block.state }))
}
