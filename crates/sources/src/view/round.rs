//! One round trip: calls packed into readers, and other requests beside them in the same batch.
//!
//! The first round of a view also asks for the head, and has its readers run at `latest`. Each reader
//! says which block it ran in, and one that ran in another goes again.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
    time::Duration,
};

use alloy_primitives::Bytes;
use mcp3_net::rpc::{Answer, At, Fault, Header, Log, Node, Request, Rpc, RpcError, WideQueries};
use serde_json::Value;
use tokio::time::timeout;

use super::{
    Hints, Joint,
    pinned::call_at,
    proofs::Gathered,
    reader::{self, Call, Outcome, Output},
};

/// A balancer's other backends learn of a block within about this time.
const CATCH_UP: Duration = Duration::from_millis(300);
/// The longest that balances wait for logs that travel with them.
const PASSENGERS_DEADLINE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct Questions {
    pub(super) calls: Vec<Call>,
    pub(super) requests: Vec<Request>,
    /// Log queries that go only in the message that pins the block, and only to their node.
    passengers: Vec<(Node, Request)>,
}

#[derive(Default)]
pub(super) struct Answers {
    pub(super) outcomes: Vec<Outcome>,
    pub(super) results: Vec<Result<Value, RpcError>>,
    /// Empty unless every passenger went.
    pub(super) logs: Vec<Result<Vec<Log>, RpcError>>,
    pub(super) evm_block_number: u64,
}

/// The chain that a round is for, and its block once that is known.
#[derive(Clone)]
pub(super) struct Target {
    pub(super) rpc: Rpc,
    /// Which block the first round asks for.
    pub(super) at: At,
    pub(super) block: Arc<OnceLock<Header>>,
    pub(super) hints: Arc<Hints>,
    /// The evidence so far, on a chain whose state is verified.
    pub(super) proven: Arc<tokio::sync::Mutex<Gathered>>,
    /// Where its first round can travel with those of other views.
    pub(super) joint: Option<Arc<Joint>>,
}

/// What the one message that pins a block has brought.
pub(super) struct Pinned {
    pub(super) block: Header,
    /// `None` for a call that must go again.
    pub(super) outcomes: Vec<Option<Outcome>>,
    pub(super) evm_block_number: u64,
}

/// The places of the calls that one reader makes.
type Chunk = Vec<usize>;

impl Questions {
    pub(super) fn add_calls(&mut self, calls: impl IntoIterator<Item = Call>) -> Range<usize> {
        let start = self.calls.len();
        self.calls.extend(calls);
        start..self.calls.len()
    }

    pub(super) fn add_request(&mut self, request: Request) -> usize {
        self.requests.push(request);
        self.requests.len() - 1
    }

    pub(super) fn add_passengers(&mut self, node: &Node, requests: Vec<Request>) -> Range<usize> {
        let start = self.passengers.len();
        self.passengers.extend(requests.into_iter().map(|request| (node.clone(), request)));
        start..self.passengers.len()
    }

    pub(super) async fn send(&self, target: &Target) -> Result<Answers, RpcError> {
        let is_only_calls = self.requests.is_empty() && self.passengers.is_empty();
        match &target.joint {
            Some(joint) if is_only_calls && target.block.get().is_none() => {
                self.send_jointly(joint, target).await
            }
            _ => at_any_node(target, |node| self.send_to(node, target)).await,
        }
    }

    /// What the shared message has left open goes again alone, so that one reading's costly calls hold up
    /// no other.
    async fn send_jointly(&self, joint: &Joint, target: &Target) -> Result<Answers, RpcError> {
        let Pinned { block, outcomes, evm_block_number } = joint.pin(&self.calls, target).await?;
        target.block.get_or_init(|| block);
        let open = self.calls.iter().zip(&outcomes).filter(|(_, outcome)| outcome.is_none());
        let rest = Self { calls: open.map(|(call, _)| call.clone()).collect(), ..Self::default() };
        let mut answers = match rest.calls.is_empty() {
            true => Answers { evm_block_number, ..Answers::default() },
            false => at_any_node(target, |node| rest.send_to(node, target)).await?,
        };
        let mut later = std::mem::take(&mut answers.outcomes).into_iter();
        answers.outcomes =
            outcomes.into_iter().filter_map(|it| it.or_else(|| later.next())).collect();
        Ok(answers)
    }

    /// Sends only the message that pins the block.
    pub(super) async fn pin_only(&self, target: &Target) -> Result<Pinned, RpcError> {
        let pin = |node| async move {
            let (mut answers, mut open) = self.unanswered();
            let block = self.pin(&node, target, &mut open, &mut answers).await?.clone();
            let mut outcomes: Vec<_> = answers.outcomes.into_iter().map(Some).collect();
            open.into_iter().for_each(|place| outcomes[place] = None);
            Ok(Pinned { block, outcomes, evm_block_number: answers.evm_block_number })
        };
        at_any_node(target, pin).await
    }

    /// Room for the answers, and the places of the calls that are open.
    fn unanswered(&self) -> (Answers, Vec<usize>) {
        let outcomes = vec![Outcome::Failed; self.calls.len()];
        (Answers { outcomes, ..Answers::default() }, (0..self.calls.len()).collect())
    }

