//! The [EIP-712](https://eips.ethereum.org/EIPS/eip-712) form of an MCO.
//!
//! The hashes are put together here rather than derived with `sol!`, because a withheld section has
//! a hash and no fields.

use std::{collections::BTreeMap, sync::LazyLock};

use alloy_primitives::{B256, ChainId, FixedBytes, Keccak256, U256, keccak256};
use alloy_sol_types::{Eip712Domain, SolValue};
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::{
    Claims, Scope, VERSION,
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

/// The domain's type hash, name and version.
static DOMAIN_WORDS: LazyLock<[B256; 3]> = LazyLock::new(|| {
    [&*encode_type("EIP712Domain", DOMAIN), DOMAIN_NAME, DOMAIN_VERSION].map(keccak256)
});

/// The strings that most MCOs have, with their hashes. They would be half of the hashing of a signature.
static USUAL_STRINGS: LazyLock<BTreeMap<&str, B256>> = LazyLock::new(|| {
    let names = |scope: &Scope| [scope.name(), scope.section().name(), scope.section().schema_id()];
    let strings = Scope::ALL.iter().flat_map(names).chain(["", VERSION]);
    strings.map(|text| (text, keccak256(text))).collect()
});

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

pub(crate) fn domain(chain_id: Option<ChainId>) -> Eip712Domain {
    let (name, version) = (Some(DOMAIN_NAME.into()), Some(DOMAIN_VERSION.into()));
    Eip712Domain::new(name, version, chain_id.map(U256::from), None, None)
}

pub(crate) fn digest(
    chain_id: ChainId,
    claims: &Claims,
    section_hashes: impl Iterator<Item = B256>,
) -> B256 {
    keccak256(preimage(chain_id, claims, section_hashes))
}

pub(crate) fn preimage(
    chain_id: ChainId,
    claims: &Claims,
    section_hashes: impl Iterator<Item = B256>,
) -> FixedBytes<66> {
    let message = (
        *MCO_TYPE_HASH,
        hash_string(&claims.version),
        keccak256(claims.subject.as_str()),
        claims.subject.account(),
        claims.timestamp,
        claims.expires,
        hash_string(&claims.audience),
        hash_string(&claims.nonce),
        hash_words(claims.permissions.iter().map(|scope| hash_string(scope))),
        hash_words(section_hashes),
    );
    let separator = hash_words(DOMAIN_WORDS.into_iter().chain([U256::from(chain_id).into()]));
    prefixed(separator, keccak256(message.abi_encode()))
}

/// The bytes whose Keccak-256 is the digest.
pub(crate) fn prefixed(separator: B256, struct_hash: B256) -> FixedBytes<66> {
    FixedBytes([0x19, 0x01]).concat_const::<32, 34>(separator).concat_const(struct_hash)
}

pub(crate) fn hash_section(Section { name, schema, salt, body }: &Section) -> B256 {
    hash_words([*SECTION_TYPE_HASH, hash_string(name), hash_string(schema), *salt, body.hash()])
}

pub(crate) fn hash_entry(entry: &Entry) -> B256 {
    match entry {
        Entry::Disclosed(section) => hash_section(section),
        Entry::Withheld(hash) => *hash,
    }
}

fn hash_string(text: &str) -> B256 {
    USUAL_STRINGS.get(text).copied().unwrap_or_else(|| keccak256(text))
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
    let sections: Vec<_> = entries.iter().map(|entry| entry.section()).collect::<Option<_>>()?;
    Some(typed_sections(*chain_id, claims, sections))
}

pub(crate) fn typed_sections<'a>(
    chain_id: ChainId,
    claims: &Claims,
    sections: impl IntoIterator<Item = &'a Section>,
) -> Value {
    let typed = |Section { name, schema, salt, body }: &Section| json!({ "name": name, "schema": schema, "salt": salt, "body": body.canonical() });
    let sections: Vec<_> = sections.into_iter().map(typed).collect();
    let message = json!({
        "version": claims.version,
        "subject": claims.subject,
        "account": claims.subject.account().to_checksum(None),
        "timestamp": claims.timestamp,
        "expires": claims.expires,
        "audience": claims.audience,
        "nonce": claims.nonce,
        "permissions": claims.permissions,
        "sections": sections,
    });
    request(chain_id, &[("MCO", MCO), ("Section", SECTION)], message)
}

/// What a wallet is asked to sign. The first of `structs` is the message's type.
pub(crate) fn request(chain_id: ChainId, structs: &[(&str, Members)], message: Value) -> Value {
    let describe = |&(name, members): &(&str, Members)| {
        let members = members.iter().map(|(kind, name)| json!({ "name": name, "type": kind }));
        (name.to_owned(), members.collect::<Value>())
    };
    let types: Map<_, _> = [("EIP712Domain", DOMAIN)].iter().chain(structs).map(describe).collect();
    json!({
        "domain": Domain::new(chain_id),
        "types": types,
        "primaryType": structs[0].0,
        "message": message,
    })
}
