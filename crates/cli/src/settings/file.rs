//! `mcp3.toml`. `docs/configuration.md` describes every key.

use std::path::{Path, PathBuf};

use alloy_primitives::{Address, B256, Bytes};
use anyhow::{Result, anyhow, ensure};
use ipnet::IpNet;
use serde::{Deserialize, Deserializer, de::Error as _};
use url::Url;

use super::values;
use crate::files;

pub(crate) const DEFAULT_LISTEN: &str = "127.0.0.1:8787";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Config {
    pub(crate) listen: Option<String>,
    pub(crate) data_dir: Option<PathBuf>,
    pub(crate) database_url: Option<String>,
    pub(crate) keystore: Option<PathBuf>,
    #[serde(deserialize_with = "optional")]
    pub(crate) signer_url: Option<Url>,
    #[serde(deserialize_with = "optional")]
    pub(crate) signer_address: Option<Address>,
    pub(crate) metrics_listen: Option<String>,
    pub(crate) domains: Vec<String>,
    pub(crate) mco_lifetime: Option<std::num::NonZeroU32>,
    pub(crate) rate_limit: Option<u32>,
    pub(crate) key_rate_limit: Option<u32>,
    #[serde(deserialize_with = "list")]
    pub(crate) trusted_proxies: Vec<IpNet>,
    pub(crate) cors_origins: Vec<String>,
    pub(crate) graphql: bool,
    pub(crate) no_index: bool,
    pub(crate) max_requests: Option<std::num::NonZeroU16>,
    pub(crate) vcp_hooks: Vec<mcp3_vcp::Hook>,
    pub(crate) emergency_verifiers: Vec<String>,
    pub(crate) groups: Vec<GroupConfig>,
    pub(crate) group_check_interval: Option<std::num::NonZeroU32>,
    #[serde(rename = "gateway", deserialize_with = "optional")]
    pub(crate) gateway_url: Option<Url>,

    #[serde(deserialize_with = "optional")]
    pub(crate) ipfs_api: Option<Url>,
    #[serde(alias = "ipfs_gateway", deserialize_with = "list")]
    pub(crate) ipfs_gateways: Vec<Url>,
    #[serde(deserialize_with = "list")]
    pub(crate) allow_private: Vec<IpNet>,
    pub(crate) recheck_interval: Option<std::num::NonZeroU32>,
    pub(crate) pinning_services: Vec<PinningConfig>,
    #[serde(deserialize_with = "list")]
    pub(crate) allowed_publishers: Vec<values::Publisher>,
    /// Made once, so that all who use it learn together what its names stand for.
    #[serde(skip)]
    pub(super) allowlist: std::sync::OnceLock<mcp3_indexer::Allowlist>,
    pub(crate) allowlist_only: bool,

    /// Shorthand for the first chain's keys of the same meaning.
    #[serde(alias = "rpc_urls", deserialize_with = "list")]
    rpc_url: Vec<Url>,
    #[serde(alias = "registries", deserialize_with = "list")]
    registry: Vec<Contract>,
    pub(crate) chains: Vec<ChainConfig>,

    pub(crate) presets: Option<bool>,
    pub(crate) disabled_sources: Vec<String>,
    pub(crate) source_timeout_ms: Option<std::num::NonZeroU32>,
    pub(crate) service_cache: Option<u32>,
    #[serde(deserialize_with = "optional")]
    pub(crate) snapshot_hub: Option<Url>,
    #[serde(deserialize_with = "optional")]
    pub(crate) lens_api: Option<Url>,
    #[serde(deserialize_with = "optional")]
    pub(crate) farcaster_hub: Option<Url>,
    #[serde(deserialize_with = "optional")]
    pub(crate) neynar_api: Option<Url>,
    pub(crate) discovery: DiscoveryConfig,
    pub(crate) witness_calls_per_day: Option<u32>,
    pub(crate) verify_state: bool,
    pub(crate) mettle_issuers: Vec<IssuerConfig>,
    pub(crate) mettle_issuer_name: Option<String>,
    /// The issuer of the sample credential of `mcp3 dev`.
    #[serde(skip)]
    pub(crate) sample_issuer: Option<mcp3_mettle::Issuer>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ChainConfig {
    pub(crate) chain_id: Option<u64>,
    #[serde(alias = "rpc_url", deserialize_with = "list")]
    pub(crate) rpc_urls: Vec<Url>,
    pub(crate) subscribe: Option<bool>,
    #[serde(deserialize_with = "socket_url")]
    pub(crate) ws_url: Option<Url>,
    pub(crate) confirmations: Option<u64>,
    pub(crate) poll_interval_ms: Option<std::num::NonZeroU32>,
    pub(crate) log_calls_per_day: Option<u64>,
    pub(crate) max_head_age: Option<u32>,
    pub(crate) index_presets: Option<bool>,
    pub(crate) verify_state: Option<bool>,
    #[serde(alias = "registry", deserialize_with = "list")]
    pub(crate) registries: Vec<Contract>,
    #[serde(deserialize_with = "list")]
    pub(crate) tokens: Vec<Address>,
    #[serde(deserialize_with = "list")]
    pub(crate) nfts: Vec<Contract>,
    #[serde(deserialize_with = "list")]
    pub(crate) governors: Vec<Contract>,
    #[serde(deserialize_with = "optional")]
    pub(crate) ens_registry: Option<Address>,
    #[serde(deserialize_with = "optional")]
    pub(crate) ens_universal_resolver: Option<Address>,
    pub(crate) ens_chain: Option<u64>,
    #[serde(deserialize_with = "list")]
    pub(crate) token_lists: Vec<ListPlace>,
    pub(crate) native_symbol: Option<String>,
    #[serde(deserialize_with = "optional")]
    pub(crate) eas: Option<Contract>,
    #[serde(deserialize_with = "list")]
    pub(crate) attesters: Vec<Address>,
    #[serde(deserialize_with = "optional")]
    pub(crate) farcaster_id_registry: Option<Address>,
    #[serde(deserialize_with = "optional")]
    pub(crate) delegate_registry: Option<Address>,
    #[serde(deserialize_with = "optional")]
    pub(crate) blockscout_api: Option<Url>,
    #[serde(deserialize_with = "optional")]
    pub(crate) easscan_api: Option<Url>,
}

#[derive(Default, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table, such as [discovery] with callers = \"keys\""
)]
pub(crate) struct DiscoveryConfig {
    pub(crate) callers: Option<mcp3_gateway::Discoverers>,
    pub(crate) public_calls_per_day: Option<u32>,
    pub(crate) key_calls_per_day: Option<u32>,
    pub(crate) memory_mb: Option<std::num::NonZeroU32>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GroupConfig {
    pub(crate) name: String,
    pub(crate) chain_id: Option<u64>,
    #[serde(deserialize_with = "optional")]
    pub(crate) governor: Option<Address>,
    #[serde(deserialize_with = "optional")]
    pub(crate) token: Option<Address>,
    pub(crate) min_balance: Option<toml::Value>,
    #[serde(deserialize_with = "optional")]
    pub(crate) attester: Option<Address>,
    pub(crate) schema: Option<B256>,
    pub(crate) data: Option<Bytes>,
    pub(crate) rule: Option<mcp3_facts::Rule>,
}

/// Where a token list is.
#[derive(Clone)]
pub(crate) enum ListPlace {
    File(PathBuf),
    Url(Url),
}

impl std::str::FromStr for ListPlace {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.contains("://") {
            values::http_url(text).map(Self::Url)
        } else {
            Ok(Self::File(text.into()))
        }
    }
}

