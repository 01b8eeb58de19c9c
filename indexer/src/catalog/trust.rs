//! What is known of a record's publisher.

use alloy_primitives::Address;
use mcp3_dmcp::{Domain, SignatureCheck, SignatureClaim};
use mcp3_input::label::clean;
use schemars::JsonSchema;
use serde::Serialize;

use super::{Catalog, Record};
use crate::vouch::{Checked, Effort, Publishers};

/// Facts, not a score. Anyone can have a signature, an age and some name, so compare the name.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Trust {
    /// Whether `signature` is valid.
    pub signed: bool,
    /// The embedded signature, checked against the publisher. Unknown until the content is verified, and
    /// while a contract wallet cannot be asked.
    pub signature: Option<SignatureCheck>,
    /// Whether the publisher is on the allowlist.
    pub allowlisted: bool,
    /// Whole days since the publication.
    pub age_days: u64,
    /// How many schemas the publisher has in this registry. Known only to an index.
    pub publisher_schemas: Option<u64>,
    /// The domain that the schema claims, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub domain: Option<Voucher>,
    /// The publisher's primary name, on a chain that has ENS.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ens: Option<Voucher>,
}

/// Whether a name stands behind a publisher.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Voucher {
    /// What the last check found.
    pub status: Vouching,
    /// The name, only when it is confirmed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// When that check was made, in Unix time.
    pub checked_at: Option<u64>,
    /// Why it is not confirmed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
}

/// What a check of a name has found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Vouching {
    /// The name stands behind the publisher.
    Confirmed,
    /// It does not, or there is none.
    Unconfirmed,
    /// It could not be asked.
    Unknown,
}

/// What a document says of its publisher, until that has been checked.
#[derive(Debug, Clone, Default)]
pub(super) struct Claims {
    pub(super) domain: Option<Domain>,
    /// One that is not from the publisher's own key, but may be good by its contract.
    pub(super) signature: Option<SignatureClaim>,
}

impl Voucher {
    /// `judge` gives the name, or why there is none.
    fn of<T>(checked: Checked<T>, judge: impl FnOnce(T) -> Result<String, String>) -> Self {
        let (status, name, detail) = match checked.answer.map(judge) {
            Ok(Ok(name)) => (Vouching::Confirmed, Some(name), None),
            Ok(Err(why)) => (Vouching::Unconfirmed, None, Some(why)),
            Err(why) => (Vouching::Unknown, None, Some(why)),
        };
        Self { status, name, checked_at: checked.at, detail: detail.map(|it| clean(&it, 400)) }
    }
}

fn confirm(domain: &Domain, publishers: Publishers, publisher: Address) -> Result<String, String> {
    if publishers?.contains(&publisher) {
        return Ok(domain.to_string());
    }
    Err(format!("{} does not name this publisher", domain.well_known()))
}

impl Catalog {
    /// Fills in all of the record's `trust` that takes asking someone.
    pub(super) async fn vouch(&self, record: &mut Record, effort: Effort) {
        let Claims { domain, signature } = std::mem::take(&mut record.claims);
        let Record { publisher, chain_id, .. } = *record;
        let domain = async {
            let domain = domain?;
            let checked = self.vouchers.publishers_of(&domain, effort).await;
            Some(Voucher::of(checked, |publishers| confirm(&domain, publishers, publisher)))
        };
        let ens = async {
            let checked = self.vouchers.primary_name(chain_id, publisher, effort).await?;
            Some(Voucher::of(checked, |name| name.ok_or("it has no primary name".into())))
        };
        let is_claimed = signature.is_some();
        let is_accepted = async {
            let rpc = self.chain(chain_id)?;
            self.vouchers.accepts(rpc, publisher, signature?, effort).await.answer.ok()
        };
        let (domain, ens, is_accepted) = futures::join!(domain, ens, is_accepted);
        record.trust.domain = domain;
        record.trust.ens = ens;
        if is_claimed {
            let verdict =
                |is_valid| if is_valid { SignatureCheck::Valid } else { SignatureCheck::Invalid };
            record.trust.signed = is_accepted == Some(true);
            record.trust.signature = is_accepted.map(verdict);
        }
    }
}
