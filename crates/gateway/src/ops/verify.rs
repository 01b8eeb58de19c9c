//! Judging an MCO, and finishing one with its subject's signature.

use alloy_primitives::{B256, keccak256};
use alloy_sol_types::SolValue;
use mcp3_indexer::unix_now;
use mcp3_input::json::{self, JsonError};
use mcp3_mco::{AnonymousMco, Invalid, Mco, Policy, Presentation, Verdict, VerifiedMco};

use super::signature::parse_signature;
use crate::{Caller, Error, Gateway, caller::spelt};

/// Up to this size, reading a document takes less time than a few signatures.
const INLINE_BYTES: usize = 16 << 10;
const DAY: u64 = 24 * 3600;
/// The longest that a nonce is remembered.
const NONCE_MEMORY: u64 = 30 * DAY;

/// What a verifier requires beyond a good proof.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Expectations {
    /// The audience that the MCO must name.
    pub audience: Option<String>,
    /// The nonce that it must hold.
    pub nonce: Option<String>,
    /// Whether its nonce is used up, so that a second MCO with it is a replay.
    pub consume: bool,
}

impl Gateway {
    /// The verdict on `document` now. The signers of this gateway are trusted, and so are its groups.
    pub async fn verify(
        &self,
        caller: &Caller,
        document: &[u8],
        expected: Expectations,
    ) -> Result<Verdict, Error> {
        caller.require_credentials()?;
        let now = unix_now();
        let mut policy = Policy::at(now).trusting(self.trusted_signers(now).await?);
        let presentation = match document.len() {
            ..INLINE_BYTES => Presentation::parse(document),
            _ => {
                let document = document.to_vec();
                self.aside(move || Presentation::parse(&document)).await?
            }
        };
        // A member has a new nullifier for each audience, so one must be expected.
        let own =
            caller.audience().filter(|_| matches!(presentation, Ok(Presentation::Anonymous(_))));
        if let Some(audience) = expected.audience.or(own) {
            policy = policy.audience(audience);
        }
        if let Some(nonce) = expected.nonce {
            policy = policy.nonce(nonce);
        }
        match presentation {
            Ok(Presentation::Signed(mco)) => match self.check_signed(&mco, policy).await {
                Ok(mco) if expected.consume => self.consume_nonce(caller, mco, now).await,
                result => Ok(result.into()),
            },
            Ok(Presentation::Anonymous(mco)) => {
                self.check_anonymous(caller, mco, policy, now).await
            }
            // What is not JSON at all is a bad request. Whatever else is wrong makes a bad MCO.
            Err(invalid) => match json::parse(document) {
                Ok(_) | Err(JsonError::Structure(_)) => Ok(invalid.into()),
                Err(error) => Err(Error::invalid("invalid_body", error)),
            },
        }
    }

    /// `mco` under its subject's `signature`: of its typed data, or of a sign-in `message` that lists it.
    pub async fn finish(
        &self,
        caller: &Caller,
        mco: &[u8],
        signature: &str,
        message: Option<String>,
    ) -> Result<Mco, Error> {
        caller.require_credentials()?;
        let mco = Mco::parse(mco)
            .map_err(|invalid| Error::invalid("invalid_body", format!("`mco`: {invalid}")))?;
        let mco = match (parse_signature(signature)?, message) {
            (signature, Some(message)) => mco.signed_in_message(message, signature),
            (signature, None) => mco.signed_by_subject(signature),
        };
        match self.check_signed(&mco, Policy::at(unix_now())).await {
            Ok(_) => Ok(mco),
            Err(unknown @ Invalid::SignatureUnknown { .. }) => {
                Err(Error::unavailable(unknown.code(), unknown))
            }
            Err(invalid) => Err(Error::invalid(invalid.code(), invalid)),
        }
    }

    async fn check_signed(&self, mco: &Mco, policy: Policy) -> Result<VerifiedMco, Invalid> {
        let chain = self.chain(Some(mco.chain_id())).ok();
        mcp3_sources::verify(mco, policy, chain.map(|chain| &chain.rpc)).await
    }

    async fn consume_nonce(
        &self,
        caller: &Caller,
        mco: VerifiedMco,
        now: u64,
    ) -> Result<Verdict, Error> {
        let claims = mco.claims();
        if claims.nonce.is_empty() || claims.expires > now + NONCE_MEMORY {
            return Ok(Invalid::Malformed {
                path: "proof.claims".into(),
                problem:
                    "must have a nonce, and expire within 30 days, for the nonce to be consumed"
                        .into(),
            }
            .into());
        }
        let fresh = self
            .store
            .spend(use_of(caller, "nonce", &claims.nonce), claims.expires.max(now + DAY), now)
            .await?;
        Ok(if fresh { Ok(mco) } else { Err(Invalid::Replayed("nonce")) }.into())
    }

    async fn check_anonymous(
        &self,
        caller: &Caller,
        mco: Box<AnonymousMco>,
        policy: Policy,
        now: u64,
    ) -> Result<Verdict, Error> {
        let Ok(group) = self.group_rule(mco.group()) else {
            return Ok(Invalid::UnknownGroup(mco.group().into()).into());
        };
        let group = self.recent_roots(group, now).await?;
        let result = self.aside(move || mco.verify(&policy, &group)).await?;
        // A member can make a new proof with the same nullifier at any time, so it is kept for good.
        if let Ok(member) = &result
            && !self
                .store
                .spend(use_of(caller, "nullifier", &member.nullifier.to_string()), u64::MAX, now)
                .await?
        {
            return Ok(Invalid::Replayed("nullifier").into());
        }
        Ok(result.into())
    }
}

/// Each audience has a record of its own, so that nobody can use up what is meant for another.
fn use_of(caller: &Caller, kind: &str, value: &str) -> B256 {
    keccak256((kind, spelt(&caller.audience().unwrap_or_default()), value).abi_encode())
}
