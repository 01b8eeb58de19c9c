//! The many ways in which people write an IPFS address.

use std::{fmt, str::FromStr};

use cid::Cid;
use mcp3_input::label::quote;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use url::Url;

const MAX_SEGMENTS: usize = 32;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// A CID and a path below it. It displays as `ipfs://CID/path`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct IpfsPath {
    root: Cid,
    segments: Vec<String>,
}

/// Why text is not an [`IpfsPath`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PathError {
    /// It is no spelling of an IPFS address.
    #[error("not an IPFS address")]
    NotIpfs,
    /// It is an IPNS name.
    #[error("an IPNS name can change, so it fixes no content; use ipfs://CID")]
    Mutable,
    /// It says IPFS, and what follows is not a CID.
    #[error("{0} is not a CID")]
    BadCid(String),
    /// The path is not UTF-8 once decoded, steps upward, or is too deep.
    #[error("the path must be UTF-8, without `..`, and at most {MAX_SEGMENTS} names deep")]
    BadPath,
}

impl IpfsPath {
    /// The CID at which the path starts.
    pub fn root(&self) -> &Cid {
        &self.root
    }

    /// The names below the root, percent-decoded.
    pub fn segments(&self) -> &[String] {
        &self.segments
    }

    /// From `CID/path`.
    fn split(text: &str) -> Result<Self, PathError> {
        let mut parts = text.split('/').filter(|part| !part.is_empty() && *part != ".");
        let root = parts.next().unwrap_or_default();
        // Base-58 decoding is quadratic, and no real CID is this long.
        let cid = (root.len() <= 256).then(|| parse_cid(root)).flatten();
        let root = cid.ok_or_else(|| PathError::BadCid(quote(root)))?;
        let segments: Option<Vec<String>> = parts
            .map(|part| percent_decode_str(part).decode_utf8().ok().map(Into::into))
            .map(|name| name.filter(|name: &String| name != ".." && name != "."))
            .collect();
        let segments = segments.filter(|segments| segments.len() <= MAX_SEGMENTS);
        Ok(Self { root, segments: segments.ok_or(PathError::BadPath)? })
    }

    /// From `https://CID.ipfs.host/path` or `https://host/ipfs/CID/path`.
    fn from_gateway(url: &Url) -> Option<Self> {
        let subdomain = url.host_str()?.split_once(".ipfs.");
        subdomain
            .and_then(|(cid, _)| Self::split(&format!("{cid}{}", url.path())).ok())
            .or_else(|| Self::split(url.path().strip_prefix("/ipfs/")?).ok())
    }
}

/// The `cid` crate ignores bytes after a CID; a mistyped one should not pass for another.
fn parse_cid(text: &str) -> Option<Cid> {
    let cid = Cid::try_from(text).ok()?;
    let whole = text.starts_with("Qm")
        || cid::multibase::decode(text).is_ok_and(|(_, bytes)| bytes == cid.to_bytes());
    whole.then_some(cid)
}

impl From<Cid> for IpfsPath {
    fn from(root: Cid) -> Self {
        Self { root, segments: Vec::new() }
    }
}

impl FromStr for IpfsPath {
    type Err = PathError;

    /// Accepts `ipfs://CID`, `ipfs://ipfs/CID`, `/ipfs/CID`, a bare CID, and path and subdomain
    /// gateway URLs, each with an optional path. A query or fragment is ignored.
    fn from_str(text: &str) -> Result<Self, PathError> {
        let text = text.trim();
        let address = text.split(['?', '#']).next().unwrap_or_default();
        let (scheme, rest) = address.split_once(':').unwrap_or(("", address));
        let rest = rest.trim_start_matches('/');
        match scheme.to_ascii_lowercase().as_str() {
            "http" | "https" => Url::parse(text)
                .ok()
                .as_ref()
                .and_then(Self::from_gateway)
                .ok_or(PathError::NotIpfs),
            "ipns" => Err(PathError::Mutable),
            "" | "dweb" if rest.starts_with("ipns/") => Err(PathError::Mutable),
            "" | "dweb" | "ipfs" if rest.starts_with("ipfs/") => {
                Self::split(&rest["ipfs/".len()..])
            }
            "ipfs" => Self::split(rest),
            _ => Self::split(address.trim_start_matches("/ipfs/")).map_err(|_| PathError::NotIpfs),
        }
    }
}

impl fmt::Display for IpfsPath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "ipfs://{}", self.root)?;
        self.segments
            .iter()
            .try_for_each(|name| write!(formatter, "/{}", utf8_percent_encode(name, ESCAPED)))
    }
}
