//! Reading a request. Every refusal here is an [`Error`], like those of the operations.

use std::{fmt::Display, sync::Arc};

use axum::{
    body::Bytes,
    extract::{FromRequest, FromRequestParts, Request},
    http::{StatusCode, request::Parts},
};
use mcp3_input::{json, label};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{Caller, Error, Gateway};

impl FromRequestParts<Arc<Gateway>> for Caller {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &Arc<Gateway>) -> Result<Self, Error> {
        Ok(parts.extensions.get().cloned().unwrap_or(Self::Anonymous))
    }
}

/// A subject who has signed in. Anyone else is refused before its body is read.
pub(super) struct Me(pub(super) Caller);

impl FromRequestParts<Arc<Gateway>> for Me {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, gateway: &Arc<Gateway>) -> Result<Self, Error> {
        let caller = Caller::from_request_parts(parts, gateway).await?;
        caller.require_subject().map(|_| Self(caller))
    }
}

/// A caller who has shown credentials. It is refused before its body is read.
pub(super) struct Known(pub(super) Caller);

impl FromRequestParts<Arc<Gateway>> for Known {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, gateway: &Arc<Gateway>) -> Result<Self, Error> {
        let caller = Caller::from_request_parts(parts, gateway).await?;
        caller.require_credentials().map(|()| Self(caller))
    }
}

/// The query string.
pub(super) struct Params(Vec<(String, String)>);

impl<S: Sync> FromRequestParts<S> for Params {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Error> {
        let query = parts.uri.query().unwrap_or_default();
        Ok(Self(url::form_urlencoded::parse(query.as_bytes()).into_owned().collect()))
    }
}

impl Params {
    /// Refuses any other parameter: a misspelt `audience` must not pass for an absent one.
    pub(super) fn only(self, known: &[&str]) -> Result<Self, Error> {
        match self.0.iter().find(|(name, _)| !known.contains(&name.trim_end_matches("[]"))) {
            Some((name, _)) => {
                let detail = format!(
                    "unknown parameter {}; this route takes {}",
                    label::quote(name),
                    known.join(", ")
                );
                Err(Error::invalid("invalid_parameter", detail))
            }
            None => Ok(self),
        }
    }

    pub(super) fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter(move |(key, _)| key.trim_end_matches("[]") == name)
            .map(|(_, value)| value.as_str())
    }

    pub(super) fn parsed<T, E: Display>(
        &self,
        name: &str,
        parse: fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>, Error> {
        let parsed = self.one(name)?.map(parse).transpose();
        parsed.map_err(|why| Error::invalid("invalid_parameter", format!("`{name}`: {why}")))
    }

    pub(super) fn required<'a>(&'a self, name: &'a str) -> Result<&'a str, Error> {
        let missing = || Error::invalid("invalid_parameter", format!("`{name}` is missing"));
        self.one(name)?.filter(|value| !value.is_empty()).ok_or_else(missing)
    }

    pub(super) fn one<'a>(&'a self, name: &'a str) -> Result<Option<&'a str>, Error> {
        let mut values = self.all(name);
        match (values.next(), values.next()) {
            (value, None) => Ok(value),
            _ => Err(Error::invalid(
                "invalid_parameter",
                format!("`{name}` is given more than once"),
            )),
        }
    }
}

/// The one variable part of the path, percent-decoded.
pub(super) struct Segment(pub(super) String);

impl<S: Send + Sync> FromRequestParts<S> for Segment {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Error> {
        let path = axum::extract::Path::from_request_parts(parts, state).await;
        path.map(|path| Self(path.0))
            .map_err(|_| Error::invalid("invalid_parameter", "the path is not UTF-8 once decoded"))
    }
}

/// The body's bytes, within the limit.
pub(super) struct Body(pub(super) Bytes);

impl<S: Send + Sync> FromRequest<S> for Body {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self, Error> {
        Bytes::from_request(request, state).await.map(Self).map_err(|rejection| {
            match rejection.status() {
                StatusCode::PAYLOAD_TOO_LARGE => Error::new(
                    rejection.status(),
                    "body_too_large",
                    "the body is larger than the limit of 1 MiB",
                ),
                _ => Error::invalid("invalid_body", "the body was cut short"),
            }
        })
    }
}

/// The body as strict JSON, whatever its `Content-Type` says.
pub(super) struct JsonBody<T>(pub(super) T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for JsonBody<T> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self, Error> {
        let Body(bytes) = Body::from_request(request, state).await?;
        let value = json::parse(&bytes).map_err(|error| Error::invalid("invalid_body", error))?;
        Ok(Self(mcp3_vcp::from_json(value)?))
    }
}

/// The body as strict JSON with no number that a double would change, for money and signatures.
pub(super) struct ExactBody(pub(super) Value);

impl<S: Send + Sync> FromRequest<S> for ExactBody {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self, Error> {
        let Body(bytes) = Body::from_request(request, state).await?;
        json::parse_exact(&bytes).map(Self).map_err(|error| Error::invalid("invalid_body", error))
    }
}
