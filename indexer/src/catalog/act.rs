//! What an agent does with a schema: validate an instance.

use std::time::{Duration, Instant};

use alloy_primitives::Bytes;
use mcp3_dmcp::{Bundle, Document, Reference, Registry, ValidateError, Validation};
use mcp3_input::label::quote;
use serde_json::Value;
use tokio::sync::Semaphore;

use super::{Catalog, CatalogError, Expected, Record, Selection};
use crate::locate::shared_key;

const DEADLINE: Duration = Duration::from_secs(2);

/// Strangers' schemas never get more of the processor than this.
static VALIDATIONS: Semaphore = Semaphore::const_new(2);

impl Record {
    /// The exact bytes of the document, or why they are not served.
    pub fn bytes(&self) -> Result<&Bytes, CatalogError> {
        self.raw.as_ref().ok_or_else(|| {
            let why = self.detail.as_ref().map(|detail| format!(": {detail}")).unwrap_or_default();
            CatalogError::NotVerified(format!(
                "{} is {}{why}",
                quote(&self.id),
                self.status.as_str()
            ))
        })
    }
}

impl Catalog {
    /// The verdict of the schema `id` on `instance`.
    pub async fn validate(
        &self,
        id: &str,
        selection: Selection,
        instance: Value,
    ) -> Result<Validation, CatalogError> {
        self.validate_as(id, selection, Expected::default(), instance).await
    }

    /// [`validate`](Self::validate), or a refusal if it is not the `expected` schema.
    pub async fn validate_as(
        &self,
        id: &str,
        selection: Selection,
        expected: Expected,
        instance: Value,
    ) -> Result<Validation, CatalogError> {
        let record = self.find(id, selection, expected).await?;
        self.check(parse(record.bytes()?)?, record.origin(), instance).await
    }

    /// The verdict of `document` on `instance`, with the ids that it refers to taken from `registry`.
    /// The document need not be published.
    pub async fn check(
        &self,
        document: Document,
        registry: Registry,
        instance: Value,
    ) -> Result<Validation, CatalogError> {
        run(self.complete(Bundle::new(document), registry).await?, instance).await
    }

    /// `bundle`, with the documents that it lacks. Their ids are those of `registry`.
    pub async fn complete(
        &self,
        mut bundle: Bundle,
        registry: Registry,
    ) -> Result<Bundle, CatalogError> {
        while let Some(reference) = bundle.missing()? {
            let bytes = self.follow(&reference, registry).await.map_err(|error| match error {
                CatalogError::Failed(_) => error,
                error => CatalogError::NotVerified(format!(
                    "the schema refers to {}: {error}",
                    quote(&reference.to_string())
                )),
            })?;
            bundle.add(reference, parse(&bytes)?);
        }
        Ok(bundle)
    }

    async fn follow(
        &self,
        reference: &Reference,
        registry: Registry,
    ) -> Result<Bytes, CatalogError> {
        match reference {
            Reference::Id(id) => self.first_with(id, registry.into()).await?.bytes().cloned(),
            Reference::Ipfs(uri) => {
                match self.cached(shared_key(uri.as_bytes()), uri.as_bytes()).await? {
                    Ok(verified) => Ok(verified.document.unwrap_or_default()),
                    Err(failure) => Err(CatalogError::NotVerified(failure.detail)),
                }
            }
        }
    }
}

/// Validates within the deadline, off the async threads.
async fn run(bundle: Bundle, instance: Value) -> Result<Validation, CatalogError> {
    let turn = VALIDATIONS.acquire().await;
    let validation = tokio::task::spawn_blocking(move || {
        let (_turn, started) = (turn, Instant::now());
        bundle.validate(&instance, move || started.elapsed() > DEADLINE)
    });
    Ok(validation.await.map_err(unusable)??)
}

pub(super) fn parse(bytes: &[u8]) -> Result<Document, CatalogError> {
    Document::parse(bytes).map_err(unusable)
}

pub(super) fn unusable(why: impl ToString) -> CatalogError {
    ValidateError::Unusable(why.to_string()).into()
}