/// `"0x…"`, or `{ address = "0x…", from_block = 123 }`.
pub(crate) type Contract = mcp3_sources::Deployment;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct IssuerConfig {
    pub(crate) name: Option<String>,
    pub(crate) key_file: PathBuf,
    #[serde(default, deserialize_with = "optional")]
    pub(crate) status_url: Option<Url>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PinningConfig {
    #[serde(deserialize_with = "required")]
    pub(crate) url: Url,
    /// The variable that holds the token, so that the file holds no secret.
    pub(crate) token_env: Option<String>,
}

/// The parser's message, or a better one for a chain's setting that stands outside its table.
fn explain(message: &str) -> String {
    let is_unknown = |message: &str| message.starts_with("unknown field");
    let name = message.split('`').nth(1).unwrap_or_default();
    let in_chain = toml::from_str::<ChainConfig>(&format!("{name:?} = 0"));
    // Only at the top of the file is `chains` among the names that the parser expected.
    let is_at_top = is_unknown(message) && message.contains(", `chains`");
    if is_at_top && !in_chain.is_err_and(|error| is_unknown(error.message())) {
        return format!("`{}` belongs under [[chains]]", mcp3_input::label::clean(name, 40));
    }
    message.into()
}

impl Config {
    /// Reads `path`, or `mcp3.toml` if there is one. Paths inside it are relative to its folder.
    pub(crate) fn load(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.or(Some(Path::new("mcp3.toml")).filter(|path| path.exists())) else {
            return Ok(Self::default());
        };
        let path = &files::expand_home(path.into());
        let text = files::read_text(path)?;
        // The parser's own rendering quotes the line, which may hold an API key.
        let mut config: Self = toml::from_str(&text).map_err(|error| {
            let before = text.get(..error.span().unwrap_or_default().start).unwrap_or_default();
            anyhow!(
                "{}, line {}: {}",
                path.display(),
                before.matches('\n').count() + 1,
                explain(error.message())
            )
        })?;

        let folder = path.parent().unwrap_or(Path::new(""));
        let key_files = config.mettle_issuers.iter_mut().map(|issuer| &mut issuer.key_file);
        let lists = config.chains.iter_mut().flat_map(|chain| &mut chain.token_lists);
        let lists = lists
            .filter_map(|list| if let ListPlace::File(path) = list { Some(path) } else { None });
        for path in key_files.chain(lists).chain(&mut config.data_dir).chain(&mut config.keystore) {
            *path = files::in_folder(folder, path);
        }
        let (urls, registries) =
            (std::mem::take(&mut config.rpc_url), std::mem::take(&mut config.registry));
        if !(urls.is_empty() && registries.is_empty()) {
            let chain = config.first_chain();
            ensure!(
                (urls.is_empty() || chain.rpc_urls.is_empty())
                    && (registries.is_empty() || chain.registries.is_empty()),
                "{}: the first chain's RPC URLs or registries are given twice, at the top and under [[chains]]",
                path.display()
            );
            chain.rpc_urls.extend(urls);
            chain.registries.extend(registries);
        }
        Ok(config)
    }

    /// The chain that flags apply to.
    pub(crate) fn first_chain(&mut self) -> &mut ChainConfig {
        if self.chains.is_empty() {
            self.chains.push(ChainConfig::default());
        }
        &mut self.chains[0]
    }
}

/// A value that is checked as the flag of the same meaning is.
trait Setting: Sized {
    fn read(value: toml::Value) -> Result<Self, String>;
}

fn text(value: &toml::Value) -> Result<&str, String> {
    value.as_str().ok_or_else(|| format!("expected text in quotes, not {}", value.type_str()))
}

impl Setting for Url {
    fn read(value: toml::Value) -> Result<Self, String> {
        values::http_url(text(&value)?)
    }
}

impl Setting for ListPlace {
    fn read(value: toml::Value) -> Result<Self, String> {
        text(&value)?.parse()
    }
}

impl Setting for IpNet {
    fn read(value: toml::Value) -> Result<Self, String> {
        values::network(text(&value)?)
    }
}

impl Setting for Address {
    fn read(value: toml::Value) -> Result<Self, String> {
        let text = text(&value)?;
        values::address(text).map_err(|why| format!("{}: {why}", mcp3_input::label::quote(text)))
    }
}

impl Setting for values::Publisher {
    fn read(value: toml::Value) -> Result<Self, String> {
        let text = text(&value)?;
        values::publisher(text).map_err(|why| format!("{}: {why}", mcp3_input::label::quote(text)))
    }
}

impl Setting for Contract {
    fn read(value: toml::Value) -> Result<Self, String> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Table {
            address: toml::Value,
            from_block: Option<u64>,
        }
        let Table { address, from_block } = match value {
            toml::Value::Table(table) => {
                table.try_into().map_err(|error: toml::de::Error| error.message().to_owned())?
            }
            address => Table { address, from_block: None },
        };
        Ok(Self { address: Address::read(address)?, from_block })
    }
}

fn required<'de, D: Deserializer<'de>, T: Setting>(deserializer: D) -> Result<T, D::Error> {
    T::read(toml::Value::deserialize(deserializer)?).map_err(D::Error::custom)
}

fn optional<'de, D: Deserializer<'de>, T: Setting>(deserializer: D) -> Result<Option<T>, D::Error> {
    required(deserializer).map(Some)
}

fn socket_url<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Url>, D::Error> {
    let url = Url::parse(String::deserialize(deserializer)?.trim())
        .ok()
        .filter(|url| matches!(url.scheme(), "ws" | "wss"));
    url.map(Some).ok_or_else(|| D::Error::custom("expected a URL that starts with ws:// or wss://"))
}

/// A list, or one item without brackets.
fn list<'de, D: Deserializer<'de>, T: Setting>(deserializer: D) -> Result<Vec<T>, D::Error> {
    let items = match toml::Value::deserialize(deserializer)? {
        toml::Value::Array(items) => items,
        item => vec![item],
    };
    items.into_iter().map(T::read).collect::<Result<_, _>>().map_err(D::Error::custom)
}
