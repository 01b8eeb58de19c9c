//! One round trip: calls packed into readers, and other requests beside them in the same batch.

use std::{ops::Range, time::Duration};

use alloy_primitives::{B256, Bytes};
use mcp3_net::rpc::{At, Fault, Node, Request, Rpc, RpcError};
use serde_json::Value;

use super::reader::{self, Call, Outcome};

/// A balancer's other backends learn of a block within about this time.
const CATCH_UP: Duration = Duration::from_millis(300);

#[derive(Default)]
pub(super) struct Questions {
    calls: Vec<Call>,
    requests: Vec<Request>,
}

pub(super) struct Answers {
    pub(super) outcomes: Vec<Outcome>,
    pub(super) results: Vec<Result<Value, RpcError>>,
    pub(super) evm_block_number: u64,
}

impl Questions {
    pub(super) fn add_calls(&mut self, calls: Vec<Call>) -> Range<usize> {
        let start = self.calls.len();
        self.calls.extend(calls);
        start..self.calls.len()
    }

    pub(super) fn add_request(&mut self, request: Request) -> usize {
        self.requests.push(request);
        self.requests.len() - 1
    }

    pub(super) async fn send(&self, rpc: &Rpc, block: B256) -> Result<Answers, RpcError> {
        let attempt = || rpc.any(|node| self.send_to(node, block));
        match attempt().await {
            Err(RpcError { fault: Fault::Missing(_), .. }) => {
                tokio::time::sleep(CATCH_UP).await;
                attempt().await
            }
            answers => answers,
        }
    }

    /// A reader that runs out of gas or room stops early, and the rest of its calls go again.
    async fn send_to(&self, node: Node, block: B256) -> Result<Answers, RpcError> {
        let mut answers = Answers {
            outcomes: vec![Outcome::Failed; self.calls.len()],
            results: Vec::new(),
            evm_block_number: 0,
        };
        let (mut open, mut others): (Vec<usize>, _) =
            ((0..self.calls.len()).collect(), self.requests.clone());
        while !(open.is_empty() && others.is_empty()) {
            let (chunks, mut requests) = self.readers(&std::mem::take(&mut open), block);
            requests.append(&mut others);
            let mut replies = node.batch(&requests).await?;
            answers
                .results
                .extend(replies.split_off(chunks.len()).into_iter().map(|reply| reply.decode()));

            for (chunk, reply) in chunks.into_iter().zip(replies) {
                let output = reader::decode(&reply.decode::<Bytes>()?)
                    .filter(|(_, done)| (1..=chunk.len()).contains(&done.len()));
                let unusable = || {
                    node.error(Fault::Refused(
                        "it does not run creation code in eth_call, or allows it too little gas"
                            .into(),
                    ))
                };
                let (number, done) = output.ok_or_else(unusable)?;
                answers.evm_block_number = number;
                open.extend(&chunk[done.len()..]);
                chunk
                    .into_iter()
                    .zip(done)
                    .for_each(|(place, outcome)| answers.outcomes[place] = outcome);
            }
        }
        Ok(answers)
    }

    /// The calls at `places` in chunks, and the request for each chunk.
    fn readers(&self, places: &[usize], block: B256) -> (Vec<Vec<usize>>, Vec<Request>) {
        let calls: Vec<&Call> = places.iter().map(|&place| &self.calls[place]).collect();
        let (mut chunks, mut requests, mut start) = (Vec::new(), Vec::new(), 0);
        while start < calls.len() {
            let end = start + reader::fitting(&calls[start..]);
            chunks.push(places[start..end].to_vec());
            requests.push(Request::deployless(
                &reader::creation_code(&calls[start..end]),
                At::Hash(block),
            ));
            start = end;
        }
        (chunks, requests)
    }
}
