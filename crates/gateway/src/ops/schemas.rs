//! Published schemas and their blocks. All of it is public, but work on a caller's instance is not.

use alloy_primitives::Bytes;
use mcp3_dmcp::{UnsignedTransaction, Validation};
use mcp3_indexer::{
    catalog::{Page, Record, Search, Selection},
    fetch::stored_blocks,
};
use mcp3_input::json::MAX_BYTES;
use mcp3_ipfs::{IpfsPath, read_file};
use serde_json::Value;

use crate::{Caller, Error, Gateway};

impl Gateway {
    /// The record of `id`.
    pub async fn schema(&self, id: &str, selection: Selection) -> Result<Record, Error> {
        Ok(self.catalog.resolve(id, selection).await?)
    }

    /// One page of schemas.
    pub async fn search(&self, search: &Search) -> Result<Page, Error> {
        Ok(self.catalog.search(search).await?)
    }

    /// The verdict of the schema `id` on `instance`.
    pub async fn validate(
        &self,
        caller: &Caller,
        id: &str,
        selection: Selection,
        instance: Value,
    ) -> Result<Validation, Error> {
        caller.require_credentials()?;
        Ok(self.catalog.validate(id, selection, instance).await?)
    }

    /// The unsigned transaction that the schema `id` makes of `intent`.
    pub async fn transaction(
        &self,
        caller: &Caller,
        id: &str,
        selection: Selection,
        intent: Value,
    ) -> Result<UnsignedTransaction, Error> {
        caller.require_credentials()?;
        Ok(self.catalog.transaction(id, selection, intent).await?)
    }

    /// A file from the store's own blocks, or with `block` the one block that a CID names. Nothing
    /// is fetched, so the gateway cannot be used to reach the rest of IPFS.
    pub async fn ipfs(&self, path: &str, block: bool) -> Result<Bytes, Error> {
        let path: IpfsPath = format!("ipfs://{path}")
            .parse()
            .map_err(|error| Error::invalid("invalid_cid", error))?;
        let blocks = stored_blocks(&self.store);
        let bytes = match (block, path.segments()) {
            (true, []) => blocks.get(*path.root()).await.map(|block| block.data().clone()),
            (true, _) => {
                return Err(Error::invalid(
                    "invalid_cid",
                    "a raw block is asked for by its CID alone, with no path",
                ));
            }
            (false, _) => read_file(&blocks, &path, MAX_BYTES).await.map(|file| file.bytes),
        };
        bytes.map(Into::into).map_err(|_| {
            Error::not_found("block_not_found", format!("this gateway holds no file at {path}"))
        })
    }
}
