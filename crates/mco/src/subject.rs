//! The account that an MCO describes, as an address or a DID.

use std::{fmt, str::FromStr};

use alloy_primitives::{Address, ChainId};
use mcp3_input::{
    address::{self, AddressError},
    label::quote,
};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const NETWORKS: [(&str, ChainId); 5] = [
    ("mainnet", 1),
    ("sepolia", 11_155_111),
    ("base", 8453),
    ("optimism", 10),
    ("arbitrum", 42_161),
];

/// An Ethereum account, in the spelling in which it was given.
///
/// The spelling is signed, so two subjects are equal only if their text is. Compare
/// [`account`](Self::account)s to learn whether they are the same wallet. A DID is read as text and
/// never resolved: an owner or delegate set through ERC-1056 has no effect.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Subject {
    text: String,
    account: Address,
    chain_id: Option<ChainId>,
}

impl Subject {
    /// `did:pkh:eip155:CHAIN:ADDRESS`, with the address checksummed.
    pub fn pkh(chain_id: ChainId, account: Address) -> Self {
        let text = format!("did:pkh:eip155:{chain_id}:{account}");
        Self { text, account, chain_id: Some(chain_id) }
    }

    /// The address inside the subject.
    pub fn account(&self) -> Address {
        self.account
    }

    /// The chain, where the DID spells one out. `did:pkh:eth:ADDRESS` and `did:ethr:ADDRESS` give
    /// `None`, because gateways on every chain are asked that way.
    pub fn chain_id(&self) -> Option<ChainId> {
        self.chain_id
    }

    /// The text as it was given.
    pub fn as_str(&self) -> &str {
        &self.text
    }
}

/// The text is not a [`Subject`]. The message gives the cause and the accepted forms.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(
    "{quoted} is not a subject: {cause}; the accepted forms are ADDRESS, did:pkh:eth:ADDRESS, \
     did:pkh:eip155:CHAIN:ADDRESS, did:ethr:ADDRESS and did:ethr:NETWORK:ADDRESS"
)]
pub struct SubjectError {
    quoted: String,
    cause: Cause,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
enum Cause {
    #[error("it is empty")]
    Empty,
    #[error("it contains white space")]
    WhiteSpace,
    #[error(transparent)]
    Address(#[from] AddressError),
    #[error("the part before the address must be in lower case")]
    UpperCase,
    #[error("it is not a supported kind of DID")]
    Method,
    #[error("the chain id must be a 64-bit decimal number with no leading zero")]
    Chain,
    #[error("the network must be a 0x-hex chain id or one of {}", NETWORKS.map(|(name, _)| name).join(", "))]
    Network,
}

impl FromStr for Subject {
    type Err = SubjectError;

    fn from_str(text: &str) -> Result<Self, SubjectError> {
        match parse(text) {
            Ok((chain_id, account)) => Ok(Self { text: text.to_owned(), account, chain_id }),
            Err(cause) => Err(SubjectError { quoted: quote(text), cause }),
        }
    }
}

fn parse(text: &str) -> Result<(Option<ChainId>, Address), Cause> {
    if text.is_empty() {
        return Err(Cause::Empty);
    }
    if text.contains(char::is_whitespace) {
        return Err(Cause::WhiteSpace);
    }
    match text.rsplit_once(':') {
        Some((prefix, account)) => Ok((chain_of(prefix)?, address::parse(account)?)),
        None => Ok((None, address::parse(text)?)),
    }
}

fn chain_of(prefix: &str) -> Result<Option<ChainId>, Cause> {
    if matches!(prefix, "did:pkh:eth" | "did:ethr") {
        Ok(None)
    } else if let Some(chain) = prefix.strip_prefix("did:pkh:eip155:") {
        let id = chain.parse().ok().filter(|id: &ChainId| id.to_string() == chain);
        id.map(Some).ok_or(Cause::Chain)
    } else if let Some(network) = prefix.strip_prefix("did:ethr:") {
        network_id(network).map(Some).ok_or(Cause::Network)
    } else if prefix.contains(|c: char| c.is_ascii_uppercase())
        && chain_of(&prefix.to_ascii_lowercase()).is_ok()
    {
        Err(Cause::UpperCase)
    } else {
        Err(Cause::Method)
    }
}

fn network_id(network: &str) -> Option<ChainId> {
    match network.strip_prefix("0x") {
        // `from_str_radix` would take a sign, and any number of leading zeros.
        Some(digits) if digits.starts_with('+') || digits.len() > 16 => None,
        Some(digits) => ChainId::from_str_radix(digits, 16).ok(),
        None => NETWORKS.iter().find(|(name, _)| *name == network).map(|&(_, id)| id),
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.text)
    }
}

impl Serialize for Subject {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

impl<'de> Deserialize<'de> for Subject {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}
