//! A subject's VCP record: changing it, and the subject's own look at it.

pub(crate) mod follow;
pub(crate) mod view;

use std::collections::BTreeSet;

use alloy_primitives::Address;
use mcp3_indexer::unix_now;
use mcp3_mco::Scope;
use mcp3_store::RecordChange;
use mcp3_vcp::{
    Context, Record, Update, UpdateError,
    privacy::Reader,
    state::{Handlers, MAX_HISTORY, Transition},
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::fields::{account, random_id};
use crate::{Caller, Error, Gateway};

/// A transition as it is stored. What has changed depends on who looks, so it is worked out then.
#[derive(Serialize, Deserialize)]
struct Step {
    time: u64,
    from: Context,
    to: Context,
}

/// What goes into the history, and into the audit record.
type Effects = (Option<Transition>, Option<Value>);

impl Gateway {
    /// Replaces parts of the caller's record, and returns it with the transition, if there was one.
    pub async fn update_vcp(&self, caller: &Caller, update: Update) -> Result<Value, Error> {
        let (account, now) = (caller.require_subject()?, unix_now());
        if update.context.is_none() && update.profile.is_none() && update.hooks.is_none() {
            return Err(Error::invalid("invalid_body", "give `context`, `profile` or `hooks`"));
        }
        let (record, transition) = self
            .change_record(account, |record| {
                let before = record.emergency().cloned();
                let transition = record.apply(update.clone(), &random_id(), now).map_err(
                    |error| match error {
                        UpdateError::TooManyEmergencies(seconds) => {
                            Error::too_soon("too_many_emergencies", seconds, error)
                        }
                        _ => Error::invalid("invalid_body", error),
                    },
                )?;
                let event = match (record.emergency(), &before) {
                    (Some(raised), _) if before.as_ref() != Some(raised) => {
                        Some(("emergency_raised", raised))
                    }
                    (None, Some(ended)) => Some(("emergency_ended", ended)),
                    _ => None,
                };
                let entry = event
                    .map(|(event, it)| json!({ "event": event, "time": now, "emergency": it.id }));
                Ok((transition, entry))
            })
            .await?;
        let mut answer = describe(&record);
        answer["transition"] = json!(transition.map(|it| Handlers::default().handle(it)));
        answer["updated_at"] = now.into();
        Ok(answer)
    }

    /// The caller's record. Its private context is not given back even to the caller.
    pub async fn own_vcp(&self, caller: &Caller) -> Result<Value, Error> {
        Ok(describe(&self.record(caller.require_subject()?).await?.1))
    }

    /// The caller's transitions, the newest first.
    pub async fn vcp_history(&self, caller: &Caller) -> Result<Value, Error> {
        let steps = self.store.vcp_transitions(caller.require_subject()?, 0).await?;
        let events = follow::events(&Record::default(), Reader::Subject, steps);
        Ok(
            json!({ "transitions": events.into_iter().rev().map(|(_, event)| event).collect::<Vec<_>>() }),
        )
    }

    /// Marks a subject's emergency as confirmed. The caller must be one of the operator's verifiers,
    /// and have a grant that shows it the emergency.
    pub async fn confirm_emergency(
        &self,
        caller: &Caller,
        subject: &str,
        id: &str,
    ) -> Result<Value, Error> {
        caller.require_credentials()?;
        let (account, now, mut party) = (account(subject)?, unix_now(), String::new());
        if caller.is(&account.to_string())
            || !self.options.emergency_verifiers.iter().any(|it| caller.is(it))
        {
            let detail = "an emergency is confirmed by an audience in the gateway's `emergency_verifiers`, and never by its subject";
            return Err(Error::forbidden("not_a_verifier", detail));
        }
        self.authorise(caller, account, &BTreeSet::from([Scope::Vcp]), &mut party, now).await?;
        let absent = || {
            Error::not_found("emergency_not_found", "the subject has no emergency with that id now")
        };
        self.vcp_view(account, &party, now).await?.emergency.ok_or_else(absent)?;
        let (record, _) = self.change_record(account, |record| {
            let was_verified = record.emergency().is_some_and(|emergency| emergency.verified);
            record.confirm(id, &party).ok_or_else(absent)?;
            let entry = json!({ "event": "emergency_confirmed", "time": now, "emergency": id, "audience": party });
            Ok((None, (!was_verified).then_some(entry)))
        }).await?;
        Ok(json!({ "emergency": record.emergency() }))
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
        let _turn = self.turn(account).await;
        loop {
            let (version, mut record) = self.record(account).await?;
            let (transition, entry) = change(&mut record)?;
            let step = transition.as_ref().map(|it| {
                let step = Step {
                    time: it.timestamp,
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

fn describe(record: &Record) -> Value {
    let (profile, private_fields) = record.profile().unzip();
    let warn = |path| format!("{path} names no field or dimension, so it hides nothing");
    json!({
        "context": record.context(),
        "risk": record.context().map(Context::risk),
        "names": record.context().map(Context::to_names),
        "emergency": record.emergency(),
        "profile": profile,
        "private_fields": private_fields.unwrap_or(0),
        "hooks": record.hooks(),
        "warnings": record.idle_hides().into_iter().map(warn).collect::<Vec<_>>(),
    })
}
