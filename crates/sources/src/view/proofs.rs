//! Asking nodes for the evidence that some reads lack. Nothing that they send has to be believed.
//!
//! What the reads have asked for is always enough, one step at a time. An access list is only a hint of
//! what they will ask for next.

use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    sync::Arc,
};

use alloy_primitives::{Address, B256, Bytes};
use mcp3_facts::Block;
use mcp3_net::rpc::{
    AccessListResult, AccountProof, Answer, At, Fault, Node, Request, Rpc, RpcError,
};
use mcp3_witness::{Call, Evidence, Header, Need, Wants, is_reserved};

use super::{Hints, reader};

/// Geth takes 1,024 in one request.
const MAX_SLOTS: usize = 256;

/// What is likely to be read on one chain. It holds from one block to the next.
#[derive(Clone, Default)]
pub(crate) struct Expected {
    slots: BTreeMap<Address, BTreeSet<B256>>,
    /// The accounts that calls reach, and whose code they will so need.
    contracts: BTreeSet<Address>,
    /// The calls that an access list has been asked for.
    listed: HashSet<Call>,
}

/// One block's evidence so far.
#[derive(Default)]
pub(crate) struct Gathered {
    pub(crate) evidence: Arc<Evidence>,
    pub(crate) fetcher: Option<Fetcher>,
}

/// Fetches one block's evidence, from one node after another.
pub(crate) struct Fetcher {
    block: Block,
    /// Those that have not failed yet, the next one first.
    nodes: Vec<Node>,
    hints: Arc<Hints>,
    pub(crate) expected: Expected,
    /// What the first of `nodes` has been asked for.
    asked: BTreeSet<Need>,
    /// Why the last node was given up.
    failure: Option<RpcError>,
}

enum Purpose {
    Header,
    AccessList,
    Proof,
    Code(Address),
}

impl Fetcher {
    pub(crate) fn new(rpc: &Rpc, block: Block, hints: Arc<Hints>, expected: Expected) -> Self {
        Self { block, nodes: rpc.nodes(), hints, expected, asked: BTreeSet::new(), failure: None }
    }

    /// Why no node is left to ask.
    pub(crate) fn failure(&self) -> Option<&RpcError> {
        self.failure.as_ref().filter(|_| self.nodes.is_empty())
    }

    /// One round trip. It returns what has come, which may not yet be all.
    pub(crate) async fn fetch(&mut self, wants: &Wants) -> Evidence {
        let mut evidence = Evidence::default();
        let Some(node) = self.nodes.first().cloned() else { return evidence };
        let outcome = match wants.needs.is_disjoint(&self.asked) {
            true => self.ask(&node, wants, &mut evidence).await,
            false => Err(node.error(Fault::Unproven(format!(
                "its proofs do not lead to the state root of block {}",
                self.block.number
            )))),
        };
        if let Err(error) = outcome {
            self.failure = Some(error);
            self.nodes.remove(0);
            self.asked.clear();
        }
        evidence
    }

    async fn ask(
        &mut self,
        node: &Node,
        wants: &Wants,
        evidence: &mut Evidence,
    ) -> Result<(), RpcError> {
        let (purposes, requests): (Vec<_>, Vec<_>) =
            self.plan(node, wants, evidence).into_iter().unzip();
        for (purpose, answer) in purposes.into_iter().zip(node.batch(&requests).await?) {
            match purpose {
                Purpose::Header => evidence.add_header(header_rlp(node, answer)?.0),
                Purpose::AccessList => self.take_hints(answer),
                Purpose::Proof => {
                    answer
                        .decode::<AccountProof>()?
                        .into_nodes()
                        .for_each(|it| evidence.add_node(it));
                }
                Purpose::Code(contract) => {
                    let code: Bytes = answer.decode()?;
                    self.hints.lock().note_code(contract, code.clone());
                    evidence.add_code(code);
                }
            }
        }
        Ok(())
    }

    /// The requests for `wants`, and for all that is expected and not yet asked for. Code that an earlier
    /// request has fetched goes straight to `evidence`.
    fn plan(
        &mut self,
        node: &Node,
        wants: &Wants,
        evidence: &mut Evidence,
    ) -> Vec<(Purpose, Request)> {
        // The proofs are held to the header, so a number does as well as a hash, and every node takes one.
        let at = At::Number(self.block.number);
        let mut plan = Vec::new();
        let mut codes = Vec::new();
        for &need in &wants.needs {
            match need {
                Need::Header => {
                    plan.push((Purpose::Header, Request::header(At::Hash(self.block.hash))))
                }
                Need::Account(address) => drop(self.expected.slots.entry(address).or_default()),
                Need::Slot(address, slot) => {
                    self.expected.slots.entry(address).or_default().insert(slot.into());
                }
                Need::Code(address) => codes.push(address),
            }
        }
        let unlisted = wants.calls.iter().filter(|&call| self.expected.listed.insert(call.clone()));
        let unlisted: Vec<&Call> = unlisted.collect();
        self.expected.contracts.extend(unlisted.iter().map(|call| call.to));
        for code in reader::readers_of(&unlisted, node.code_byte_gas()) {
            plan.push((Purpose::AccessList, Request::access_list(&code, at)));
        }

        for (&address, slots) in &self.expected.slots {
            let is_new = |slot: &&B256| self.asked.insert(Need::Slot(address, (**slot).into()));
            let slots: Vec<B256> = slots.iter().filter(is_new).copied().collect();
            let mut chunks: Vec<&[B256]> = slots.chunks(MAX_SLOTS).collect();
            if self.asked.insert(Need::Account(address)) {
                chunks.resize(chunks.len().max(1), &[]);
                match self.hints.lock().code(address) {
                    Some(code) => evidence.add_code(code),
                    None => codes.extend(self.expected.contracts.get(&address)),
                }
            }
            plan.extend(chunks.iter().map(|it| (Purpose::Proof, Request::proof(address, it, at))));
        }
        for address in codes.into_iter().filter(|&it| self.asked.insert(Need::Code(it))) {
            plan.push((Purpose::Code(address), Request::code(address, at)));
        }
        self.asked.extend(&wants.needs);
        plan
    }

    /// Many nodes have no access lists, which only costs round trips.
    fn take_hints(&mut self, answer: Answer) {
        let result = answer.decode::<serde_json::Value>().ok();
        let result = result.and_then(|it| serde_json::from_value::<AccessListResult>(it).ok());
        let items = result.into_iter().flat_map(|result| result.access_list.0);
        for item in items.filter(|item| !is_reserved(item.address)) {
            self.expected.contracts.insert(item.address);
            self.expected.slots.entry(item.address).or_default().extend(item.storage_keys);
        }
    }
}

/// The RLP of the header in `answer`, which hashes to its own hash, and so vouches for its fields.
pub(crate) fn header_rlp(
    node: &Node,
    answer: Answer,
) -> Result<(Bytes, mcp3_net::rpc::Header), RpcError> {
    let block: serde_json::Value = answer.decode()?;
    if block.is_null() {
        return Err(node.error(Fault::Missing("it does not have the block".into())));
    }
    let rlp =
        Header::encode(&block).map_err(|error| node.error(Fault::Unproven(error.to_string())))?;
    let header = serde_json::from_value(block);
    Ok((
        rlp,
        header.map_err(|_| node.error(Fault::Malformed("a header that cannot be read".into())))?,
    ))
}
