//! Who answers a question about schemas: a gateway, the contract, or the local index.

use alloy_primitives::{Address, B256};
use anyhow::{Result, ensure};
use mcp3_indexer::catalog::{Catalog, CatalogError, Expected, Selection};
use mcp3_net::Method;
use serde::Serialize;
use serde_json::Value;

use crate::{
    Invocation,
    client::{Client, GatewayFlag, keyed},
    output::Refusal,
    settings::{ChainFlags, Connected, IpfsFlags, StoreFlags, TrustFlags, address},
};

#[derive(clap::Args)]
pub(crate) struct BackendFlags {
    #[command(flatten)]
    gateway: GatewayFlag,
    #[command(flatten)]
    chain: ChainFlags,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
    #[command(flatten)]
    trust: TrustFlags,
}

/// Which schema is meant.
#[derive(clap::Args)]
pub(crate) struct Which {
    /// The schema's id; or NAME@latest, NAME@stable or a range such as NAME@^1
    pub(super) id: String,

    /// Refuse it unless this account has published it
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    publisher: Option<Address>,

    /// Refuse it unless its exact bytes have this SHA-256
    #[arg(long, value_name = "HEX")]
    sha256: Option<B256>,
}

impl Which {
    pub(super) fn expected(&self) -> Expected {
        Expected::new(self.publisher, self.sha256)
    }

    pub(super) fn query(&self) -> Vec<(&'static str, String)> {
        let publisher = self.publisher.map(|address| ("publisher", address.to_string()));
        publisher.into_iter().chain(self.sha256.map(|it| ("sha256", it.to_string()))).collect()
    }
}

pub(super) struct Backend {
    pub(super) via: Via,
    pub(super) selection: Selection,
    /// Several registries are selected, and nothing says which of them wins an id.
    pub(super) ambiguous: bool,
}

pub(super) enum Via {
    Gateway(Client),
    Catalog { catalog: Catalog, direct: bool },
}

impl BackendFlags {
    /// A flag that was typed decides. Otherwise the first that is set of a gateway, an index that
    /// exists, and a node.
    pub(super) async fn open(self, call: &Invocation) -> Result<Backend> {
        let mut config = call.config()?;
        let registry =
            Some(&self.chain.registry).filter(|given| given.len() == 1).map(|given| given[0]);
        let selection = Selection { chain_id: self.chain.chain_id, address: registry };
        self.chain.apply(&mut config);
        self.store.apply(&mut config);
        self.ipfs.apply(&mut config);
        self.trust.apply(&mut config);

        let typed_local =
            ["rpc_url", "data_dir", "database_url", "allow_publisher", "allowlist_only"]
                .iter()
                .any(|flag| call.typed(flag));
        if call.typed("gateway")
            || !typed_local && (self.gateway.gateway.is_some() || config.gateway_url.is_some())
        {
            ensure!(
                !config.allowlist_only && !call.typed("allow_publisher"),
                "an allowlist cannot be applied to a gateway's answers; pass --rpc-url to read the registry yourself"
            );
            return Ok(Backend {
                via: Via::Gateway(self.gateway.client(&config)?),
                selection,
                ambiguous: false,
            });
        }

        let has_node = !config.first_chain().rpc_urls.is_empty();
        let has_store = config.database_file().is_none_or(|file| file.exists());
        let indexed = match has_store && !call.typed("rpc_url") {
            true => config.store().await?.registries().await?,
            false => Vec::new(),
        };
        let direct = indexed.is_empty();
        ensure!(
            has_node || !direct,
            "there is no index in {}; pass --rpc-url to read the registry, --gateway to ask a gateway, or run `mcp3 index`",
            config.data_dir().display()
        );

        // The settings give the registries their order, and the nodes from which decimals are read.
        let chains = if has_node { config.connect_to_registries().await? } else { Vec::new() };
        let registries = if has_node {
            chains.iter().flat_map(Connected::registries).collect()
        } else {
            indexed
        };
        let ambiguous = !has_node
            && registries.iter().filter(|&&registry| selection.includes(registry)).count() > 1;
        let store = config.store().await?;
        // An index that nobody keeps up would miss what the node at hand knows.
        let direct = direct || has_node && !is_followed(&store, &registries).await?;
        Ok(Backend {
            via: Via::Catalog {
                catalog: config
                    .catalog(&store, registries, &chains, direct)?
                    .with_vouchers(config.vouchers_on(&chains, &store)?),
                direct,
            },
            selection,
            ambiguous,
        })
    }
}

async fn is_followed(
    store: &mcp3_store::Store,
    registries: &[mcp3_dmcp::Registry],
) -> Result<bool> {
    for &registry in registries {
        if !mcp3_indexer::health::Progress::read(store, registry.into()).await?.is_current() {
            return Ok(false);
        }
    }
    Ok(true)
}

impl Backend {
    /// Asks the gateway's route under `/v1/schemas`, with a POST if there is a body.
    pub(super) async fn ask(
        &self,
        client: &Client,
        path: &[&str],
        mut query: Vec<(&str, String)>,
        body: Option<&Value>,
    ) -> Result<String> {
        query.extend(self.selection.chain_id.map(|id| ("chain_id", id.to_string())));
        query.extend(self.selection.address.map(|address| ("registry", address.to_string())));
        let query: Vec<_> = query.iter().map(|(name, value)| (*name, value.as_str())).collect();
        let (method, client) =
            if body.is_some() { (Method::POST, &keyed(client)) } else { (Method::GET, client) };
        Ok(client.text(method, &[&["v1", "schemas"], path].concat(), &query, body).await?)
    }
}

/// A catalog's answer as the gateway would have sent it, so that both are shown alike.
pub(super) fn answer(result: Result<impl Serialize, CatalogError>) -> Result<String> {
    Ok(serde_json::to_string(&result.map_err(|error| Refusal::new(error.code(), &error))?)?)
}
