//! One chain at one block hash.
//!
//! Sources are written as if each call were its own request. All that are waiting at the same moment
//! leave as one round, so a context takes as many round trips as its longest chain of questions. A
//! source shortens that chain by saying what it [expects](View::expect) to ask next.

mod agreement;
mod calendar;
mod hints;
mod joint;
mod pinned;
pub(crate) mod proofs;
mod proven;
mod reader;
mod round;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use alloy_primitives::{Address, Bytes, U256};
use alloy_sol_types::SolCall;
use futures::{
    FutureExt, StreamExt,
    future::{BoxFuture, Shared},
    stream::FuturesUnordered,
};
pub(crate) use hints::Hints;
pub(crate) use joint::Joint;
pub(crate) use mcp3_facts::contracts::Standard;
use mcp3_net::rpc::{At, Fault, Header, Log, Node, Request, Rpc, RpcError};
pub(crate) use reader::{Call, Outcome};
use round::{Answers, Questions, Target};
use serde::de::DeserializeOwned;
use tokio::sync::RwLock;

/// The longest that a round waits for a source that is still reading the store.
const MAX_HOLD: Duration = Duration::from_secs(1);

type Reply = Shared<BoxFuture<'static, Result<Arc<Answers>, RpcError>>>;

/// Questions, until they leave, and the reply that they will get.
struct Round {
    questions: Arc<Mutex<Option<Questions>>>,
    reply: Reply,
}

#[derive(Default)]
struct Rounds {
    /// The round that pins the block, unless the view began with one.
    first: Option<Reply>,
    next: Option<Round>,
    /// Calls that were made in case they would be needed, and where their outcomes will be.
    expected: HashMap<Call, (Reply, usize)>,
}

pub(crate) struct View {
    target: Target,
    rounds: Mutex<Rounds>,
    holds: Arc<RwLock<()>>,
}

/// Where an account's logs are searched, and where what they suggest is confirmed. A node's limits are
/// counted from its head, so logs are searched there also for a past state.
#[derive(Clone, Copy)]
pub(crate) struct Views<'a> {
    pub(crate) logs: &'a View,
    pub(crate) state: &'a View,
}

impl<'a> Views<'a> {
    pub(crate) fn one(view: &'a View) -> Self {
        Self { logs: view, state: view }
    }
}

impl View {
    /// The chain at whichever block is its head when the first round leaves.
    pub(crate) fn of_head(rpc: &Rpc, hints: Arc<Hints>) -> Self {
        let target = Target {
            rpc: rpc.clone(),
            at: At::Latest,
            block: Arc::default(),
            hints,
            proven: Arc::default(),
            joint: None,
        };
        Self { target, rounds: Mutex::default(), holds: Arc::default() }
    }

    /// The same view, whose first round may share a message with others at `joint`.
    pub(crate) fn joining(mut self, joint: &Arc<Joint>) -> Self {
        self.target.joint = Some(joint.clone());
        self
    }

    /// The chain at a past block, whose header comes with the first round.
    pub(crate) fn of_number(rpc: &Rpc, number: u64) -> Self {
        let mut view = Self::of_head(rpc, Arc::default());
        view.target.at = At::Number(number);
        view
    }

    pub(crate) fn at(rpc: &Rpc, block: Header, hints: Arc<Hints>) -> Self {
        let view = Self::of_head(rpc, hints);
        view.target.block.get_or_init(|| block);
        view
    }

    pub(crate) fn chain_id(&self) -> u64 {
        self.target.rpc.chain_id()
    }

