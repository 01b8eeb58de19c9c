//! Values that flags and the file have in common.

use alloy_primitives::Address;
use ipnet::IpNet;
use url::Url;

/// An address in one letter case, or in mixed case with the right checksum.
pub(crate) fn address(text: &str) -> Result<Address, String> {
    let digits =
        text.trim().strip_prefix("0x").or(text.trim().strip_prefix("0X")).unwrap_or_default();
    let address: Address = digits.parse().map_err(|_| "an address is 0x and 40 hex digits")?;
    let mixed = digits.contains(char::is_lowercase) && digits.contains(char::is_uppercase);
    if mixed && !address.to_string().ends_with(digits) {
        return Err(
            "the address does not match its EIP-55 checksum, so it probably has a typo".into()
        );
    }
    Ok(address)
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
