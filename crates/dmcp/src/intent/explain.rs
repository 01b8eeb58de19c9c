//! What a transaction does, for a person. It is read from the calldata, and never from what the schema says
//! of itself.

use std::collections::BTreeMap;

use alloy_primitives::{Address, U256, utils::format_units};
use alloy_sol_types::{SolInterface, sol};
use mcp3_input::{address::checksummed, label::clean, schema::AddressText};
use schemars::JsonSchema;
use serde::Serialize;

use super::UnsignedTransaction;

/// A longer symbol, or one with a space, could pass for a part of the sentence.
const MAX_SYMBOL: usize = 16;
const MAX_ARGUMENTS_SHOWN: usize = 300;

sol! {
    interface Known {
        function transfer(address to, uint256 amount);
        function approve(address spender, uint256 amount);
        function setApprovalForAll(address operator, bool approved);
        function castVote(uint256 proposal, uint8 support);
    }
}

/// What is known beside a transaction.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Surroundings {
    /// The ENS names that the intent gave, by their addresses.
    pub names: BTreeMap<Address, String>,
    /// What the contract says of itself, if it answers as a token.
    pub token: Option<Token>,
}

/// A token, in its own words.
#[derive(Debug, Clone)]
pub struct Token {
    /// Anyone can choose any.
    pub symbol: Option<String>,
    /// Its `decimals()`.
    pub decimals: u8,
    /// Whether the operator lists it. `None` where there is no list to ask.
    pub is_listed: Option<bool>,
}

/// A transaction in words.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Explanation {
    /// One sentence, to show before a wallet signs.
    pub summary: String,
    /// What a person should know first.
    pub warnings: Vec<Warning>,
    /// What is sent, if it is a transfer of a token whose decimals are known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transfer: Option<Transfer>,
}

/// A transfer of the token that the transaction calls.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Transfer {
    /// In whole tokens.
    pub amount: String,
    /// Who gets them.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    pub recipient: Address,
}

/// A reason to think again.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Warning {
    /// For programs.
    pub code: WarningKind,
    /// For people.
    pub detail: String,
}

/// What is warned of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum WarningKind {
    SentToToken,
    SentToNobody,
    GivesControl,
    UnlistedToken,
}

fn whole(base_units: U256, decimals: u8) -> Option<String> {
    let text = format_units(base_units, decimals).ok()?;
    Some(match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').into(),
        false => text,
    })
}

impl Surroundings {
    fn name(&self, address: Address) -> String {
        self.names.get(&address).map_or(address.to_string(), |name| format!("{name} ({address})"))
    }

    fn in_tokens(&self, base_units: U256) -> Option<String> {
        whole(base_units, self.token.as_ref()?.decimals)
    }

    /// A symbol stands alone only if the operator lists its token.
    fn amount(&self, base_units: U256, contract: Address) -> String {
        let contract = self.name(contract);
        let Some((token, amount)) = self.token.as_ref().zip(self.in_tokens(base_units)) else {
            return format!("{base_units} base units of {contract}");
        };
        let is_plain = |it: &&String| it.chars().count() <= MAX_SYMBOL && !it.contains(' ');
        match (token.symbol.as_ref().filter(is_plain), token.is_listed) {
            (Some(symbol), Some(true)) => format!("{amount} {symbol}"),
            (Some(symbol), _) => format!("{amount} {symbol} (token {contract})"),
            (None, _) => format!("{amount} of the token {contract}"),
        }
    }
}