    pub(crate) fn hints(&self) -> MutexGuard<'_, hints::Inner> {
        self.target.hints.lock()
    }

    /// The block, if it is known yet.
    pub(crate) fn pinned(&self) -> Option<&Header> {
        self.target.block.get()
    }

    /// The block, after the first round if that is what pins it.
    pub(crate) async fn block(&self) -> Result<&Header, RpcError> {
        if let Some(block) = self.pinned() {
            return Ok(block);
        }
        let first = self.rounds().first.clone();
        let first = first.unwrap_or_else(|| self.enqueue(|_| ()).1);
        let reply = answer(first).await;
        self.pinned().ok_or_else(|| reply.err().unwrap_or_else(|| self.malformed("no head")))
    }

    /// Why there is no block, if the first round has failed to find one.
    pub(crate) fn failure(&self) -> Option<RpcError> {
        let first = self.rounds().first.clone().filter(|_| self.pinned().is_none())?;
        first.peek()?.as_ref().err().cloned()
    }

    /// Calls a view function. `None` means that it failed, or returned something else.
    pub(crate) async fn call<C: SolCall>(
        &self,
        to: Address,
        call: C,
    ) -> Result<Option<C::Return>, RpcError> {
        Ok(self.outcome(Call::new(to, &call)).await?.decode::<C>())
    }

    /// [`call`](Self::call) for many calls to one contract.
    pub(crate) async fn each<C: SolCall>(
        &self,
        to: Address,
        calls: Vec<C>,
    ) -> Result<Vec<Option<C::Return>>, RpcError> {
        let calls = calls.iter().map(|call| Call::new(to, call)).collect();
        Ok(self.calls(calls).await?.iter().map(Outcome::decode::<C>).collect())
    }

    pub(crate) async fn outcome(&self, call: Call) -> Result<Outcome, RpcError> {
        Ok(self.calls(vec![call]).await?.remove(0))
    }

    pub(crate) async fn calls(&self, calls: Vec<Call>) -> Result<Vec<Outcome>, RpcError> {
        let mut expected: Vec<Option<(Reply, usize)>> = {
            let rounds = self.rounds();
            calls.iter().map(|call| rounds.expected.get(call).cloned()).collect()
        };
        let new = calls.into_iter().zip(&expected).filter(|(_, place)| place.is_none());
        let new: Vec<Call> = new.map(|(call, _)| call).collect();
        let mut fresh = Vec::new().into_iter();
        if !new.is_empty() {
            let (places, reply) = self.enqueue(|questions| questions.add_calls(new));
            let outcomes = answer(reply).await?.outcomes[places].to_vec();
            fresh = outcomes.into_iter();
        }
        let mut outcomes = Vec::with_capacity(expected.len());
        for place in &mut expected {
            match place.take() {
                Some((reply, place)) => outcomes.push(answer(reply).await?.outcomes[place].clone()),
                None => outcomes.extend(fresh.next()),
            }
        }
        Ok(outcomes)
    }

    /// Adds calls that may be needed later to the next round, so that they then take no round of their own.
    pub(crate) fn expect(&self, mut calls: Vec<Call>) {
        {
            let rounds = self.rounds();
            calls.retain(|call| !rounds.expected.contains_key(call));
        }
        if !calls.is_empty() {
            let (places, reply) = self.enqueue(|questions| questions.add_calls(calls.clone()));
            let places = places.map(|place| (reply.clone(), place));
            self.rounds().expected.extend(calls.into_iter().zip(places));
        }
    }

    /// Calls `to` by itself, with all the gas that the node allows. A revert is the error, with its data.
    pub(crate) async fn call_alone(&self, to: Address, data: &[u8]) -> Result<Bytes, RpcError> {
        let block = self.block().await?;
        let call = |node: Node| async move {
            let call = |at| vec![Request::call(to, data, at)];
            pinned::call_at(&node, block, call, &[]).await?.0.remove(0)
        };
        if self.target.rpc.verifies_state() {
            return proven::call_alone(&self.target, block, to, data, call).await;
        }
        self.target.rpc.any(call).await
    }

    /// Whether contracts' `block.number` is this block's number. On Arbitrum it is Ethereum's.
    pub(crate) async fn counts_own_blocks(&self) -> Result<bool, RpcError> {
        // The round of any call will do.
        let made = self.rounds().expected.values().next().map(|(reply, _)| reply.clone());
        let any_call =
            |questions: &mut Questions| questions.add_calls([Call::balance(Address::ZERO)]);
        let answers = answer(made.unwrap_or_else(|| self.enqueue(any_call).1)).await?;
        Ok(answers.evm_block_number == self.block().await?.number)
    }

    pub(crate) async fn balance(&self, account: Address) -> Result<U256, RpcError> {
        match self.outcome(Call::balance(account)).await? {
            Outcome::Returned(word) if word.len() == 32 => Ok(U256::from_be_slice(&word)),
            _ => Err(self.malformed("a balance that is not a number")),
        }
    }

    /// Any other request. It is not pinned to the block unless it says so itself.
    pub(crate) async fn request<T: DeserializeOwned>(
        &self,
        request: Request,
    ) -> Result<T, RpcError> {
        let (place, reply) = self.enqueue(|questions| questions.add_request(request));
        T::deserialize(answer(reply).await?.results[place].as_ref().map_err(Clone::clone)?)
            .map_err(|_| self.malformed("a result of the wrong shape"))
    }

    pub(crate) async fn header(&self, at: At) -> Result<Option<Header>, RpcError> {
        self.request(Request::header(at)).await
    }

    /// Some moment of the day on which block `number` was made.
    pub(crate) async fn day_of(&self, number: u64) -> Result<Option<u64>, RpcError> {
        let block = self.block().await?;
        {
            let calendar = &mut self.hints().calendar;
            calendar.add(block.number, block.timestamp);
            if let Some(day) = calendar.day_of(number) {
                return Ok(Some(day));
            }
        }
        let Some(header) = self.header(At::Number(number)).await? else { return Ok(None) };
        self.hints().calendar.add(number, header.timestamp);
        Ok(Some(header.timestamp))
    }

    /// Asks `node` for logs in the message that pins the block. `None` if that has left already, or goes
    /// to another node.
    pub(crate) async fn beside_pin(
        &self,
        node: &Node,
        requests: Vec<Request>,
    ) -> Result<Option<Vec<Result<Vec<Log>, RpcError>>>, RpcError> {
        if self.pinned().is_some() {
            return Ok(None);
        }
        let (places, reply) = self.enqueue(|questions| questions.add_passengers(node, requests));
        Ok(answer(reply).await?.logs.get(places).map(<[_]>::to_vec))
    }

    /// Keeps the next round from leaving until `work` is done, so that what follows it can still join.
    pub(crate) async fn holding<T>(&self, work: impl Future<Output = T>) -> T {
        let _hold = self.holds.try_read();
        work.await
    }

    fn malformed(&self, what: &str) -> RpcError {
        self.target.rpc.best().error(Fault::Malformed(what.into()))
    }

    fn enqueue<P>(&self, add: impl FnOnce(&mut Questions) -> P) -> (P, Reply) {
        let mut rounds = self.rounds();
        if let Some(Round { questions, reply }) = &rounds.next
            && let Some(questions) = &mut *questions.lock().unwrap_or_else(PoisonError::into_inner)
        {
            return (add(questions), reply.clone());
        }
        let mut questions = Questions::default();
        let place = add(&mut questions);
        let questions = Arc::new(Mutex::new(Some(questions)));

        let first = rounds.first.clone();
        let target = self.target.clone();
        let holds = self.holds.clone();
        let waiting = questions.clone();
        let send = async move {
            if let Some(first) = first
                && let Err(error) = first.await
                && target.block.get().is_none()
            {
                return Err(error);
            }
            drop(tokio::time::timeout(MAX_HOLD, holds.write()).await);
            let questions =
                waiting.lock().unwrap_or_else(PoisonError::into_inner).take().unwrap_or_default();
            match target.rpc.verifies_state() {
                true => proven::answer(questions, &target).await.map(Arc::new),
                false => questions.send(&target).await.map(Arc::new),
            }
        };
        let reply = send.boxed().shared();
        if self.pinned().is_none() {
            rounds.first.get_or_insert_with(|| reply.clone());
        }
        rounds.next = Some(Round { questions, reply: reply.clone() });
        (place, reply)
    }

    fn rounds(&self) -> MutexGuard<'_, Rounds> {
        self.rounds.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn answer(reply: Reply) -> Result<Arc<Answers>, RpcError> {
    if reply.peek().is_none() {
        next_turn().await;
    }
    reply.await
}

/// Lets the other sources of this task add their questions before the round leaves. A bare `yield_now`
/// ends when it is polled twice in one turn, and this polls it again only once the runtime has woken it.
async fn next_turn() {
    FuturesUnordered::from_iter([tokio::task::yield_now()]).next().await;
}

#[cfg(test)]
mod tests {
    use std::pin::pin;

    use futures::poll;

    use super::*;

    #[tokio::test]
    async fn a_round_does_not_leave_for_being_polled_twice_in_one_turn() {
        let turns = async {
            let mut turn = pin!(next_turn());
            assert!(poll!(&mut turn).is_pending() && poll!(&mut turn).is_pending());
            turn.await;
        };
        tokio::spawn(turns).await.unwrap();
    }
}
