//! Decides whether to believe an MCO.

use std::sync::Arc;

use alloy_primitives::{Address, B256, ChainId};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Claims, Invalid, Mco, content::Content, eip712};

/// How far the signer's clock may be ahead of the verifier's, in seconds.
const CLOCK_SKEW: u64 = 60;

/// What a verifier requires of an MCO.
#[derive(Debug, Clone)]
#[must_use]
pub struct Policy {
    now: u64,
    gateways: Vec<Address>,
    audience: Option<String>,
    nonce: Option<String>,
}

impl Policy {
    /// Judges at `now`, in Unix seconds. It trusts no gateway, so only the subject's own signature
    /// passes, and it accepts any audience and nonce.
    pub fn at(now: u64) -> Self {
        Self { now, gateways: Vec::new(), audience: None, nonce: None }
    }

    /// Also lets these gateways sign for any subject.
    pub fn trusting(mut self, gateways: impl IntoIterator<Item = Address>) -> Self {
        self.gateways.extend(gateways);
        self
    }

    /// Requires exactly this audience.
    pub fn audience(mut self, audience: impl Into<String>) -> Self {
        self.audience = Some(audience.into());
        self
    }

    /// Requires exactly this nonce. Using each nonce only once is up to the caller.
    pub fn nonce(mut self, nonce: impl Into<String>) -> Self {
        self.nonce = Some(nonce.into());
        self
    }

    fn authority(&self, signer: Address, claims: &Claims) -> Result<SignedBy, Invalid> {
        if signer == claims.subject.account() {
            Ok(SignedBy::Subject)
        } else if self.gateways.contains(&signer) {
            Ok(SignedBy::Gateway)
        } else {
            Err(Invalid::UntrustedSigner(signer))
        }
    }

    fn check(&self, claims: &Claims) -> Result<(), Invalid> {
        let (now, &Claims { timestamp, expires, .. }) = (self.now, claims);
        if timestamp > now.saturating_add(CLOCK_SKEW) {
            return Err(Invalid::NotYetValid { timestamp, now });
        }
        if now > expires {
            return Err(Invalid::Expired { expires, now });
        }
        if let Some(expected) = self.audience.as_ref().filter(|&text| *text != claims.audience) {
            let (expected, found) = (expected.clone(), claims.audience.clone());
            return Err(Invalid::WrongAudience { expected, found });
        }
        if let Some(expected) = self.nonce.as_ref().filter(|&text| *text != claims.nonce) {
            let (expected, found) = (expected.clone(), claims.nonce.clone());
            return Err(Invalid::WrongNonce { expected, found });
        }
        Ok(())
    }
}

impl Mco {
    /// Checks the signature, the signer, the time, the audience and the nonce, in that order.
    ///
    /// A pass does not prove that the context is true, that it fits its schemas, or that whoever
    /// presents it is the subject. Anyone can sign anything about an account of their own, so look
    /// at [`VerifiedMco::signed_by`] before relying on a section.
    pub fn verify(&self, policy: &Policy) -> Result<VerifiedMco, Invalid> {
        let Self { content, signer, signature } = self;
        // An MCO that came from a draft has not been through the parser.
        content.check_claims()?;
        if signature.normalize_s().is_some() {
            return Err(Invalid::MalleableSignature);
        }
        let section_hashes = content.entries.iter().map(eip712::hash_entry);
        let digest = eip712::digest(content.chain_id, &content.claims, section_hashes);
        // The recovered address stays out of the error: for an altered document it is arbitrary,
        // and someone who then chose to trust it would make the forgery pass.
        if signature.recover_address_from_prehash(&digest).ok() != Some(*signer) {
            return Err(Invalid::BadSignature(*signer));
        }
        let signed_by = policy.authority(*signer, &content.claims)?;
        policy.check(&content.claims)?;
        Ok(VerifiedMco { content: Arc::clone(content), signer: *signer, signed_by, digest })
    }
}

/// On whose word an MCO rests.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SignedBy {
    /// The subject's own key, whether or not it is also a trusted gateway's.
    Subject,
    /// A gateway that the [`Policy`] trusts.
    Gateway,
}

/// An MCO that met a [`Policy`]. Only [`Mco::verify`] makes one.
#[derive(Debug, Clone)]
pub struct VerifiedMco {
    content: Arc<Content>,
    signer: Address,
    signed_by: SignedBy,
    digest: B256,
}

impl VerifiedMco {
    /// The account that signed.
    pub fn signer(&self) -> Address {
        self.signer
    }

    /// Why the signer was accepted.
    pub fn signed_by(&self) -> SignedBy {
        self.signed_by
    }

    /// The signed claims.
    pub fn claims(&self) -> &Claims {
        &self.content.claims
    }

    /// The chain of the signing domain. A policy accepts any chain.
    pub fn chain_id(&self) -> ChainId {
        self.content.chain_id
    }

    /// How many signed sections the holder left out.
    pub fn withheld(&self) -> usize {
        self.content.entries.len() - self.content.sections().count()
    }

    /// The EIP-712 digest, which is the same whoever signed and whatever is withheld.
    pub fn digest(&self) -> B256 {
        self.digest
    }

    /// The body of a section, or `None` if it was withheld or never signed.
    pub fn section(&self, name: &str) -> Option<&Value> {
        self.content.sections().find(|section| section.name == name).map(|section| &section.body)
    }
}
