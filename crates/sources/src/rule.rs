//! The conditions under which an account belongs in a group.

use std::fmt;

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::sol;

use crate::{
    Reading,
    source::{Query, SourceError, eas, governor::Standing},
};

sol! {
    function balanceOf(address account) returns (uint256);
}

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

/// Whether the account meets the rule is not known.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct RuleError(String);

impl Reading<'_> {
    /// Whether `account` meets `rule` at this reading's block. Questions that are asked together share
    /// their round trips.
    pub async fn meets(&self, rule: &Rule, account: Address) -> Result<bool, RuleError> {
        let answer = async {
            let view = self.view(self.chain).await?;
            let silent =
                |what, address| SourceError::from(format!("{address} does not answer as {what}"));
            match *rule {
                Rule::Governor(address) => {
                    let standing = Standing::read(view, address, account).await?;
                    Ok(standing.ok_or_else(|| silent("a governor", address))?.is_member())
                }
                Rule::Token { address, minimum } => {
                    let balance = view.call(address, balanceOfCall { account }).await?;
                    Ok(balance.ok_or_else(|| silent("a token", address))? >= minimum)
                }
                Rule::Attestation { attester, schema, ref data } => {
                    let query = Query { account, chain: self.chain, reading: self };
                    eas::is_attested(
                        view,
                        query,
                        (attester, schema),
                        data.as_ref().map(|data| &data[..]),
                    )
                    .await
                }
            }
        };
        self.in_time(answer).await.map_err(|error| RuleError(error.to_string()))
    }
}
