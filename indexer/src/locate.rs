//! What an on-chain URI points to, and what fixes its content.

use alloy_primitives::{B256, Keccak256};
use mcp3_dmcp::{Integrity, Publication, Registry};
use mcp3_ipfs::{IpfsPath, PathError};
use mcp3_store::Listed;
use url::Url;

#[derive(Debug, PartialEq)]
pub(crate) struct Location {
    pub(crate) place: Place,
    /// From a `#sha256=HEX` fragment.
    pub(crate) sha256: Option<B256>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Place {
    /// `gateway` is the host of a gateway URL, which may have the blocks.
    Ipfs {
        path: IpfsPath,
        gateway: Option<Url>,
    },
    Web(Url),
}

impl Location {
    /// The error says why nothing can ever be fetched from `uri`.
    pub(crate) fn parse(uri: &[u8]) -> Result<Self, String> {
        if uri.len() > Listed::MAX_TEXT {
            return Err(format!("the URI is longer than {} bytes", Listed::MAX_TEXT));
        }
        let uri = str::from_utf8(uri).map_err(|_| "the URI is not UTF-8")?.trim();
        if uri.contains(char::is_control) {
            return Err("the URI holds a control character".into());
        }
        let sha256 = digest(uri)?;
        let url = Url::parse(uri).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let place = match (uri.parse::<IpfsPath>(), url) {
            (Ok(path), url) => {
                Place::Ipfs { path, gateway: url.and_then(|url| url.join("/").ok()) }
            }
            (Err(_), Some(url)) if url.scheme() == "https" || sha256.is_some() => Place::Web(url),
            (Err(_), Some(_)) => {
                return Err(
                    "anyone on the way can change plain HTTP; use https:// or add #sha256=HEX"
                        .into(),
                );
            }
            (Err(PathError::NotIpfs), None) => {
                return Err("the URI is neither an IPFS address nor https://".into());
            }
            (Err(error), None) => return Err(error.to_string()),
        };
        Ok(Self { place, sha256 })
    }

    pub(crate) fn integrity(&self) -> Integrity {
        match (&self.place, self.sha256) {
            (Place::Ipfs { .. }, _) => Integrity::Cid,
            (Place::Web(_), Some(_)) => Integrity::Sha256,
            (Place::Web(_), None) => Integrity::FirstFetch,
        }
    }
}

/// A digest that cannot be read is an error: ignoring it would quietly weaken the check.
fn digest(uri: &str) -> Result<Option<B256>, String> {
    let fragment = uri.split_once('#').unwrap_or_default().1.to_ascii_lowercase();
    let Some(rest) = fragment.strip_prefix("sha256") else { return Ok(None) };
    let digest = rest.strip_prefix('=').and_then(|hex| hex.parse().ok());
    digest.map(Some).ok_or_else(|| "the URI's fragment must be #sha256= and 64 hex digits".into())
}

/// Whether nothing in `uri` fixes its content.
pub(crate) fn may_change(uri: &[u8]) -> bool {
    !uri.starts_with(b"ipfs://")
        && Location::parse(uri).is_ok_and(|location| location.integrity() == Integrity::FirstFetch)
}

/// The key of the content that `uri` fixes by itself.
pub(crate) fn shared_key(uri: &[u8]) -> B256 {
    key([uri])
}

/// The key of a publication's content. A plain HTTPS URL may hold something else by the time that
/// it is published under another id, so each such publication gets a first fetch of its own.
pub(crate) fn content_key(registry: Registry, publication: &Publication) -> B256 {
    let Publication { id, uri, .. } = publication;
    if may_change(uri) {
        key([uri, id, &registry.chain_id.to_be_bytes()[..], registry.address.as_slice()])
    } else {
        shared_key(uri)
    }
}

/// Each part is hashed with its length, so that no URI can take another publication's key.
fn key<const N: usize>(parts: [&[u8]; N]) -> B256 {
    let mut hasher = Keccak256::new();
    for part in parts {
        hasher.update((part.len() as u64).to_be_bytes());
        hasher.update(part);
    }
    hasher.finalize()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn integrity(uri: &str) -> Result<Integrity, String> {
        Location::parse(uri.as_bytes()).map(|location| location.integrity())
    }

    #[test]
    fn a_uri_that_fixes_less_than_it_seems_to_is_refused() {
        for (uri, cause) in [
            ("https://a.example/s#sha256=abc", "64 hex digits"),
            ("https://a.example/s#sha256:00", "64 hex digits"),
            ("http://a.example/s", "plain HTTP"),
            ("https://a.example/\ts", "control character"),
            ("ipns://a.example", "can change"),
            ("file:///s.json", "neither"),
        ] {
            assert!(integrity(uri).is_err_and(|why| why.contains(cause)), "{uri}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_uri_decides_the_integrity(path in "[a-z/.%?=]{0,16}", digest in "[0-9a-fA-F]{64}") {
            let url = format!("https://a.example/{path}");
            prop_assert_eq!(integrity(&url), Ok(Integrity::FirstFetch));
            let fixed = Location::parse(format!("{url}#SHA256={digest}").as_bytes()).unwrap();
            prop_assert_eq!((fixed.integrity(), fixed.sha256), (Integrity::Sha256, digest.parse().ok()));
            prop_assert_eq!(integrity(&format!("https://a.example/ipfs/bafkqaaa?{path}")), Ok(Integrity::Cid));
        }

        #[test]
        fn only_content_that_can_change_is_kept_apart(uri in prop_oneof![any::<Vec<u8>>(), "https://a/.{0,4}".prop_map(Vec::from)]) {
            let registry = Registry { chain_id: 1, address: Default::default() };
            let [first, second] = ["a", "b"].map(|id| {
                let publication = Publication { id: id.into(), uri: uri.clone().into(), publisher: Default::default(), timestamp: 0 };
                content_key(registry, &publication)
            });
            prop_assert_eq!(first != second, may_change(&uri));
        }
    }
}
