//! Signing credentials, publishing keys, and revocation.

use alloy_primitives::hex;
use mcp3_indexer::unix_now;
use mcp3_input::label::quote;
use mcp3_mettle::{Award, Receipt, SigningKey, Standing, Terms, exam::Report, key_id};

use super::{Candidate, unprocessable};
use crate::{
    Caller, Error, Gateway, Reason,
    answers::{KeyStatus, MettleKey, MettleKeys, RevokedCredential},
};

const ALGORITHM: &str = "Ed25519";
const MAX_ID_BYTES: usize = 256;

fn check_id(id: &str) -> Result<(), Error> {
    match id.len() {
        1..=MAX_ID_BYTES => Ok(()),
        _ => Err(unprocessable(format!("`credential_jti` must be 1 to {MAX_ID_BYTES} bytes long"))),
    }
}

impl Gateway {
    /// Lists this gateway's METTLE key in the store, so that its replicas accept what it signs.
    pub async fn announce_mettle_key(&self, now: u64) -> Result<(), Error> {
        let Some(key) = self.options.mettle.key.as_ref().map(SigningKey::issuer_key) else {
            return Ok(());
        };
        Ok(self.store.add_mettle_key(&key_id(&key), &key.to_pem(), now).await?)
    }

    fn issuer_name(&self) -> String {
        self.options
            .mettle
            .issuer
            .as_ref()
            .or(self.options.domains.first())
            .cloned()
            .unwrap_or_else(|| "mcp3".into())
    }

    async fn issuing_key(&self) -> Result<&SigningKey, Error> {
        let keys = self.store.mettle_keys().await?;
        let is_listed = |own: &&SigningKey| {
            keys.iter().any(|key| key.revoked.is_none() && key.key_id == key_id(&own.issuer_key()))
        };
        self.options.mettle.key.as_ref().filter(is_listed).ok_or_else(|| {
            Error::new(
                Reason::SignerRetired,
                "the METTLE key has been revoked; the gateway must be started with a new one",
            )
        })
    }

    pub(super) async fn award(&self, candidate: Candidate, report: Report) -> Result<Award, Error> {
        let subject = match (&report.relying_party, &report.entity_id) {
            (Some(party), _) => party.agent.clone(),
            _ if candidate.is_wallet => candidate.owner.to_string(),
            (_, Some(name)) => name.clone(),
            (_, None) => format!("key:{}", hex::encode(&candidate.owner[..6])),
        };
        let flags = Vec::from_iter(self.options.mettle.dev_mode.then(|| "dev-mode".into()));
        let terms = Terms {
            issuer: self.issuer_name(),
            subject,
            wallet_proved: candidate.is_wallet || report.relying_party.is_some(),
            self_signed: false,
            flags,
        };
        Ok(self.issuing_key().await?.award(report, terms))
    }

    /// The key that signs now, and under `keys` every one whose credentials still count.
    pub async fn list_mettle_keys(&self) -> Result<MettleKeys, Error> {
        let active = self.options.mettle.key.as_ref().map(|key| key_id(&key.issuer_key()));
        let mut stored = self.store.mettle_keys().await?;
        stored.retain(|key| key.revoked.is_none());
        let describe = |key: mcp3_store::MettleKey| MettleKey {
            status: match Some(&key.key_id) == active.as_ref() {
                true => KeyStatus::Active,
                false => KeyStatus::VerifyOnly,
            },
            key_id: key.key_id,
            algorithm: ALGORITHM,
            public_key_pem: key.public_key_pem,
        };
        let keys: Vec<_> = stored.into_iter().map(describe).collect();
        let active = keys.iter().find(|key| key.status == KeyStatus::Active);
        Ok(MettleKeys {
            key_id: active.map(|key| key.key_id.clone()),
            algorithm: ALGORITHM,
            public_key_pem: active.map(|key| key.public_key_pem.clone()),
            available: active.is_some(),
            issuer: self.issuer_name(),
            keys,
        })
    }

    /// A signed receipt that says whether the credential `id` has been revoked here. It does not say
    /// that there is such a credential.
    pub async fn get_receipt(&self, id: &str) -> Result<Receipt, Error> {
        check_id(id)?;
        let standing =
            if self.store.is_revoked(id).await? { Standing::Revoked } else { Standing::Good };
        Ok(self.issuing_key().await?.sign_receipt(&self.issuer_name(), id, standing, unix_now()))
    }

    /// Revokes the credential of one of the caller's sessions, in both its formats.
    pub async fn end_credential(
        &self,
        caller: &Caller,
        id: &str,
    ) -> Result<RevokedCredential, Error> {
        self.require_candidate(caller)?;
        check_id(id)?;
        self.own_sitting(caller, &format!("mtl_{id}")).await.map_err(|error| {
            match error.reason {
                Reason::SessionNotFound => Error::new(
                    Reason::CredentialNotFound,
                    format!("no credential of this gateway has the id {}", quote(id)),
                ),
                _ => error,
            }
        })?;
        self.store.revoke_credential(id, unix_now()).await?;
        Ok(RevokedCredential { credential_jti: id.into(), status: Standing::Revoked })
    }
}