impl UnsignedTransaction {
    /// What it asks its contract to do. A stranger's contract may do something else.
    pub fn explain(&self, around: &Surroundings) -> Explanation {
        use Known::KnownCalls as Call;
        let contract = around.name(self.to);
        let mut warnings = Vec::new();
        let mut warn = |code, detail: String| warnings.push(Warning { code, detail });
        let mut transfer = None;
        let mut summary = match Call::abi_decode(&self.data) {
            Ok(Call::transfer(Known::transferCall { to, amount })) => {
                if to == self.to {
                    let detail = "The recipient is the token's own contract, from which tokens can seldom be got back.";
                    warn(WarningKind::SentToToken, detail.into());
                } else if U256::from_be_slice(to.as_slice()) <= U256::from(0xffff) {
                    warn(WarningKind::SentToNobody, format!("Nobody has the key to {to}."));
                }
                transfer =
                    around.in_tokens(amount).map(|amount| Transfer { amount, recipient: to });
                format!("Send {} to {}", around.amount(amount, self.to), around.name(to))
            }
            Ok(Call::approve(Known::approveCall { spender, amount })) => {
                let spender = around.name(spender);
                warn(
                    WarningKind::GivesControl,
                    format!(
                        "This sends nothing now. {spender} can take what is approved at any time."
                    ),
                );
                match around.token {
                    Some(_) => format!("Let {spender} spend {}", around.amount(amount, self.to)),
                    None => {
                        format!("Approve {spender} for the amount or token {amount} of {contract}")
                    }
                }
            }
            Ok(Call::setApprovalForAll(call)) if call.approved => {
                let operator = around.name(call.operator);
                warn(WarningKind::GivesControl, format!("{operator} can take them at any time."));
                format!("Let {operator} move all of your tokens of {contract}")
            }
            Ok(Call::castVote(Known::castVoteCall { proposal, support: support @ 0..=2 })) => {
                let verb = ["Vote against", "Vote for", "Abstain on"][usize::from(support)];
                format!("{verb} proposal {proposal} in the governor {contract}")
            }
            _ => {
                let arguments = serde_json::json!(self.arguments).to_string();
                let arguments = clean(&arguments, MAX_ARGUMENTS_SHOWN);
                format!("Call {} on {contract} with {arguments}", self.function)
            }
        };
        if around.token.as_ref().is_some_and(|token| token.is_listed == Some(false)) {
            let detail = "The gateway does not list this token, and any token can take any symbol.";
            warn(WarningKind::UnlistedToken, detail.into());
        }
        if let Some(paid) = whole(self.value, 18).filter(|_| !self.value.is_zero()) {
            summary += &format!(", and pay {paid} of the chain's own currency");
        }
        Explanation { summary, warnings, transfer }
    }
}

#[cfg(test)]
mod tests {
    use alloy_sol_types::SolCall;

    use super::*;

    const TOKEN: Address = Address::repeat_byte(0x11);
    const FRIEND: Address = Address::repeat_byte(0x22);

    fn explained<C: SolCall>(call: C, symbol: &str, is_listed: bool) -> Explanation {
        let token = Token { symbol: Some(symbol.into()), decimals: 6, is_listed: Some(is_listed) };
        let around =
            Surroundings { names: [(FRIEND, "friend.eth".into())].into(), token: Some(token) };
        let transaction = UnsignedTransaction {
            chain_id: 1,
            to: TOKEN,
            data: call.abi_encode().into(),
            value: U256::ZERO,
            function: C::SIGNATURE.into(),
            arguments: Vec::new(),
        };
        transaction.explain(&around)
    }

    #[test]
    fn only_a_listed_token_goes_by_its_symbol_alone() {
        let send = || Known::transferCall { to: FRIEND, amount: U256::from(50_000_000) };
        let to = format!("to friend.eth ({FRIEND})");
        assert_eq!(explained(send(), "USDC", true).summary, format!("Send 50 USDC {to}"));
        assert_eq!(
            explained(send(), "USDC", false).summary,
            format!("Send 50 USDC (token {TOKEN}) {to}")
        );
        assert_eq!(
            explained(send(), "A to mum.eth", true).summary,
            format!("Send 50 of the token {TOKEN} {to}")
        );
    }

    #[test]
    fn an_approval_is_never_called_a_transfer() {
        let approval =
            explained(Known::approveCall { spender: FRIEND, amount: U256::ONE }, "USDC", true);
        assert_eq!(approval.summary, format!("Let friend.eth ({FRIEND}) spend 0.000001 USDC"));
        assert_eq!(approval.warnings[0].code, WarningKind::GivesControl);
        assert!(approval.transfer.is_none());
    }
}
