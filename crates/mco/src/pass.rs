//! A gateway's yes to a rule, in a form that a contract checks with one signature and no JSON.

use alloy_primitives::{Address, B256, Bytes, ChainId, FixedBytes, keccak256};
use alloy_sol_types::SolStruct;
use mcp3_input::{
    address::{self, checksummed},
    schema::{AddressText, HexText},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::eip712;

mod typed {
    alloy_sol_types::sol! {
        struct Pass {
            address account;
            bytes32 rule;
            uint64 expires;
        }
    }
}

/// The one contract that a pass is good for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `chain_id` and `contract`")]
pub struct PassTarget {
    /// Its chain, which the gateway need not read.
    pub chain_id: ChainId,
    /// Its address.
    #[serde(deserialize_with = "address::deserialize")]
    #[schemars(with = "AddressText")]
    pub contract: Address,
}

/// What `PassVerifier.sol` checks. It does not show who presents it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Pass {
    /// Who meets the rule.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    pub account: Address,
    /// The rule's hash.
    #[schemars(with = "HexText")]
    pub rule: B256,
    /// The last second in which it holds.
    pub expires: u64,
    /// The gateway's signature.
    #[schemars(with = "HexText")]
    pub signature: Bytes,
}

impl PassTarget {
    /// The EIP-712 digest that a gateway signs for a pass to this contract.
    pub fn digest(&self, account: Address, rule: B256, expires: u64) -> B256 {
        keccak256(self.preimage(account, rule, expires))
    }

    /// The bytes whose Keccak-256 is that digest, for a signer that hashes what it is given.
    pub fn preimage(&self, account: Address, rule: B256, expires: u64) -> FixedBytes<66> {
        let mut domain = eip712::domain(Some(self.chain_id));
        domain.verifying_contract = Some(self.contract);
        let pass = typed::Pass { account, rule, expires };
        eip712::prefixed(domain.separator(), pass.eip712_hash_struct())
    }

    /// The same as the JSON that `eth_signTypedData_v4` takes.
    pub fn typed_data(&self, account: Address, rule: B256, expires: u64) -> Value {
        let members = &[("address", "account"), ("bytes32", "rule"), ("uint64", "expires")];
        let message = json!({ "account": account, "rule": rule, "expires": expires });
        let mut request = eip712::request(self.chain_id, &[("Pass", members)], message);
        request["domain"]["verifyingContract"] = json!(self.contract);
        if let Some(domain) = request["types"]["EIP712Domain"].as_array_mut() {
            domain.push(json!({ "name": "verifyingContract", "type": "address" }));
        }
        request
    }
}
