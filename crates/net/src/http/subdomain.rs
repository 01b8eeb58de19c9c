//! The redirect of an IPFS gateway on `localhost` to `CID.ipfs.localhost`.
//! See <https://specs.ipfs.tech/http-gateways/subdomain-gateway/>.

use url::{Position, Url};

/// A redirect that only gives the same server another name.
#[derive(Debug, PartialEq)]
pub(super) struct Subdomain {
    /// The new path at the first URL's host, so that no other socket is dialled. Many systems
    /// cannot resolve names under `localhost` anyway.
    pub(super) url: Url,
    /// The new name, for the `Host` header.
    pub(super) host: String,
}

impl Subdomain {
    /// `None` for any other redirect.
    pub(super) fn of(asked: &Url, next: &Url) -> Option<Self> {
        let is_local = asked.scheme() == "http" && asked.domain() == Some("localhost");
        let is_same_port = next.scheme() == "http" && next.port() == asked.port();
        if !(is_local && is_same_port && next.domain()?.ends_with(".ipfs.localhost")) {
            return None;
        }
        let mut url = asked.clone();
        url.set_path(next.path());
        url.set_query(next.query());
        Some(Self { url, host: next[Position::BeforeHost..Position::AfterPort].to_owned() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(asked: &str, next: &str) -> Option<Subdomain> {
        Subdomain::of(&asked.parse().unwrap(), &next.parse().unwrap())
    }

    #[test]
    fn a_subdomain_is_asked_at_the_first_host() {
        let found = of("http://localhost:8080/ipfs/b", "http://b.ipfs.localhost:8080/?format=raw");
        let url = "http://localhost:8080/?format=raw".parse().unwrap();
        assert_eq!(found, Some(Subdomain { url, host: "b.ipfs.localhost:8080".into() }));
    }

    #[test]
    fn every_other_redirect_is_left_to_the_guard() {
        for (asked, next) in [
            ("http://localhost:8080/", "http://b.ipfs.localhost:5001/"),
            ("http://localhost:8080/", "http://b.ipfs.localhost.example:8080/"),
            ("http://localhost:8080/", "http://admin.localhost:8080/"),
            ("http://localhost:8080/", "http://127.0.0.2:8080/"),
            ("https://localhost:8080/", "http://b.ipfs.localhost:8080/"),
            ("http://gateway.example:8080/", "http://b.ipfs.localhost:8080/"),
        ] {
            assert_eq!(of(asked, next), None, "{asked} to {next}");
        }
    }
}
