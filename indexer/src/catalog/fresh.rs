//! Answers that are as new as the chain, although the index is polled slowly.
//!
//! A listing first has the indexer look at the head, and an id that the index lacks is asked of the
//! contract. Anyone can ask for either, so both have an allowance.

use std::time::Duration;

use mcp3_dmcp::{Registry, Status};
use mcp3_input::label::quote;
use mcp3_net::rpc::At;
use mcp3_store::{LookedUp, Lookup, Stream};
use tokio::time::{Instant, sleep, timeout};

use super::{Catalog, CatalogError, Record};
use crate::{
    allowance::Allowance, follow::look_up, health::Progress, locate::content_key, unix_now,
};

/// The longest that a request waits for the indexer, and then for new content.
const PATIENCE: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(20);
/// The longest that it waits for the contract.
const LOOKUP_DEADLINE: Duration = Duration::from_secs(4);
/// A record that is not final yet is asked for again after this many seconds.
const RECHECK_AFTER: u64 = 60;

/// What callers may cause on one chain, beyond what the indexer does by itself.
#[derive(Debug)]
pub(super) struct Allowances {
    pub(super) chain_id: u64,
    looks: Allowance,
    lookups: Allowance,
}

impl Allowances {
    /// Spent in full beside the indexer's own, these still fit Infura's free plan.
    pub(super) fn new(usage: &mcp3_store::Usage, chain_id: u64) -> Self {
        Self {
            chain_id,
            looks: Allowance::shared(usage, &format!("looks on {chain_id}"), 30, 720),
            lookups: Allowance::shared(usage, &format!("lookups on {chain_id}"), 60, 4_320),
        }
    }
}

/// Why the contract has not said whether it has an id.
#[derive(Debug, thiserror::Error)]
enum Unasked {
    #[error("{0}")]
    NotAllowed(&'static str),
    /// The node is failing, so the index may have been out of date for a while.
    #[error("{0}")]
    Failed(String),
}

impl Catalog {
    /// Has the indexer read up to the head, if it is near and the allowance permits.
    pub(super) async fn catch_up(&self, registry: Registry) -> Result<(), CatalogError> {
        let store = self.store();
        let Some(allowances) = self.allowances(registry) else { return Ok(()) };
        if allowances.looks.is_spent()
            || !Progress::read(store, registry.into()).await?.is_current()
            || !allowances.looks.take()
        {
            return Ok(());
        }
        // A disk that is full must not stop reads.
        let Ok(ticket) = store.ask_for_look(registry.chain_id).await else { return Ok(()) };
        let deadline = Instant::now() + PATIENCE;
        while store.chain_state(registry.chain_id).await?.looks_done < ticket
            && Instant::now() < deadline
        {
            sleep(POLL).await;
        }
        Ok(())
    }

    /// The record of an id that the index lacks. Fails where "no such id" would only be a guess.
    pub(super) async fn unindexed(
        &self,
        registry: Registry,
        id: &str,
    ) -> Result<Option<Record>, CatalogError> {
        let stream = Stream::from(registry);
        let progress = Progress::read(self.store(), stream).await?;
        let is_whole = progress.is_current() && progress.gap.is_none();
        let kept = self.store().looked_up(stream, id.as_bytes()).await?;
        let is_recent = |kept: &LookedUp| {
            kept.lookup.is_final || unix_now() < kept.lookup.checked_at + RECHECK_AFTER
        };
        if let Some(kept) = kept.as_ref().filter(|kept| !is_whole && is_recent(kept)) {
            return self.looked_up(registry, id, kept.clone()).map(Some);
        }

        match (self.ask(registry, id).await, kept) {
            (Ok(Some(lookup)), kept) => {
                self.admit(id, lookup.publication.publisher)?;
                self.store().keep_lookup(stream, &lookup).await?;
                if kept.is_none() {
                    self.catch_up(registry).await?;
                }
                self.once_fetched(registry, id, kept.is_none()).await
            }
            (Ok(None), None) => Ok(None),
            (Ok(None), Some(_)) => {
                self.store().forget_lookup(stream, id.as_bytes()).await?;
                Ok(None)
            }
            (Err(Unasked::NotAllowed(_)), _) if is_whole => Ok(None),
            (Err(_), Some(kept)) => self.looked_up(registry, id, kept).map(Some),
            // An index that is read without a node is asked what it has, and says how far that goes.
            (Err(_), None) if self.chain(registry.chain_id).is_none() => Ok(None),
            (Err(cause), None) => Err(CatalogError::Behind(format!(
                "{} is not in the index of registry {registry} ({progress}), and the contract cannot be asked now: {cause}; try again",
                quote(id)
            ))),
        }
    }

    /// What the contract says of `id`, or why it could not be asked.
    async fn ask(&self, registry: Registry, id: &str) -> Result<Option<Lookup>, Unasked> {
        let rpc =
            self.chain(registry.chain_id).ok_or(Unasked::NotAllowed("no node is configured"))?;
        if !self.allowances(registry).is_some_and(|allowances| allowances.lookups.take()) {
            return Err(Unasked::NotAllowed("too many unknown ids have been asked for"));
        }
        let answer = async {
            let Some(publication) = look_up(rpc, registry, id, At::Latest).await? else {
                return Ok(None);
            };
            Ok::<_, crate::IndexError>(Some(Lookup {
                content: content_key(registry, &publication),
                is_final: self.is_final(rpc, registry, id, &publication).await,
                checked_at: unix_now(),
                publication,
            }))
        };
        let answer = timeout(LOOKUP_DEADLINE, answer)
            .await
            .map_err(|_| Unasked::Failed("the node does not answer".into()))?;
        answer.map_err(|error| Unasked::Failed(error.to_string()))
    }

    /// The record as the store has it, after a short wait for the content of one that `is_new`.
    async fn once_fetched(
        &self,
        registry: Registry,
        id: &str,
        is_new: bool,
    ) -> Result<Option<Record>, CatalogError> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let record = match self.listed(registry, id).await? {
                Some(record) => Some(record),
                None => {
                    let kept = self.store().looked_up(registry.into(), id.as_bytes()).await?;
                    kept.map(|kept| self.looked_up(registry, id, kept)).transpose()?
                }
            };
            let is_pending = record.as_ref().is_some_and(|it| it.status == Status::Pending);
            if !(is_new && is_pending) || Instant::now() >= deadline {
                return Ok(record);
            }
            sleep(POLL).await;
        }
    }

    fn looked_up(
        &self,
        registry: Registry,
        id: &str,
        kept: LookedUp,
    ) -> Result<Record, CatalogError> {
        let publication = &kept.lookup.publication;
        self.admit(id, publication.publisher)?;
        let mut record = Record::pending(registry, publication, &self.allowlist);
        record.is_final = kept.lookup.is_final;
        record.status = kept.status;
        record.detail = kept.detail;
        if let Some(verified) = kept.verified {
            record.set_content(publication, verified);
        }
        Ok(record)
    }

    fn allowances(&self, registry: Registry) -> Option<&Allowances> {
        self.allowances.iter().find(|allowances| allowances.chain_id == registry.chain_id)
    }
}
