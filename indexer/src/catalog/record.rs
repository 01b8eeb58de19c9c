//! A published schema, as the gateway and the command line show it.

use alloy_primitives::{Address, B256, Bytes};
use mcp3_dmcp::{
    Bundled, Document, Integrity, Publication, Registry, SignatureCheck, Status, Summary,
};
use mcp3_input::{address::checksummed, json, text};
use mcp3_store::{Listed, Verified};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::value::RawValue;

use super::trust::{Claims, Trust};
use crate::{Allowlist, fetch, locate::Location, unix_now};

/// A publication and what is known about its content.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Record {
    /// The id. In another registry than ours it can be any text.
    pub id: String,
    /// The id's bytes, when they are not UTF-8.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    pub id_hex: Option<Bytes>,
    /// The URI on chain.
    pub uri: String,
    /// The URI's bytes, when they are not UTF-8.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    pub uri_hex: Option<Bytes>,
    /// Which of `id` and `uri` are too long to be shown whole.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub truncated: Vec<&'static str>,
    /// Who published it.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "mcp3_input::schema::AddressText")]
    pub publisher: Address,
    /// When, in Unix time.
    pub timestamp: u64,
    /// The registry's chain.
    pub chain_id: u64,
    /// The registry's address.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "mcp3_input::schema::AddressText")]
    pub registry: Address,
    /// The block of the publication. Like the next two, it is known only to an index.
    pub block_number: Option<u64>,
    /// That block's hash.
    #[schemars(with = "Option<String>")]
    pub block_hash: Option<B256>,
    /// The publishing transaction.
    #[schemars(with = "Option<String>")]
    pub tx_hash: Option<B256>,
    /// Whether it is known that no reorg can remove it.
    #[serde(rename = "final")]
    pub is_final: bool,
    /// How far its content has been checked.
    pub status: Status,
    /// What fixes its content. `None` when the URI cannot be followed.
    pub integrity: Option<Integrity>,
    /// Why it is not verified, or what has changed at its source.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
    /// For the id of a schema that comes with mcp3, or a version of one: whether this is that schema.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bundled: Option<Bundled>,
    /// Facts to judge its publisher by.
    pub trust: Trust,
    /// The SHA-256 of its exact bytes.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    pub sha256: Option<B256>,
    /// Where those bytes are on IPFS.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ipfs: Option<String>,
    /// What the document says about itself.
    #[serde(flatten)]
    pub summary: Option<Summary>,
    /// The schema itself, digit for digit. Only when it is verified, and not in a listing.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<serde_json::Value>")]
    pub document: Option<Box<RawValue>>,
    /// The exact bytes of `document`.
    #[serde(skip)]
    #[schemars(with = "Option<String>")]
    pub raw: Option<Bytes>,
    #[serde(skip)]
    pub(super) claims: Claims,
}

impl Record {
    /// The record of `publication` with nothing known but what the contract says.
    pub(super) fn pending(
        registry: Registry,
        publication: &Publication,
        allowlist: &Allowlist,
    ) -> Self {
        let mut truncated = Vec::new();
        let mut show = |name, bytes: &[u8]| {
            let shown = &bytes[..bytes.len().min(Listed::MAX_TEXT)];
            truncated.extend((shown.len() < bytes.len()).then_some(name));
            (
                String::from_utf8_lossy(shown).into_owned(),
                str::from_utf8(shown).is_err().then(|| Bytes::copy_from_slice(shown)),
            )
        };
        let ((id, id_hex), (uri, uri_hex)) =
            (show("id", &publication.id), show("uri", &publication.uri));
        Self {
            bundled: Bundled::unfetched(&id),
            claims: Claims::default(),
            id,
            id_hex,
            uri,
            uri_hex,
            truncated,
            publisher: publication.publisher,
            timestamp: publication.timestamp,
            chain_id: registry.chain_id,
            registry: registry.address,
            block_number: None,
            block_hash: None,
            tx_hash: None,
            is_final: false,
            status: Status::Pending,
            integrity: Location::parse(&publication.uri).ok().map(|location| location.integrity()),
            detail: None,
            trust: Trust {
                signed: false,
                signature: None,
                allowlisted: allowlist.lists(publication.publisher),
                age_days: unix_now().saturating_sub(publication.timestamp) / 86_400,
                publisher_schemas: None,
                domain: None,
                ens: None,
            },
            sha256: None,
            ipfs: None,
            summary: None,
            document: None,
            raw: None,
        }
    }

    pub(super) fn indexed(registry: Registry, listed: Listed, allowlist: &Allowlist) -> Self {
        let mut record = Self {
            block_number: Some(listed.position.block_number),
            block_hash: Some(listed.block_hash),
            tx_hash: Some(listed.tx_hash),
            is_final: listed.is_final,
            status: listed.status,
            detail: listed.detail,
            ..Self::pending(registry, &listed.publication, allowlist)
        };
        record.trust.publisher_schemas = Some(listed.publisher_schemas);
        if let Some(verified) = listed.verified {
            record.set_content(&listed.publication, verified);
        }
        record
    }

    pub(super) fn set_content(&mut self, publication: &Publication, verified: Verified) {
        let Verified { sha256, ipfs_path, mut summary, document, .. } = verified;
        let parsed = || Document::parse(document.as_ref()?).ok();
        let claim = summary.signature_claim(&publication.id);
        let signature = summary.take_signature(&publication.id, publication.publisher);
        if signature == SignatureCheck::Invalid {
            self.claims.signature =
                claim.or_else(|| parsed()?.summary().signature_claim(&publication.id));
        }
        self.claims.domain = summary.take_domain();
        self.trust.signed = signature == SignatureCheck::Valid;
        self.trust.signature = Some(signature);

        if fetch::bundled().iter().any(|(id, ours)| *id == self.id && ours.sha256 == sha256) {
            self.bundled = Some(Bundled::Same);
        } else if self.bundled.is_some() {
            self.bundled = match parsed() {
                Some(document) => Bundled::by_document(&self.id, &document),
                None => Bundled::by_summary(&self.id, &summary),
            };
        }
        self.status = Status::Verified;
        self.sha256 = Some(sha256);
        self.ipfs = Some(ipfs_path);
        self.summary = Some(summary);
        let text = document.as_ref().and_then(|bytes| text::decode(bytes).ok());
        self.document =
            text.and_then(|text| RawValue::from_string(json::reformat(&text, false)).ok());
        self.raw = document;
    }

    /// The registry that it is in.
    pub fn origin(&self) -> Registry {
        Registry { chain_id: self.chain_id, address: self.registry }
    }
}
