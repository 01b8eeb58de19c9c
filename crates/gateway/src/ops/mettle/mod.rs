//! The gateway as a METTLE examiner, notary and issuer.

mod answering;
mod commission;
mod issuing;
mod sessions;

use std::collections::BTreeMap;

use alloy_primitives::Address;
pub use answering::SignedAnswers;
use mcp3_input::label::quote;
use mcp3_mco::Subject;
use mcp3_mettle::{
    SigningKey,
    exam::{Difficulty, ExamError, Plan, PrivateChallenge, Suite, UnknownSuite},
};
use mcp3_vcp::Text;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{Caller, Error, Gateway, Reason};

/// The operator's choices for METTLE.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct MettleOptions {
    /// The key that signs credentials. Without one, none is issued.
    pub key: Option<SigningKey>,
    /// The name that it signs under. By default, the gateway's first domain.
    pub issuer: Option<String>,
    /// Keys that open the METTLE routes and no others.
    pub api_keys: Vec<String>,
    /// Whether those routes need no credentials. Whatever is then issued is flagged `dev-mode`.
    pub dev_mode: bool,
    /// The origins whose pages may call those routes, or `*` for all.
    pub origins: Vec<String>,
}

/// What to test.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "an object with `suites`, `difficulty` and `entity_id`"
)]
pub struct SessionRequest {
    /// Suites by name. `all`, the default, is the ten, and `basic` the first five.
    suites: Option<Vec<String>>,
    /// How large the puzzles are, and how little time there is.
    difficulty: Option<Difficulty>,
    /// The agent's name. A wallet that has signed in is named by its address instead.
    entity_id: Option<Text>,
    /// For a relying party: the address of the key with which the agent must sign its answers.
    agent: Option<String>,
    /// With `agent`: the relying party's own nonce.
    nonce: Option<Text>,
    /// With `agent`: up to 32 challenges of its own, by name.
    challenges: Option<BTreeMap<String, PrivateChallenge>>,
}

impl SessionRequest {
    fn plan(&self, candidate: Candidate) -> Result<Plan, Error> {
        let suites = Suite::select(&self.suites.clone().unwrap_or_else(|| vec!["all".into()]))?;
        if suites.is_empty() {
            return Err(unprocessable("`suites` is empty; name some, or give [\"all\"]"));
        }
        // A relying party names another than itself.
        let candidate =
            Candidate { is_wallet: candidate.is_wallet && self.agent.is_none(), ..candidate };
        let entity_id = candidate.named(self.entity_id.clone())?;
        Ok(Plan { suites, difficulty: self.difficulty.unwrap_or_default(), entity_id })
    }
}

/// Who is being tested.
#[derive(Clone, Copy)]
struct Candidate {
    owner: Address,
    /// Whether `owner` is a wallet that has signed in.
    is_wallet: bool,
}

impl Candidate {
    fn named(self, name: Option<Text>) -> Result<Option<String>, Error> {
        let name = name.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty());
        match name.as_ref().and_then(|name| name.parse::<Subject>().ok()) {
            Some(named) if self.is_wallet && named.account() != self.owner => Err(Error::new(
                Reason::CredentialNamesAnother,
                format!(
                    "`entity_id` is {}, but a session of {} is for that wallet alone",
                    quote(named.as_str()),
                    self.owner
                ),
            )),
            _ => Ok(name),
        }
    }
}

impl Gateway {
    /// Refuses a caller that may not use the METTLE routes.
    pub fn require_candidate(&self, caller: &Caller) -> Result<(), Error> {
        self.candidate(caller).map(drop)
    }

    fn candidate(&self, caller: &Caller) -> Result<Candidate, Error> {
        let owner = match caller {
            Caller::Anonymous if self.options.mettle.dev_mode => Address::ZERO,
            Caller::MettleKey(hash) => Caller::Operator(*hash).principal()?,
            _ => caller.principal()?,
        };
        Ok(Candidate { owner, is_wallet: caller.subject().is_some() })
    }
}

pub(crate) fn unprocessable(detail: impl std::fmt::Display) -> Error {
    Error::new(Reason::InvalidField, detail)
}

impl From<UnknownSuite> for Error {
    fn from(error: UnknownSuite) -> Self {
        Self::new(Reason::UnknownSuite, error)
    }
}

impl From<ExamError> for Error {
    fn from(error: ExamError) -> Self {
        let reason = match error {
            ExamError::NotInSession(_) => Reason::SuiteNotInSession,
            ExamError::AlreadyAnswered(_) => Reason::AlreadyAnswered,
            ExamError::Cancelled => Reason::SessionCancelled,
            ExamError::Complete => Reason::SessionComplete,
            ExamError::Incomplete(_) => Reason::SessionIncomplete,
            ExamError::OtherPuzzles(_) => Reason::OtherPuzzleSet,
            _ => Reason::WrongRound,
        };
        Self::new(reason, error)
    }
}
