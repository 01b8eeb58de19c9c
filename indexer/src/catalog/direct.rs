//! Answers that come from the contract itself.

use mcp3_dmcp::{IDMCPRegistry, Publication, Registry, Status};
use mcp3_net::rpc::{At, Rpc};
use mcp3_store::Verified;
use tokio::time::timeout;

use super::{Catalog, CatalogError, Record};
use crate::{
    fetch::{self, Failure},
    follow::{Follower, Options, RegistryLogs, Watch, look_up},
    locate::{content_key, may_change},
    unix_now,
};

#[derive(Clone, Copy)]
pub(super) struct History {
    registry: Registry,
    from_block: Option<u64>,
    confirmations: Option<u64>,
}

impl Catalog {
    /// Where the logs of `registry` start, and how deep a record must be to count as final. Without
    /// these, its deployment and the node's `finalized` tag decide.
    pub fn with_history(
        mut self,
        registry: Registry,
        from_block: Option<u64>,
        confirmations: Option<u64>,
    ) -> Self {
        self.histories.push(History { registry, from_block, confirmations });
        self
    }

    fn history(&self, registry: Registry) -> History {
        let given = self.histories.iter().rfind(|history| history.registry == registry);
        given.copied().unwrap_or(History { registry, from_block: None, confirmations: None })
    }

    /// The newest block that is final, if the node can tell.
    async fn final_block(&self, rpc: &Rpc, registry: Registry) -> Option<At> {
        let Some(depth) = self.history(registry).confirmations else { return Some(At::Finalized) };
        let head = rpc.any(|node| async move { node.header(At::Latest).await }).await.ok()?;
        head.number.checked_sub(depth).map(At::Number)
    }

    /// Whether the newest final block has `publication` too. One call says so or does not.
    pub(super) async fn is_final(
        &self,
        rpc: &Rpc,
        registry: Registry,
        id: &str,
        publication: &Publication,
    ) -> bool {
        let Some(at) = self.final_block(rpc, registry).await else { return false };
        let call = &IDMCPRegistry::schemasCall { key: id.into() };
        let then = rpc.any(|node| async move { node.view(registry.address, call, at).await }).await;
        then.ok().flatten().and_then(Publication::from_lookup).as_ref() == Some(publication)
    }

    /// The record is read each time, since a reorg can undo it. Its content is fetched once.
    pub(super) async fn ask_contract(
        &self,
        registry: Registry,
        id: &str,
    ) -> Result<Option<Record>, CatalogError> {
        let rpc = self.rpc(registry)?;
        let Some(publication) = look_up(rpc, registry, id, At::Latest).await? else {
            return Ok(None);
        };
        self.admit(id, publication.publisher)?;
        let mut record = Record::pending(registry, &publication, &self.allowlist);
        record.is_final = self.is_final(rpc, registry, id, &publication).await;
        match self.cached(content_key(registry, &publication), &publication.uri).await? {
            Ok(verified) => record.set_content(&publication, verified),
            Err(Failure { status, detail }) => {
                (record.status, record.detail) = (status, Some(detail))
            }
        }
        Ok(Some(record))
    }

    /// The content under `key`, which is fetched from `uri`, verified and kept if it is not there.
    pub(super) async fn cached(
        &self,
        key: alloy_primitives::B256,
        uri: &[u8],
    ) -> Result<Result<Verified, Failure>, CatalogError> {
        if let Some(verified) = self.store().verified(key).await? {
            return Ok(Ok(verified));
        }
        let fetched = timeout(fetch::DEADLINE, self.fetcher.fetch(uri))
            .await
            .unwrap_or_else(|_| Err(Failure::late()));
        match fetch::checked(fetched).await {
            Ok((content, document)) => {
                self.fetcher
                    .keep(
                        key,
                        uri,
                        &content,
                        &document,
                        &[],
                        Some(unix_now()).filter(|_| may_change(uri)),
                    )
                    .await?
            }
            Err(failure) => return Ok(Err(failure)),
        }
        Ok(self
            .store()
            .verified(key)
            .await?
            .ok_or_else(|| Failure::new(Status::Unavailable, "the cache did not keep it")))
    }

    /// Brings the store's copy of a registry's logs up to the head, itself where no indexer does.
    pub(super) async fn read_logs(&self, registry: Registry) -> Result<(), CatalogError> {
        if !self.direct {
            return self.catch_up(registry).await;
        }
        let logs = RegistryLogs::new(registry, self.allowlist.clone());
        let History { from_block, confirmations, .. } = self.history(registry);
        let options = Options { confirmations, ..Options::for_chain(registry.chain_id) };
        let watch = Watch::new(self.rpc(registry)?.clone(), options);
        let mut follower = Follower::new(self.store().clone(), watch, logs, from_block);
        Ok(Box::pin(follower.catch_up()).await?)
    }

    fn rpc(&self, registry: Registry) -> Result<&Rpc, CatalogError> {
        self.chain(registry.chain_id).ok_or_else(|| {
            CatalogError::NotFound(format!("no node is configured for registry {registry}"))
        })
    }
}
