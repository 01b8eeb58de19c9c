//! A subject's VCP record: changing it, and the subject's own look at it.

pub(crate) mod follow;
pub(crate) mod review;
pub(crate) mod terms;
pub(crate) mod view;

use alloy_primitives::Address;
use mcp3_indexer::unix_now;
use mcp3_store::RecordChange;
use mcp3_vcp::{
    Context, Record, Update, UpdateError,
    privacy::Reader,
    state::{Handlers, MAX_HISTORY, Transition},
};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::fields::random_id;
use crate::{
    Caller, Error, Gateway, Reason,
    answers::{AuditEvent, Transitions, UpdatedVcp, VcpRecord},
};

/// A transition as it is stored. What has changed depends on who looks, so it is worked out then.
#[derive(Serialize, Deserialize)]
struct Step {
    time: u64,
    /// How long `from` had stood, in seconds.
    #[serde(default)]
    after: Option<u64>,
    from: Context,
    to: Context,
}

/// What goes into the history, and into the audit record.
type Effects = (Option<Transition>, Option<AuditEvent>);

impl Gateway {
    /// Replaces parts of the caller's record, and returns it with the transition, if there was one.
    pub async fn set_vcp(&self, caller: &Caller, update: Update) -> Result<UpdatedVcp, Error> {
        let account = caller.require_subject()?;
        let now = unix_now();
        if update.context.is_none() && update.profile.is_none() && update.hooks.is_none() {
            return Err(Error::new(Reason::InvalidBody, "give `context`, `profile` or `hooks`"));
        }
        let (record, transition) = self
            .change_record(account, |record| {
                let before = record.emergency().cloned();
                let transition = record.apply(update.clone(), &random_id(), now).map_err(
                    |error| match error {
                        UpdateError::TooManyEmergencies(seconds) => {
                            Error::too_soon(Reason::TooManyEmergencies, seconds, error)
                        }
                        _ => Error::new(Reason::InvalidBody, error),
                    },
                )?;
                let event = match (record.emergency(), before) {
                    (Some(raised), before) if before.as_ref() != Some(raised) => {
                        Some(AuditEvent::EmergencyRaised { emergency: raised.id.clone() })
                    }
                    (None, Some(ended)) => Some(AuditEvent::EmergencyEnded { emergency: ended.id }),
                    _ => None,
                };
                Ok((transition, event))
            })
            .await?;
        let transition = transition.map(|transition| Handlers::default().handle(transition));
        Ok(UpdatedVcp { record: VcpRecord::from(&record), transition, updated_at: now })
    }

    /// The caller's record. Its private context is not given back even to the caller.
    pub async fn get_vcp(&self, caller: &Caller) -> Result<VcpRecord, Error> {
        let (_, record) = self.record(caller.require_subject()?).await?;
        Ok(VcpRecord::from(&record))
    }

    /// The caller's transitions, the newest first.
    pub async fn list_transitions(&self, caller: &Caller) -> Result<Transitions, Error> {
        let steps = self.store.vcp_transitions(caller.require_subject()?, 0).await?;
        let events = follow::events(&Record::default(), Reader::Subject, steps);
        Ok(Transitions { transitions: events.into_iter().rev().map(|(_, event)| event).collect() })
    }

    async fn record(&self, account: Address) -> Result<(u64, Record), Error> {
        Ok(self.store.vcp_record(account).await?.unwrap_or_default())
    }

    /// Stores what `change` makes of the record, again if another replica came first.
    async fn change_record(
        &self,
        account: Address,
        change: impl Fn(&mut Record) -> Result<Effects, Error>,
    ) -> Result<(Record, Option<Transition>), Error> {
        let _lock = self.lock_in_process(account).await;
        loop {
            let (version, mut record) = self.record(account).await?;
            let before = record.clone();
            let (transition, event) = change(&mut record)?;
            let entry = event.map(|event| json!(event.at(unix_now())));
            let step = transition.as_ref().map(|it| {
                let step = Step {
                    time: it.timestamp,
                    after: before.context_age(it.timestamp),
                    from: it.from_context.clone(),
                    to: it.to_context.clone(),
                };
                (json!(step), MAX_HISTORY as u64)
            });
            let next =
                RecordChange { version: version + 1, record: &record, transition: step, entry };
            if self.store.put_vcp_record(account, next).await? {
                return Ok((record, transition));
            }
        }
    }
}
