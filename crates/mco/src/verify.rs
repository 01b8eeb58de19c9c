//! Decides whether to believe an MCO.

use std::sync::Arc;

use alloy_primitives::{Address, B256, ChainId, eip191_hash_message};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    AccountSignature, Claims, Invalid, Mco, ProofType, content::Content, document::Form,
    signature::ecdsa, signing_hash, siwe,
};

/// How far the signer's clock may be ahead of the verifier's, in seconds.
pub(crate) const CLOCK_SKEW: u64 = 60;

/// What a verifier requires of an MCO.
#[derive(Debug, Clone)]
#[must_use]
pub struct Policy {
    pub(crate) now: u64,
    wallet: Option<(AccountSignature, bool)>,
    gateways: Vec<Address>,
    audience: Option<String>,
    nonce: Option<String>,
}

/// The claims that every kind of MCO has.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub(crate) timestamp: u64,
    pub(crate) expires: u64,
    pub(crate) audience: &'a str,
    pub(crate) nonce: &'a str,
}

impl Policy {
    /// Judges at `now`, in Unix seconds. It trusts no gateway, so only the subject's own signature
    /// passes, and it accepts any audience and nonce.
    pub fn at(now: u64) -> Self {
        Self { now, wallet: None, gateways: Vec::new(), audience: None, nonce: None }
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

    /// Records what the chain says of an MCO's [`wallet_signature`](Mco::wallet_signature).
    pub fn wallet_says(mut self, signature: AccountSignature, is_valid: bool) -> Self {
        self.wallet = Some((signature, is_valid));
        self
    }

    fn check_subjects(&self, claim: &AccountSignature) -> Result<(), Invalid> {
        let account = claim.account;
        match &self.wallet {
            Some((asked, true)) if asked == claim => Ok(()),
            Some((asked, false)) if asked == claim => Err(Invalid::BadSignature(account)),
            _ if ecdsa(&claim.signature).is_some() => check_key(claim),
            _ => Err(Invalid::SignatureUnknown { account, cause: "no node was asked".into() }),
        }
    }

    pub(crate) fn check(&self, terms: Terms<'_>) -> Result<(), Invalid> {
        let (now, Terms { timestamp, expires, audience, nonce }) = (self.now, terms);
        if timestamp > now.saturating_add(CLOCK_SKEW) {
            return Err(Invalid::NotYetValid { timestamp, now });
        }
        if now > expires {
            return Err(Invalid::Expired { expires, now });
        }
        if let Some(expected) = self.audience.as_ref().filter(|&text| text != audience) {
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

impl Mco {
    /// Checks the signature, the signer, the time, the audience and the nonce, in that order.
    ///
    /// A pass does not prove that the context is true, that it fits its schemas, or that whoever
    /// presents it is the subject. Anyone can sign anything about an account of their own, so look
    /// at [`VerifiedMco::signed_by`] before relying on a section.
    pub fn verify(&self, policy: &Policy) -> Result<VerifiedMco, Invalid> {
        let Self { content, signer, form, .. } = self;
        // An MCO that came from a draft has not been through the parser.
        content.check_claims()?;
        let digest = self.digest();
        let (own, authorisation) = self.signatures(digest);
        let is_subject = *signer == self.account();
        if is_subject { policy.check_subjects(&own) } else { check_key(&own) }?;
        authorisation.map_or(Ok(()), |claim| policy.check_subjects(&claim))?;

        let signed_by = match form {
            Form::Delegated(delegation, _) => {
                delegation.check(content).map(|()| SignedBy::Delegate)?
            }
            Form::Siwe(_) if !is_subject => {
                return Err(Invalid::BadMessage("must be signed by the subject".into()));
            }
            Form::Siwe(message) => {
                siwe::check(message, content, digest, policy.now).map(|()| SignedBy::Subject)?
            }
            Form::Typed if is_subject => SignedBy::Subject,
            Form::Typed if policy.gateways.contains(signer) => SignedBy::Gateway,
            Form::Typed => return Err(Invalid::UntrustedSigner(*signer)),
        };
        let Claims { timestamp, expires, ref audience, ref nonce, .. } = content.claims;
        policy.check(Terms { timestamp, expires, audience, nonce })?;
        let (content, method) = (Arc::clone(content), self.proof_type());
        Ok(VerifiedMco { content, signer: *signer, signed_by, method, digest })
    }

    /// The subject's signature, if it has one here that its key did not make. The subject may be a
    /// contract wallet: ask the chain, and give the answer to [`Policy::wallet_says`].
    pub fn wallet_signature(&self) -> Option<AccountSignature> {
        if self.signer != self.account() && !matches!(self.form, Form::Delegated(..)) {
            return None;
        }
        let (own, authorisation) = self.signatures(self.digest());
        Some(authorisation.unwrap_or(own)).filter(|claim| !claim.is_by_key())
    }

    /// The signer's signature, and the subject's on a delegation.
    fn signatures(&self, digest: B256) -> (AccountSignature, Option<AccountSignature>) {
        let chain_id = self.content.chain_id;
        let own = |hash| AccountSignature {
            chain_id,
            account: self.signer,
            hash,
            signature: self.signature.clone(),
        };
        match &self.form {
            Form::Typed => (own(digest), None),
            Form::Siwe(message) => (own(eip191_hash_message(message)), None),
            Form::Delegated(delegation, signature) => {
                let (hash, signature) = (signing_hash(&**delegation, chain_id), signature.clone());
                (
                    own(digest),
                    Some(AccountSignature { chain_id, account: self.account(), hash, signature }),
                )
            }
        }
    }
}

/// The recovered address stays out of the error: for an altered document it is arbitrary, and someone
/// who then chose to trust it would make the forgery pass.
fn check_key(claim: &AccountSignature) -> Result<(), Invalid> {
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
    /// The subject's own key or contract, whether or not it is also a trusted gateway's.
    Subject,
    /// A key that the subject has authorised. This is the subject's word, at one remove.
    Delegate,
    /// A gateway that the [`Policy`] trusts.
    Gateway,
}

/// An MCO that met a [`Policy`]. Only [`Mco::verify`] makes one.
#[derive(Debug, Clone)]
pub struct VerifiedMco {
    content: Arc<Content>,
    signer: Address,
    signed_by: SignedBy,
    method: ProofType,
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

    /// The type of its proof.
    pub fn method(&self) -> ProofType {
        self.method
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
        self.content
            .sections()
            .find(|section| section.name == name)
            .map(|section| section.body.value())
    }
}
