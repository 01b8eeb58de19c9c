//! How a reading comes by a chain's head.
//!
//! An account that was not read lately is read in the message that asks for the head. For one that
//! was, the head is asked for alone, since the cache may well have the rest.

use std::sync::{Arc, Mutex, PoisonError};

use alloy_primitives::Address;
use futures::{
    FutureExt,
    future::{BoxFuture, WeakShared},
};
use mcp3_net::rpc::{Header, Rpc, RpcError};
use tokio::sync::{OwnedRwLockWriteGuard, RwLock};

use crate::{
    cache::BLOCK_LIFETIME,
    view::{Hints, Joint, View},
};

const MAX_ACCOUNTS: u64 = 50_000;

type HeadFuture = BoxFuture<'static, Result<Header, RpcError>>;

/// Held by an account's first reading until it has its block. Readings that come meanwhile wait, and
/// then share its answers.
pub(crate) type FirstReading = OwnedRwLockWriteGuard<()>;

pub(crate) struct Heads {
    rpc: Rpc,
    hints: Arc<Hints>,
    /// For the operator's own contracts.
    of_accounts: Arc<Joint>,
    /// For checks, whose contracts a stranger chooses.
    of_others: Arc<Joint>,
    /// The accounts that were read within about one block.
    lately_read: moka::future::Cache<Address, Arc<RwLock<()>>>,
    /// The request for the head alone that is in flight, if any. A finished one is never reused.
    in_flight: Mutex<Option<WeakShared<HeadFuture>>>,
}

impl Heads {
    pub(crate) fn new(rpc: &Rpc) -> Self {
        let lately_read = moka::future::Cache::builder()
            .max_capacity(MAX_ACCOUNTS)
            .time_to_live(rpc.block_time().unwrap_or(BLOCK_LIFETIME));
        Self {
            rpc: rpc.clone(),
            hints: Arc::default(),
            of_accounts: Arc::default(),
            of_others: Arc::default(),
            lately_read: lately_read.build(),
            in_flight: Mutex::default(),
        }
    }

    /// A view of the head, for reading `account` or for something that is never cached.
    pub(crate) async fn view(
        &self,
        account: Option<Address>,
    ) -> Result<(View, Option<FirstReading>), RpcError> {
        let joint = if account.is_some() { &self.of_accounts } else { &self.of_others };
        let unpinned = || View::of_head(&self.rpc, self.hints.clone()).joining(joint);
        // Where the nodes must agree on the head, the view has them do so.
        let Some(account) = account.filter(|_| !self.rpc.verifies_state()) else {
            return Ok((unpinned(), None));
        };
        let mut first = None;
        let begin = async {
            let lock = Arc::new(RwLock::new(()));
            first = lock.clone().try_write_owned().ok();
            lock
        };
        let lock = self.lately_read.get_with(account, begin).await;
        if first.is_some() {
            return Ok((unpinned(), first));
        }
        drop(lock.read().await);
        Ok((View::at(&self.rpc, self.head().await?, self.hints.clone()), None))
    }

    async fn head(&self) -> Result<Header, RpcError> {
        let request = {
            let mut slot = self.in_flight.lock().unwrap_or_else(PoisonError::into_inner);
            let shared = slot.as_ref().and_then(WeakShared::upgrade);
            shared.filter(|request| request.peek().is_none()).unwrap_or_else(|| {
                let rpc = self.rpc.clone();
                let request = async move { rpc.head().await }.boxed().shared();
                *slot = request.downgrade();
                request
            })
        };
        request.await
    }
}
