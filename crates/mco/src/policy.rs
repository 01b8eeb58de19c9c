//! What a verifier requires of an MCO.

use std::str::FromStr;

use alloy_primitives::{Address, ChainId};
use serde::{Deserialize, Serialize};

use crate::{AccountSignature, Audience, Invalid, claims::CLOCK_SKEW, signature::ecdsa};

/// What a verifier requires of an MCO.
#[derive(Debug, Clone)]
#[must_use]
pub struct Policy {
    pub(crate) now: u64,
    wallet: Option<(AccountSignature, bool)>,
    gateways: Vec<Address>,
    audience: Option<String>,
    nonce: Option<String>,
    signed_by: Option<SignedBy>,
    account: Option<Address>,
    chain_id: Option<ChainId>,
    max_age: Option<u64>,
}

/// The claims that every kind of MCO has.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub(crate) timestamp: u64,
    pub(crate) expires: u64,
    pub(crate) audience: &'a str,
    pub(crate) nonce: &'a str,
    /// Whether the audience must be spelt as expected.
    pub(crate) is_exact: bool,
}

impl Policy {
    pub(crate) fn earliest_credible_time(&self) -> u64 {
        self.now.saturating_sub(self.max_age.unwrap_or(3600))
    }

    /// Judges at `now`, in Unix seconds. It trusts no gateway, so only the subject's own signature
    /// passes, and it accepts any audience and nonce.
    pub fn at(now: u64) -> Self {
        Self {
            now,
            wallet: None,
            gateways: Vec::new(),
            audience: None,
            nonce: None,
            signed_by: None,
            account: None,
            chain_id: None,
            max_age: None,
        }
    }

    /// Also lets these gateways sign for any subject.
    pub fn trusting(mut self, gateways: impl IntoIterator<Item = Address>) -> Self {
        self.gateways.extend(gateways);
        self
    }

    /// Requires this [`Audience`], in any letter case. A zero-knowledge proof must have this very
    /// spelling, since each spelling would give its member another nullifier.
    pub fn audience(mut self, audience: impl Into<String>) -> Self {
        self.audience = Some(audience.into());
        self
    }

    /// Requires exactly this nonce. Using each nonce only once is up to the caller.
    pub fn nonce(mut self, nonce: impl Into<String>) -> Self {
        self.nonce = Some(nonce.into());
        self
    }

    /// Requires that it is this party's word. Only a gateway's says anything about what an account holds.
    pub fn signed_by(mut self, party: SignedBy) -> Self {
        self.signed_by = Some(party);
        self
    }

    /// Requires that it is about this account.
    pub fn account(mut self, account: Address) -> Self {
        self.account = Some(account);
        self
    }

    /// Requires that it is about this chain.
    pub fn chain_id(mut self, chain_id: ChainId) -> Self {
        self.chain_id = Some(chain_id);
        self
    }

    /// Requires that it was made at most this many seconds ago.
    pub fn max_age(mut self, seconds: u64) -> Self {
        self.max_age = Some(seconds);
        self
    }

    /// Records what the chain says of an MCO's [`wallet_signature`](crate::Mco::wallet_signature).
    pub fn wallet_says(mut self, signature: AccountSignature, is_valid: bool) -> Self {
        self.wallet = Some((signature, is_valid));
        self
    }

    /// Why the signer of the typed data counts.
    pub(crate) fn authority_of(
        &self,
        signer: Address,
        is_subject: bool,
    ) -> Result<SignedBy, Invalid> {
        let is_gateway = self.gateways.contains(&signer);
        let wants_gateway = self.signed_by == Some(SignedBy::Gateway);
        if is_gateway && (wants_gateway || !is_subject) {
            Ok(SignedBy::Gateway)
        } else if is_subject {
            Ok(SignedBy::Subject)
        } else {
            Err(Invalid::UntrustedSigner(signer))
        }
    }

