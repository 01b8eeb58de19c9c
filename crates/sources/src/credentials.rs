//! Whether a METTLE credential counts now: its key is pinned or our own, and nobody has revoked it.

use std::time::Duration;

use mcp3_facts::{MettleCredential, Revocation};
use mcp3_input::label::clean;
use mcp3_mettle::{Credential, CredentialError, Issuer, IssuerKey, Standing, read_receipt};
use mcp3_net::Http;
use mcp3_store::{Store, StoreError};
use serde_json::{Value, json};
use url::Url;

use crate::{Options, service::Service};

/// A receipt holds for five minutes, and may be nearly new or not when it comes.
const LONGEST_REUSE: Duration = Duration::from_secs(60);

/// Why a credential does not count.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CheckError {
    /// It is not valid.
    #[error(transparent)]
    Refused(#[from] CredentialError),
    /// Its issuer gave no signed answer on whether it is revoked.
    #[error("its issuer cannot be asked whether it is revoked: {cause}")]
    StatusUnknown {
        /// The credential.
        id: String,
        /// What went wrong.
        cause: String,
    },
    /// The database failed.
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// A credential that counts.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Accepted {
    /// The credential.
    pub credential: Credential,
    /// Whether its issuer, and not only this gateway's operator, has been heard from on revocation.
    pub issuer_asked: bool,
}

/// The check.
pub struct Credentials {
    store: Store,
    pinned: Vec<Issuer>,
    /// The operator chose these URLs. The one inside a credential is never used.
    status_services: Vec<(Service, Vec<IssuerKey>)>,
    receipts: moka::future::Cache<(usize, String), Standing>,
}

impl Credentials {
    pub(crate) fn new(store: Store, http: &Http, options: &Options) -> Self {
        let keys_at = |url: &Url| {
            options.status_urls.iter().filter(|it| it.1 == *url).map(|it| it.0.clone()).collect()
        };
        let status_services = options
            .status_urls
            .iter()
            .map(|(_, url)| (Service::new(http, url.clone(), None), keys_at(url)));
        let receipts = moka::future::Cache::builder()
            .max_capacity(10_000)
            .time_to_live(options.service_cache.min(LONGEST_REUSE));
        Self {
            store,
            pinned: options.issuers.clone(),
            status_services: status_services.collect(),
            receipts: receipts.build(),
        }
    }

    /// Checks a JWT or the text of a JSON object. It does not check whom the credential names.
    pub async fn check(&self, token: &str, now: u64) -> Result<Accepted, CheckError> {
        let (mut own, mut revoked) = (Vec::new(), Vec::new());
        for key in self.store.mettle_keys().await? {
            let list = if key.revoked.is_some() { &mut revoked } else { &mut own };
            list.extend(IssuerKey::from_pem(&key.public_key_pem));
        }
        let ours = own.iter().chain(&revoked).map(|key| Issuer::new(None, key.clone()));
        let credential =
            mcp3_mettle::verify(token, &ours.chain(self.pinned.clone()).collect::<Vec<_>>(), now)?;
        let (id, key) = (credential.id(), credential.issuer_key());
        if revoked.contains(key) || self.store.is_revoked(&id).await? {
            return Err(CredentialError::Revoked.into());
        }
        let Some(service_place) =
            self.status_services.iter().position(|(_, keys)| keys.contains(key))
        else {
            return Ok(Accepted { issuer_asked: own.contains(key), credential });
        };
        let ask = async {
            let (service, keys) = &self.status_services[service_place];
            let receipt = service
                .post(json!({ "credential_jti": id }))
                .await
                .map_err(|error| error.to_string())?;
            read_receipt(&receipt.to_string(), &id, keys, now)
                .map_err(|error| format!("its receipt is refused ({})", error.code()))
        };
        match self.receipts.try_get_with((service_place, id.clone()), ask).await {
            Ok(Standing::Good) => Ok(Accepted { credential, issuer_asked: true }),
            Ok(Standing::Revoked) => Err(CredentialError::Revoked.into()),
            Err(cause) => {
                Err(CheckError::StatusUnknown { id: clean(&id, 64), cause: cause.to_string() })
            }
        }
    }
}

impl Accepted {
    /// As the `attestations` section shows it.
    pub fn fact(&self) -> MettleCredential {
        let revocation =
            if self.issuer_asked { Revocation::Checked } else { Revocation::Unchecked };
        MettleCredential::new(&self.credential, revocation)
    }

    /// [`fact`](Self::fact) as JSON.
    #[deprecated(note = "use `fact`, which gives a type")]
    pub fn entry(&self) -> Value {
        json!(self.fact())
    }
}
