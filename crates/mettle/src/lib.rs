//! METTLE: the [tests](exam) of an agent, and credentials, which are an issuer's signed word on how
//! one session of them went.
//!
//! ```
//! use mcp3_mettle::{Assessment, Issuer, SigningKey, verify};
//!
//! let key = SigningKey::from_seed([7; 32]);
//! let assessment = Assessment { credentials: vec!["basic".into()], ..Assessment::default() };
//! let token = key.issue("mettle:self-hosted", "agent-1", 1_000, 2_000, &assessment);
//!
//! let pinned = [Issuer::new(Some("mettle:self-hosted".into()), key.issuer_key())];
//! assert_eq!(verify(&token, &pinned, 1_500)?.tier(), Some("basic"));
//! # Ok::<(), mcp3_mettle::CredentialError>(())
//! ```

mod award;
mod claims;
mod credential;
mod error;
pub mod exam;
mod format;
mod issuer;
mod key;
mod moment;
mod shown;
mod status;

pub use award::{Award, LIFETIME, Terms};
pub use claims::Assessment;
pub use credential::{Credential, verify};
pub use error::CredentialError;
pub use format::Format;
pub use issuer::Issuer;
pub use key::{SigningKey, key_id};
pub use mcp3_input::ed25519::{KeyError, PublicKey as IssuerKey};
pub use shown::PUBLIC_PUZZLES;
pub use status::{Receipt, Standing, read_receipt};

/// The longest credential, in bytes.
pub const MAX_BYTES: usize = 16 << 10;
