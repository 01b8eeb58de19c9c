//! Judging an MCO, and finishing one with its subject's signature.

use alloy_primitives::{Address, B256, keccak256};
use alloy_sol_types::SolValue;
use mcp3_facts::{Check, Rule};
use mcp3_indexer::unix_now;
use mcp3_input::json::{self, JsonError};
use mcp3_mco::{
    AnonymousMco, Audience, Invalid, Mco, Policy, Presentation, SignedBy, Verdict, VerifiedMco,
};

use super::signature::parse_signature;
use crate::{Caller, Error, Gateway, Reason};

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
    /// Whether its nonce is used up, so that a second MCO with it is a replay. Any audience that it
    /// names must then be the caller's own.
    pub consume: bool,
    /// Whose word it must be.
    pub signed_by: Option<SignedBy>,
    /// The account that it must be about.
    pub account: Option<Address>,
    /// The chain that it must be about.
    pub chain_id: Option<u64>,
    /// How many seconds old it may be.
    pub max_age: Option<u64>,
    /// The rule to which it must be a gateway's yes.
    pub rule: Option<Rule>,
}

impl Expectations {
    /// Refuses a rule that another account, or another chain such as a test chain, could meet instead.
    pub fn check_complete(&self) -> Result<(), Error> {
        let lacking = match &self.rule {
            Some(_) if self.account.is_none() => "the account",
            Some(rule) if self.chain_id.is_none() && !rule.names_its_chains() => {
                "the chain id, unless each of its leaves has a `chain_id`"
            }
            _ => return Ok(()),
        };
        let detail =
            format!("anyone can have a rule answered about anyone, so also require {lacking}");
        Err(Error::new(Reason::InvalidParameter, detail))
    }

    /// `mco`, if it says yes to the rule or there is none.
    pub fn check_rule(&self, mco: VerifiedMco) -> Result<VerifiedMco, Invalid> {
        match &self.rule {
            Some(rule) => Check::in_mco(&mco, rule)?.require_yes().map(|_| mco),
            None => Ok(mco),
        }
    }

    /// `policy`, and every requirement but [the rule](Self::check_rule).
    pub fn added_to(&self, mut policy: Policy) -> Policy {
        if let Some(audience) = &self.audience {
            policy = policy.audience(audience);
        }
        if let Some(nonce) = &self.nonce {
            policy = policy.nonce(nonce);
        }
        if let Some(party) = self.signed_by.or(self.rule.as_ref().map(|_| SignedBy::Gateway)) {
            policy = policy.signed_by(party);
        }
        if let Some(account) = self.account {
            policy = policy.account(account);
        }
        if let Some(chain_id) = self.chain_id {
            policy = policy.chain_id(chain_id);
        }
        if let Some(seconds) = self.max_age {
            policy = policy.max_age(seconds);
        }
        policy
    }
}

impl Gateway {
    /// The verdict on `document` now. The signers of this gateway are trusted, and so are its groups.
    pub async fn verify(
        &self,
        caller: &Caller,
        document: &[u8],
        mut expected: Expectations,
    ) -> Result<Verdict, Error> {
        caller.require_credentials()?;
        expected.check_complete()?;
        let now = unix_now();
        let presentation = match document.len() {
            ..INLINE_BYTES => Presentation::parse(document),
            _ => {
                let document = document.to_vec();
                self.run_blocking(move || Presentation::parse(&document)).await?
            }
        };
        // A member has a new nullifier for each audience, so one must be expected.
        let own = caller.party().filter(|_| matches!(presentation, Ok(Presentation::Anonymous(_))));
        expected.audience = expected.audience.or(own.map(|own| own.to_string()));
        let policy = expected.added_to(Policy::at(now).trusting(self.trusted_signers(now).await?));
        match presentation {
            Ok(Presentation::Signed(mco)) => {
                match self.check_signed(&mco, policy).await.and_then(|mco| expected.check_rule(mco))
                {
                    Ok(mco) if expected.consume => self.consume_nonce(caller, mco, now).await,
                    result => Ok(result.into()),
                }
            }
            Ok(Presentation::Anonymous(mco)) => {
                Box::pin(self.check_anonymous(caller, mco, policy, now)).await
            }
            // What is not JSON at all is a bad request. Whatever else is wrong makes a bad MCO.
            Err(invalid) => match json::parse(document) {
                Ok(_) | Err(JsonError::Structure(_)) => Ok(invalid.into()),
                Err(error) => Err(Error::new(Reason::InvalidBody, error)),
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
            .map_err(|invalid| Error::new(Reason::InvalidBody, format!("`mco`: {invalid}")))?;
        let mco = match (parse_signature(signature)?, message) {
            (signature, Some(message)) => mco.signed_in_message(message, signature),
            (signature, None) => mco.signed_by_subject(signature),
        };
        match self.check_signed(&mco, Policy::at(unix_now())).await {
            Ok(_) => Ok(mco),
            Err(unknown @ Invalid::SignatureUnknown { .. }) => {
                Err(Error::new(Reason::SignatureUnknown, unknown))
            }
            Err(invalid) => Err(Error::new(Reason::InvalidMco(invalid.code()), invalid)),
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
        // Nonces are kept for each audience, so using one up for another's would stop no replay.
        if let Some(own) = caller.party()
            && !claims.audience.is_empty()
            && Audience::new(&claims.audience) != own
        {
            let found = claims.audience.clone();
            return Ok(Invalid::WrongAudience { expected: own.to_string(), found }.into());
        }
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
        let result = self.run_blocking(move || mco.verify(&policy, &group)).await?;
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
    let audience = caller.party().map(|audience| audience.canonical());
    keccak256((kind, audience.unwrap_or_default(), value).abi_encode())
}
