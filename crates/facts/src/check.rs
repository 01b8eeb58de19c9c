//! The `check` section, which the schema `check-mcp` describes.

use alloy_primitives::{B256, ChainId};
use mcp3_input::schema::HexText;
use mcp3_mco::{Invalid, SectionKind, SignedBy, VerifiedMco};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Answer, ChainBlock, Rule};

/// Whether an account meets a rule. Anyone can have any rule answered, so compare it with your own.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Check {
    /// The rule, in canonical form.
    pub rule: Rule,
    /// The Keccak-256 of the rule's RFC 8785 JSON.
    #[schemars(with = "HexText")]
    pub rule_hash: B256,
    /// Whether it holds.
    pub answer: Answer,
    /// The blocks that were read.
    pub blocks: Vec<ChainBlock>,
    /// The EIP-191 hash of a sign-in message that the account has signed, if the request had one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "HexText")]
    pub signed_in: Option<B256>,
}

impl Check {
    /// The answer to `rule`, whose leaves are on `chain_id` unless they name another.
    pub fn new(rule: &Rule, chain_id: ChainId, answer: Answer, blocks: Vec<ChainBlock>) -> Self {
        let rule = rule.on_chain(chain_id);
        Self { rule_hash: rule.hash(chain_id), rule, answer, blocks, signed_in: None }
    }

    /// A gateway's answer to `rule` on the MCO's chain, whatever that answer is.
    pub fn in_mco(mco: &VerifiedMco, rule: &Rule) -> Result<Self, Invalid> {
        let body = mco.section(SectionKind::Check.name());
        let check = body.and_then(|body| Self::deserialize(body).ok());
        check
            .filter(|_| mco.signed_by() == SignedBy::Gateway)
            .filter(|check| check.rule_hash == rule.hash(mco.chain_id()))
            .ok_or(Invalid::WrongRule)
    }

    /// Itself, if it says yes.
    pub fn require_yes(self) -> Result<Self, Invalid> {
        match self.answer {
            Answer::Yes => Ok(self),
            Answer::No => Err(Invalid::RuleNotMet),
            Answer::Unknown => Err(Invalid::AnswerUnknown),
        }
    }
}
