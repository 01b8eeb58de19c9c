//! Reading a request. Every refusal here is an [`Error`], like those of the operations.

use std::sync::Arc;

use axum::{
    body::{Bytes, HttpBody},
    extract::{FromRequest, FromRequestParts, Request},
    http::{StatusCode, request::Parts},
};
use mcp3_input::{json, label};
use schemars::JsonSchema;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;

use super::load::{Deadline, PATIENCE};
use crate::{Caller, Error, Gateway, Reason, ops::mettle::unprocessable};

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

/// The query string. `T` refuses unknown fields, so that a misspelt `audience` cannot pass for an
/// absent one.
pub(super) struct Query<T>(pub(super) T);

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Error> {
        // Some clients write a list as `scopes[]=…`.
        let query =
            parts.uri.query().unwrap_or_default().replace("[]=", "=").replace("%5B%5D=", "=");
        let parsed = serde_path_to_error::deserialize(serde_html_form::Deserializer::from_bytes(
            query.as_bytes(),
        ));
        parsed.map(Self).map_err(|error| {
            let (name, problem) = (error.path().to_string(), error.inner().to_string());
            let detail = match problem.rsplit_once(", expected ") {
                Some((_, known)) if problem.starts_with("unknown field") => {
                    format!("unknown parameter {}; this route takes {known}", label::quote(&name))
                }
                _ if problem.starts_with("missing field") => problem.replace("field", "parameter"),
                _ if problem.starts_with("unsupported") => {
                    format!("`{name}` is given more than once")
                }
                _ => format!("`{name}`: {}", label::clean(&problem, 200)),
            };
            Error::new(Reason::InvalidParameter, detail)
        })
    }
}

/// `true` or `false`, as any language prints them.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(with = "bool", !try_from, inline)]
pub(super) struct Flag(pub(super) bool);

impl TryFrom<String> for Flag {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        match &*text.to_ascii_lowercase() {
            "true" | "1" => Ok(Self(true)),
            "false" | "0" => Ok(Self(false)),
            _ => Err("expected true or false"),
        }
    }
}

/// The variable parts of the path, percent-decoded.
pub(super) struct Segment<T = String>(pub(super) T);

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Segment<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Error> {
        let path = axum::extract::Path::from_request_parts(parts, state).await;
        let detail = "the path is not UTF-8 once decoded, or has text where a number belongs";
        path.map(|path| Self(path.0)).map_err(|_| Error::new(Reason::InvalidParameter, detail))
    }
}

/// The body's bytes, within the limit.
pub(super) struct Body(pub(super) Bytes);

impl<S: Send + Sync> FromRequest<S> for Body {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self, Error> {
        let slow = |_| {
            Error::new(Reason::BodyTooSlow, format!("the body did not arrive within {PATIENCE:?}"))
        };
        let large = || {
            let detail = "the body is larger than the limit of 1 MiB";
            Error::new(Reason::BodyTooLarge, detail)
        };
        // One that is only a little too large is read, or its sender might see a reset and no answer.
        if request.body().size_hint().lower() > 2 * json::MAX_BYTES as u64 {
            return Err(large());
        }
        let deadline = request.extensions().get::<Deadline>().cloned();
        let upload = tokio::time::timeout(PATIENCE, Bytes::from_request(request, state));
        let uploaded = match deadline {
            Some(deadline) => deadline.excusing(upload).await,
            None => upload.await,
        };
        uploaded.map_err(slow)?.map(Self).map_err(|rejection| match rejection.status() {
            StatusCode::PAYLOAD_TOO_LARGE => large(),
            _ => Error::new(Reason::InvalidBody, "the body was cut short"),
        })
    }
}

/// The body as strict JSON, whatever its `Content-Type` says.
pub(super) struct JsonBody<T>(pub(super) T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for JsonBody<T> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self, Error> {
        let Body(bytes) = Body::from_request(request, state).await?;
        let value = json::parse(&bytes).map_err(|error| Error::new(Reason::InvalidBody, error))?;
        Ok(Self(mcp3_vcp::from_json(value)?))
    }
}

/// The body as strict JSON with no number that a double would change, for money and signatures.
pub(super) struct ExactBody(pub(super) Value);

impl<S: Send + Sync> FromRequest<S> for ExactBody {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self, Error> {
        let Body(bytes) = Body::from_request(request, state).await?;
        json::parse_exact(&bytes).map(Self).map_err(|error| Error::new(Reason::InvalidBody, error))
    }
}

/// A caller that may be tested. Anyone else is refused before its body is read.
pub(super) struct Candidate(pub(super) Caller);

impl FromRequestParts<Arc<Gateway>> for Candidate {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, gateway: &Arc<Gateway>) -> Result<Self, Error> {
        let caller = Caller::from_request_parts(parts, gateway).await?;
        gateway.require_candidate(&caller).map(|()| Self(caller))
    }
}

/// A JSON body. As the specification asks, one of the wrong shape is a 422.
pub(super) struct Validated<T>(pub(super) T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for Validated<T> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self, Error> {
        let JsonBody(value) = JsonBody::from_request(request, state).await?;
        mcp3_vcp::from_json(value).map(Self).map_err(unprocessable)
    }
}
