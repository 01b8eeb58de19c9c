//! The flags that say which gateway to ask, and as whom.

use alloy_signer_local::PrivateKeySigner;
use anyhow::Result;
pub(crate) use mcp3_client::Client;
use url::Url;

use crate::{
    keys::WalletFlags,
    settings::{Config, DEFAULT_LISTEN, http_url, secret},
};

#[derive(clap::Args)]
pub(crate) struct GatewayFlag {
    /// The gateway to ask [default: http://127.0.0.1:8787]
    #[arg(long, env = "MCP3_GATEWAY", hide_env_values = true, value_name = "URL", value_parser = http_url)]
    pub(crate) gateway: Option<Url>,
}

impl GatewayFlag {
    /// An anonymous client. A public read needs no key, so it shows none to a gateway that it is not for.
    pub(crate) fn client(&self, config: &Config) -> Result<Client> {
        let theirs = secret("METTLE_API_URL").and_then(|url| {
            http_url(url.trim_end_matches('/').trim_end_matches("/api/mettle")).ok()
        });
        let url = self.gateway.clone().or(config.gateway_url.clone()).or(theirs);
        Ok(Client::new(url.map_or_else(|| Url::parse(&format!("http://{DEFAULT_LISTEN}")), Ok)?)?)
    }
}

/// `client` with the key in `MCP3_API_KEY` or else `METTLE_API_KEY`, if there is one.
pub(crate) fn keyed(client: &Client) -> Client {
    secret("MCP3_API_KEY")
        .or_else(|| secret("METTLE_API_KEY"))
        .map_or_else(|| client.clone(), |key| client.with_token(key))
}

/// Whether an anonymous request was refused for something that a key may change.
pub(crate) fn wants_key(error: &mcp3_client::Error) -> bool {
    matches!(
        error.code(),
        Some(
            "scope_not_permitted"
                | "rate_limited"
                | "discovery_closed"
                | "discovery_spent"
                | "witnesses_spent"
        )
    )
}

/// The flags of a command that speaks to a gateway as a subject.
#[derive(clap::Args)]
pub(crate) struct SubjectFlags {
    #[command(flatten)]
    wallet: WalletFlags,
    #[command(flatten)]
    gateway: GatewayFlag,
}

impl SubjectFlags {
    pub(crate) async fn sign_in(&self, config: &Config) -> Result<(Client, PrivateKeySigner)> {
        let wallet = self.wallet.signer()?;
        Ok((self.gateway.client(config)?.sign_in(&wallet).await?, wallet))
    }
}
