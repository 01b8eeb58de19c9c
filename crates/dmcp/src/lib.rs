//! The DMCP schema registry as a library: ids, the contract's ABI, schema documents, and the two
//! things that an agent does with one, validating an instance and turning it into a transaction.
//! It uses no network, database or clock.

mod contract;
mod document;
mod id;
mod intent;
mod metadata;
mod references;
mod status;
mod subschemas;
mod validate;

pub use contract::{DEFAULT_REGISTRY, IDMCPRegistry, Publication, Registry};
pub use document::{Document, DocumentError};
pub use id::{IdError, SchemaId, version_of};
pub use intent::{IntentError, Read, Readings, Template, UnsignedTransaction};
pub use metadata::{Sealed, SignatureCheck, Stamp, Summary};
pub use references::Reference;
pub use status::{Integrity, Status};
pub use validate::{Bundle, Failure, ValidateError, Validation};
