//! The registry contract, as seen from outside.

use std::fmt;

use alloy_primitives::{Address, Bytes, address};
use alloy_sol_types::{SolType, sol, sol_data};

/// Where `scripts/Deploy.s.sol` puts the registry, on every chain.
pub const DEFAULT_REGISTRY: Address = address!("0x5E07110De8B1DE00ea27FEE2CD5a7DA0FbFB2910");

sol! {
    /// The ABI of `contracts/src/IDMCPRegistry.sol`.
    #[allow(missing_docs)]
    interface IDMCPRegistry {
        event SchemaPublished(string id, string uri, address publisher, uint256 timestamp);

        function publishSchema(string id, string uri) external;
        function publishSchemas(string[] ids, string[] uris) external;
        // The two strings are read as bytes, which have the same encoding and need not be UTF-8.
        function schemas(string key)
            external view returns (bytes id, bytes uri, address publisher, uint256 timestamp, bool exists);
    }
}

/// One deployment of a registry.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Registry {
    /// Its chain.
    pub chain_id: u64,
    /// Its address.
    pub address: Address,
}

impl fmt::Display for Registry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} on chain {}", self.address, self.chain_id)
    }
}

/// What a registry recorded. The id and URI are a stranger's bytes, of any length and encoding.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Publication {
    /// The schema's id.
    pub id: Bytes,
    /// Where its document is.
    pub uri: Bytes,
    /// Who published it.
    pub publisher: Address,
    /// When, in Unix time.
    pub timestamp: u64,
}

impl Publication {
    /// Decodes the data of a `SchemaPublished` log. `None` means that it has another layout.
    pub fn from_event(data: &[u8]) -> Option<Self> {
        type Fields = (sol_data::Bytes, sol_data::Bytes, sol_data::Address, sol_data::Uint<256>);
        let (id, uri, publisher, timestamp) = Fields::abi_decode_params(data).ok()?;
        Some(Self { id, uri, publisher, timestamp: timestamp.saturating_to() })
    }

    /// From the answer of `schemas(id)`. `None` means that the id is not published.
    pub fn from_lookup(answer: IDMCPRegistry::schemasReturn) -> Option<Self> {
        let IDMCPRegistry::schemasReturn { id, uri, publisher, timestamp, exists } = answer;
        exists.then(|| Self { id, uri, publisher, timestamp: timestamp.saturating_to() })
    }
}
