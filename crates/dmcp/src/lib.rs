//! The DMCP schema registry as a library: ids, the contract's ABI, schema documents, and the two
//! things that an agent does with one, validating an instance and turning it into a transaction.
//! It uses no network, database or clock.
//!
//! ```
//! use mcp3_dmcp::{Bundle, Document};
//! use serde_json::json;
//!
//! let schema = Bundle::new(Document::parse(br#"{"type": "object", "required": ["text"]}"#)?);
//! assert!(schema.validate(&json!({ "text": "hello" }), || false)?.valid);
//! assert_eq!(schema.validate(&json!({}), || false)?.errors[0].keyword, "required");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bundled;
mod compare;
mod contract;
mod document;
mod domain;
mod from_abi;
mod gather;
mod id;
mod intent;
mod lint;
mod metadata;
mod references;
mod status;
mod subschemas;
mod validate;

pub use bundled::{BUNDLED, Bundled};
pub use compare::Narrowing;
pub use contract::{DEFAULT_REGISTRY, IDMCPRegistry, Publication, Registry};
pub use document::{Document, DocumentError};
pub use domain::Domain;
pub use from_abi::{AbiError, Artifact, Target};
pub use gather::{Found, GatherError, gather};
pub use id::{IdError, SchemaId, Versions, version_of};
pub use intent::{
    Explanation, IntentError, Read, Readings, Surroundings, Template, Token, Transfer,
    UnsignedTransaction, Warning, WarningKind, explain_revert,
};
pub use lint::{Finding, Level};
pub use metadata::{Sealed, SignatureCheck, SignatureClaim, Stamp, Summary};
pub use references::Reference;
pub use status::{Integrity, Status};
pub use validate::{Bundle, Failure, ValidateError, Validation};

/// The keyword under which a schema holds what is ours: its tags, signature and transaction.
const METADATA_KEY: &str = "x-dmcp";
