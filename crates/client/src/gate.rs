//! Signs a user in, and admits them if their wallet meets a rule.

use alloy_primitives::{Address, Bytes, ChainId};
use mcp3_facts::{Answer, Check, Rule};
use mcp3_input::label::quote;
use mcp3_mco::{SignIn, SignInError, Subject};
use serde::Serialize;

use crate::{
    ChallengeStore, CheckQuery, Checked, Client, Error, MemoryStore, Required,
    check::SignedMessage,
    wallet::{nonce, now},
};

/// In seconds.
const CHALLENGE_LIFETIME: u64 = 600;

/// The door of one site.
pub struct Gate<S = MemoryStore> {
    client: Client,
    signers: Vec<Address>,
    audience: String,
    rule: Rule,
    chain_id: Option<ChainId>,
    store: S,
}

/// What the user's EIP-4361 message must hold.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Challenge {
    /// The site's host, with any port.
    pub domain: String,
    /// Good for one attempt within ten minutes.
    pub nonce: String,
}

/// Why a user is not admitted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GateError {
    /// The account has signed in, and does not meet the rule.
    #[error("{0} does not meet the rule")]
    No(Address),
    /// Nobody can tell now: the store, the gateway or a node has failed. Ask the user to try again.
    #[error("whether the account may enter is unknown: {0}")]
    Unknown(String),
    /// The account has closed a scope that the rule needs, and has not granted it to this caller.
    #[error("{0}")]
    Closed(String),
    /// The message is malformed, or not in force.
    #[error("the sign-in message {0}")]
    BadMessage(#[from] SignInError),
    /// The message is for another site.
    #[error("the sign-in message is for another site, {}", quote(.0))]
    WrongDomain(String),
    /// A contract wallet must sign for another chain.
    #[error("{0}")]
    WrongChain(String),
    /// The account did not sign it.
    #[error("the sign-in message was not signed by its account")]
    BadSignature,
    /// The challenge is used, has expired, or is not this gate's.
    #[error("the challenge is used, has expired, or is not from this site")]
    BadNonce,
}

impl Gate {
    /// A gate for the site whose host is `audience`, which believes the gateways in `signers`.
    pub fn new(
        client: Client,
        signers: impl IntoIterator<Item = Address>,
        audience: impl Into<String>,
        rule: Rule,
    ) -> Self {
        Self {
            client,
            signers: signers.into_iter().collect(),
            audience: audience.into(),
            rule,
            chain_id: None,
            store: MemoryStore::default(),
        }
    }
}

impl<S: ChallengeStore> Gate<S> {
    /// Keeps its challenges in `store`.
    pub fn with_store<T: ChallengeStore>(self, store: T) -> Gate<T> {
        let Self { client, signers, audience, rule, chain_id, .. } = self;
        Gate { client, signers, audience, rule, chain_id, store }
    }

    /// Reads the leaves that name no chain on this one, and not on the gateway's first.
    #[must_use]
    pub fn on_chain(self, chain_id: ChainId) -> Self {
        Self { chain_id: Some(chain_id), ..self }
    }

    /// A new challenge. It calls no gateway.
    pub async fn challenge(&self) -> Result<Challenge, GateError> {
        let nonce = nonce();
        self.store.add(&nonce, now() + CHALLENGE_LIFETIME).await.map_err(unknown)?;
        Ok(Challenge { domain: self.audience.clone(), nonce })
    }

    /// The account that signed `message`, if it meets the rule. A well-formed attempt uses its challenge up.
    pub async fn admit(&self, message: &str, signature: &str) -> Result<Address, GateError> {
        let sign_in = SignIn::parse(message)?;
        sign_in.check_time(now())?;
        if !sign_in.domain.eq_ignore_ascii_case(&self.audience) {
            return Err(GateError::WrongDomain(sign_in.domain));
        }
        let signature: Bytes = signature.parse().map_err(|_| GateError::BadSignature)?;
        if !self.store.take(&sign_in.nonce).await.map_err(unknown)? {
            return Err(GateError::BadNonce);
        }

        let claim = sign_in.signed(signature);
        // Only a chain can tell whether a contract wallet has signed, so the gateway is asked that too.
        let is_key = claim.is_by_key();
        let signed = SignedMessage { message: message.into(), signature: claim.signature };
        let checked = self.ask(claim.account, &sign_in.nonce, (!is_key).then_some(signed)).await?;
        let mut required =
            Required::new(self.signers.clone(), claim.account, &self.audience, sign_in.nonce);
        if let Some(chain_id) = self.chain_id {
            required = required.chain_id(chain_id);
        }
        let check =
            required.verify(&checked.mco).and_then(|mco| Ok(Check::in_mco(&mco, &self.rule)?));
        let check =
            check.map_err(|why| unknown(format!("the gateway's answer is refused: {why}")))?;
        if !is_key && check.signed_in != Some(claim.hash) {
            return Err(GateError::BadSignature);
        }
        match check.answer {
            Answer::Yes => Ok(claim.account),
            Answer::No => Err(GateError::No(claim.account)),
            Answer::Unknown => {
                let doubts: Vec<_> = checked.unknown.iter().map(ToString::to_string).collect();
                Err(unknown(doubts.join("; ")))
            }
        }
    }

    async fn ask(
        &self,
        account: Address,
        nonce: &str,
        sign_in: Option<SignedMessage>,
    ) -> Result<Checked, GateError> {
        let subject = match self.chain_id {
            Some(chain_id) => Subject::pkh(chain_id, account).to_string(),
            None => account.to_string(),
        };
        let mut query = CheckQuery::new(&subject, self.rule.clone());
        query.audience = Some(self.audience.clone());
        query.nonce = Some(nonce.into());
        query.sign_in = sign_in;
        self.client.check(&query).await.map_err(refusal)
    }
}

fn refusal(error: Error) -> GateError {
    match error.code() {
        Some("bad_signature" | "invalid_signature") => GateError::BadSignature,
        Some("wrong_chain") => GateError::WrongChain(error.to_string()),
        Some("scope_not_permitted") => GateError::Closed(error.to_string()),
        _ => unknown(error),
    }
}

fn unknown(cause: impl ToString) -> GateError {
    GateError::Unknown(cause.to_string())
}
