//! One chain at one block. Reads that are waiting at the same moment share a round trip.

use std::sync::{Arc, Mutex, PoisonError};

use alloy_primitives::{Address, Bytes};
use alloy_sol_types::SolCall;
use futures::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use mcp3_net::rpc::{At, Fault, Header, Log, LogFilter, Request, Rpc, RpcError};
use serde::de::DeserializeOwned;
use serde_json::Value;

type Answers = Result<Arc<[Result<Value, RpcError>]>, RpcError>;

pub(crate) struct View {
    rpc: Rpc,
    pub(crate) block: Header,
    round: Mutex<Option<Round>>,
}

/// Requests that have not left yet, and the answers that they will get.
struct Round {
    requests: Arc<Mutex<Option<Vec<Request>>>>,
    answers: Shared<BoxFuture<'static, Answers>>,
}

impl View {
    pub(crate) async fn at_head(rpc: &Rpc) -> Result<Self, RpcError> {
        let block = rpc.any(|node| async move { node.header(At::Latest).await }).await?;
        Ok(Self { rpc: rpc.clone(), block, round: Mutex::default() })
    }

    /// Calls a view function. `None` means that it reverted or returned something else.
    pub(crate) async fn call<C: SolCall>(
        &self,
        to: Address,
        call: C,
    ) -> Result<Option<C::Return>, RpcError> {
        match self
            .request::<Bytes>(Request::call(to, &call.abi_encode(), At::Hash(self.block.hash)))
            .await
        {
            Ok(output) => Ok(C::abi_decode_returns(&output).ok()),
            Err(RpcError { fault: Fault::Reverted { .. }, .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The logs from `from_block` up to this block, oldest first.
    pub(crate) async fn logs(
        &self,
        filter: &LogFilter,
        from_block: Option<u64>,
    ) -> Result<Vec<Log>, RpcError> {
        self.request(Request::logs(
            filter,
            from_block.unwrap_or(0).min(self.block.number)..=self.block.number,
        ))
        .await
    }

    pub(crate) async fn request<T: DeserializeOwned>(
        &self,
        request: Request,
    ) -> Result<T, RpcError> {
        let (index, answers) = self.enqueue(request);
        // Lets the other sources of this task add their requests before the round leaves.
        tokio::task::yield_now().await;
        let value = answers.await?[index].clone()?;
        serde_json::from_value(value)
            .map_err(|error| self.rpc.best().error(Fault::Malformed(error.to_string())))
    }

    fn enqueue(&self, request: Request) -> (usize, Shared<BoxFuture<'static, Answers>>) {
        let mut round = self.round.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(Round { requests, answers }) = &*round
            && let Some(requests) = &mut *requests.lock().unwrap_or_else(PoisonError::into_inner)
        {
            requests.push(request);
            return (requests.len() - 1, answers.clone());
        }
        let requests = Arc::new(Mutex::new(Some(vec![request])));
        let (rpc, waiting) = (self.rpc.clone(), requests.clone());
        let send = async move {
            let requests =
                &waiting.lock().unwrap_or_else(PoisonError::into_inner).take().unwrap_or_default();
            let answers = rpc.any(|node| async move { node.batch(requests).await }).await?;
            Ok(answers.into_iter().map(|answer| answer.decode()).collect())
        };
        let answers = send.boxed().shared();
        *round = Some(Round { requests, answers: answers.clone() });
        (0, answers)
    }
}
