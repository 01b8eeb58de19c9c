//! Decides whether to believe an MCO.

use std::sync::Arc;

use alloy_primitives::{Address, B256, ChainId, eip191_hash_message};
use serde_json::Value;

use crate::{
    AccountSignature, Claims, Invalid, Mco, Policy, ProofType, SignedBy,
    content::Content,
    document::Form,
    policy::{Terms, check_key},
    signing_hash, siwe,
};

impl Mco {
    /// Checks the signature, the signer, the account, the chain, the time, the audience and the nonce,
    /// in that order.
    ///
    /// A pass does not prove that the context is true, that it fits its schemas, or that whoever
    /// presents it is the subject. Anyone can sign anything about an account of their own, so rely
    /// on a section only under [`Policy::signed_by`] a gateway.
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
            Form::Typed => policy.authority_of(*signer, is_subject)?,
        };
        policy.check_parties(Some(signed_by), Some(self.account()), Some(content.chain_id))?;
        let Claims { timestamp, expires, ref audience, ref nonce, .. } = content.claims;
        policy.check(Terms { timestamp, expires, audience, nonce, is_exact: false })?;
        let (content, method) = (Arc::clone(content), self.proof_type());
        let as_of = timestamp.max(policy.earliest_credible_time());
        Ok(VerifiedMco { content, signer: *signer, signed_by, method, digest, as_of })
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

/// An MCO that met a [`Policy`]. Only [`Mco::verify`] makes one.
#[derive(Debug, Clone)]
pub struct VerifiedMco {
    content: Arc<Content>,
    signer: Address,
    signed_by: SignedBy,
    method: ProofType,
    digest: B256,
    as_of: u64,
}

impl VerifiedMco {
    /// The time for which its facts must hold. That is its timestamp, but since a signer can backdate that,
    /// at most an hour before the policy's time, or the policy's greatest age.
    pub fn as_of(&self) -> u64 {
        self.as_of
    }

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

    /// The chain of the signing domain.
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

    /// The name and the body of each section that is not withheld.
    pub fn sections(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.content.sections().map(|section| (section.name.as_str(), section.body.value()))
    }

    /// The body of a section, or `None` if it was withheld or never signed.
    pub fn section(&self, name: &str) -> Option<&Value> {
        self.content
            .sections()
            .find(|section| section.name == name)
            .map(|section| section.body.value())
    }
}
