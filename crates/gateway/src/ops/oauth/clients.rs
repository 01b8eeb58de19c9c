//! Who a client is, and where its user may be sent. The name that it gives itself is never read.

use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use mcp3_input::label::quote;
use mcp3_net::Limits;
use moka::future::Cache;
use schemars::JsonSchema;
use serde::Deserialize;
use url::Url;

use super::{GRANT_TYPES, authority, is_local, is_loopback};
use crate::{Error, Gateway, Reason, answers::RegisteredClient, ops::fields::random_id};

/// How the id of a client that has registered itself starts. The rest holds its redirects, so that
/// strangers' registrations take no room in the store.
const REGISTERED_PREFIX: &str = "mcp3c_";
const MAX_ID_BYTES: usize = 2048;
const DOCUMENT_LIMITS: Limits = Limits { deadline: Duration::from_secs(5), max_bytes: 16 << 10 };

/// What a client says of itself. Any other member is passed over.
#[derive(Deserialize, JsonSchema)]
#[serde(expecting = "an object with `redirect_uris`")]
pub struct ClientRegistration {
    /// Each must be HTTPS, or on loopback.
    redirect_uris: Vec<String>,
}

#[derive(Deserialize)]
struct Document {
    client_id: String,
    redirect_uris: Vec<String>,
}

/// The redirects of the clients whose documents were fetched lately.
pub(crate) struct ClientDocuments(Cache<String, Vec<String>>);

impl Default for ClientDocuments {
    fn default() -> Self {
        Self(Cache::builder().max_capacity(256).time_to_live(Duration::from_secs(300)).build())
    }
}

/// A client, with the one of its redirects that a request names.
pub(super) struct Client {
    pub(super) name: String,
    pub(super) redirect: Url,
}

fn usable(redirect: &str) -> Option<Url> {
    let url = Url::parse(redirect).ok()?;
    let is_safe = url.scheme() == "https" || is_local(&url);
    let is_plain =
        url.fragment().is_none() && url.username().is_empty() && url.password().is_none();
    (is_safe && is_plain && !redirect.contains(char::is_whitespace)).then_some(url)
}

/// Exactly, but for the port on loopback, which a program cannot know beforehand (RFC 8252).
fn is_same(registered: &str, asked: &str) -> bool {
    let on_any_port = |text| {
        let mut url = usable(text).filter(is_loopback)?;
        url.set_port(None).ok().map(|()| url)
    };
    registered == asked || on_any_port(registered).is_some_and(|it| Some(it) == on_any_port(asked))
}

impl ClientRegistration {
    /// Gives it an id. It has no secret, whatever it has asked for.
    pub fn register(mut self) -> Result<RegisteredClient, Error> {
        self.redirect_uris.retain(|redirect| usable(redirect).is_some());
        let content = format!("{} {}", random_id(), self.redirect_uris.join(" "));
        let client_id = format!("{REGISTERED_PREFIX}{}", BASE64_URL_SAFE_NO_PAD.encode(content));
        if self.redirect_uris.is_empty() || client_id.len() > MAX_ID_BYTES {
            let detail = "`redirect_uris` must have an HTTPS or loopback URL with no fragment, and at most 1,400 bytes in all";
            return Err(Error::new(Reason::InvalidRedirectUri, detail));
        }
        Ok(RegisteredClient {
            client_id,
            redirect_uris: self.redirect_uris,
            token_endpoint_auth_method: "none",
            grant_types: GRANT_TYPES,
            response_types: ["code"],
        })
    }
}

fn registered_redirects(id: &str) -> Option<Vec<String>> {
    let content = BASE64_URL_SAFE_NO_PAD.decode(id.strip_prefix(REGISTERED_PREFIX)?).ok()?;
    Some(str::from_utf8(&content).ok()?.split(' ').skip(1).map(Into::into).collect())
}

impl Gateway {
    /// The client `id`, if `redirect` is one of its own.
    pub(super) async fn oauth_client(&self, id: &str, redirect: &str) -> Result<Client, Error> {
        let (home, redirects) = match registered_redirects(id) {
            Some(redirects) => (None, redirects),
            None => {
                let url = self.document_url(id)?;
                let fetch = self.fetch_redirects(id, url.clone());
                let redirects = self.client_documents.0.try_get_with_by_ref(id, fetch).await;
                (Some(url), redirects.map_err(|error| (*error).clone())?)
            }
        };
        let url = usable(redirect).filter(|_| redirects.iter().any(|it| is_same(it, redirect)));
        let redirect = url.ok_or_else(|| {
            let detail =
                "`redirect_uri` must be exactly one of the client's, and HTTPS or on loopback";
            Error::new(Reason::InvalidRedirectUri, detail)
        })?;
        let name = match &home {
            Some(home) => authority(home),
            None if is_local(&redirect) => "localhost",
            None => authority(&redirect),
        };
        Ok(Client { name: name.into(), redirect })
    }

    fn document_url(&self, id: &str) -> Result<Url, Error> {
        let url = usable(id).filter(|url| url.as_str() == id && id.len() <= MAX_ID_BYTES);
        // The gateway serves strangers' schemas, one of which must not pass for the gateway's own client.
        let url = url.filter(|url| self.check_domain(authority(url)).is_err());
        url.filter(|url| url.scheme() == "https" && url.path() != "/").ok_or_else(|| {
            let detail = "`client_id` must be from /oauth/register, or the HTTPS URL of the client's metadata";
            Error::new(Reason::InvalidClient, detail)
        })
    }

    async fn fetch_redirects(&self, id: &str, url: Url) -> Result<Vec<String>, Error> {
        let refuse = |why: &dyn std::fmt::Display| {
            Error::new(
                Reason::InvalidClient,
                format!("the client's metadata at {} cannot be used: {why}", quote(id)),
            )
        };
        let http = self.sources.guarded();
        let reply = http.send(http.get(url).header("accept", "application/json"), DOCUMENT_LIMITS);
        let reply = reply.await.map_err(|error| refuse(&error))?;
        // Any site with an open redirect would otherwise lend its name.
        if reply.was_redirected() {
            return Err(refuse(&"it redirects"));
        }
        if reply.status != 200 {
            return Err(refuse(&reply.status));
        }
        let json = mcp3_input::json::parse(&reply.body).ok();
        let document = json.and_then(|json| Document::deserialize(json).ok());
        let document = document.filter(|document| document.client_id == id);
        let document = document
            .ok_or_else(|| refuse(&"it must be JSON with that `client_id`, and `redirect_uris`"))?;
        Ok(document.redirect_uris)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn only_a_port_on_loopback_may_differ() {
        assert!(is_same("http://localhost/callback", "http://localhost:4321/callback"));
        for (registered, asked) in [
            ("http://localhost/callback", "http://localhost:4321/other"),
            ("http://localhost/callback", "http://127.0.0.1/callback"),
            ("https://app.example/back", "https://app.example:8443/back"),
            ("https://app.example/back", "https://app.example/back?next=x"),
        ] {
            assert!(!is_same(registered, asked), "{asked}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn an_id_holds_just_the_redirects_that_were_accepted(redirect_uris in prop::collection::vec("(https?|app)://(localhost|a\\.example)/[a-c #é]{0,4}", 1..5)) {
            if let Ok(client) = (ClientRegistration { redirect_uris }).register() {
                prop_assert!(client.redirect_uris.iter().all(|it| !it.starts_with("http://a.") && !it.contains('#')));
                prop_assert_eq!(registered_redirects(&client.client_id), Some(client.redirect_uris));
            }
        }
    }
}
