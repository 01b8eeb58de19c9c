//! Settings: flags, then `MCP3_*` variables, then `mcp3.toml`.
//!
//! The file is read into a [`Config`], and each group of flags then overwrites its part.

mod chain;
mod connect;
mod context;
mod file;
mod flags;
mod gateway;
mod values;

pub(crate) use chain::{Connected, outage};
pub(crate) use connect::DATABASE_FILE;
pub(crate) use context::{issuer_key, secret};
pub(crate) use file::{ChainConfig, Config, Contract, DEFAULT_LISTEN, GroupConfig};
pub(crate) use flags::{ChainFlags, ContextFlags, IpfsFlags, StoreFlags, TrustFlags};
pub(crate) use values::{Publisher, address, http_url, network, span};
