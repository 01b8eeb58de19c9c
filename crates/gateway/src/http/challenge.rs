//! The answers of `/mcp` that send a client to sign its user in.

use std::collections::BTreeSet;

use axum::{
    http::{HeaderValue, header::WWW_AUTHENTICATE},
    response::{IntoResponse, Response},
};
use mcp3_mco::Scope;

use crate::{Caller, Error, Reason, ops::oauth::RESOURCE_METADATA};

/// A grant needs some scope, also where a tool only wants to know who is asking.
const LEAST_SCOPE: Scope = Scope::Tokens;

pub(super) enum Challenge {
    /// The caller has shown nothing, and needs these scopes.
    SignIn(Error, BTreeSet<String>),
    /// Its token is unknown, expired or revoked.
    InvalidToken(Error),
    /// Its user can allow more. The scopes include those that it has.
    StepUp(BTreeSet<String>),
}

impl Challenge {
    pub(super) fn to_sign_in() -> Self {
        let error = Error::new(Reason::MissingCredentials, "sign in, or send an API key");
        Self::SignIn(error, [LEAST_SCOPE.to_string()].into())
    }

    /// What would get `caller` past `refusal`, if its user's consent can.
    pub(super) fn after(refusal: &Error, caller: &Caller) -> Option<Self> {
        let needed = refusal.consent.iter().flat_map(|it| &it.scopes).map(Scope::to_string);
        match (caller, &refusal.consent) {
            (Caller::Anonymous, Some(_)) => {
                let error = Error::new(Reason::MissingCredentials, &refusal.detail);
                Some(Self::SignIn(error, needed.collect()))
            }
            (Caller::Anonymous, None) => {
                (refusal.reason == Reason::MissingCredentials).then(Self::to_sign_in)
            }
            (Caller::Client(client), Some(consent)) if consent.account == client.account => {
                Some(Self::StepUp(needed.chain(client.scopes.clone()).collect()))
            }
            _ => None,
        }
    }

    /// `origin` is the gateway's own.
    pub(super) fn respond(self, origin: &str) -> Response {
        let joined = |scopes| Vec::from_iter::<BTreeSet<String>>(scopes).join(" ");
        let (error, parameters) = match self {
            Self::SignIn(error, scopes) => (error, format!(r#"scope="{}""#, joined(scopes))),
            Self::InvalidToken(error) => (error, r#"error="invalid_token""#.into()),
            Self::StepUp(scopes) => {
                let scopes = joined(scopes);
                let detail = format!("the user must first allow {scopes}");
                let parameters = format!(r#"error="insufficient_scope", scope="{scopes}""#);
                (Error::new(Reason::InsufficientScope, detail), parameters)
            }
        };
        let header =
            format!(r#"Bearer resource_metadata="{origin}{RESOURCE_METADATA}/mcp", {parameters}"#);
        let mut response = error.into_response();
        if let Ok(header) = HeaderValue::try_from(header) {
            response.headers_mut().insert(WWW_AUTHENTICATE, header);
        }
        response
    }
}
