//! A signed MCO, and the JSON that it is written as.

use std::sync::Arc;

use alloy_primitives::{Address, B256, Bytes, ChainId};
use mcp3_input::address::checksummed;
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::{
    Claims, Delegation, RESOURCE_PREFIX, Subject,
    content::{Content, Entry, Section},
    eip712::{self, Domain},
};

/// The `proof.type` of an MCO.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProofType {
    /// Signed as EIP-712 typed data.
    Eip712,
    /// Listed in a Sign-In with Ethereum message.
    Siwe,
    /// A Semaphore proof of membership.
    Zk,
}

impl ProofType {
    /// Every type.
    pub const ALL: &[Self] = &[Self::Eip712, Self::Siwe, Self::Zk];

    /// The name in a document.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Eip712 => "EIP712Signature",
            Self::Siwe => "SIWE",
            Self::Zk => "zkProof",
        }
    }
}

impl Serialize for ProofType {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// How the signature reaches the content.
#[derive(Debug, Clone)]
pub(crate) enum Form {
    /// It is over the digest.
    Typed,
    /// It is over the digest, and the subject has signed for the signer.
    Delegated(Box<Delegation>, Bytes),
    /// It is over this message, which lists the digest.
    Siwe(String),
}

/// A context object with a signature that nobody has checked yet: see [`verify`](Self::verify).
///
/// It has no `Deserialize`, which could not promise to see repeated keys or rounded integers. Read
/// one with [`parse`](Self::parse). Clones share their content.
#[derive(Debug, Clone)]
pub struct Mco {
    pub(crate) content: Arc<Content>,
    pub(crate) signer: Address,
    pub(crate) signature: Bytes,
    pub(crate) form: Form,
}

impl Mco {
    /// The type of its proof.
    pub fn proof_type(&self) -> ProofType {
        if matches!(self.form, Form::Siwe(_)) { ProofType::Siwe } else { ProofType::Eip712 }
    }

    /// The EIP-712 digest, which is the same whoever signs and whatever is withheld.
    pub fn digest(&self) -> B256 {
        let Content { chain_id, claims, entries } = &*self.content;
        eip712::digest(*chain_id, claims, entries.iter().map(eip712::hash_entry))
    }

    /// The URI by which a sign-in message vouches for it.
    pub fn resource(&self) -> String {
        format!("{RESOURCE_PREFIX}{}", self.digest())
    }

    /// Its claims, which nobody has checked yet.
    pub fn unverified_claims(&self) -> &Claims {
        &self.content.claims
    }

    /// Who it says has signed it.
    pub fn unverified_signer(&self) -> Address {
        self.signer
    }

    /// The chain of its domain.
    pub fn chain_id(&self) -> ChainId {
        self.content.chain_id
    }

    /// The names of the sections that are not withheld.
    pub fn section_names(&self) -> impl Iterator<Item = &str> {
        self.content.sections().map(|section| section.name.as_str())
    }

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
                r#type: self.proof_type(),
                signer: self.signer,
                signature: &self.signature,
                message: if let Form::Siwe(message) = &self.form { Some(message) } else { None },
                delegation: match &self.form {
                    Form::Delegated(delegation, signature) => Some(Authorisation {
                        scopes: &delegation.scopes,
                        not_before: delegation.not_before,
                        expires: delegation.expires,
                        signature,
                    }),
                    _ => None,
                },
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
    r#type: ProofType,
    #[serde(serialize_with = "checksummed")]
    signer: Address,
    signature: &'a Bytes,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    delegation: Option<Authorisation<'a>>,
    domain: Domain,
    claims: &'a Claims,
    #[serde(serialize_with = "listings")]
    sections: &'a [Entry],
}

#[derive(Serialize)]
struct Authorisation<'a> {
    scopes: &'a [String],
    not_before: u64,
    expires: u64,
    signature: &'a Bytes,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Listing<'a> {
    Disclosed { name: &'a str, schema: &'a str, salt: &'a B256 },
    Withheld { hash: &'a B256 },
}

fn bodies<S: Serializer>(content: &Content, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(content.sections().map(|section| (&section.name, section.body.value())))
}

fn listings<S: Serializer>(entries: &[Entry], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(entries.iter().map(|entry| match entry {
        Entry::Disclosed(Section { name, schema, salt, .. }) => {
            Listing::Disclosed { name, schema, salt }
        }
        Entry::Withheld(hash) => Listing::Withheld { hash },
    }))
}
