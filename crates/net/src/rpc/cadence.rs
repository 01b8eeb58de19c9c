//! How often a chain makes blocks, where it makes them steadily.

use std::time::Duration;

use super::{At, Header, Node, Request, RpcError};

/// How far back the measurement looks, shortest first.
const DISTANCES: [u64; 3] = [20, 200, 1_000];
/// Anything quicker is a burst on a chain that makes blocks on demand.
const SHORTEST_BLOCK_TIME: f64 = 0.05;

/// Whether this is the id that anvil, Hardhat or `geth --dev` uses. Such a node costs nothing, and
/// makes blocks when it is told to.
pub fn is_development_chain(chain_id: u64) -> bool {
    matches!(chain_id, 1337 | 31_337)
}

pub(super) fn known_block_time(chain_id: u64) -> Option<Duration> {
    let millis = match chain_id {
        // Ethereum and Sepolia.
        1 | 11_155_111 => 12_000,
        // OP Mainnet and Base.
        10 | 8453 => 2_000,
        // Arbitrum One.
        42_161 => 250,
        _ => return None,
    };
    Some(Duration::from_millis(millis))
}

/// Whether the chain is long enough to be measured. A script can keep a development chain steady for
/// a while, and then leave it alone.
pub(super) fn can_measure(chain_id: u64, head: &Header) -> bool {
    !is_development_chain(chain_id) && DISTANCES.iter().all(|&distance| head.number > distance)
}

/// The block time of the chain that ends in `head`, or `None` if it has no steady one.
pub(super) async fn measure(node: &Node, head: &Header) -> Result<Option<Duration>, RpcError> {
    let earlier = |distance| Request::header(At::Number(head.number.saturating_sub(distance)));
    let answers = node.all(DISTANCES.map(earlier)).await?;
    let mut averages = [0.0; DISTANCES.len()];
    for ((average, answer), distance) in averages.iter_mut().zip(answers).zip(DISTANCES) {
        let Some(header) = answer.decode::<Option<Header>>()? else { return Ok(None) };
        *average = head.timestamp.saturating_sub(header.timestamp) as f64 / distance as f64;
    }
    Ok(steady(averages))
}

/// The longest average, if the shorter ones agree with it.
fn steady([short, middle, long]: [f64; 3]) -> Option<Duration> {
    let agrees = |average: f64, within: f64| (average - long).abs() <= long * within;
    let is_steady = long >= SHORTEST_BLOCK_TIME && agrees(middle, 0.1) && agrees(short, 0.35);
    Duration::try_from_secs_f64(long).ok().filter(|_| is_steady)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_missed_slots_leave_a_chain_steady() {
        assert_eq!(steady([13.2, 12.1, 12.0]), Some(Duration::from_secs(12)));
    }

    #[test]
    fn a_chain_that_makes_blocks_on_demand_is_not_steady() {
        assert_eq!(steady([0.4, 31.0, 12.0]), None);
        assert_eq!(steady([0.0, 0.0, 0.0]), None);
    }
}
