//! Published schemas and their blocks. All of it is public, but work on a caller's instance is not.

use alloy_primitives::{Address, Bytes};
use async_trait::async_trait;
use mcp3_dmcp::{UnsignedTransaction, Validation};
use mcp3_indexer::{
    catalog::{
        Build, BuiltTransaction, CatalogError, Directory, Expected, Page, Record, Search,
        Selection, Unresolved,
    },
    fetch::stored_blocks,
    unix_now,
};
use mcp3_input::json::MAX_BYTES;
use mcp3_ipfs::{IpfsPath, read_file};
use mcp3_sources::NameError;
use serde_json::Value;

use crate::{Caller, Error, Gateway, Reason};

/// From a caller's `publisher` and `sha256`.
pub(crate) fn expected(publisher: Option<&str>, sha256: Option<&str>) -> Result<Expected, Error> {
    let publisher = publisher.map(mcp3_input::address::parse).transpose();
    let sha256 = sha256.map(str::parse).transpose();
    Ok(Expected::new(
        publisher.map_err(|why| Error::parameter("publisher", why))?,
        sha256.map_err(|_| Error::parameter("sha256", "expected 64 hex digits"))?,
    ))
}

impl Gateway {
    /// The account that is given by its address, or by its ENS name on a chain.
    pub(crate) async fn sender(&self, from: &str, chain_id: Option<u64>) -> Result<Address, Error> {
        if !from.contains('.') {
            return mcp3_input::address::parse(from).map_err(|why| Error::parameter("from", why));
        }
        Ok(self.sources.reading(self.chain(chain_id)?, unix_now()).resolve(from).await?)
    }

    /// The record of `id`.
    pub async fn schema(&self, id: &str, selection: Selection) -> Result<Record, Error> {
        self.schema_as(id, selection, Expected::default()).await
    }

    /// The record of `id`, or a refusal if it is not the `expected` schema.
    pub async fn schema_as(
        &self,
        id: &str,
        selection: Selection,
        expected: Expected,
    ) -> Result<Record, Error> {
        self.catalog.resolve_as(id, selection, expected).await.map_err(|error| self.refusal(error))
    }

    /// One page of schemas.
    pub async fn search(&self, search: &Search) -> Result<Page, Error> {
        self.catalog.search(search).await.map_err(|error| self.refusal(error))
    }

    /// The verdict of the schema `id` on `instance`.
    pub async fn validate(
        &self,
        caller: &Caller,
        id: &str,
        selection: Selection,
        instance: Value,
    ) -> Result<Validation, Error> {
        self.validate_as(caller, id, selection, Expected::default(), instance).await
    }

    /// [`validate`](Self::validate), or a refusal if it is not the `expected` schema.
    pub async fn validate_as(
        &self,
        caller: &Caller,
        id: &str,
        selection: Selection,
        expected: Expected,
        instance: Value,
    ) -> Result<Validation, Error> {
        caller.require_credentials()?;
        let verdict = self.catalog.validate_as(id, selection, expected, instance).await;
        verdict.map_err(|error| self.refusal(error))
    }

    /// The unsigned transaction that the schema `id` makes of `intent`.
    pub async fn transaction(
        &self,
        caller: &Caller,
        id: &str,
        selection: Selection,
        intent: Value,
    ) -> Result<UnsignedTransaction, Error> {
        let mut build = Build::default();
        build.selection = selection;
        Ok(self.build_transaction(caller, id, intent, build).await?.transaction)
    }

    /// [`transaction`](Self::transaction), explained and perhaps simulated.
    pub async fn build_transaction<'a>(
        &'a self,
        caller: &Caller,
        id: &str,
        intent: Value,
        mut build: Build<'a>,
    ) -> Result<BuiltTransaction, Error> {
        caller.require_credentials()?;
        build.directory = Some(self);
        self.catalog.build(id, intent, build).await.map_err(|error| self.refusal(error))
    }

    fn refusal(&self, error: CatalogError) -> Error {
        match error {
            CatalogError::NotFound(_) if self.options.awaits_chain => Error::chain_awaited(),
            error => error.into(),
        }
    }

    /// A file from the store's own blocks, or with `block` the one block that a CID names. Nothing
    /// is fetched, so the gateway cannot be used to reach the rest of IPFS.
    pub async fn ipfs(&self, path: &str, block: bool) -> Result<Bytes, Error> {
        let path: IpfsPath = format!("ipfs://{path}")
            .parse()
            .map_err(|error| Error::new(Reason::InvalidCid, error))?;
        let blocks = stored_blocks(&self.store);
        let bytes = match (block, path.segments()) {
            (true, []) => blocks.get(*path.root()).await.map(|block| block.data().clone()),
            (true, _) => {
                return Err(Error::new(
                    Reason::InvalidCid,
                    "a raw block is asked for by its CID alone, with no path",
                ));
            }
            (false, _) => read_file(&blocks, &path, MAX_BYTES).await.map(|file| file.bytes),
        };
        bytes.map(Into::into).map_err(|_| {
            Error::new(Reason::BlockNotFound, format!("this gateway holds no file at {path}"))
        })
    }
}

#[async_trait]
impl Directory for Gateway {
    async fn resolve(&self, chain_id: u64, name: &str) -> Result<Address, Unresolved> {
        let chain = self.chain(Some(chain_id));
        let chain = chain.map_err(|error| Unresolved::NoAddress(error.detail))?;
        let address = self.sources.reading(chain, unix_now()).resolve(name).await;
        address.map_err(|error| match error {
            NameError::Unavailable(_) => Unresolved::Unknown(error.to_string()),
            _ => Unresolved::NoAddress(error.to_string()),
        })
    }

    fn lists(&self, chain_id: u64, token: Address) -> bool {
        self.chain(Some(chain_id)).is_ok_and(|chain| chain.lists_token(token))
    }
}