    /// A zero-knowledge proof has none of the three, and so meets no requirement on them.
    pub(crate) fn check_parties(
        &self,
        signed_by: Option<SignedBy>,
        account: Option<Address>,
        chain_id: Option<ChainId>,
    ) -> Result<(), Invalid> {
        if let Some(expected) = self.signed_by.filter(|&it| Some(it) != signed_by) {
            let found = signed_by.map_or("an unnamed member of a group", SignedBy::words);
            return Err(Invalid::WrongSigner { expected: expected.words(), found });
        }
        if let Some(expected) = self.account.filter(|&it| Some(it) != account) {
            return Err(Invalid::WrongAccount { expected, found: account });
        }
        if let Some(expected) = self.chain_id.filter(|&it| Some(it) != chain_id) {
            return Err(Invalid::WrongChain { expected, found: chain_id });
        }
        Ok(())
    }

    pub(crate) fn check_subjects(&self, claim: &AccountSignature) -> Result<(), Invalid> {
        let account = claim.account;
        match &self.wallet {
            Some((asked, true)) if asked == claim => Ok(()),
            Some((asked, false)) if asked == claim => Err(Invalid::BadSignature(account)),
            _ if ecdsa(&claim.signature).is_some() => check_key(claim),
            _ => Err(Invalid::SignatureUnknown { account, cause: "no node was asked".into() }),
        }
    }

    pub(crate) fn check(&self, terms: Terms<'_>) -> Result<(), Invalid> {
        let Terms { timestamp, expires, audience, nonce, is_exact } = terms;
        let now = self.now;
        if timestamp > now.saturating_add(CLOCK_SKEW) {
            return Err(Invalid::NotYetValid { timestamp, now });
        }
        if now > expires {
            return Err(Invalid::Expired { expires, now });
        }
        let age = now.saturating_sub(timestamp);
        if let Some(max_age) = self.max_age.filter(|&most| age > most) {
            return Err(Invalid::TooOld { age, max_age });
        }
        let is_other = |expected: &&String| match is_exact {
            true => *expected != audience,
            false => Audience::new(expected) != Audience::new(audience),
        };
        if let Some(expected) = self.audience.as_ref().filter(is_other) {
            let (expected, found) = (expected.clone(), audience.into());
            return Err(Invalid::WrongAudience { expected, found });
        }
        if let Some(expected) = self.nonce.as_ref().filter(|&text| text != nonce) {
            let (expected, found) = (expected.clone(), nonce.into());
            return Err(Invalid::WrongNonce { expected, found });
        }
        Ok(())
    }
}

/// The recovered address stays out of the error: for an altered document it is arbitrary, and someone
/// who then chose to trust it would make the forgery pass.
pub(crate) fn check_key(claim: &AccountSignature) -> Result<(), Invalid> {
    match ecdsa(&claim.signature) {
        Some(signature) if signature.normalize_s().is_some() => Err(Invalid::MalleableSignature),
        _ if claim.is_by_key() => Ok(()),
        _ => Err(Invalid::BadSignature(claim.account)),
    }
}

/// On whose word an MCO rests.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SignedBy {
    /// The subject's own key or contract. A trusted gateway's word about its own address counts as
    /// this too, unless the policy requires a gateway's.
    Subject,
    /// A key that the subject has authorised. This is the subject's word, at one remove.
    Delegate,
    /// A gateway that the [`Policy`] trusts.
    Gateway,
}

impl SignedBy {
    const fn words(self) -> &'static str {
        match self {
            Self::Subject => "the subject itself",
            Self::Delegate => "a delegate of the subject",
            Self::Gateway => "a trusted gateway",
        }
    }
}

impl FromStr for SignedBy {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match &*text.to_ascii_lowercase() {
            "gateway" => Ok(Self::Gateway),
            "subject" => Ok(Self::Subject),
            "delegate" => Ok(Self::Delegate),
            _ => Err("expected gateway, subject or delegate"),
        }
    }
}
