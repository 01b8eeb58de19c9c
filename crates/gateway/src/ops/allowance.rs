//! How many of the operator's calls a caller may spend on work whose size strangers decide.

use std::time::Duration;

use alloy_primitives::B256;
use mcp3_net::rpc::Meter;
use mcp3_store::{Quota, Usage};

use crate::Caller;

const DAY: Duration = Duration::from_secs(86_400);
/// What the work on one chain is taken to cost until it has ended, so that many at once cannot overdraw.
const DEPOSIT: u64 = 50;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Payer {
    /// All callers without an API key, since accounts cost nothing to make.
    Public,
    Key(String),
    Operator(B256),
}

impl Payer {
    pub(super) fn of(caller: &Caller) -> Self {
        match caller {
            Caller::Key(key) => Self::Key(key.id.clone()),
            Caller::Operator(hash) => Self::Operator(*hash),
            _ => Self::Public,
        }
    }

    fn name(&self) -> String {
        match self {
            Self::Public => "the public".into(),
            Self::Key(id) => format!("key {id}"),
            Self::Operator(hash) => format!("operator {hash}"),
        }
    }
}

/// The calls that each payer may make for one purpose.
pub(super) struct Allowance<'a> {
    pub(super) usage: &'a Usage,
    pub(super) purpose: &'static str,
    /// 0 is no limit.
    pub(super) per_day: u32,
}

/// One request's leave. What it has really cost is charged when it is dropped.
pub(super) struct Draw<'a> {
    usage: &'a Usage,
    quota: Option<Quota>,
    deposit: u64,
    pub(super) meter: Meter,
}

/// An allowance that has run out.
#[derive(Debug, thiserror::Error)]
#[error("of {} is spent; try again in {seconds} s", if *payer == Payer::Public { "callers without an API key" } else { "this key" })]
pub(super) struct Spent {
    payer: Payer,
    pub(super) seconds: u64,
}

impl<'a> Allowance<'a> {
    /// Leave for work on so many chains.
    pub(super) fn draw(&self, payer: Payer, chains: usize) -> Result<Draw<'a>, Spent> {
        let per_day = u64::from(self.per_day);
        let deposit = (DEPOSIT * chains as u64).min(per_day);
        let name = format!("{} for {}", self.purpose, payer.name());
        let quota = (per_day > 0).then(|| Quota::new(name.as_bytes(), per_day, per_day, DAY));
        // A whole deposit must fit, so that a spent allowance does not open again with every call that drains.
        if let Some(Err(wait)) = quota.map(|quota| self.usage.take(quota, deposit)) {
            return Err(Spent { payer, seconds: wait.as_secs() + 1 });
        }
        Ok(Draw { usage: self.usage, quota, deposit, meter: Meter::default() })
    }
}

impl Drop for Draw<'_> {
    fn drop(&mut self) {
        if let Some(quota) = self.quota {
            self.usage.charge(quota, self.meter.read() as i64 - self.deposit as i64);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::{ACCOUNT, app};

    fn allowance(usage: &Usage) -> Allowance<'_> {
        Allowance { usage, purpose: "discovery", per_day: 240 }
    }

    #[tokio::test(start_paused = true)]
    async fn what_was_really_spent_is_charged_to_every_caller_without_a_key_and_drains_away() {
        let usage = Usage::default();
        let draw = |caller: Caller| allowance(&usage).draw(Payer::of(&caller), 1);
        draw(Caller::Anonymous).unwrap().meter.add(200);

        assert_eq!(draw(Caller::Subject(ACCOUNT)).err().unwrap().seconds, 3600);
        assert!(draw(app()).is_ok());
        tokio::time::advance(Duration::from_secs(3600)).await;
        assert!(draw(Caller::Anonymous).is_ok());
    }

    #[test]
    fn work_that_is_under_way_counts_already() {
        let usage = Usage::default();
        let draw = || allowance(&usage).draw(Payer::Public, 1).ok();
        let under_way: Vec<_> = std::iter::from_fn(draw).take(100).collect();
        assert_eq!(under_way.len(), 4);
        drop(under_way);
        assert!(draw().is_some());
    }
}
