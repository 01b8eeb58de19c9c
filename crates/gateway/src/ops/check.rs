//! Whether a wallet meets a rule, as a signed yes, no or unknown.

use std::collections::BTreeSet;

use alloy_primitives::{Address, B256};
use mcp3_facts::{Answer, Condition, Rule, RuleError};
use mcp3_indexer::unix_now;
use mcp3_mco::{Pass, PassTarget, SignIn};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    consent::Access,
    order::{About, Question},
    signature::parse_signature,
};
use crate::{
    Caller, Error, Gateway, Reason,
    answers::{Checked, IssuedMco},
};

/// Each costs a read of the store.
const MAX_ACCOUNTS: usize = 64;

/// A question about a wallet.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CheckRequest {
    /// An address, a DID or an ENS name.
    pub subject: String,
    /// What it must meet.
    pub rule: Rule,
    /// Whom the MCO is for.
    pub audience: String,
    /// The verifier's challenge.
    pub nonce: String,
    /// The contract for which a yes also gives a pass.
    pub pass: Option<PassTarget>,
    /// A message that the subject must have signed. The MCO then says that it has.
    pub sign_in: Option<SignedMessage>,
    /// Whether to add the witness of the answer, which reveals the balances that it rests on.
    pub witness: bool,
}

impl CheckRequest {
    /// With no audience, nonce, pass or sign-in.
    pub fn new(subject: impl Into<String>, rule: Rule) -> Self {
        Self {
            subject: subject.into(),
            rule,
            audience: String::new(),
            nonce: String::new(),
            pass: None,
            sign_in: None,
            witness: false,
        }
    }
}

/// A Sign-In with Ethereum message for any site, and its signature.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `message` and `signature`")]
pub struct SignedMessage {
    /// The text, exactly as it was signed.
    pub message: String,
    /// In hex.
    pub signature: String,
}

impl Gateway {
    /// Whether the subject meets the rule. The caller must be allowed the scopes of all its leaves.
    pub async fn check(&self, caller: &Caller, request: CheckRequest) -> Result<Checked, Error> {
        let now = unix_now();
        let CheckRequest { subject, rule, audience, nonce, pass, sign_in, witness } = request;
        let question = Question::new(About::parse(&subject)?, rule.scopes(), &audience, &nonce)?;
        let chain = self.chain(question.chain_id())?;
        let rule_chains = self.chains_of(&rule, chain.id())?;
        let reading = self.sources.reading(chain, now);
        let order = question.resolve(&reading, chain.id(), None, now).await?;
        let account = order.access.account;

        // This refuses before anything is read. It allows nothing: consent can change during a slow read.
        self.authorise(caller, &order).await?;
        self.check_bystanders(&rule, &order.access).await?;
        let signed_in = match sign_in {
            Some(signed) => Some(self.check_sign_in(&signed, account, &rule_chains, now).await?),
            None => None,
        };
        let (judgement, witness) = if witness {
            let draw = self.draw_for_witness(caller)?;
            let (judgement, witness) =
                Box::pin(reading.check_with_witness(&rule, account, &draw.meter)).await?;
            (judgement, Some(witness))
        } else {
            (reading.check(&rule, account).await, None)
        };
        let mut check = judgement.check;
        check.signed_in = signed_in;
        let released = self.release_check(caller, &order, &check).await?;
        self.check_still_open(&judgement.cold_wallets).await?;

        let mco = self.sign_released(&order, released).await?;
        let expires = mco.unverified_claims().expires;
        let pass = match pass.filter(|_| check.answer == Answer::Yes) {
            Some(target) => Some(self.sign_pass(target, account, check.rule_hash, expires).await?),
            None => None,
        };
        // They too can close a scope during the read, or while a remote signer has the answer.
        self.check_bystanders(&rule, &order.access).await?;
        self.check_after_signing(caller, &order, &judgement.cold_wallets, &[]).await?;
        Ok(Checked {
            answer: check.answer,
            mco: IssuedMco(mco),
            pass,
            unknown: judgement.doubts,
            witness,
        })
    }

    /// The chains that the leaves name, in their order. It fails unless the gateway reads them all.
    fn chains_of(&self, rule: &Rule, default: u64) -> Result<Vec<u64>, Error> {
        let mut chains = Vec::new();
        for (pointer, leaf) in rule.leaves() {
            let chain = self.chain(leaf.chain_id.or(Some(default))).map_err(|error| {
                let place = RuleError { pointer: pointer + "/chain_id", cause: error.detail };
                Error::new(error.reason, place)
            })?;
            chains.push(chain.id());
        }
        self.sources.check_blocks(rule, default)?;
        Ok(chains)
    }

    /// Refuses a view function that is asked about another account, which has closed any of its facts.
    async fn check_bystanders(&self, rule: &Rule, asked: &Access) -> Result<(), Error> {
        let mut seen = BTreeSet::from([asked.account]);
        for (pointer, leaf) in rule.leaves() {
            let Condition::Call(call) = &leaf.condition else { continue };
            let refusal = |reason, cause| {
                Error::new(reason, RuleError { pointer: format!("{pointer}/arguments"), cause })
            };
            for account in call.addresses() {
                if !seen.insert(account) {
                    continue;
                }
                if seen.len() > MAX_ACCOUNTS {
                    let cause = format!("a rule is about at most {MAX_ACCOUNTS} addresses");
                    return Err(refusal(Reason::InvalidRule, cause));
                }
                let closed = self.store.closed_scopes(account).await?;
                if let Some(scope) = asked.guarded(&closed).first() {
                    let cause = format!(
                        "{account} has closed {scope}; make it the subject to ask about it"
                    );
                    return Err(refusal(Reason::ScopeNotPermitted, cause));
                }
            }
        }
        Ok(())
    }

    /// The hash of a message that `account` has signed. Its domain and nonce are for its site to judge.
    async fn check_sign_in(
        &self,
        signed: &SignedMessage,
        account: Address,
        rule_chains: &[u64],
        now: u64,
    ) -> Result<B256, Error> {
        let message = SignIn::parse(&signed.message)?;
        message.check_time(now)?;
        if message.account != account {
            let detail = format!("the message signs in {}, not {account}", message.account);
            return Err(Error::new(Reason::InvalidMessage, detail));
        }
        let claim = message.signed(parse_signature(&signed.signature)?);
        // A key is the same on every chain, so its wallet may be on one that the gateway does not read.
        if !claim.is_by_key() {
            Box::pin(self.check_contract_signature(&claim, rule_chains)).await?;
        }
        Ok(claim.hash)
    }

    async fn sign_pass(
        &self,
        target: PassTarget,
        account: Address,
        rule: B256,
        expires: u64,
    ) -> Result<Pass, Error> {
        let preimage = target.preimage(account, rule, expires);
        let signature =
            self.signer.sign(preimage, || target.typed_data(account, rule, expires)).await?;
        Ok(Pass { account, rule, expires, signature: signature.as_bytes().into() })
    }
}
