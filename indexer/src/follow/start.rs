//! Finding the block at which to start reading a contract.

use std::time::Duration;

use alloy_primitives::{Address, Bytes};
use mcp3_net::rpc::{At, Fault, LogFilter, Node, Request, RpcError};
use mcp3_store::{Cursor, Stream};

use super::{Scanner, group::under, watch::Tip};
use crate::IndexError;

/// The question about all earlier blocks is one that many nodes will not answer.
const PATIENCE: Duration = Duration::from_secs(5);
/// A deployment that is not final can move to an earlier block, by at most about this many.
const REORG_MARGIN: u64 = 128;

impl Scanner {
    /// Begins one member that has not been begun. Returns whether there was one.
    pub(super) async fn begin_another(
        &mut self,
        node: &Node,
        tip: &Tip,
    ) -> Result<bool, IndexError> {
        match self.members.iter().position(|member| !member.is_begun) {
            Some(place) => self.begin(place, node, tip).await.map(|_| true),
            None => Ok(false),
        }
    }

    /// Gives a new stream its first block, and an old one any earlier blocks that are now wanted.
    pub(super) async fn begin(
        &mut self,
        place: usize,
        node: &Node,
        tip: &Tip,
    ) -> Result<Cursor, IndexError> {
        let stream = self.members[place].stream;
        let from_block = self.members[place].from_block;
        self.store.add_stream(stream).await?;
        self.store
            .set_poll_seconds(stream.chain_id(), self.watch.poll_interval().as_secs())
            .await?;
        let stored = self.store.cursor(stream).await?;
        let mut cursor = stored.clone();
        if stored.trail.is_empty() {
            let start = match from_block {
                Some(block) => block,
                None => self.deployment(place, node, tip).await?,
            };
            cursor = under(tip, &stored, start);
            cursor.start = start;
            self.store.narrow_gap(stream, 0..=u64::MAX >> 2).await?;
        } else if let Some(earlier) = from_block.filter(|&block| block < stored.start) {
            tracing::info!(
                "{stream}: from_block is earlier than before, so those blocks are added"
            );
            self.store.add_gap(stream, earlier..=stored.start - 1).await?;
            cursor.start = earlier;
        }
        if cursor != stored {
            self.store.move_cursor(stream, &stored, &cursor).await?;
        }
        self.members[place].is_begun = true;
        Ok(cursor)
    }

    async fn deployment(&mut self, place: usize, node: &Node, tip: &Tip) -> Result<u64, RpcError> {
        let member = &self.members[place];
        let head = tip.head.number;
        let address = member.stream.address();
        let deployed = match self.deployments.get(&address) {
            Some(&block) => block,
            None => deployment_block(node, address, head).await?,
        };
        self.deployments.insert(address, deployed);
        let first = first_log(node, member.stream, &member.filter, deployed).await?;
        Ok(first.min(tip.final_below.max(head.saturating_sub(REORG_MARGIN))))
    }
}

/// Some nodes say that there is no code where they have no state, so the node is also asked whether
/// it has a log from before the deployment that it shows.
async fn first_log(
    node: &Node,
    stream: Stream,
    filter: &LogFilter,
    deployed: u64,
) -> Result<u64, RpcError> {
    let Some(before) = deployed.checked_sub(1) else { return Ok(0) };
    let earlier = async {
        let [answer] = node.all([Request::logs(filter, 0..=before)]).await?;
        answer.logs()
    };
    if node.log_range().is_none_or(|range| range >= deployed) {
        match tokio::time::timeout(PATIENCE, earlier).await {
            Ok(Ok(logs)) => {
                return Ok(logs.iter().map(|log| log.block_number).fold(deployed, u64::min));
            }
            Ok(Err(error)) if matches!(error.fault, Fault::RateLimited(_)) => return Err(error),
            Ok(Err(error)) => node.learn_from(&error.fault, &(0..=before)),
            Err(_) => {}
        }
    }
    tracing::info!("{stream}: reading from block {deployed}; set from_block if it is older");
    Ok(deployed)
}

/// A block that is not after the contract's first log: its deployment when the node has the state
/// of that time, and otherwise the earliest that cannot be ruled out.
pub(super) async fn deployment_block(
    node: &Node,
    address: Address,
    head: u64,
) -> Result<u64, RpcError> {
    let mut low = 0;
    let mut high = head;
    let mut proven = 0;
    while low < high {
        let middle = low.midpoint(high);
        match node.call::<Bytes>(Request::code(address, At::Number(middle))).await {
            Ok(code) if code.is_empty() => {
                low = middle + 1;
                proven = low;
            }
            Ok(_) => high = middle,
            // Pruned state proves nothing, but a later block may still be without the code.
            Err(RpcError { fault: Fault::Missing(_) | Fault::Refused(_), .. }) => low = middle + 1,
            Err(error) => return Err(error),
        }
    }
    if proven < low {
        tracing::warn!(
            "the node has no state from when {address} was deployed, so its logs are wanted from block {proven}; \
             set from_block to start later"
        );
    }
    Ok(proven)
}
