//! Token lists (<https://tokenlists.org>). Whatever is signed about a token comes from the
//! chain. A list's own symbols and names serve only to spot lookalikes.

use std::{
    fmt,
    path::PathBuf,
    sync::{Arc, PoisonError, RwLock},
    time::Duration,
};

use alloy_primitives::Address;
use mcp3_facts::Looks;
use mcp3_input::{label, text};
use mcp3_net::{Http, Limits, origin};
use serde::Deserialize;
use serde_json::Value;
use tokio::io::AsyncReadExt;
use url::Url;

const LIMITS: Limits = Limits { deadline: Duration::from_secs(30), max_bytes: 32 << 20 };
/// For one chain. It is the format's own limit for all chains together.
const MAX_TOKENS: usize = 10_000;

/// A list of tokens, and the last version of it that could be read. Clones share that version.
#[derive(Debug, Clone)]
pub struct TokenList {
    origin: Origin,
    loaded: Arc<RwLock<Loaded>>,
}

#[derive(Debug, Clone)]
enum Origin {
    Preset,
    File(PathBuf),
    Url(Url),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Loaded {
    /// `None` until it has been read once.
    pub(crate) tokens: Option<Arc<[Address]>>,
    /// How the list's own symbols and names look, if it gives a symbol for every token.
    pub(crate) looks: Option<Arc<Looks>>,
    /// Grows whenever `tokens` changes.
    pub(crate) edition: u64,
}

impl TokenList {
    /// The list in a file.
    pub fn file(path: PathBuf) -> Self {
        Self { origin: Origin::File(path), loaded: Arc::default() }
    }

    /// The list at a URL.
    pub fn url(url: Url) -> Self {
        Self { origin: Origin::Url(url), loaded: Arc::default() }
    }

    pub(crate) fn fixed(tokens: &[Address]) -> Self {
        Self {
            origin: Origin::Preset,
            loaded: Arc::new(Loaded { tokens: Some(tokens.into()), ..Loaded::default() }.into()),
        }
    }

    /// Whether it comes over the network, so that a failure to read it may pass.
    pub fn is_remote(&self) -> bool {
        matches!(self.origin, Origin::Url(_))
    }

    pub(crate) fn loaded(&self) -> Loaded {
        self.loaded.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Reads the list again, and returns how many tokens it has on the chain. On failure the last
    /// version stays in force.
    pub(crate) async fn load(
        &self,
        chain_id: u64,
        http: &Http,
        guarded: &Http,
    ) -> Result<usize, String> {
        let bytes = match &self.origin {
            Origin::Preset => return Ok(self.loaded().tokens.map_or(0, |tokens| tokens.len())),
            Origin::File(path) => read_file(path).await.map_err(|error| error.to_string())?,
            Origin::Url(url) => {
                match http.download(guarded, url.clone(), "application/json", LIMITS).await {
                    Ok(reply) if reply.status == 200 => reply.body.into(),
                    Ok(reply) => return Err(format!("HTTP {}", reply.status.as_u16())),
                    Err(error) => return Err(error.to_string()),
                }
            }
        };
        let (tokens, looks) = tokio::task::spawn_blocking(move || parse(&bytes, chain_id))
            .await
            .map_err(|error| error.to_string())??;
        let mut loaded = self.loaded.write().unwrap_or_else(PoisonError::into_inner);
        if loaded.tokens.as_deref() != Some(&tokens) {
            loaded.tokens = Some(tokens[..].into());
            loaded.edition += 1;
        }
        loaded.looks = looks.map(Arc::new);
        Ok(tokens.len())
    }
}

impl fmt::Display for TokenList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.origin {
            Origin::Preset => formatter.write_str("the preset tokens"),
            Origin::File(path) => write!(formatter, "the token list {}", path.display()),
            Origin::Url(url) => write!(formatter, "the token list at {}", origin(url)),
        }
    }
}

async fn read_file(path: &PathBuf) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    tokio::fs::File::open(path)
        .await?
        .take(LIMITS.max_bytes as u64 + 1)
        .read_to_end(&mut bytes)
        .await?;
    if bytes.len() > LIMITS.max_bytes {
        Err(std::io::Error::other("it is larger than 32 MiB"))
    } else {
        Ok(bytes)
    }
}

/// Entries of other chains are not looked at, since their addresses need not be Ethereum's.
fn parse(bytes: &[u8], chain_id: u64) -> Result<(Vec<Address>, Option<Looks>), String> {
    #[derive(Deserialize)]
    #[serde(expecting = "an object with `tokens`")]
    struct List {
        tokens: Vec<Token>,
    }
    #[derive(Deserialize)]
    struct Token {
        #[serde(rename = "chainId")]
        chain_id: Option<u64>,
        address: Value,
        #[serde(default)]
        symbol: Value,
        #[serde(default)]
        name: Value,
    }
    let text = text::decode(bytes).map_err(|error| error.to_string())?;
    let list: List = serde_json::from_str(&text)
        .map_err(|error| format!("not a token list: {}", label::clean(&error.to_string(), 200)))?;
    if !list.tokens.is_empty() && list.tokens.iter().all(|token| token.chain_id.is_none()) {
        return Err("not a token list: its tokens have no `chainId`".into());
    }
    let ours = list.tokens.iter().enumerate().filter(|(_, token)| token.chain_id == Some(chain_id));
    let address = |(index, token): (usize, &Token)| {
        // Published lists often carry other checksums than EIP-55's, so the case is not checked.
        let written = token.address.as_str().unwrap_or_default().trim().to_ascii_lowercase();
        mcp3_input::address::parse(&written)
            .map_err(|error| format!("at /tokens/{index}/address, {error}"))
    };
    let tokens: Vec<Address> = ours.clone().map(address).collect::<Result<_, _>>()?;
    if tokens.len() > MAX_TOKENS {
        return Err(format!("it has more than {MAX_TOKENS} tokens on chain {chain_id}"));
    }
    let has_symbols = ours.clone().all(|(_, token)| token.symbol.is_string());
    let names = ours.flat_map(|(_, token)| [&token.symbol, &token.name]).filter_map(Value::as_str);
    Ok((tokens, has_symbols.then(|| names.map(crate::source::label).collect())))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use serde_json::json;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn only_this_chains_entries_are_read(entries in prop::collection::vec((any::<Option<[u8; 20]>>(), ".*"), 0..8)) {
            let token = |(address, other): &(Option<[u8; 20]>, String)| match address {
                Some(address) => json!({ "chainId": 10, "address": Address::from(address).to_string().to_uppercase(), "symbol": other }),
                None => json!({ "chainId": 101, "address": other }),
            };
            let list = format!("\u{feff}{}", json!({ "tokens": entries.iter().map(token).collect::<Vec<_>>() }));
            let expected = entries.iter().filter_map(|(address, _)| address.map(Address::from)).collect();
            prop_assert_eq!(parse(list.as_bytes(), 10).map(|(tokens, _)| tokens), Ok(expected));
        }
    }
}
