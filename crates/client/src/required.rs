//! Verification that passes only a trusted gateway's word about the account that you expect.

use alloy_primitives::{Address, ChainId};
use mcp3_facts::{Attestations, Check, Dao, Profile, Rule, Wallet};
use mcp3_mco::{Invalid, Mco, Policy, SectionKind, SignedBy, VerifiedMco};
use serde::de::DeserializeOwned;

use crate::wallet::now;

/// Whose word an MCO must be, about whom, and for which request.
///
/// ```
/// use mcp3_client::{Required, Unmet};
/// use mcp3_mco::{Claims, Draft, Invalid, Subject};
/// # use alloy_signer::SignerSync;
/// # let gateway_signer = alloy_primitives::Address::repeat_byte(1);
/// # let holder = alloy_signer_local::PrivateKeySigner::random();
/// # let now = std::time::UNIX_EPOCH.elapsed()?.as_secs();
///
/// // A holder can sign anything about itself.
/// let draft = Draft::new(1, Claims::new(Subject::pkh(1, holder.address()), now, now + 300));
/// let signature = holder.sign_hash_sync(&draft.digest())?;
/// let forged = draft.into_mco(holder.address(), signature);
///
/// let required = Required::new([gateway_signer], holder.address(), "club.example", "4f9a1c07");
/// assert!(matches!(required.context(&forged), Err(Unmet::Invalid(Invalid::WrongSigner { .. }))));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Required {
    signers: Vec<Address>,
    account: Address,
    audience: String,
    nonce: String,
    chain_id: Option<ChainId>,
    max_age: Option<u64>,
}

/// A gateway's word. A section that is `None` was withheld or not asked for.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[allow(missing_docs)] // The fields are the sections.
pub struct Context {
    /// Its claims, its chain, and any other section.
    pub mco: VerifiedMco,
    pub wallet: Option<Wallet>,
    pub dao: Option<Dao>,
    pub profile: Option<Profile>,
    pub attestations: Option<Attestations>,
}

/// Why an MCO does not show what is required.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Unmet {
    /// It does not pass. For a check, [`Invalid::RuleNotMet`] is no and [`Invalid::AnswerUnknown`] is not.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// The requirements would let through what they are meant to stop.
    #[error("{0}")]
    TooLoose(&'static str),
}

impl Required {
    /// One of `signers` must have signed it about `account`, for your `audience` and your `nonce`.
    pub fn new(
        signers: impl IntoIterator<Item = Address>,
        account: Address,
        audience: impl Into<String>,
        nonce: impl Into<String>,
    ) -> Self {
        Self {
            signers: signers.into_iter().collect(),
            account,
            audience: audience.into(),
            nonce: nonce.into(),
            chain_id: None,
            max_age: None,
        }
    }

    /// It must be about this chain.
    pub fn chain_id(self, chain_id: ChainId) -> Self {
        Self { chain_id: Some(chain_id), ..self }
    }

    /// It may be this many seconds old.
    pub fn max_age(self, seconds: u64) -> Self {
        Self { max_age: Some(seconds), ..self }
    }

    /// Its sections, if it meets every requirement now.
    pub fn context(&self, mco: &Mco) -> Result<Context, Unmet> {
        let mco = self.verify(mco)?;
        Ok(Context {
            wallet: section(&mco, SectionKind::Wallet)?,
            dao: section(&mco, SectionKind::Dao)?,
            profile: section(&mco, SectionKind::Profile)?,
            attestations: section(&mco, SectionKind::Attestations)?,
            mco,
        })
    }

    /// Its check, if it also says yes to `rule`.
    pub fn check(&self, mco: &Mco, rule: &Rule) -> Result<Check, Unmet> {
        // Whoever asked the gateway chose the chain, and could have chosen a test chain.
        if self.chain_id.is_none() && !rule.names_its_chains() {
            return Err(Unmet::TooLoose("require a chain, or give each leaf a `chain_id`"));
        }
        Ok(Check::in_mco(&self.verify(mco)?, rule)?.require_yes()?)
    }

    pub(crate) fn verify(&self, mco: &Mco) -> Result<VerifiedMco, Unmet> {
        if self.audience.is_empty() || self.nonce.is_empty() {
            return Err(Unmet::TooLoose("the audience and the nonce must not be empty"));
        }
        let mut policy = Policy::at(now())
            .trusting(self.signers.iter().copied())
            .signed_by(SignedBy::Gateway)
            .account(self.account)
            .audience(&self.audience)
            .nonce(&self.nonce);
        if let Some(chain_id) = self.chain_id {
            policy = policy.chain_id(chain_id);
        }
        if let Some(seconds) = self.max_age {
            policy = policy.max_age(seconds);
        }
        Ok(mco.verify(&policy)?)
    }
}

fn section<T: DeserializeOwned>(
    mco: &VerifiedMco,
    kind: SectionKind,
) -> Result<Option<T>, Invalid> {
    let body = mco.section(kind.name()).map(T::deserialize).transpose();
    body.map_err(|error| Invalid::Malformed {
        path: format!("context.{}", kind.name()),
        problem: format!("does not fit its schema: {error}"),
    })
}
