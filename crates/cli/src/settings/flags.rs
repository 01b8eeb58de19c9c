//! Groups of flags that several commands share. Each overwrites its part of the [`Config`].

use std::path::PathBuf;

use alloy_primitives::Address;
use ipnet::IpNet;
use mcp3_store::Store;
use url::Url;

use super::{
    Config, Contract,
    file::{IssuerConfig, ListPlace, PinningConfig},
    values::{address, http_url, network},
};

fn overwrite<T>(setting: &mut Vec<T>, given: impl IntoIterator<Item = T>) {
    let given: Vec<T> = given.into_iter().collect();
    if !given.is_empty() {
        *setting = given;
    }
}

fn contracts(addresses: Vec<Address>) -> impl Iterator<Item = Contract> {
    addresses.into_iter().map(Contract::from)
}

#[derive(clap::Args)]
#[command(next_help_heading = "Storage")]
pub(crate) struct StoreFlags {
    /// The folder of the SQLite database and the generated key [default: .mcp3]
    #[arg(long, env = "MCP3_DATA_DIR", value_name = "FOLDER")]
    data_dir: Option<PathBuf>,

    /// Another database: postgres://… or sqlite:FILE
    #[arg(long, env = "MCP3_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: Option<String>,
}

impl StoreFlags {
    pub(crate) async fn open_existing(self, mut config: Config) -> anyhow::Result<Store> {
        self.apply(&mut config);
        config.existing_store().await
    }

