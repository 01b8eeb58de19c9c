//! The one shape of every refusal.

use std::fmt::Display;

use axum::http::StatusCode;
use mcp3_dmcp::Failure;
use mcp3_indexer::{IndexError, catalog::CatalogError};
use mcp3_sources::{GatherError, NameError};
use mcp3_store::StoreError;
use mcp3_vcp::FieldError;
use schemars::JsonSchema;
use serde::Serialize;

/// A refusal or failure.
#[derive(Debug, Clone, Serialize, thiserror::Error, JsonSchema)]
#[error("{detail}")]
#[non_exhaustive]
pub struct Error {
    /// The HTTP status.
    #[serde(skip)]
    pub status: StatusCode,
    /// A stable name for programs.
    pub code: &'static str,
    /// The cause and the fix, for people.
    pub detail: String,
    /// Each way in which an intent does not fit its schema.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<Failure>,
    /// In how many seconds a request that came too soon may be repeated.
    #[serde(skip)]
    pub retry_after: Option<u64>,
}

impl Error {
    pub(crate) fn new(status: StatusCode, code: &'static str, detail: impl Display) -> Self {
        Self { status, code, detail: detail.to_string(), errors: Vec::new(), retry_after: None }
    }

    pub(crate) fn invalid(code: &'static str, detail: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, code, detail)
    }

    pub(crate) fn unauthorized(code: &'static str, detail: impl Display) -> Self {
        Self::new(StatusCode::UNAUTHORIZED, code, detail)
    }

    pub(crate) fn forbidden(code: &'static str, detail: impl Display) -> Self {
        Self::new(StatusCode::FORBIDDEN, code, detail)
    }

    pub(crate) fn not_found(code: &'static str, detail: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, code, detail)
    }

    pub(crate) fn conflict(code: &'static str, detail: impl Display) -> Self {
        Self::new(StatusCode::CONFLICT, code, detail)
    }

    pub(crate) fn too_soon(code: &'static str, seconds: u64, detail: impl Display) -> Self {
        Self {
            retry_after: Some(seconds),
            ..Self::new(StatusCode::TOO_MANY_REQUESTS, code, detail)
        }
    }

    pub(crate) fn unavailable(code: &'static str, detail: impl Display) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, code, detail)
    }

    /// The cause goes to the log only.
    pub(crate) fn internal(cause: impl Display) -> Self {
        tracing::error!("{cause}");
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "internal",
            "the gateway failed; its log has the cause",
        )
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        tracing::error!("{error}");
        match error {
            StoreError::Full => Self::unavailable("store_full", error),
            StoreError::WrongDataKey => Self::unavailable("store_unavailable", error),
            _ => Self::unavailable(
                "store_unavailable",
                "the gateway's database failed; try again shortly",
            ),
        }
    }
}

impl From<FieldError> for Error {
    fn from(error: FieldError) -> Self {
        Self::invalid(
            if error.path() == "context" { "invalid_vcp_context" } else { "invalid_body" },
            error,
        )
    }
}

impl From<GatherError> for Error {
    fn from(error: GatherError) -> Self {
        match error {
            GatherError::Chain(_) => Self::unavailable("chain_unavailable", error),
            _ => Self::internal(error),
        }
    }
}

impl From<NameError> for Error {
    fn from(error: NameError) -> Self {
        match error {
            NameError::Invalid(_) => Self::invalid("invalid_subject", error),
            NameError::NoAddress { .. } => Self::not_found("subject_not_found", error),
            _ => Self::unavailable("chain_unavailable", error),
        }
    }
}

impl From<CatalogError> for Error {
    fn from(error: CatalogError) -> Self {
        let status = match error {
            CatalogError::Failed(IndexError::Store(error)) => return error.into(),
            CatalogError::NotFound(_) => StatusCode::NOT_FOUND,
            CatalogError::NotAllowed { .. } => StatusCode::FORBIDDEN,
            CatalogError::NotVerified(_) => StatusCode::CONFLICT,
            CatalogError::Unusable(_) => StatusCode::UNPROCESSABLE_ENTITY,
            CatalogError::InvalidIntent(_)
            | CatalogError::Intent(_)
            | CatalogError::NoContract(..)
            | CatalogError::BadSearch(_) => StatusCode::BAD_REQUEST,
            _ => StatusCode::SERVICE_UNAVAILABLE,
        };
        let refusal = Self::new(status, error.code(), &error);
        match error {
            CatalogError::InvalidIntent(validation) => {
                Self { errors: validation.errors, ..refusal }
            }
            _ => refusal,
        }
    }
}
