//! A signed MCO, and the JSON that it is written as.

use std::sync::Arc;

use alloy_primitives::{Address, B256, FixedBytes, Signature};
use mcp3_input::address::checksummed;
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::{
    Claims, Subject,
    content::{Content, Entry, Section},
    eip712::{self, Domain},
};

/// The `proof.type` of an MCO signed as EIP-712 typed data.
pub const PROOF_TYPE: &str = "EIP712Signature";

/// A context object with a signature that nobody has checked yet: see [`verify`](Self::verify).
///
/// It has no `Deserialize`, which could not promise to see repeated keys or rounded integers. Read
/// one with [`parse`](Self::parse). Clones share their content.
#[derive(Debug, Clone)]
pub struct Mco {
    pub(crate) content: Arc<Content>,
    pub(crate) signer: Address,
    pub(crate) signature: Signature,
}

impl Mco {
    /// What was signed, as the JSON that `eth_signTypedData_v4` and viem's `verifyTypedData` take.
    ///
    /// `None` when a section is withheld, since typed data has no way to give a struct by its hash.
    pub fn typed_data(&self) -> Option<Value> {
        eip712::typed_data(&self.content)
    }
}

impl Serialize for Mco {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Content { chain_id, claims, entries } = &*self.content;
        let document = Document {
            version: &claims.version,
            subject: &claims.subject,
            timestamp: claims.timestamp,
            permissions: &claims.permissions,
            context: &self.content,
            proof: Proof {
                r#type: PROOF_TYPE,
                signer: self.signer,
                signature: self.signature.as_bytes().into(),
                domain: Domain::new(*chain_id),
                claims,
                sections: entries,
            },
        };
        document.serialize(serializer)
    }
}

#[derive(Serialize)]
struct Document<'a> {
    version: &'a str,
    subject: &'a Subject,
    timestamp: u64,
    permissions: &'a [String],
    #[serde(serialize_with = "bodies")]
    context: &'a Content,
    proof: Proof<'a>,
}

#[derive(Serialize)]
struct Proof<'a> {
    r#type: &'static str,
    #[serde(serialize_with = "checksummed")]
    signer: Address,
    signature: FixedBytes<65>,
    domain: Domain,
    claims: &'a Claims,
    #[serde(serialize_with = "listings")]
    sections: &'a [Entry],
}

#[derive(Serialize)]
#[serde(untagged)]
enum Listing<'a> {
    Disclosed { name: &'a str, schema: &'a str, salt: &'a B256 },
    Withheld { hash: &'a B256 },
}

fn bodies<S: Serializer>(content: &Content, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(content.sections().map(|section| (&section.name, &section.body)))
}

fn listings<S: Serializer>(entries: &[Entry], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(entries.iter().map(|entry| match entry {
        Entry::Disclosed(Section { name, schema, salt, .. }) => {
            Listing::Disclosed { name, schema, salt }
        }
        Entry::Withheld(hash) => Listing::Withheld { hash },
    }))
}
