//! Following a subject's transitions. The store is polled, so a change at any replica is seen.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use alloy_primitives::Address;
use mcp3_indexer::unix_now;
use mcp3_mco::Scope;
use mcp3_vcp::{
    Record,
    privacy::Reader,
    state::{Handled, Handlers},
};
use tokio::sync::OwnedSemaphorePermit;

use super::Step;
use crate::{
    Caller, Error, Gateway, Reason,
    answers::AuditEvent,
    ops::{consent::Access, fields::account},
};

pub(crate) const MAX_FOLLOWERS: usize = 512;
const POLL: Duration = Duration::from_millis(500);
/// While nothing happens, the caller's leave is checked again after this many polls.
const POLLS_PER_CHECK: u32 = 10;
/// A signed request cannot be checked again, so nothing lasts longer than this on it.
const LIFETIME: Duration = Duration::from_secs(3600);

/// One caller's place in one subject's history.
pub struct Follower {
    gateway: Arc<Gateway>,
    caller: Caller,
    bearer: Option<String>,
    account: Address,
    after: u64,
    /// Whether it is still catching up on the past, of which it gets only what its grant covers.
    resumed: bool,
    started: Instant,
    _place: OwnedSemaphorePermit,
}

/// The transitions that `reader` can see in `steps`, each with its number and its handlers' actions.
pub(super) fn events(
    record: &Record,
    reader: Reader<'_>,
    steps: Vec<(u64, Step)>,
) -> Vec<(u64, Handled)> {
    let handlers = Handlers::default();
    let event = |(number, step): (u64, Step)| {
        let transition =
            record.transition(reader, &step.from, &step.to, step.time)?.after(step.after);
        Some((number, handlers.handle(transition)))
    };
    steps.into_iter().filter_map(event).collect()
}

impl Gateway {
    /// Starts to follow `subject` from now, or from just after the event numbered `after`. The caller
    /// needs `read.vcp`, and its `bearer` token is checked again as long as it follows.
    pub async fn follow(
        self: &Arc<Self>,
        caller: Caller,
        bearer: Option<String>,
        subject: &str,
        after: Option<u64>,
    ) -> Result<Follower, Error> {
        let account = account(subject)?;
        self.check_access(&caller, &Access::to_vcp(account)).await?;
        let full = |_| {
            Error::new(
                Reason::Overloaded,
                "the gateway has as many event streams as it can; try again later",
            )
        };
        let _place = self.followers.clone().try_acquire_owned().map_err(full)?;
        let (version, _) = self.record(account).await?;
        let resumed = after.is_some();
        let after = after.map_or(version, |after| after.min(version));
        Ok(Follower {
            gateway: self.clone(),
            caller,
            bearer,
            account,
            after,
            resumed,
            started: Instant::now(),
            _place,
        })
    }
}

impl Follower {
    /// Waits for the next transitions, which are on the subject's audit record when it returns. It fails
    /// once the caller has lost its leave, and gives `None` when it is time to connect again.
    pub async fn next_transitions(&mut self) -> Result<Option<Vec<(u64, Handled)>>, Error> {
        let gateway = self.gateway.clone();
        for poll in 1.. {
            if self.started.elapsed() > LIFETIME || gateway.followers.is_closed() {
                break;
            }
            let steps: Vec<(u64, Step)> =
                gateway.store.vcp_transitions(self.account, self.after).await?;
            if !steps.is_empty() || poll % POLLS_PER_CHECK == 0 {
                let events = self.release(steps).await?;
                if !events.is_empty() {
                    return Ok(Some(events));
                }
            }
            self.resumed = false;
            tokio::time::sleep(POLL).await;
        }
        Ok(None)
    }

    async fn release(&mut self, mut steps: Vec<(u64, Step)>) -> Result<Vec<(u64, Handled)>, Error> {
        if let Some(bearer) = &self.bearer {
            self.caller = self.gateway.authenticate(bearer).await?;
        }
        let access = Access::to_vcp(self.account);
        let mut cleared = self.gateway.clear(&self.caller, &access).await?;
        let (record, terms) = cleared.vcp(&access).await?;
        self.after = steps.last().map_or(self.after, |&(number, _)| number);
        let granted = terms.consents.iter().map(|consent| consent.granted_at.unix()).min();
        let resumed = std::mem::take(&mut self.resumed);
        steps.retain(|(_, step)| !resumed || granted.is_none_or(|granted| step.time > granted));

        // Without a record the subject has erased itself since the steps were read.
        let Some(record) = record else { return Ok(Vec::new()) };
        let events = events(&record, terms.reader(), steps);
        if let Some(permit) =
            cleared.permit.filter(|it| it.grantee().is_some() && !events.is_empty())
        {
            let event = AuditEvent::Released {
                audience: permit.reader.to_string(),
                scopes: vec![Scope::Vcp],
                fields: vec!["vcp.transitions".into()],
                grants: permit.grants,
                vcp: None,
            };
            cleared.transaction.record(&event.at(unix_now())).await?;
        }
        Ok(events)
    }
}