    pub(crate) fn apply(self, config: &mut Config) {
        config.data_dir = self.data_dir.map(crate::files::expand_home).or(config.data_dir.take());
        config.database_url = self.database_url.or(config.database_url.take());
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Chain")]
pub(crate) struct ChainFlags {
    /// A JSON-RPC node. Repeat it for nodes to fail over to
    #[arg(long, env = "MCP3_RPC_URL", hide_env_values = true, value_name = "URL", value_delimiter = ',', value_parser = http_url)]
    pub(crate) rpc_url: Vec<Url>,

    /// Refuse a node that serves another chain than this
    #[arg(long, env = "MCP3_CHAIN_ID", value_name = "ID")]
    pub(crate) chain_id: Option<u64>,

    /// A DMCP registry [default: the one that `mcp3 registry deploy` deploys]
    #[arg(long, env = "MCP3_REGISTRY", value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    pub(crate) registry: Vec<Address>,

    /// Refuse a node whose latest block is older than this; 0 accepts any, as a local fork needs
    /// [default: 300 on a chain that makes blocks steadily]
    #[arg(long, env = "MCP3_MAX_HEAD_AGE", value_name = "SECONDS")]
    max_head_age: Option<u32>,

    /// The most eth_getLogs calls a day that indexing may make, beside one for each poll [default: 6000]
    #[arg(long, env = "MCP3_LOG_CALLS_PER_DAY", value_name = "N")]
    log_calls_per_day: Option<u64>,
}

impl ChainFlags {
    pub(crate) fn apply(self, config: &mut Config) {
        let chain = config.first_chain();
        chain.chain_id = self.chain_id.or(chain.chain_id);
        chain.max_head_age = self.max_head_age.or(chain.max_head_age);
        chain.log_calls_per_day = self.log_calls_per_day.or(chain.log_calls_per_day);
        overwrite(&mut chain.rpc_urls, self.rpc_url);
        overwrite(&mut chain.registries, contracts(self.registry));
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Content")]
pub(crate) struct IpfsFlags {
    /// An IPFS daemon's RPC, to fetch from and pin in, such as http://127.0.0.1:5001
    #[arg(long, env = "MCP3_IPFS_API", hide_env_values = true, value_name = "URL", value_parser = http_url)]
    ipfs_api: Option<Url>,

    /// A trustless IPFS gateway to fetch from. Can be repeated
    #[arg(long, env = "MCP3_IPFS_GATEWAY", hide_env_values = true, value_name = "URL", value_delimiter = ',', value_parser = http_url)]
    ipfs_gateway: Vec<Url>,

    /// A Pinning Service API to pin at, whose token is in MCP3_PINNING_TOKEN
    #[arg(long, env = "MCP3_PINNING_SERVICE", value_name = "URL", value_parser = http_url)]
    pinning_service: Option<Url>,

    /// A private network that strangers' URLs may reach, such as 10.1.0.0/16. Can be repeated
    #[arg(long, env = "MCP3_ALLOW_PRIVATE", value_name = "NETWORK", value_delimiter = ',', value_parser = network)]
    allow_private: Vec<IpNet>,
}

impl IpfsFlags {
    pub(crate) fn apply(self, config: &mut Config) {
        config.ipfs_api = self.ipfs_api.or(config.ipfs_api.take());
        overwrite(&mut config.ipfs_gateways, self.ipfs_gateway);
        overwrite(
            &mut config.pinning_services,
            self.pinning_service.map(|url| PinningConfig { url, token_env: None }),
        );
        overwrite(&mut config.allow_private, self.allow_private);
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Trust")]
pub(crate) struct TrustFlags {
    /// An address, a domain or an ENS name whose schemas are marked as allowlisted. Can be repeated
    #[arg(long, env = "MCP3_ALLOW_PUBLISHER", value_name = "WHO", value_delimiter = ',', value_parser = super::values::publisher)]
    allow_publisher: Vec<super::values::Publisher>,

    /// Fetch, pin and serve only the schemas of allowlisted publishers
    #[arg(long, env = "MCP3_ALLOWLIST_ONLY", value_parser = clap::builder::BoolishValueParser::new())]
    allowlist_only: bool,
}

impl TrustFlags {
    pub(crate) fn apply(self, config: &mut Config) {
        overwrite(&mut config.allowed_publishers, self.allow_publisher);
        config.allowlist_only |= self.allowlist_only;
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Context")]
pub(crate) struct ContextFlags {
    /// An ERC-20 token whose balances are read. Can be repeated
    #[arg(long, env = "MCP3_TOKEN", value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    token: Vec<Address>,

    /// A token list, for more tokens. Can be repeated
    #[arg(
        long,
        env = "MCP3_TOKEN_LIST",
        hide_env_values = true,
        value_name = "FILE_OR_URL",
        value_delimiter = ','
    )]
    token_list: Vec<ListPlace>,

    /// An NFT collection whose holdings are read. Can be repeated
    #[arg(long, env = "MCP3_NFT", value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    nft: Vec<Address>,

    /// A Governor whose voting power and votes are read. Can be repeated
    #[arg(long, env = "MCP3_GOVERNOR", value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    governor: Vec<Address>,

    /// The ENS registry
    #[arg(long, env = "MCP3_ENS_REGISTRY", value_name = "ADDRESS", value_parser = address)]
    pub(crate) ens_registry: Option<Address>,

    /// The Ethereum Attestation Service
    #[arg(long, env = "MCP3_EAS", value_name = "ADDRESS", value_parser = address)]
    eas: Option<Address>,

    /// Count only this attester's attestations. Can be repeated
    #[arg(long, env = "MCP3_ATTESTER", value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    attester: Vec<Address>,

    /// Do not add the known contracts and services of Ethereum, Base, OP Mainnet, Arbitrum and Sepolia
    #[arg(long, env = "MCP3_NO_PRESETS", value_parser = clap::builder::BoolishValueParser::new())]
    no_presets: bool,

    /// Index the whole history of the presets' governors and EAS, instead of asking the node for one
    /// account at a time
    #[arg(long, env = "MCP3_INDEX_PRESETS", value_parser = clap::builder::BoolishValueParser::new())]
    index_presets: bool,

    /// The public key of a METTLE issuer whose credentials are accepted. Can be repeated
    #[arg(long, env = "MCP3_METTLE_ISSUER_KEY", value_name = "PEM_FILE", value_delimiter = ',')]
    mettle_issuer_key: Vec<PathBuf>,
}

impl ContextFlags {
    pub(crate) fn apply(self, config: &mut Config) {
        let issuers = self.mettle_issuer_key.into_iter().map(|key_file| IssuerConfig {
            name: None,
            key_file,
            status_url: None,
        });
        overwrite(&mut config.mettle_issuers, issuers);
        config.presets = self.no_presets.then_some(false).or(config.presets);
        let chain = config.first_chain();
        chain.index_presets = self.index_presets.then_some(true).or(chain.index_presets);
        overwrite(&mut chain.tokens, self.token);
        overwrite(&mut chain.token_lists, self.token_list);
        overwrite(&mut chain.attesters, self.attester);
        chain.eas = self.eas.map(Contract::from).or(chain.eas);
        overwrite(&mut chain.nfts, contracts(self.nft));
        overwrite(&mut chain.governors, contracts(self.governor));
        chain.ens_registry = self.ens_registry.or(chain.ens_registry);
    }
}
