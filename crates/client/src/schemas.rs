//! Schemas, with their content checked here and not taken on the gateway's word.

use alloy_primitives::{Address, B256};
use mcp3_input::json;
use mcp3_ipfs::{
    IpfsPath, read_file,
    source::{Gateway, Sources},
};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::{Client, Error, Method, Result};

/// A schema whose bytes match the hash in its URI.
///
/// That this URI is the one on chain is still the gateway's word. So is the content of a plain HTTPS
/// URL, for which `fixed` is false.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CheckedSchema {
    /// The gateway's record: `id`, `uri`, `publisher` and the rest.
    pub record: Value,
    /// The schema, parsed from the bytes that were checked.
    pub document: Value,
    /// Whether the URI holds a CID or a digest.
    pub fixed: bool,
}

/// Which schema is meant, beyond its id. Any other is refused as `schema_differs`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SchemaPin {
    /// The one from this account.
    Publisher(Address),
    /// The one whose exact bytes have this SHA-256.
    Sha256(B256),
}

impl SchemaPin {
    fn parameter(self) -> (&'static str, String) {
        match self {
            Self::Publisher(address) => ("publisher", address.to_string()),
            Self::Sha256(digest) => ("sha256", digest.to_string()),
        }
    }
}

impl Client {
    /// The schema `id`, which must be verified.
    pub async fn resolve_schema(&self, id: &str) -> Result<CheckedSchema> {
        self.fetch_schema(id, None).await
    }

    /// [`resolve_schema`](Self::resolve_schema) under a pin. A digest is checked here too.
    pub async fn resolve_pinned(&self, id: &str, pin: SchemaPin) -> Result<CheckedSchema> {
        self.fetch_schema(id, Some(pin)).await
    }

    async fn fetch_schema(&self, id: &str, pin: Option<SchemaPin>) -> Result<CheckedSchema> {
        let public = self.anonymous();
        let parameter = pin.map(SchemaPin::parameter);
        let query = Vec::from_iter(parameter.as_ref().map(|(name, value)| (*name, &**value)));
        let record = public.get(&["v1", "schemas", id], &query).await?;
        let (id, uri) = (
            record["id"].as_str().unwrap_or(id),
            record["uri"].as_str().unwrap_or_default().trim(),
        );
        let bytes = public.bytes(Method::GET, &["v1", "schemas", id, "raw"], &query, None).await?;
        if matches!(pin, Some(SchemaPin::Sha256(wanted)) if wanted[..] != Sha256::digest(&bytes)[..])
        {
            return Err(Error::Integrity("its SHA-256 is not the one that was asked for".into()));
        }

        let digest = uri
            .to_ascii_lowercase()
            .split_once("#sha256=")
            .map(|(_, hex)| hex.trim_start_matches("0x").to_owned());
        if digest
            .as_ref()
            .is_some_and(|digest| *digest != alloy_primitives::hex::encode(Sha256::digest(&bytes)))
        {
            return Err(Error::Integrity("its SHA-256 is another".into()));
        }
        let path = uri.parse::<IpfsPath>().ok();
        if let Some(path) = &path {
            let blocks = Sources::default().with(Gateway::new(
                self.url.clone(),
                self.http.clone(),
                self.http.clone(),
            ));
            let file = read_file(&blocks, path, json::MAX_BYTES)
                .await
                .map_err(|error| Error::Integrity(error.to_string()))?;
            if file.bytes != bytes {
                return Err(Error::Integrity("its CID is that of other bytes".into()));
            }
        }
        let document = json::parse(&bytes).map_err(|error| self.strange(error))?;
        Ok(CheckedSchema { fixed: path.is_some() || digest.is_some(), record, document })
    }

    /// A page of schemas. The query takes `q`, `tag`, `publisher`, `status`, `limit` and `cursor`.
    pub async fn search_schemas(&self, query: &[(&str, &str)]) -> Result<Value> {
        self.anonymous().get(&["v1", "schemas"], query).await
    }

    /// The verdict of the schema `id` on `instance`.
    pub async fn validate(&self, id: &str, instance: &Value) -> Result<Value> {
        self.post(&["v1", "schemas", id, "validate"], instance).await
    }

    /// The unsigned transaction that the schema `id` makes of `intent`.
    pub async fn build_transaction(&self, id: &str, intent: &Value) -> Result<Value> {
        self.post(&["v1", "schemas", id, "transaction"], intent).await
    }

    /// [`validate`](Self::validate) under a pin.
    pub async fn validate_pinned(
        &self,
        id: &str,
        pin: SchemaPin,
        instance: &Value,
    ) -> Result<Value> {
        self.apply_pinned(id, "validate", pin, instance).await
    }

    /// [`build_transaction`](Self::build_transaction) under a pin.
    pub async fn build_pinned(&self, id: &str, pin: SchemaPin, intent: &Value) -> Result<Value> {
        self.apply_pinned(id, "transaction", pin, intent).await
    }

    async fn apply_pinned(
        &self,
        id: &str,
        route: &str,
        pin: SchemaPin,
        body: &Value,
    ) -> Result<Value> {
        let (name, value) = pin.parameter();
        self.send(Method::POST, &["v1", "schemas", id, route], &[(name, &value)], Some(body)).await
    }
}
