//! A publisher's domain, and the file in which it names its publishers.

use std::{fmt, str::FromStr};

use alloy_primitives::Address;
use mcp3_input::{address, json};
use url::{Position, Url};

/// A host, perhaps with a port, in lower-case ASCII. A name in other letters is kept as Punycode, so
/// that it cannot look like someone else's.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Domain(Url);

impl Domain {
    /// Where it says who its publishers are.
    pub fn well_known(&self) -> &Url {
        &self.0
    }

    /// The accounts in such a file: `{"publishers": ["0x…"]}`.
    pub fn read_publishers(file: &[u8]) -> Result<Vec<Address>, String> {
        let file = json::parse(file).map_err(|error| error.to_string())?;
        let listed = file["publishers"].as_array().ok_or("it has no list of `publishers`")?;
        let parse = |entry: &serde_json::Value| {
            address::parse(entry.as_str().unwrap_or_default().trim())
                .map_err(|why| format!("in `publishers`, {why}"))
        };
        listed.iter().map(parse).collect()
    }
}

impl FromStr for Domain {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_bare = !text.contains(['/', '\\', '?', '#', '@', '%']) && text.len() <= 255;
        let url = Url::parse(&format!("https://{}/.well-known/dmcp.json", text.trim())).ok();
        let is_name = |url: &Url| {
            let is_label = |label: &str| {
                !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
            };
            url.host_str().is_some_and(|host| host.contains('.') && host.split('.').all(is_label))
        };
        url.filter(|url| is_bare && is_name(url))
            .map(Self)
            .ok_or("a domain is written like example.com, with no scheme or path")
    }
}

impl fmt::Display for Domain {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0[Position::BeforeHost..Position::AfterPort])
    }
}
