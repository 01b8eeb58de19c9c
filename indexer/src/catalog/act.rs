//! What an agent does with a schema: validate an instance, and turn it into a transaction.

use std::time::{Duration, Instant};

use alloy_primitives::Bytes;
use mcp3_dmcp::{
    Bundle, Document, Readings, Reference, Registry, UnsignedTransaction, ValidateError, Validation,
};
use mcp3_input::label::quote;
use mcp3_net::rpc::{At, Fault, Request, RpcError};
use serde_json::Value;
use tokio::sync::Semaphore;

use super::{Catalog, CatalogError, Record, Selection};
use crate::{IndexError, locate::shared_key};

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
        let record = self.resolve(id, selection).await?;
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
        let mut bundle = Bundle::new(document);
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
        run(bundle, instance).await
    }

    /// The transaction that the schema `id` makes of `intent`, if the intent is valid.
    pub async fn transaction(
        &self,
        id: &str,
        selection: Selection,
        intent: Value,
    ) -> Result<UnsignedTransaction, CatalogError> {
        let record = self.resolve(id, selection).await?;
        let document = parse(record.bytes()?)?;
        let template = document.template().map_err(unusable)?;
        let template = template
            .ok_or_else(|| unusable("it describes no transaction: it has no x-dmcp.transaction"))?;
        let validation = self.check(document, record.origin(), intent.clone()).await?;
        if !validation.valid {
            return Err(CatalogError::InvalidIntent(validation));
        }

        let mut readings = Readings::new();
        let rpc = self.chain(template.chain_id(&intent)?.unwrap_or(record.chain_id));
        if let Some(rpc) = rpc {
            for read in template.reads(&intent)? {
                let request = &Request::call(read.to, &read.data, At::Latest);
                match rpc.any(|node| async move { node.call(request.clone()).await }).await {
                    Ok(output) => drop(readings.insert(read, output)),
                    Err(RpcError { fault: Fault::Reverted { .. }, .. }) => {}
                    Err(error) => return Err(IndexError::from(error).into()),
                }
            }
        }
        let transaction = template.build(&intent, record.chain_id, &readings)?;
        if let Some(rpc) = rpc {
            // A call to an address without code succeeds, and does nothing.
            let request = &Request::code(transaction.to, At::Latest);
            let code = rpc.any(|node| async move { node.call::<Bytes>(request.clone()).await });
            if code.await.map_err(IndexError::from)?.is_empty() {
                return Err(CatalogError::NoContract(transaction.to, transaction.chain_id));
            }
        }
        Ok(transaction)
    }

    async fn follow(
        &self,
        reference: &Reference,
        registry: Registry,
    ) -> Result<Bytes, CatalogError> {
        match reference {
            Reference::Id(id) => self.resolve(id, registry.into()).await?.bytes().cloned(),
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

fn parse(bytes: &[u8]) -> Result<Document, CatalogError> {
    Document::parse(bytes).map_err(unusable)
}

fn unusable(why: impl ToString) -> CatalogError {
    ValidateError::Unusable(why.to_string()).into()
}
