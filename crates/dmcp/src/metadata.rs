//! The `x-dmcp` member: version, changelog, tags, semantic hash and the publisher's signature.

use std::convert::Infallible;

use alloy_primitives::{Address, B256, Bytes, Signature, hex};
use alloy_sol_types::{SolStruct, eip712_domain, sol};
use mcp3_input::label;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use crate::{DocumentError, Domain, METADATA_KEY as KEY, SchemaId, subschemas, version_of};

const MAX_TAGS: usize = 16;
const MAX_SIGNATURE_BYTES: usize = 4096;
/// Keywords that change neither what is valid nor what an instance does.
const PROSE: &[&str] = &["title", "description", "examples", "$comment"];

sol! {
    /// What a publisher signs. It names no chain, so one file serves on all of them.
    struct Schema {
        string id;
        bytes32 contentHash;
    }
}

/// What a document says about itself. Its texts are a stranger's, cleaned and cut short.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    /// The schema's title.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// The schema's description.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// The version that it states.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    /// What changed in this version.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub changelog: Option<String>,
    /// Its tags, in lower case.
    pub tags: Vec<String>,
    /// The same for two documents that differ only in prose, metadata and layout. Always computed.
    #[schemars(with = "String")]
    pub semantic_hash: B256,
    /// Its signature, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(skip)]
    seal: Option<Seal>,
    /// Anyone can claim any, so it is shown only with its confirmation.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(skip)]
    claimed_domain: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Seal {
    id: String,
    /// `None` for a signature that cannot be read. For an altered document it is arbitrary.
    signer: Option<Address>,
    /// A summary that the first release has stored lacks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    claim: Option<SignatureClaim>,
}

/// A signature and what it is over, to be put to a contract wallet by ERC-1271.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SignatureClaim {
    /// The EIP-712 digest.
    pub hash: B256,
    /// In whatever form the wallet takes.
    pub signature: Bytes,
}

/// Whether a document carries its publisher's signature.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SignatureCheck {
    /// It carries none.
    Absent,
    /// The account that published it also signed this content under this id.
    Valid,
    /// It carries another account's, or one for other content or another id.
    Invalid,
}

impl Summary {
    /// The embedded signature, if it is one for `id`. Ask before [`take_signature`](Self::take_signature).
    pub fn signature_claim(&self, id: &[u8]) -> Option<SignatureClaim> {
        self.seal.as_ref().filter(|seal| seal.id.as_bytes() == id)?.claim.clone()
    }

    /// Takes the domain that the publisher claims out of the summary.
    pub fn take_domain(&mut self) -> Option<Domain> {
        self.claimed_domain.take()?.parse().ok()
    }

    /// Checks the embedded signature against a registry's record, and takes it out of the summary.
    /// Only an ordinary account's signature can pass, since no contract is asked.
    pub fn take_signature(&mut self, id: &[u8], publisher: Address) -> SignatureCheck {
        match self.seal.take() {
            None => SignatureCheck::Absent,
            Some(seal) if seal.id.as_bytes() == id && seal.signer == Some(publisher) => {
                SignatureCheck::Valid
            }
            Some(_) => SignatureCheck::Invalid,
        }
    }
}

/// Members that it does not know are allowed, for later versions.
#[derive(Default, Deserialize)]
#[serde(default, expecting = "an object")]
struct Metadata {
    id: String,
    version: Option<String>,
    changelog: Option<String>,
    tags: Vec<String>,
    semantic_hash: Option<B256>,
    signature: Option<Value>,
    /// Any value passed before this had a meaning.
    domain: Value,
}

pub(crate) fn summarize(document: &Value) -> Result<Summary, DocumentError> {
    let metadata = document.get(KEY).map(Metadata::deserialize).transpose();
    let metadata = metadata
        .map_err(|error| DocumentError::Metadata(label::clean(&error.to_string(), 200)))?
        .unwrap_or_default();
    let semantic_hash = semantic_hash(document);
    if metadata.semantic_hash.is_some_and(|stated| stated != semantic_hash) {
        return Err(DocumentError::Metadata(format!(
            "semantic_hash is not that of the document, which is {semantic_hash}"
        )));
    }
    let seal = metadata.signature.map(|signature| {
        let text = signature.as_str().unwrap_or_default();
        let hash = signing_hash(&metadata.id, document);
        let by_key = text.parse::<Signature>().ok();
        let signer = by_key.and_then(|it| it.recover_address_from_prehash(&hash).ok());
        let bytes = text.parse::<Bytes>().ok().filter(|_| text.starts_with("0x"));
        let bytes = bytes.filter(|bytes| bytes.len() <= MAX_SIGNATURE_BYTES);
        let claim = bytes.map(|signature| SignatureClaim { hash, signature });
        Seal { id: metadata.id.chars().take(256).collect(), signer, claim }
    });
    let domain = metadata.domain.as_str().and_then(|text| text.parse::<Domain>().ok());
    let clean = |text: Option<&str>, most| text.map(|text| label::clean(text, most));
    Ok(Summary {
        title: clean(document["title"].as_str(), 120),
        description: clean(document["description"].as_str(), 600),
        version: clean(metadata.version.as_deref(), 64),
        changelog: clean(metadata.changelog.as_deref(), 600),
        tags: metadata
            .tags
            .iter()
            .take(MAX_TAGS)
            .map(|tag| label::clean(tag, 32).to_lowercase())
            .collect(),
        semantic_hash,
        seal,
        claimed_domain: domain.map(|domain| domain.to_string()),
    })
}

