//! A relying party's terms for a session, and the agent's signature under them.

use std::collections::BTreeMap;

use alloy_primitives::{Address, eip191_hash_message};
use mcp3_input::address;
use mcp3_mco::{AccountSignature, Audience};
use mcp3_mettle::exam::{Answers, Commission, PrivateChallenge, answers_message};

use super::{SessionRequest, unprocessable};
use crate::{Caller, Error, Reason, ops::signature::parse_signature};

const MAX_CHALLENGES: usize = 32;
const MAX_CHALLENGE_BYTES: usize = 4096;

/// What a relying party has asked for.
pub(super) struct Ordered {
    party: Audience,
    pub(super) agent: Address,
    nonce: String,
    challenges: BTreeMap<String, PrivateChallenge>,
}

impl Ordered {
    /// `None` for a session that the caller takes itself.
    pub(super) fn read(request: SessionRequest, caller: &Caller) -> Result<Option<Self>, Error> {
        let (agent, nonce) = match (request.agent, request.nonce) {
            (Some(agent), Some(nonce)) if !nonce.is_empty() => (agent, nonce.to_string()),
            (None, None) if request.challenges.is_none() => return Ok(None),
            _ => return Err(unprocessable("a relying party gives both `agent` and `nonce`")),
        };
        let agent = address::parse(&agent).map_err(|why| unprocessable(format!("agent: {why}")))?;
        // An OAuth client acts for a user, and must not lend its host's name.
        let party = caller.party().filter(|_| !matches!(caller, Caller::Client(_)));
        let party = party.filter(|party| *party != Audience::Account(agent)).ok_or_else(|| {
            let detail = "a relying party is named by its wallet or its API key's audience, and is not the agent";
            Error::new(Reason::NotAParty, detail)
        })?;
        let challenges = request.challenges.unwrap_or_default();
        let is_fit = |(name, it): (&String, &PrivateChallenge)| {
            !it.answer.trim().is_empty()
                && name.len() + it.instruction.len() + it.answer.len() <= MAX_CHALLENGE_BYTES
        };
        if challenges.len() > MAX_CHALLENGES || !challenges.iter().all(is_fit) {
            return Err(unprocessable(
                "`challenges` are at most 32, each with an answer and of at most 4 KiB",
            ));
        }
        Ok(Some(Self { party, agent, nonce, challenges }))
    }

    pub(super) fn after(self, failed_attempts: u64) -> Commission {
        let Self { party, agent, nonce, challenges } = self;
        Commission::new(party.to_string(), nonce, agent.to_string(), challenges, failed_attempts)
    }
}

pub(super) fn agent_of(commission: &Commission) -> Result<Address, Error> {
    commission.terms().agent.parse().map_err(Error::internal)
}

/// Refuses answers that the agent's key has not signed for this very session and step.
pub(super) fn check_signed(
    commission: &Commission,
    session_id: &str,
    step: &str,
    answers: &Answers,
    signature: Option<&str>,
) -> Result<(), Error> {
    let account = agent_of(commission)?;
    let hash =
        eip191_hash_message(answers_message(session_id, &commission.terms().nonce, step, answers));
    let signature = signature.map(parse_signature).transpose()?.unwrap_or_default();
    if (AccountSignature { chain_id: 0, account, hash, signature }).is_by_key() {
        return Ok(());
    }
    let detail = format!(
        "`signature` must be that of {account} on these answers to {step}; no attempt was used"
    );
    Err(Error::new(Reason::InvalidSignature, detail))
}
