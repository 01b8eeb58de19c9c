//! What the operations answer. OpenAPI and the SDK's types are made from these.

mod agents;
mod audit;
mod consent;
mod context;
mod groups;
mod mandates;
mod mettle;
mod oauth;
mod recorded;
mod service;
mod vcp;

pub use agents::*;
pub use audit::*;
pub use consent::*;
pub use context::*;
pub use groups::*;
pub use mandates::*;
pub use mettle::*;
pub use oauth::*;
pub use recorded::Recorded;
pub use service::*;
pub use vcp::*;

/// Public structs that are written as JSON, have a schema, and may gain fields.
macro_rules! answers {
    ($($(#[$about:meta])* pub struct $name:ident { $($body:tt)* })*) => {$(
        #[derive(Clone, serde::Serialize, schemars::JsonSchema)]
        $(#[$about])*
        #[non_exhaustive]
        pub struct $name { $($body)* }
    )*};
}
use answers;