fn canonical_hash(value: &Value) -> B256 {
    let canonical = serde_json_canonicalizer::to_vec(value)
        .expect("a `Value` holds only finite numbers and text keys");
    B256::from_slice(&Sha256::digest(canonical))
}

fn semantic_hash(document: &Value) -> B256 {
    let mut meaning = document.clone();
    let Ok(()) = subschemas::walk(&mut meaning, &(), &mut |schema, ()| {
        // Under an unknown keyword, `title` may be the name of a schema rather than prose.
        schema.retain(|keyword, value| value.is_object() || !PROSE.contains(&keyword.as_str()));
        Ok::<_, Infallible>(())
    });
    if let Some(root) = meaning.as_object_mut()
        && let Some(transaction) =
            root.remove(KEY).as_ref().and_then(|metadata| metadata.get("transaction"))
    {
        root.insert(KEY.into(), json!({ "transaction": transaction }));
    }
    canonical_hash(&meaning)
}

/// The hash of all but the signature.
fn content_hash(document: &Value) -> B256 {
    let mut unsigned = document.clone();
    if let Some(metadata) = unsigned.get_mut(KEY).and_then(Value::as_object_mut) {
        metadata.remove("signature");
    }
    canonical_hash(&unsigned)
}

fn signing_hash(id: &str, document: &Value) -> B256 {
    let schema = Schema { id: id.into(), contentHash: content_hash(document) };
    schema.eip712_signing_hash(&eip712_domain! { name: "DMCP", version: "1", })
}

/// What a publisher adds to a document. Whatever is left out stays as the document has it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Stamp {
    /// A semantic version. By default, the one in the id.
    pub version: Option<String>,
    /// What changed.
    pub changelog: Option<String>,
    /// Words to find it by.
    pub tags: Vec<String>,
    /// The publisher's domain, which must confirm it.
    pub domain: Option<Domain>,
}

/// A document with its metadata and semantic hash embedded, which can now be signed.
#[derive(Debug, Clone)]
pub struct Sealed {
    id: SchemaId,
    document: Value,
}

impl Stamp {
    /// Embeds the stamp and a fresh semantic hash in `document`, and drops any earlier signature.
    pub fn embed(self, id: &SchemaId, document: &[u8]) -> Result<Sealed, DocumentError> {
        let refuse = |why: String| Err(DocumentError::Metadata(why));
        let in_id = version_of(id.as_str());
        let version = match self.version.as_deref().map(str::parse::<semver::Version>) {
            Some(Err(error)) => return refuse(format!("the version must be like 1.2.0: {error}")),
            Some(Ok(version)) if in_id.as_ref().is_some_and(|in_id| *in_id != version) => {
                return refuse(format!("the version {version} is not the one in the id {id}"));
            }
            Some(Ok(version)) => Some(version),
            None => in_id,
        };
        if self.tags.len() > MAX_TAGS
            || self.tags.iter().any(|tag| tag.is_empty() || label::clean(tag, 32) != *tag)
        {
            return refuse(format!(
                "there can be {MAX_TAGS} tags, each of 1 to 32 visible characters"
            ));
        }

        // The document is written out again, so it must hold no number that would change.
        let mut document = mcp3_input::json::parse_exact(document)?;
        let semantic_hash = semantic_hash(&document);
        let member = document
            .as_object_mut()
            .map(|root| root.entry(KEY).or_insert_with(|| Map::new().into()));
        let Some(Value::Object(metadata)) = member else {
            return refuse("metadata needs the document and x-dmcp to be objects".into());
        };
        metadata.shift_remove("signature");
        // A copy of another version's file must not keep what was said of that version.
        if metadata.get("id").is_some_and(|stated| stated != id.as_str()) {
            metadata.retain(|name, _| name != "changelog" && name != "version");
        }
        let tags = Some(self.tags).filter(|tags| !tags.is_empty());
        for (name, value) in [
            ("id", Some(id.as_str().into())),
            ("version", version.map(|version| version.to_string().into())),
            ("changelog", self.changelog.map(Value::from)),
            ("tags", tags.map(Value::from)),
            ("domain", self.domain.map(|domain| domain.to_string().into())),
            ("semantic_hash", Some(semantic_hash.to_string().into())),
        ] {
            metadata.extend(value.map(|value| (name.to_owned(), value)));
        }
        Ok(Sealed { id: id.clone(), document })
    }
}

impl Sealed {
    /// The EIP-712 digest of `Schema(string id,bytes32 contentHash)`, for the publisher to sign.
    pub fn signing_hash(&self) -> B256 {
        signing_hash(self.id.as_str(), &self.document)
    }

    /// The same, for `eth_signTypedData_v4`.
    pub fn typed_data(&self) -> Value {
        let field = |name, kind| json!({ "name": name, "type": kind });
        json!({
            "domain": { "name": "DMCP", "version": "1" },
            "types": {
                "EIP712Domain": [field("name", "string"), field("version", "string")],
                "Schema": [field("id", "string"), field("contentHash", "bytes32")],
            },
            "primaryType": "Schema",
            "message": { "id": self.id.as_str(), "contentHash": content_hash(&self.document) },
        })
    }

    /// The file to publish.
    pub fn into_bytes(self, signature: Option<Signature>) -> Vec<u8> {
        self.into_bytes_with(signature.map(|it| it.as_bytes().into()))
    }

    /// The file to publish, with a signature in any form, such as a contract wallet's.
    pub fn into_bytes_with(mut self, signature: Option<Bytes>) -> Vec<u8> {
        if let Some(signature) = signature {
            self.document[KEY]["signature"] = hex::encode_prefixed(signature).into();
        }
        format!("{:#}\n", self.document).into_bytes()
    }
}
