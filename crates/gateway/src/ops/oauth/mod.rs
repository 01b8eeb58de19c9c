//! OAuth for `/mcp`, as the Model Context Protocol has it. A token is one user's grant to one client.

mod authorization;
mod clients;
mod tokens;

pub use authorization::AuthorizationRequest;
pub(crate) use clients::ClientDocuments;
pub use clients::ClientRegistration;
use mcp3_mco::Scope;
pub use tokens::{ClientAccess, TokenRequest};
use url::Url;

use crate::{
    Error, Gateway, Reason,
    answers::{ResourceMetadata, ServerMetadata},
};

/// How an access token starts, and no API key does.
pub(crate) const ACCESS_PREFIX: &str = "mcp3a_";
pub(crate) const RESOURCE_METADATA: &str = "/.well-known/oauth-protected-resource";
const GRANT_TYPES: [&str; 2] = ["authorization_code", "refresh_token"];
/// Clients ask for this to get a refresh token, which every one gets.
const OFFLINE_ACCESS: &str = "offline_access";

fn public_scopes() -> Vec<String> {
    Scope::ALL.iter().filter(|scope| !scope.is_private()).map(Scope::to_string).collect()
}

fn is_loopback(url: &Url) -> bool {
    matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"))
}

/// Whether a redirect stays on the user's computer: on loopback, or in an editor's own scheme.
fn is_local(url: &Url) -> bool {
    match url.scheme() {
        "http" | "https" => is_loopback(url),
        scheme => ["cursor", "vscode", "vscode-insiders", "windsurf"].contains(&scheme),
    }
}

/// Its host, with any port.
fn authority(url: &Url) -> &str {
    &url[url::Position::BeforeHost..url::Position::AfterPort]
}

impl Gateway {
    /// The gateway's origin for a request to `host`. A host that is not among its domains is never echoed.
    pub(crate) fn origin_for(&self, host: Option<&str>) -> String {
        let domains = &self.options.domains;
        let asked =
            domains.iter().find(|domain| host.is_some_and(|it| it.eq_ignore_ascii_case(domain)));
        let domain = asked.or(domains.first()).map_or("localhost", String::as_str);
        let plain = format!("http://{domain}");
        match Url::parse(&plain) {
            Ok(url) if is_loopback(&url) => plain,
            _ => format!("https://{domain}"),
        }
    }

    /// Refuses a request for a token that is meant for any other server.
    fn check_resource(&self, resource: Option<&str>) -> Result<(), Error> {
        let is_ours = |url: Url| {
            self.check_domain(authority(&url)).is_ok()
                && matches!(url.path(), "/" | "/mcp" | "/mcp/")
        };
        if resource.is_none_or(|text| Url::parse(text).is_ok_and(is_ours)) {
            return Ok(());
        }
        let detail = format!("`resource` must be {}/mcp", self.origin_for(None));
        Err(Error::new(Reason::InvalidTarget, detail))
    }
}

impl ResourceMetadata {
    pub(crate) fn at(origin: String) -> Self {
        Self {
            resource: format!("{origin}/mcp"),
            authorization_servers: [origin],
            scopes_supported: public_scopes(),
            bearer_methods_supported: ["header"],
        }
    }
}

impl ServerMetadata {
    pub(crate) fn at(origin: String) -> Self {
        let scopes = Scope::ALL.iter().map(Scope::to_string);
        Self {
            authorization_endpoint: format!("{origin}/oauth/authorize"),
            token_endpoint: format!("{origin}/oauth/token"),
            registration_endpoint: format!("{origin}/oauth/register"),
            issuer: origin,
            scopes_supported: scopes.chain([OFFLINE_ACCESS.into()]).collect(),
            response_types_supported: ["code"],
            grant_types_supported: GRANT_TYPES,
            token_endpoint_auth_methods_supported: ["none"],
            code_challenge_methods_supported: ["S256"],
            client_id_metadata_document_supported: true,
            authorization_response_iss_parameter_supported: true,
        }
    }
}
