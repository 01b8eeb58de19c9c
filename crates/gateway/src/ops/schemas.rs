//! Published schemas and their blocks. All of it is public.

use alloy_primitives::Bytes;
use axum::http::StatusCode;
use mcp3_indexer::{catalog::Record, fetch::stored_blocks};
use mcp3_input::{json::MAX_BYTES, label::quote};
use mcp3_ipfs::{IpfsPath, read_file};

use crate::{Error, Gateway};

impl Gateway {
    /// The record of `id`.
    pub async fn schema(&self, id: &str) -> Result<Record, Error> {
        Ok(self.catalog.resolve(id).await?)
    }

    /// The exact bytes of a verified schema.
    pub async fn schema_bytes(&self, id: &str) -> Result<Bytes, Error> {
        let Record { raw, status, detail, .. } = self.schema(id).await?;
        raw.ok_or_else(|| {
            let why = detail.map(|detail| format!(": {detail}")).unwrap_or_default();
            Error::new(
                StatusCode::CONFLICT,
                "schema_not_verified",
                format!("{} is {}{why}", quote(id), status.as_str()),
            )
        })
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
