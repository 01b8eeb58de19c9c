//! Which record `NAME@latest`, `NAME@stable` or `NAME@^1` stands for.

use mcp3_dmcp::{Registry, Versions, version_of};
use mcp3_input::label::quote;

use super::{Catalog, CatalogError, Record};
use crate::health::Progress;

impl Catalog {
    /// The highest of `wanted` from the publisher of `first`, which is the record of their name. `asked`
    /// is the whole id.
    pub(super) async fn highest_version(
        &self,
        registry: Registry,
        asked: &str,
        wanted: &Versions,
        first: Record,
    ) -> Result<Record, CatalogError> {
        let name = asked.rsplit_once('@').map_or(asked, |(name, _)| name);
        self.require_all_versions(registry, name).await?;
        let ids = self.store().versions(registry.into(), name, first.publisher).await?;
        // Of equal versions, the first that was published.
        let versions = ids.iter().rev().filter_map(|id| Some((version_of(id)?, id)));
        let highest = versions
            .filter(|(version, _)| wanted.include(version))
            .max_by(|a, b| a.0.cmp_precedence(&b.0));
        // A publisher may have used this very id, which then keeps its meaning.
        let literal = ids.iter().find(|&id| *wanted == Versions::Stable && id == asked);
        if let Some(id) = literal.or(highest.map(|(_, id)| id))
            && let Some(found) = self.exact(registry, id).await?
            && found.publisher == first.publisher
        {
            return Ok(found);
        }
        let stated = first.summary.as_ref().and_then(|summary| summary.version.as_deref());
        if wanted.include_the_name(stated) {
            return Ok(first);
        }
        Err(CatalogError::NotFound(format!(
            "the publisher of {} has no version that fits {}",
            quote(name),
            quote(asked)
        )))
    }

    async fn require_all_versions(
        &self,
        registry: Registry,
        name: &str,
    ) -> Result<(), CatalogError> {
        self.read_logs(registry).await?;
        let progress = Progress::read(self.store(), registry.into()).await?;
        // Versions follow their name, so unread blocks from before it hide none.
        let published_in = self.listed(registry, name).await?.and_then(|it| it.block_number);
        let is_hidden = progress.gap.as_ref().is_some_and(|gap| published_in <= Some(*gap.end()));
        if is_hidden || !self.direct && !progress.is_current() {
            let fix = if is_hidden { "use a node that has those blocks" } else { "try again" };
            return Err(CatalogError::Behind(format!(
                "the index of registry {registry} is incomplete ({progress}), so a higher version may exist; {fix}, or name a version"
            )));
        }
        Ok(())
    }
}
