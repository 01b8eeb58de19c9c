//! From a client's request, through its user's consent, to a code.

use alloy_primitives::{B256, keccak256};
use mcp3_indexer::unix_now;
use mcp3_mco::Audience;
use mcp3_store::{Grant, OauthToken, TokenKind};
use schemars::JsonSchema;
use serde::Deserialize;
use url::Url;

use super::{
    OFFLINE_ACCESS, authority, is_local, is_loopback, public_scopes,
    tokens::{code_binding, secret},
};
use crate::{
    Caller, Error, Gateway, Reason,
    answers::{AuditEvent, Authorized, ConsentAsked},
    ops::grants::granted,
    token_hash,
};

const CODE_LIFETIME: u64 = 300;
/// Of a SHA-256 in base64url.
const CHALLENGE_LENGTH: usize = 43;

/// What a client sends its user to the gateway with. Any other parameter is passed over.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct AuthorizationRequest {
    /// Always `code`.
    response_type: String,
    /// From registration, or the URL of the client's metadata.
    client_id: String,
    /// One of the client's own.
    redirect_uri: String,
    /// The SHA-256 of the client's verifier (RFC 7636).
    code_challenge: String,
    /// Always `S256`.
    code_challenge_method: String,
    /// The URL of `/mcp`.
    resource: Option<String>,
    /// With spaces between them. By default, the public ones.
    scope: String,
    /// It is given back.
    state: Option<String>,
}

/// The way back to a client whose redirect is its own.
pub(crate) struct WayBack {
    name: String,
    /// With `iss` and `state`.
    url: Url,
}

impl WayBack {
    fn with(&self, parameters: &[(&str, &str)]) -> String {
        let mut url = self.url.clone();
        url.query_pairs_mut().extend_pairs(parameters);
        url.into()
    }

    /// Where to report `error` without asking the user. Anyone can register any site, so that is only done
    /// on the user's own computer: the gateway would otherwise redirect to wherever a link said.
    pub(crate) fn reporting(&self, error: &Error) -> Option<String> {
        let parameters = [("error", error.code), ("error_description", &error.detail)];
        is_loopback(&self.url).then(|| self.with(&parameters))
    }
}

impl Gateway {
    /// Refuses a request whose client or redirect is not good. `origin` is the gateway's own.
    pub(crate) async fn way_back(
        &self,
        request: &AuthorizationRequest,
        origin: &str,
    ) -> Result<WayBack, Error> {
        let client = self.oauth_client(&request.client_id, &request.redirect_uri).await?;
        let mut url = client.redirect;
        let state = request.state.as_deref().map(|state| ("state", state));
        url.query_pairs_mut().extend_pairs(state).append_pair("iss", origin);
        Ok(WayBack { name: client.name, url })
    }

    /// The scopes that a request asks for, if it is well formed.
    pub(crate) fn scopes_asked(
        &self,
        request: &AuthorizationRequest,
    ) -> Result<Vec<String>, Error> {
        if request.response_type != "code" {
            return Err(Error::new(Reason::UnsupportedResponseType, "response_type must be code"));
        }
        if request.code_challenge_method != "S256"
            || request.code_challenge.len() != CHALLENGE_LENGTH
        {
            let detail =
                "PKCE is required: send a code_challenge, and S256 as its code_challenge_method";
            return Err(Error::new(Reason::InvalidRequest, detail));
        }
        self.check_resource(request.resource.as_deref())?;
        let scopes = request.scope.split_whitespace().filter(|&scope| scope != OFFLINE_ACCESS);
        let scopes: Vec<String> = scopes.map(Into::into).collect();
        granted(&if scopes.is_empty() { public_scopes() } else { scopes })
            .map_err(|error| Error::new(Reason::InvalidScope, error))
    }

    /// What the consent screen shows of a request.
    pub async fn consent_asked(
        &self,
        request: &AuthorizationRequest,
        origin: &str,
    ) -> Result<ConsentAsked, Error> {
        let back = self.way_back(request, origin).await?;
        Ok(ConsentAsked {
            scopes: self.scopes_asked(request)?,
            denied: back.with(&[("error", "access_denied")]),
            redirect_host: match back.url.scheme() {
                "http" | "https" => authority(&back.url).into(),
                app => format!("the app {app}"),
            },
            is_local: is_local(&back.url),
            client: back.name,
        })
    }

    /// Gives the client a code for one of the caller's grants, whose audience it must be.
    pub async fn authorize(
        &self,
        caller: &Caller,
        request: &AuthorizationRequest,
        grant_id: B256,
        origin: &str,
    ) -> Result<Authorized, Error> {
        let account = caller.require_subject()?;
        let back = self.way_back(request, origin).await?;
        let mut scopes = self.scopes_asked(request)?;
        let now = unix_now();
        let is_it = |it: &Grant| {
            it.id == grant_id && Audience::new(&it.audience) == Audience::new(&back.name)
        };
        let grant =
            self.store.grants(account, now).await?.into_iter().find(is_it).ok_or_else(|| {
                Error::new(
                    Reason::GrantNotFound,
                    format!("you have no grant with that id to {}", back.name),
                )
            })?;
        scopes.retain(|scope| grant.scopes.contains(scope));

        let code = secret("");
        let stored = OauthToken {
            hash: token_hash(&code),
            kind: TokenKind::Code,
            account,
            grant_id,
            client: keccak256(&request.client_id),
            family: B256::new(rand::random()),
            binding: code_binding(&request.redirect_uri, &request.code_challenge),
            scopes,
            expires: now + CODE_LIFETIME,
            is_used: false,
            held_until: 0,
        };
        let replaced = |Grant { id, audience, scopes, .. }: &Grant| {
            AuditEvent::Revoked { grant: *id, audience: audience.clone(), scopes: scopes.clone() }
                .at(now)
        };
        self.store.add_oauth_code(&stored, replaced, now).await?;
        Ok(Authorized { redirect: back.with(&[("code", &code)]) })
    }
}
