//! One chain at one block hash.
//!
//! Sources are written as if each call were its own request. All that are waiting at the same moment
//! leave as one round, so a context takes as many round trips as its longest chain of questions.

mod reader;
mod round;

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use alloy_primitives::{Address, U256};
use alloy_sol_types::SolCall;
use futures::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use mcp3_net::rpc::{At, Fault, Header, Request, Rpc, RpcError};
pub(crate) use reader::{Call, Outcome};
use round::{Answers, Questions};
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

pub(crate) struct View {
    rpc: Rpc,
    pub(crate) block: Header,
    next: Mutex<Option<Round>>,
    holds: Arc<RwLock<()>>,
}

impl View {
    pub(crate) fn at(rpc: &Rpc, block: Header) -> Self {
        Self { rpc: rpc.clone(), block, next: Mutex::default(), holds: Arc::default() }
    }

    pub(crate) async fn at_head(rpc: &Rpc) -> Result<Self, RpcError> {
        Ok(Self::at(rpc, head(rpc).await?))
    }

    pub(crate) fn chain_id(&self) -> u64 {
        self.rpc.chain_id()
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
        if calls.is_empty() {
            return Ok(Vec::new());
        }
        let (places, answers) = self.ask(|questions| questions.add_calls(calls)).await?;
        Ok(answers.outcomes[places].to_vec())
    }

    /// Whether contracts' `block.number` is this block's number. On Arbitrum it is Ethereum's.
    pub(crate) async fn counts_own_blocks(&self) -> Result<bool, RpcError> {
        let (_, answers) =
            self.ask(|questions| questions.add_calls(vec![Call::balance(Address::ZERO)])).await?;
        Ok(answers.evm_block_number == self.block.number)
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
        let (place, answers) = self.ask(|questions| questions.add_request(request)).await?;
        T::deserialize(answers.results[place].as_ref().map_err(Clone::clone)?)
            .map_err(|_| self.malformed("a result of the wrong shape"))
    }

    pub(crate) async fn header(&self, at: At) -> Result<Option<Header>, RpcError> {
        self.request(Request::header(at)).await
    }

    /// Keeps the next round from leaving until `work` is done, so that what follows it can still join.
    pub(crate) async fn holding<T>(&self, work: impl Future<Output = T>) -> T {
        let _hold = self.holds.try_read();
        work.await
    }

    fn malformed(&self, what: &str) -> RpcError {
        self.rpc.best().error(Fault::Malformed(what.into()))
    }

    async fn ask<P>(
        &self,
        add: impl FnOnce(&mut Questions) -> P,
    ) -> Result<(P, Arc<Answers>), RpcError> {
        let (place, reply) = self.enqueue(add);
        // Lets the other sources of this task add their questions before the round leaves.
        tokio::task::yield_now().await;
        Ok((place, reply.await?))
    }

    fn enqueue<P>(&self, add: impl FnOnce(&mut Questions) -> P) -> (P, Reply) {
        let mut next = self.next.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(Round { questions, reply }) = &*next
            && let Some(questions) = &mut *questions.lock().unwrap_or_else(PoisonError::into_inner)
        {
            return (add(questions), reply.clone());
        }
        let mut questions = Questions::default();
        let place = add(&mut questions);
        let questions = Arc::new(Mutex::new(Some(questions)));
        let (rpc, block, holds, waiting) =
            (self.rpc.clone(), self.block.hash, self.holds.clone(), questions.clone());
        let send = async move {
            drop(tokio::time::timeout(MAX_HOLD, holds.write()).await);
            let questions =
                waiting.lock().unwrap_or_else(PoisonError::into_inner).take().unwrap_or_default();
            questions.send(&rpc, block).await.map(Arc::new)
        };
        let reply = send.boxed().shared();
        *next = Some(Round { questions, reply: reply.clone() });
        (place, reply)
    }
}

pub(crate) async fn head(rpc: &Rpc) -> Result<Header, RpcError> {
    rpc.any(|node| async move { node.header(At::Latest).await }).await
}
