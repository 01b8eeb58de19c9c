//! A block that an MCO states, as the verifier's node has it.

use futures::try_join;
use mcp3_net::rpc::{At, Header};

use super::RecheckError;
use crate::{Chain, view::View};

/// A block may have been superseded for this many seconds when an MCO is made of it.
const MAX_STALENESS: u64 = 300;

pub(super) struct Found {
    pub(super) block: Header,
    /// The node's latest block. It need not be current.
    pub(super) head: Header,
    next: Option<Header>,
}

impl Found {
    pub(super) async fn ask(chain: &Chain, number: u64) -> Result<Self, RecheckError> {
        let head = chain.rpc.any(|node| async move { node.header(At::Latest).await }).await?;
        let view = View::at(&chain.rpc, head.clone(), Default::default());
        let (block, next) = try_join!(
            view.header(At::Number(number)),
            view.header(At::Number(number.saturating_add(1)))
        )?;
        let block = block.ok_or_else(|| {
            RecheckError(format!(
                "the node of chain {} is at block {}, and the MCO is of block {number}",
                chain.id(),
                head.number
            ))
        })?;
        Ok(Self { block, head, next })
    }

    /// Why it cannot stand for the head at `time`. What was true of an old block can be a lie about now.
    pub(super) fn staleness(&self, time: u64) -> Option<String> {
        let superseded = self.next.as_ref()?.timestamp;
        (superseded.saturating_add(MAX_STALENESS) < time).then(|| {
            format!("a block that was superseded at {superseded}, long before the MCO was made")
        })
    }
}
