//! Settling the newest blocks of a chain that makes blocks on demand.
//!
//! No later block may ever come to have them read again, so their headers are fetched once, and each
//! block's bloom must agree with the logs that are stored.

use std::collections::BTreeMap;

use mcp3_net::rpc::{At, Fault, Header, Log, LogFilter, Node, Request, RpcError};
use mcp3_store::Cursor;

use super::{Scanner, cost::unsettled_depth, scan::unsettled, watch::Tip};
use crate::IndexError;

const HEADERS_AT_ONCE: usize = 32;

impl Scanner {
    /// Every cursor that has read anything must end in the head.
    pub(super) async fn audit(
        &mut self,
        node: &Node,
        tip: &Tip,
        cursors: &[Option<Cursor>],
    ) -> Result<(), IndexError> {
        if self.watch.rpc.block_time().is_some() {
            return Ok(());
        }
        let depth = unsettled_depth(&self.watch.rpc, node);
        let mut open = Vec::new();
        for (member, cursor) in self.members.iter_mut().zip(cursors) {
            if let Some(cursor) = cursor.as_ref().filter(|cursor| !cursor.trail.is_empty()) {
                open.push((member.first_unsettled(cursor, depth), member, cursor));
            }
        }
        let first = open.iter().map(|(first, ..)| *first).min().unwrap_or(u64::MAX);
        if first > tip.head.number {
            return Ok(());
        }

        for header in self.ancestry.take(node, first, &tip.head).await? {
            let mut doubted: Vec<_> = open
                .iter_mut()
                .filter(|(first, member, _)| {
                    *first <= header.number
                        && !member.has_logs_in(header.number)
                        && member.filter.may_match(&header)
                })
                .collect();
            if !doubted.is_empty() {
                let filter = LogFilter::union(doubted.iter().map(|it| it.1.filter.clone()));
                let logs = block_logs(node, &filter, &header).await?;
                for (_, member, cursor) in &mut doubted {
                    member.add_late(&self.store, cursor, &logs).await?;
                }
            }
            for (_, member, _) in &mut open {
                member.settle_below(header.number + 1);
            }
        }
        Ok(())
    }
}

/// The headers that an audit has fetched so far, so that a failure does not cost them again.
#[derive(Default)]
pub(super) struct Ancestry(BTreeMap<u64, Header>);

impl Ancestry {
    /// The headers from `first` up to `head`, each the parent of the next.
    async fn take(
        &mut self,
        node: &Node,
        first: u64,
        head: &Header,
    ) -> Result<Vec<Header>, RpcError> {
        self.0.retain(|number, _| (first..head.number).contains(number));
        let missing: Vec<u64> =
            (first..head.number).filter(|it| !self.0.contains_key(it)).collect();
        for numbers in missing.chunks(HEADERS_AT_ONCE) {
            let requests: Vec<_> =
                numbers.iter().map(|&it| Request::header(At::Number(it))).collect();
            for (answer, &number) in node.batch(&requests).await?.into_iter().zip(numbers) {
                let header = answer.decode::<Option<Header>>()?;
                self.0.insert(number, header.ok_or_else(|| unsettled(node, number))?);
            }
        }
        let mut headers: Vec<Header> = std::mem::take(&mut self.0).into_values().collect();
        headers.push(head.clone());
        match headers.windows(2).find(|pair| pair[0].hash != pair[1].parent_hash) {
            Some(pair) => Err(unsettled(node, pair[0].number)),
            None => Ok(headers),
        }
    }
}

/// A block's bloom allows for a log, and none came: a false positive, or a node that lacked the
/// block. The block has some log, so a list of all of them tells the two apart.
async fn block_logs(
    node: &Node,
    filter: &LogFilter,
    header: &Header,
) -> Result<Vec<Log>, RpcError> {
    let ask = async |filter| {
        let [answer] = node.all([Request::block_logs(header.hash, filter)]).await?;
        answer.logs()
    };
    let logs = match ask(None).await {
        Ok(logs) if logs.is_empty() => return Err(unsettled(node, header.number)),
        // Some providers insist on an address. Asking by hash at least fails on an unknown block.
        Err(RpcError { fault: Fault::Refused(_) | Fault::TooMuch { .. }, .. }) => {
            ask(Some(filter)).await?
        }
        Err(error) if error.fault.is_pruned() => return Ok(Vec::new()),
        logs => logs?,
    };
    if logs.iter().any(|log| log.block_hash != header.hash || log.block_number != header.number) {
        return Err(unsettled(node, header.number));
    }
    Ok(logs)
}
