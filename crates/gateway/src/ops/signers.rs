//! The keys of this gateway and its replicas, past and present.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use alloy_primitives::Address;
use mcp3_store::Signer;

use crate::{Error, Gateway, Reason};

/// A retirement reaches a running gateway within this time.
const REFRESH: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Signers(Mutex<Option<(Instant, Arc<[Signer]>)>>);

impl Gateway {
    /// Lists this gateway's key in the store, and returns the other keys that are current. Fails if it
    /// has been retired.
    pub async fn announce_signer(&self, now: u64) -> Result<Vec<Address>, Error> {
        self.store.add_signer(self.signer.address(), now).await?;
        self.check_own_key().await?;
        let signers = self.signers().await?;
        let current =
            signers.iter().filter(|signer| signer.retired.is_none()).map(|signer| signer.address);
        Ok(current.filter(|&address| address != self.signer.address()).collect())
    }

    pub(super) async fn signers(&self) -> Result<Arc<[Signer]>, Error> {
        let known = || self.signers.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, signers)) = known().clone().filter(|(read, _)| read.elapsed() < REFRESH) {
            return Ok(signers);
        }
        let (read, signers) = (Instant::now(), Arc::from(self.store.signers().await?));
        *known() = Some((read, Arc::clone(&signers)));
        Ok(signers)
    }

    /// The keys whose MCOs count `now`. A thief can backdate, so an MCO's own time has no say.
    pub(super) async fn trusted_signers(&self, now: u64) -> Result<Vec<Address>, Error> {
        let signers = self.signers().await?;
        let trusted =
            signers.iter().filter(|signer| signer.trusted_until.is_none_or(|until| now < until));
        Ok(trusted.map(|signer| signer.address).collect())
    }

    pub(super) async fn check_own_key(&self) -> Result<(), Error> {
        let own = self.signer.address();
        if self
            .signers()
            .await?
            .iter()
            .any(|signer| signer.address == own && signer.retired.is_some())
        {
            let detail = format!(
                "the signing key {own} has been retired; the gateway must be started with its new key"
            );
            return Err(Error::new(Reason::SignerRetired, detail));
        }
        Ok(())
    }
}
