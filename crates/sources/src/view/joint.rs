//! Joining the first rounds of readings that arrive together, so that they cost the node one message.
//!
//! A reading that comes alone leaves at once. Those that come while a message is under way leave together
//! when it is answered. A message always leaves after its readings have asked, so each sees every block
//! that was mined before it.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use futures::{
    FutureExt,
    future::{BoxFuture, Shared, WeakShared},
};
use mcp3_net::rpc::RpcError;
use tokio::time::timeout;

use super::{
    Call,
    round::{Pinned, Questions, Target},
};

/// The longest that a message waits for the one before it.
const LINGER: Duration = Duration::from_millis(50);
/// Four readers and a header, which every provider takes in one batch.
const MAX_CALLS: usize = 1_000;

type Reply = BoxFuture<'static, Result<Arc<Pinned>, RpcError>>;
/// Each call once, with its place in the message. `None` once it has left.
type Calls = Arc<Mutex<Option<HashMap<Call, usize>>>>;

#[derive(Default)]
pub(crate) struct Joint {
    /// The newest message. It ends with the last reading that waits for it.
    next: Mutex<Option<(Calls, WeakShared<Reply>)>>,
    under_way: Arc<tokio::sync::Mutex<()>>,
}

impl Joint {
    /// The head, and as many of the outcomes of `calls` there as one message has brought.
    pub(super) async fn pin(&self, calls: &[Call], target: &Target) -> Result<Pinned, RpcError> {
        let (places, reply) = self.join(calls, target);
        let all = reply.await?;
        Ok(Pinned {
            block: all.block.clone(),
            outcomes: places.into_iter().map(|place| all.outcomes[place].clone()).collect(),
            evm_block_number: all.evm_block_number,
        })
    }

    fn join(&self, calls: &[Call], target: &Target) -> (Vec<usize>, Shared<Reply>) {
        let mut next = self.next.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((waiting, reply)) = &*next
            && let Some(reply) = reply.upgrade()
            && let Some(waiting) = &mut *waiting.lock().unwrap_or_else(PoisonError::into_inner)
            && waiting.len() + calls.len() <= MAX_CALLS
        {
            return (add(waiting, calls), reply);
        }
        let mut first = HashMap::new();
        let places = add(&mut first, calls);
        let waiting = Arc::new(Mutex::new(Some(first)));
        let target = Target { block: Arc::default(), joint: None, ..target.clone() };
        let reply = send(waiting.clone(), target, self.under_way.clone()).boxed().shared();
        *next = reply.downgrade().map(|reply| (waiting, reply));
        (places, reply)
    }
}

fn add(waiting: &mut HashMap<Call, usize>, calls: &[Call]) -> Vec<usize> {
    let place = |call: &Call| {
        let next = waiting.len();
        waiting.get(call).copied().unwrap_or_else(|| *waiting.entry(call.clone()).or_insert(next))
    };
    calls.iter().map(place).collect()
}

async fn send(
    waiting: Calls,
    target: Target,
    under_way: Arc<tokio::sync::Mutex<()>>,
) -> Result<Arc<Pinned>, RpcError> {
    let _turn = timeout(LINGER, under_way.lock()).await;
    let waiting = waiting.lock().unwrap_or_else(PoisonError::into_inner).take();
    let mut calls = Vec::from_iter(waiting.unwrap_or_default());
    calls.sort_unstable_by_key(|&(_, place)| place);
    let mut questions = Questions::default();
    questions.add_calls(calls.into_iter().map(|(call, _)| call));
    questions.pin_only(&target).await.map(Arc::new)
}
