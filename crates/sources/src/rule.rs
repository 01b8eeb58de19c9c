//! The conditions of a group that is defined by `governor`, `token` or `attester` alone.

use std::fmt;

use alloy_primitives::{Address, B256, Bytes, U256};

use crate::{
    Reading,
    error::SourceError,
    source::{Query, eas, erc20, governor::Stake},
    view::{View, Views},
};

/// What an account must show on a chain.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// It has voting power in this governor, or holds the governor's token.
    Governor(Address),
    /// It holds an ERC-20 or ERC-721 token.
    Token {
        /// The token.
        address: Address,
        /// The least balance, in base units.
        minimum: U256,
    },
    /// It is the recipient of an EAS attestation that is neither revoked nor expired.
    Attestation {
        /// Who made it.
        attester: Address,
        /// Its schema.
        schema: B256,
        /// Its exact data, where that matters.
        data: Option<Bytes>,
    },
}

/// Groups are stored under these words, so they never change.
impl fmt::Display for Rule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Governor(address) => write!(formatter, "is a member of governor {address}"),
            Self::Token { address, minimum } => {
                write!(formatter, "holds at least {minimum} base units of token {address}")
            }
            Self::Attestation { attester, schema, data } => {
                write!(formatter, "has an attestation by {attester} under schema {schema}")?;
                data.iter().try_for_each(|data| write!(formatter, " with data {data}"))
            }
        }
    }
}

impl Rule {
    /// Judges the very facts that a section would state, so that the two cannot disagree.
    async fn holds(&self, view: &View, query: Query<'_>) -> Result<bool, SourceError> {
        let silent = |address, what| format!("{address} does not answer as {what}");
        match *self {
            Self::Governor(address) => {
                let stake = Stake::read(view, address, query.account).await?;
                Ok(stake.ok_or_else(|| silent(address, "a governor"))?.is_member())
            }
            Self::Token { address, minimum } => {
                let balance = erc20::entry(view, query.account, address).await?;
                Ok(balance.ok_or_else(|| silent(address, "a token"))?.amount_raw.0 >= minimum)
            }
            Self::Attestation { attester, schema, ref data } => {
                let now = query.reading.now;
                let views = Views::one(view);
                let found = eas::find(views, query.asker(), attester, schema, data.as_ref(), now);
                Ok(found.await?.is_some())
            }
        }
    }
}

/// Whether the account meets the rule is not known.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct RuleError(String);

impl Reading<'_> {
    /// Whether `account` meets `rule` at this reading's block. Questions that are asked together share
    /// their round trips.
    pub async fn meets(&self, rule: &Rule, account: Address) -> Result<bool, RuleError> {
        let answer = async {
            let view = self.view(self.chain, None).await?;
            let query = Query { account, chain: self.chain, reading: self };
            rule.holds(view, query).await
        };
        self.in_time(answer).await.map_err(|error| RuleError(error.to_string()))
    }
}
