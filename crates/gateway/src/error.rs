//! The one shape of every refusal.

use std::fmt::Display;

use alloy_primitives::Address;
use axum::http::StatusCode;
use mcp3_dmcp::Failure;
use mcp3_facts::RuleError;
use mcp3_indexer::{IndexError, catalog::CatalogError};
use mcp3_mco::{Scope, SignInError};
use mcp3_sources::{GatherError, NameError};
use mcp3_store::StoreError;
use mcp3_vcp::FieldError;
use schemars::JsonSchema;
use serde::Serialize;

use crate::Reason;

/// A refusal or failure.
#[derive(Debug, Clone, Serialize, thiserror::Error, JsonSchema)]
#[error("{detail}")]
#[non_exhaustive]
pub struct Error {
    /// Why, for a program that runs the gateway.
    #[serde(skip)]
    pub reason: Reason,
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
    /// What would have allowed it.
    #[serde(skip)]
    pub(crate) consent: Option<Box<Consent>>,
}

/// A subject's consent to some scopes.
#[derive(Debug, Clone)]
pub(crate) struct Consent {
    pub(crate) account: Address,
    pub(crate) scopes: Vec<Scope>,
}

impl Error {
    pub(crate) fn new(reason: Reason, detail: impl Display) -> Self {
        let (status, code) = reason.on_the_wire();
        let detail = detail.to_string();
        Self { reason, status, code, detail, errors: Vec::new(), retry_after: None, consent: None }
    }

    pub(crate) fn too_soon(reason: Reason, seconds: u64, detail: impl Display) -> Self {
        Self { retry_after: Some(seconds), ..Self::new(reason, detail) }
    }

    pub(crate) fn parameter(name: &str, why: impl Display) -> Self {
        Self::new(Reason::InvalidParameter, format!("`{name}`: {why}"))
    }

    pub(crate) fn chain_awaited() -> Self {
        let detail =
            "no node of a configured chain has answered since the start; try again shortly";
        Self::new(Reason::ChainUnavailable, detail)
    }

    /// The cause goes to the log only.
    pub(crate) fn internal(cause: impl Display) -> Self {
        tracing::error!("{cause}");
        Self::new(Reason::Internal, "the gateway failed; its log has the cause")
    }
}

impl From<RuleError> for Error {
    fn from(error: RuleError) -> Self {
        Self::new(Reason::InvalidRule, error)
    }
}

impl From<SignInError> for Error {
    fn from(error: SignInError) -> Self {
        let reason = match error {
            SignInError::NotYetValid => Reason::MessageNotYetValid,
            SignInError::Expired => Reason::MessageExpired,
            _ => Reason::InvalidMessage,
        };
        Self::new(reason, format!("the sign-in message {error}"))
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        tracing::error!("{error}");
        match error {
            StoreError::Full => Self::new(Reason::StoreFull, error),
            StoreError::WrongDataKey => Self::new(Reason::StoreUnavailable, error),
            _ => Self::new(
                Reason::StoreUnavailable,
                "the gateway's database failed; try again shortly",
            ),
        }
    }
}

impl From<FieldError> for Error {
    fn from(error: FieldError) -> Self {
        match error.path() {
            "context" => Self::new(Reason::InvalidVcpContext, error),
            _ => Self::new(Reason::InvalidBody, error),
        }
    }
}

impl From<GatherError> for Error {
    fn from(error: GatherError) -> Self {
        match error {
            GatherError::Chain(_) => Self::new(Reason::ChainUnavailable, error),
            _ => Self::internal(error),
        }
    }
}

impl From<NameError> for Error {
    fn from(error: NameError) -> Self {
        match error {
            NameError::Invalid(_) => Self::new(Reason::InvalidSubject, error),
            NameError::NoAddress { .. } => Self::new(Reason::SubjectNotFound, error),
            _ => Self::new(Reason::ChainUnavailable, error),
        }
    }
}

impl From<CatalogError> for Error {
    fn from(error: CatalogError) -> Self {
        let reason = match error {
            CatalogError::Failed(IndexError::Store(error)) => return error.into(),
            CatalogError::NotFound(_) => Reason::SchemaNotFound,
            CatalogError::Behind(_) => Reason::IndexBehind,
            CatalogError::NotAllowed { .. } => Reason::PublisherNotAllowed,
            CatalogError::AllowlistUnknown(_) => Reason::StatusUnknown,
            CatalogError::NotVerified(_) => Reason::SchemaNotVerified,
            CatalogError::Unusable(_) => Reason::SchemaUnusable,
            CatalogError::InvalidIntent(_)
            | CatalogError::Intent(_)
            | CatalogError::NoContract(..) => Reason::InvalidIntent,
            CatalogError::Differs(_) => Reason::SchemaDiffers,
            CatalogError::BadSearch(_) => Reason::InvalidParameter,
            _ => Reason::ChainUnavailable,
        };
        let refusal = Self::new(reason, &error);
        match error {
            CatalogError::InvalidIntent(validation) => {
                Self { errors: validation.errors, ..refusal }
            }
            _ => refusal,
        }
    }
}
