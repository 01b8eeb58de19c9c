//! HTTP with a deadline and a size cap on every request.

mod date;
mod subdomain;
mod tls;

use std::{
    error::Error,
    net::IpAddr,
    sync::Arc,
    time::{Duration, SystemTime},
};

use bytes::{Bytes, BytesMut};
use reqwest::{
    Client, ClientBuilder, Method, RequestBuilder, StatusCode, Version,
    dns::{Addrs, Name, Resolve, Resolving},
    header::{
        ACCEPT, CONTENT_LENGTH, DATE, HOST, HeaderMap, HeaderName, LOCATION, RETRY_AFTER, TRAILER,
        TRANSFER_ENCODING,
    },
    redirect,
};
use subdomain::Subdomain;
use url::{Host, Position, Url};

use crate::AddressRule;

const MAX_REDIRECTS: usize = 5;
const ANY_VERSION: &[&str] = &["h2", "http/1.1"];

/// An HTTP client. Clones share their connections.
#[derive(Debug, Clone)]
pub struct Http {
    client: Client,
    rule: Option<Arc<AddressRule>>,
}

/// The most that one request may take.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// From the start of the connection to the last byte of the body.
    pub deadline: Duration,
    /// Of the body.
    pub max_bytes: usize,
}

/// A whole response, whatever its status.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reply {
    /// The status code.
    pub status: StatusCode,
    /// The headers.
    pub headers: HeaderMap,
    /// The body.
    pub body: Bytes,
    version: Version,
    was_redirected: bool,
}

/// Why there is no [`Reply`]. It never holds the URL, whose path often carries an API key.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum HttpError {
    /// The deadline passed.
    #[error("no answer within {0:?}")]
    Timeout(Duration),
    /// The body is over the cap.
    #[error("the reply is larger than {0} bytes")]
    TooLarge(usize),
    /// The [`AddressRule`] refused the host.
    #[error("{0} is not a public address; the operator can permit it with --allow-private")]
    Private(IpAddr),
    /// DNS, TCP, TLS or HTTP failed.
    #[error("{0}")]
    Failed(String),
}

impl Http {
    /// A client for services that the operator chose. It reaches any address, honours the proxy
    /// variables and follows no redirect.
    pub fn trusted() -> Result<Self, HttpError> {
        Self::build(Client::builder().redirect(redirect::Policy::none()), ANY_VERSION, None)
    }

    /// [`trusted`](Self::trusted), but only for HTTP/1.1, whose connections can become WebSockets.
    pub(crate) fn upgradable() -> Result<Self, HttpError> {
        let builder = Client::builder().redirect(redirect::Policy::none()).http1_only();
        Self::build(builder, &["http/1.1"], None)
    }

    /// A client for strangers' URLs. `rule` is applied to the very addresses that are dialled, after
    /// DNS and after each redirect. It uses no proxy, which would resolve names out of its sight.
    pub fn guarded(rule: AddressRule) -> Result<Self, HttpError> {
        let rule = Arc::new(rule);
        let redirects = redirect::Policy::custom({
            let rule = rule.clone();
            move |attempt| match check_redirect(&rule, attempt.previous(), attempt.url()) {
                Ok(()) => attempt.follow(),
                Err(error) => attempt.error(error),
            }
        });
        let builder = Client::builder()
            .no_proxy()
            .referer(false)
            .redirect(redirects)
            .dns_resolver(GuardedDns(rule.clone()));
        Self::build(builder, ANY_VERSION, Some(rule))
    }

