//! From where others can fetch what is published. The chain holds only its address.

use anyhow::Result;
use mcp3_dmcp::Registry;
use mcp3_indexer::{fetch::Content, health::Progress};
use mcp3_ipfs::source::{BlockSource, Gateway};
use mcp3_net::Http;

use crate::settings::Config;

pub(super) struct Reach {
    pinned_at: Vec<String>,
    /// Whether a gateway or an indexer uses the store.
    is_served: bool,
}

impl Reach {
    pub(super) async fn of(config: &Config, registry: Registry) -> Result<Self> {
        let pinned_at = config.pin_targets()?.iter().map(|target| target.name()).collect();
        let mut is_served = false;
        if config.database_file().is_none_or(|file| file.exists()) {
            let store = config.store().await?;
            is_served = !store.signers().await?.is_empty()
                || Progress::read(&store, registry.into()).await?.is_current();
        }
        Ok(Self { pinned_at, is_served })
    }

    pub(super) fn is_none(&self) -> bool {
        self.pinned_at.is_empty() && !self.is_served
    }

    /// A gateway's URL is named only once it has given `sample`.
    pub(super) async fn places(&self, config: &Config, sample: &Content) -> Vec<String> {
        let mut places: Vec<_> =
            self.pinned_at.iter().map(|name| format!("IPFS, pinned at {name}")).collect();
        let serving = async {
            let url = config.gateway_url.clone()?;
            let gateway = Gateway::new(url.clone(), Http::trusted().ok()?, config.guarded().ok()?);
            gateway.get(&sample.file.cid).await.ok().map(|_| mcp3_net::origin(&url))
        };
        match serving.await {
            Some(origin) => {
                places.push(format!("{origin}/ipfs/CID, by whoever can reach that gateway"))
            }
            None if self.is_served => {
                places.push(format!("/ipfs/CID at a gateway that uses {}", store_name(config)))
            }
            None => {}
        }
        places
    }
}

fn store_name(config: &Config) -> String {
    match config.database_url {
        Some(_) => "this database".into(),
        None => format!("the data folder {}", config.data_dir().display()),
    }
}

pub(super) fn warning(config: &Config) -> String {
    format!(
        "\nWARNING: NOBODY WILL BE ABLE TO FETCH THIS CONTENT.\n\
         It is pinned nowhere, and no gateway uses {}. The id would be taken for ever, and resolve to nothing.\n\
         Pass --ipfs-api, or a gateway's --data-dir.\n",
        store_name(config)
    )
}

pub(super) fn reminder(config: &Config) -> String {
    format!(
        "\nWARNING: nobody can fetch the content yet. Keep {}: `mcp3 serve` on it serves the content, and pins it with --ipfs-api.",
        store_name(config)
    )
}
