//! Values that flags and the file have in common.

use alloy_primitives::Address;
use ipnet::IpNet;
use url::Url;

pub(crate) fn address(text: &str) -> Result<Address, String> {
    mcp3_input::address::parse(text.trim()).map_err(|error| error.to_string())
}

pub(crate) fn http_url(text: &str) -> Result<Url, String> {
    let url = Url::parse(text.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| "expected a URL that starts with http:// or https://".into())
}

/// `10.0.0.0/8`, or one address.
pub(crate) fn network(text: &str) -> Result<IpNet, String> {
    let text = text.trim();
    let network = text.parse().or_else(|_| text.parse::<std::net::IpAddr>().map(Into::into));
    network.map_err(|_| "expected an IP address or a network such as 10.0.0.0/8".into())
}

/// `90s`, `15m`, `12h` or `30d`, in seconds.
pub(crate) fn span(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_lowercase();
    let seconds = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)].into_iter().find_map(
        |(unit, seconds)| {
            Some(
                u64::from(text.strip_suffix(unit)?.parse::<std::num::NonZeroU32>().ok()?.get())
                    * seconds,
            )
        },
    );
    seconds.ok_or_else(|| "expected a length of time such as 90s, 15m, 12h or 30d".into())
}

/// An entry of the allowlist.
#[derive(Clone)]
pub(crate) enum Publisher {
    Account(Address),
    Name(mcp3_indexer::PublisherName),
}

pub(crate) fn publisher(text: &str) -> Result<Publisher, String> {
    if text.contains('.') {
        return Ok(Publisher::Name(text.parse()?));
    }
    address(text).map(Publisher::Account)
}
