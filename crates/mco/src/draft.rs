//! An MCO before it is signed.

use std::sync::Arc;

use alloy_primitives::{Address, B256, ChainId, FixedBytes, Signature, keccak256};
use mcp3_input::json::MAX_BYTES;
use serde_json::Value;

use crate::{
    Body, Claims, Invalid, Mco,
    body::json_len,
    content::{Content, Entry, Section, name_order},
    document::Form,
    eip712,
};

/// Room for the keys, signature and domain of a document.
const ENVELOPE_BYTES: usize = 512;

/// Room for the keys and salt of one entry in `proof.sections`.
const ENTRY_BYTES: usize = 128;

/// Claims and sections that wait for a signature over their [`digest`](Self::digest).
#[derive(Debug, Clone)]
#[must_use]
pub struct Draft {
    chain_id: ChainId,
    claims: Claims,
    /// In order of name.
    sections: Vec<Section>,
    /// An upper bound on the length of the finished document as compact JSON.
    bytes: usize,
}

impl Draft {
    /// A draft with no sections.
    ///
    /// The claims are not checked. If they expire before their timestamp, or their subject names
    /// another chain, the MCO will not verify.
    pub fn new(chain_id: ChainId, claims: Claims) -> Self {
        let copies = (&claims.version, &claims.subject, claims.timestamp, &claims.permissions);
        let bytes = ENVELOPE_BYTES + json_len(&(&claims, copies));
        Self { chain_id, claims, sections: Vec::new(), bytes }
    }

    /// Adds a section, in any order. `salt` must be random: it is all that stops someone from
    /// guessing a withheld section from its hash.
    ///
    /// Fails if the name is taken, or if no verifier could read the result: the body holds an
    /// integer that a double would change, nests too deeply, or takes the document past 1 MiB. The
    /// body is not validated against `schema`.
    pub fn with_section(
        self,
        name: impl Into<String>,
        schema: impl Into<String>,
        salt: B256,
        body: Value,
    ) -> Result<Self, Invalid> {
        let Section { name, schema, salt, body } =
            Section::new(name.into(), schema.into(), salt, body)?;
        self.with_body(name, schema, salt, body)
    }

    /// [`with_section`](Self::with_section), for a body that has been prepared already.
    pub fn with_body(
        mut self,
        name: impl Into<String>,
        schema: impl Into<String>,
        salt: B256,
        body: Body,
    ) -> Result<Self, Invalid> {
        let section = Section { name: name.into(), schema: schema.into(), salt, body };
        let Section { name, schema, body, .. } = &section;
        let Err(place) = self.sections.binary_search_by(|other| name_order(&other.name, name))
        else {
            return Err(Invalid::RepeatedSection(section.name));
        };
        // The name appears in `context` and again in `proof.sections`.
        let names = json_len(&(name, name, schema));
        self.bytes += ENTRY_BYTES + names + ",".len() + body.json_len();
        if self.bytes > MAX_BYTES {
            let problem = "it takes the document past the limit of 1 MiB".to_owned();
            return Err(Invalid::BadSection { name: section.name, problem });
        }
        self.sections.insert(place, section);
        Ok(self)
    }

    /// The EIP-712 digest. Sign it as it is, with no further prefix.
    pub fn digest(&self) -> B256 {
        keccak256(self.preimage())
    }

    /// The bytes whose Keccak-256 is the [`digest`](Self::digest), for a signer that hashes what it is given.
    pub fn preimage(&self) -> FixedBytes<66> {
        eip712::preimage(
            self.chain_id,
            &self.claims,
            self.sections.iter().map(eip712::hash_section),
        )
    }

    /// The JSON that `eth_signTypedData_v4` takes, for a signer that takes no bare digest.
    pub fn typed_data(&self) -> serde_json::Value {
        eip712::typed_sections(self.chain_id, &self.claims, &self.sections)
    }

    /// Attaches a signature over the [`digest`](Self::digest), without checking it.
    ///
    /// A high `s`, which some hardware and cloud signers return, is replaced by its low twin.
    pub fn into_mco(self, signer: Address, signature: Signature) -> Mco {
        let entries = self.sections.into_iter().map(Entry::Disclosed).collect();
        let content = Arc::new(Content { chain_id: self.chain_id, claims: self.claims, entries });
        let signature = signature.normalized_s().as_bytes().into();
        Mco { content, signer, signature, form: Form::Typed }
    }
}