    /// A reader that runs out of gas or room stops early, and the rest of its calls go again.
    pub(super) async fn send_to(&self, node: Node, target: &Target) -> Result<Answers, RpcError> {
        let (mut answers, mut open) = self.unanswered();
        let mut others = &self.requests[..];
        let block = match target.block.get() {
            Some(block) => block,
            None => {
                others = &[];
                self.pin(&node, target, &mut open, &mut answers).await?
            }
        };
        while !(open.is_empty() && others.is_empty()) {
            let byte_gas = node.code_byte_gas();
            let (chunks, codes) = self.readers(&std::mem::take(&mut open), byte_gas);
            let at = |at| codes.iter().map(|code| Request::deployless(code, at)).collect();
            let (outputs, replies) = call_at(&node, block, at, std::mem::take(&mut others)).await?;
            answers.results.extend(replies.into_iter().map(Answer::decode));
            for (chunk, output) in chunks.into_iter().zip(outputs) {
                match read(&node, output, &chunk, byte_gas)? {
                    Some(output) => {
                        target.hints.lock().hides_block = !output.block.is(block);
                        answers.take(&chunk, output, &mut open);
                    }
                    None => open.extend(chunk),
                }
            }
        }
        Ok(answers)
    }

    /// Asks for the block's header and, in the same message, for everything else at that block.
    async fn pin<'a>(
        &self,
        node: &Node,
        target: &'a Target,
        open: &mut Vec<usize>,
        answers: &mut Answers,
    ) -> Result<&'a Header, RpcError> {
        let byte_gas = node.code_byte_gas();
        let hopeful =
            if target.hints.lock().hides_block { Vec::new() } else { std::mem::take(open) };
        let (chunks, codes) = self.readers(&hopeful, byte_gas);
        let mut requests = vec![Request::header(target.at)];
        requests.extend(codes.iter().map(|code| Request::deployless(code, target.at)));
        requests.extend(self.requests.iter().cloned());

        let mut replies = self.with_passengers(node, &requests).await?.into_iter();
        let head: Option<Header> = replies.next().map(Answer::decode).transpose()?.flatten();
        let missing = |words| node.error(Fault::Missing(words));
        let head = if let At::Number(number) = target.at {
            let block = head.filter(|block| block.number == number);
            block.ok_or_else(|| missing(format!("it has no block {number}")))?
        } else {
            let head = head.ok_or_else(|| missing("it has no head".into()))?;
            target.rpc.check_head(node, &head).await?;
            head
        };
        let block = target.block.get_or_init(|| head);

        for (chunk, reply) in chunks.into_iter().zip(&mut replies) {
            // Whatever has gone wrong comes again in the pinned call, which reports it.
            match read(node, reply.decode(), &chunk, byte_gas) {
                Ok(Some(output)) if output.block.is(block) => answers.take(&chunk, output, open),
                _ => open.extend(chunk),
            }
        }
        answers.results.extend(replies.by_ref().take(self.requests.len()).map(Answer::decode));
        answers.logs.extend(replies.map(Answer::logs));
        Ok(block)
    }

    async fn with_passengers(&self, node: &Node, own: &[Request]) -> Result<Vec<Answer>, RpcError> {
        if !self.passengers.is_empty() && self.passengers.iter().all(|(to, _)| to == node) {
            let passengers = self.passengers.iter().map(|(_, request)| request);
            let requests: Vec<_> = own.iter().chain(passengers).cloned().collect();
            match timeout(PASSENGERS_DEADLINE, node.batch(&requests)).await {
                Ok(replies) => return replies,
                Err(_) => node.note_wide_queries(WideQueries::Slow),
            }
        }
        node.batch(own).await
    }

    /// The calls at `places` in chunks, and the creation code that makes each chunk.
    fn readers(&self, places: &[usize], byte_gas: u64) -> (Vec<Chunk>, Vec<Vec<u8>>) {
        let calls: Vec<&Call> = places.iter().map(|&place| &self.calls[place]).collect();
        let mut chunks = Vec::new();
        let mut codes = Vec::new();
        let mut start = 0;
        while start < calls.len() {
            let end = start + reader::fitting(&calls[start..]);
            chunks.push(places[start..end].to_vec());
            codes.push(reader::creation_code(&calls[start..end], byte_gas));
            start = end;
        }
        (chunks, codes)
    }
}

impl Answers {
    /// Takes what a reader gave, and leaves the calls that it did not reach in `open`.
    fn take(&mut self, chunk: &[usize], output: Output, open: &mut Vec<usize>) {
        self.evm_block_number = output.block.number;
        open.extend(&chunk[output.outcomes.len()..]);
        for (&place, outcome) in chunk.iter().zip(output.outcomes) {
            self.outcomes[place] = outcome;
        }
    }
}

/// Runs `work` with failover, and once more if the block has not reached the node yet.
async fn at_any_node<T, F>(target: &Target, work: impl Fn(Node) -> F) -> Result<T, RpcError>
where
    F: Future<Output = Result<T, RpcError>>,
{
    match target.rpc.any(&work).await {
        Err(RpcError { fault: Fault::Missing(_), .. }) => {
            tokio::time::sleep(CATCH_UP).await;
            target.rpc.any(&work).await
        }
        answers => answers,
    }
}

/// A reader's output. `None` if it must go again, with more gas set aside for what it returns.
fn read(
    node: &Node,
    output: Result<Bytes, RpcError>,
    chunk: &[usize],
    byte_gas: u64,
) -> Result<Option<Output>, RpcError> {
    if let Err(error) = &output
        && error.fault.is_out_of_gas()
        && node.raise_code_byte_gas(byte_gas)
    {
        return Ok(None);
    }
    let output = reader::decode(&output?);
    let output = output.filter(|output| (1..=chunk.len()).contains(&output.outcomes.len()));
    output.map(Some).ok_or_else(|| {
        let words = "it does not run creation code in eth_call, or allows it too little gas";
        node.error(Fault::Refused(words.into()))
    })
}