    fn build(
        builder: ClientBuilder,
        protocols: &[&str],
        rule: Option<Arc<AddressRule>>,
    ) -> Result<Self, HttpError> {
        let tls = tls::config(protocols).map_err(|error| HttpError::Failed(error.to_string()))?;
        let client = builder
            .tls_backend_preconfigured(tls)
            .user_agent(concat!("mcp3/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(Duration::from_secs(10))
            .build()?;
        Ok(Self { client, rule })
    }

    /// Starts a GET request, to be passed to [`send`](Self::send).
    pub fn get(&self, url: Url) -> RequestBuilder {
        self.client.get(url)
    }

    /// Starts a POST request, to be passed to [`send`](Self::send).
    pub fn post(&self, url: Url) -> RequestBuilder {
        self.client.post(url)
    }

    /// Starts any request, to be passed to [`send`](Self::send).
    pub fn request(&self, method: Method, url: Url) -> RequestBuilder {
        self.client.request(method, url)
    }

    /// Starts a POST request with a JSON body, to be passed to [`send`](Self::send).
    pub fn post_json(&self, url: Url, body: &serde_json::Value) -> RequestBuilder {
        self.post(url).header("content-type", "application/json").body(body.to_string())
    }

    /// Sends a request and reads the whole reply within `limits`.
    pub async fn send(&self, request: RequestBuilder, limits: Limits) -> Result<Reply, HttpError> {
        let request = request.build()?;
        let url = request.url().clone();
        if let Some(rule) = &self.rule {
            check_literal(rule, request.url())?;
        }
        let exchange = async {
            let mut response = self.client.execute(request).await?;
            let stated = response.content_length().and_then(|length| usize::try_from(length).ok());
            let mut body = BytesMut::with_capacity(
                stated.filter(|&length| length <= limits.max_bytes).unwrap_or(0),
            );
            while let Some(chunk) = response.chunk().await? {
                if body.len() + chunk.len() > limits.max_bytes {
                    return Err(HttpError::TooLarge(limits.max_bytes));
                }
                body.extend_from_slice(&chunk);
            }
            let headers = std::mem::take(response.headers_mut());
            Ok(Reply {
                status: response.status(),
                headers,
                body: body.freeze(),
                version: response.version(),
                was_redirected: response.url()[..Position::AfterQuery]
                    != url[..Position::AfterQuery],
            })
        };
        let reply = tokio::time::timeout(limits.deadline, exchange).await;
        reply.unwrap_or(Err(HttpError::Timeout(limits.deadline)))
    }

    /// GETs `url`, and leaves any redirect to `guarded`: the operator chose this host, and not the
    /// one that it points to. The exception is an IPFS gateway on `localhost` that points to
    /// `CID.ipfs.localhost` on its own port: the same socket is asked again, under that name.
    pub async fn download(
        &self,
        guarded: &Self,
        url: Url,
        accept: &str,
        limits: Limits,
    ) -> Result<Reply, HttpError> {
        let mut reply = self.send(self.get(url.clone()).header(ACCEPT, accept), limits).await?;
        if let Some(subdomain) = reply.redirect(&url).and_then(|next| Subdomain::of(&url, &next)) {
            let request = self.get(subdomain.url).header(HOST, subdomain.host);
            reply = self.send(request.header(ACCEPT, accept), limits).await?;
        }
        let Some(next) = reply.redirect(&url) else { return Ok(reply) };
        check_scheme(&[url], &next)?;
        guarded.send(guarded.get(next).header(ACCEPT, accept), limits).await
    }
}

impl Reply {
    #[cfg(test)]
    pub(crate) fn of(status: StatusCode, body: Bytes) -> Self {
        Self {
            status,
            headers: HeaderMap::new(),
            body,
            version: Version::HTTP_11,
            was_redirected: false,
        }
    }

    /// Whether it came from another URL than was asked.
    pub fn was_redirected(&self) -> bool {
        self.was_redirected
    }

    /// A header's value, if it is present and is text.
    pub fn header(&self, name: HeaderName) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The wait that `Retry-After` asks for, in seconds or as a date.
    pub fn retry_after(&self) -> Option<Duration> {
        let value = self.header(RETRY_AFTER)?.trim();
        if let Ok(seconds) = value.parse() {
            return Some(Duration::from_secs(seconds));
        }
        // The date is by the server's clock, which may differ from ours.
        let now = self.header(DATE).and_then(date::parse).unwrap_or_else(SystemTime::now);
        Some(date::parse(value)?.duration_since(now).unwrap_or_default())
    }

    /// Whether the body could have ended early with no [`HttpError`]: only a closed connection
    /// marked its end, or the server reports a late failure in a trailer, as Kubo does.
    pub fn may_be_cut(&self) -> bool {
        let mentions = |name, word| {
            self.header(name).is_some_and(|value| value.to_ascii_lowercase().contains(word))
        };
        let has_marked_end = self.version >= Version::HTTP_2
            || self.headers.contains_key(CONTENT_LENGTH)
            || mentions(TRANSFER_ENCODING, "chunked");
        !has_marked_end || mentions(TRAILER, "x-stream-error")
    }

    /// Where this reply to `asked` redirects.
    fn redirect(&self, asked: &Url) -> Option<Url> {
        let location = self.header(LOCATION).filter(|_| self.status.is_redirection())?;
        asked.join(location).ok()
    }

    /// The status and the start of the body, fit for an error message.
    pub fn summary(&self) -> String {
        let start = String::from_utf8_lossy(&self.body[..self.body.len().min(1024)]);
        format!("HTTP {} {}", self.status.as_u16(), mcp3_input::label::clean(&start, 200))
            .trim_end()
            .to_owned()
    }
}

/// A URL's scheme, host and port: enough to name a service without printing its credentials.
pub fn origin(url: &Url) -> String {
    url.origin().ascii_serialization()
}

impl From<reqwest::Error> for HttpError {
    fn from(error: reqwest::Error) -> Self {
        let error = error.without_url();
        let mut cause: &(dyn Error + 'static) = &error;
        while let Some(deeper) = cause.source() {
            cause = deeper;
        }
        let ours = cause.downcast_ref::<Self>().cloned();
        ours.unwrap_or_else(|| Self::Failed(mcp3_input::label::clean(&cause.to_string(), 200)))
    }
}

/// An address written in the URL never meets the resolver, so it is checked here.
fn check_literal(rule: &AddressRule, url: &Url) -> Result<(), HttpError> {
    let address = match url.host() {
        Some(Host::Ipv4(address)) => address.into(),
        Some(Host::Ipv6(address)) => address.into(),
        _ => return Ok(()),
    };
    if rule.permits(address) { Ok(()) } else { Err(HttpError::Private(address)) }
}

fn check_redirect(rule: &AddressRule, previous: &[Url], next: &Url) -> Result<(), HttpError> {
    if previous.len() > MAX_REDIRECTS {
        return Err(HttpError::Failed(format!("more than {MAX_REDIRECTS} redirects")));
    }
    check_scheme(previous, next)?;
    check_literal(rule, next)
}

fn check_scheme(previous: &[Url], next: &Url) -> Result<(), HttpError> {
    if next.scheme() != "https" && previous.iter().any(|url| url.scheme() == "https") {
        return Err(HttpError::Failed("redirected away from HTTPS".into()));
    }
    Ok(())
}

struct GuardedDns(Arc<AddressRule>);

impl Resolve for GuardedDns {
    fn resolve(&self, name: Name) -> Resolving {
        let rule = self.0.clone();
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let (permitted, refused): (Vec<_>, Vec<_>) =
                found.partition(|address| rule.permits(address.ip()));
            match refused.first() {
                Some(address) if permitted.is_empty() => {
                    Err(HttpError::Private(address.ip()).into())
                }
                _ => Ok(Box::new(permitted.into_iter()) as Addrs),
            }
        })
    }
}
