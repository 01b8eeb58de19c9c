//! ENS, as the catalog of schemas asks it about publishers.

use alloy_primitives::Address;
use async_trait::async_trait;
use mcp3_indexer::{unix_now, vouch::Names};

use crate::{Chain, NameError, Sources};

impl Sources {
    fn chains_with_ens(&self) -> impl Iterator<Item = &Chain> {
        self.chains().iter().filter(|chain| self.reading(chain, 0).ens().is_some())
    }
}

#[async_trait]
impl Names for Sources {
    fn cover(&self, chain_id: u64) -> bool {
        let is_enabled = self.all().any(|source| source.name() == "ens");
        is_enabled && self.chains_with_ens().any(|chain| chain.id() == chain_id)
    }

    async fn primary_name(
        &self,
        chain_id: u64,
        account: Address,
    ) -> Result<Option<String>, String> {
        let chain = self.chains_with_ens().find(|chain| chain.id() == chain_id);
        let reading = self.reading(chain.ok_or("the chain has no ENS")?, unix_now());
        let ens = reading.ens().ok_or("the chain has no ENS")?;
        let name = async { ens.primary_name(reading.view(ens.home, None).await?, account).await };
        reading.in_time(name).await.map_err(|error| error.to_string())
    }

    async fn address_of(&self, name: &str) -> Result<Option<Address>, String> {
        let chain = self.chains_with_ens().next().ok_or("no chain here has ENS")?;
        match self.reading(chain, unix_now()).resolve(name).await {
            Ok(address) => Ok(Some(address)),
            Err(NameError::NoAddress { .. }) => Ok(None),
            Err(error) => Err(error.to_string()),
        }
    }
}
