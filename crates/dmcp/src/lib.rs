//! The DMCP schema registry as a library: ids, the contract's ABI, and schema documents.
//! It uses no network, database or clock.

mod contract;
mod document;
mod id;
mod status;

pub use contract::{DEFAULT_REGISTRY, IDMCPRegistry, Publication, Registry};
pub use document::{Document, DocumentError};
pub use id::{IdError, SchemaId};
pub use status::{Integrity, Status};
