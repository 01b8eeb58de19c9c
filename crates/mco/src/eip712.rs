//! The [EIP-712](https://eips.ethereum.org/EIPS/eip-712) form of an MCO.
//!
//! The hashes are put together here rather than derived with `sol!`, because a withheld section has
//! a hash and no fields.

use std::sync::LazyLock;

use alloy_primitives::{B256, ChainId, Keccak256, keccak256};
use alloy_sol_types::{SolValue, eip712_domain};
use serde::Serialize;
use serde_json::{Value, json};

use crate::{
    Claims,
    content::{Content, Entry, Section},
};

pub(crate) const DOMAIN_NAME: &str = "MCP3 Gateway";
pub(crate) const DOMAIN_VERSION: &str = "1.0";

/// A struct's members, as pairs of type and name.
type Members = &'static [(&'static str, &'static str)];

const DOMAIN: Members = &[("string", "name"), ("string", "version"), ("uint256", "chainId")];
const MCO: Members = &[
    ("string", "version"),
    ("string", "subject"),
    ("address", "account"),
    ("uint64", "timestamp"),
    ("uint64", "expires"),
    ("string", "audience"),
    ("string", "nonce"),
    ("string[]", "permissions"),
    ("Section[]", "sections"),
];
const SECTION: Members =
    &[("string", "name"), ("string", "schema"), ("bytes32", "salt"), ("string", "body")];

static MCO_TYPE_HASH: LazyLock<B256> =
    LazyLock::new(|| keccak256(encode_type("MCO", MCO) + &encode_type("Section", SECTION)));
static SECTION_TYPE_HASH: LazyLock<B256> =
    LazyLock::new(|| keccak256(encode_type("Section", SECTION)));

#[derive(Serialize)]
pub(crate) struct Domain {
    name: &'static str,
    version: &'static str,
    #[serde(rename = "chainId")]
    chain_id: ChainId,
}

impl Domain {
    pub(crate) fn new(chain_id: ChainId) -> Self {
        Self { name: DOMAIN_NAME, version: DOMAIN_VERSION, chain_id }
    }
}

pub(crate) fn digest(
    chain_id: ChainId,
    claims: &Claims,
    section_hashes: impl Iterator<Item = B256>,
) -> B256 {
    let domain = eip712_domain! { name: DOMAIN_NAME, version: DOMAIN_VERSION, chain_id: chain_id, };
    let message = (
        *MCO_TYPE_HASH,
        keccak256(&claims.version),
        keccak256(claims.subject.as_str()),
        claims.subject.account(),
        claims.timestamp,
        claims.expires,
        keccak256(&claims.audience),
        keccak256(&claims.nonce),
        hash_words(claims.permissions.iter().map(keccak256)),
        hash_words(section_hashes),
    );
    let mut hasher = Keccak256::new();
    hasher.update(b"\x19\x01");
    hasher.update(domain.separator());
    hasher.update(keccak256(message.abi_encode()));
    hasher.finalize()
}

pub(crate) fn hash_section(Section { name, schema, salt, canonical, .. }: &Section) -> B256 {
    hash_words([
        *SECTION_TYPE_HASH,
        keccak256(name),
        keccak256(schema),
        *salt,
        keccak256(canonical),
    ])
}

pub(crate) fn hash_entry(entry: &Entry) -> B256 {
    match entry {
        Entry::Disclosed(section) => hash_section(section),
        Entry::Withheld(hash) => *hash,
    }
}

fn hash_words(words: impl IntoIterator<Item = B256>) -> B256 {
    let mut hasher = Keccak256::new();
    words.into_iter().for_each(|word| hasher.update(word));
    hasher.finalize()
}

fn encode_type(name: &str, members: Members) -> String {
    let members: Vec<_> = members.iter().map(|(kind, name)| format!("{kind} {name}")).collect();
    format!("{name}({})", members.join(","))
}

pub(crate) fn typed_data(Content { chain_id, claims, entries }: &Content) -> Option<Value> {
    let sections = entries.iter().map(|entry| {
        let Section { name, schema, salt, canonical, .. } = entry.section()?;
        Some(json!({ "name": name, "schema": schema, "salt": salt, "body": canonical }))
    });
    let sections: Vec<_> = sections.collect::<Option<_>>()?;
    let describe = |members: Members| -> Value {
        members.iter().map(|(kind, name)| json!({ "name": name, "type": kind })).collect()
    };
    Some(json!({
        "domain": Domain::new(*chain_id),
        "types": {
            "EIP712Domain": describe(DOMAIN),
            "MCO": describe(MCO),
            "Section": describe(SECTION),
        },
        "primaryType": "MCO",
        "message": {
            "version": claims.version,
            "subject": claims.subject,
            "account": claims.subject.account().to_checksum(None),
            "timestamp": claims.timestamp,
            "expires": claims.expires,
            "audience": claims.audience,
            "nonce": claims.nonce,
            "permissions": claims.permissions,
            "sections": sections,
        },
    }))
}
