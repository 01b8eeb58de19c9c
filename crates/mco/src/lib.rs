//! The MCP3 context object (MCO): building, EIP-712 hashing and verification.
//!
//! A [`Draft`] and a signature make an [`Mco`], and an `Mco` that meets a [`Policy`] gives a
//! [`VerifiedMco`]. The caller supplies the time, the salts and the key. `docs/mco.md` describes the
//! format.
//!
//! ```
//! use alloy_primitives::B256;
//! use alloy_signer::SignerSync;
//! use alloy_signer_local::PrivateKeySigner;
//! use mcp3_mco::{Claims, DEFAULT_LIFETIME, Draft, Mco, Policy, SignedBy};
//! use serde_json::json;
//!
//! # let (now, random_salt) = (1_790_000_000, B256::repeat_byte(7));
//! let gateway = PrivateKeySigner::random();
//! let subject = "did:pkh:eip155:1:0x70997970C51812dc3A010C7d01b50e0d17dc79C8".parse()?;
//! let draft = Draft::new(1, Claims::new(subject, now, now + DEFAULT_LIFETIME))
//!     .with_section("profile", "profile-mcp", random_salt, json!({ "ens": "sample.eth" }))?;
//! let signature = gateway.sign_hash_sync(&draft.digest())?;
//! let document = serde_json::to_vec(&draft.into_mco(gateway.address(), signature))?;
//!
//! let verified = Mco::parse(&document)?.verify(&Policy::at(now).trusting([gateway.address()]))?;
//! assert_eq!(verified.signed_by(), SignedBy::Gateway);
//! assert_eq!(verified.section("profile"), Some(&json!({ "ens": "sample.eth" })));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod anonymous;
mod audience;
mod body;
mod claims;
mod content;
mod delegation;
mod document;
mod draft;
mod eip712;
mod field;
mod holder;
mod invalid;
mod messages;
mod parse;
mod pass;
mod policy;
mod presentation;
mod schema;
mod scope;
mod sign_in;
mod signature;
mod siwe;
mod subject;
mod verdict;
mod verify;

pub use anonymous::{AnonymousMco, Group, Root, VerifiedMembership};
pub use audience::{Audience, AudienceError, AudienceName};
pub use body::Body;
pub use claims::{Claims, DEFAULT_LIFETIME, VERSION};
pub use document::{Mco, ProofType};
pub use draft::Draft;
pub use invalid::Invalid;
pub use messages::{Delegation, Grant, Request, signing_hash};
pub use pass::{Pass, PassTarget};
pub use policy::{Policy, SignedBy};
pub use presentation::Presentation;
pub use scope::{Scope, ScopeError, SectionKind};
pub use sign_in::{SignIn, SignInError};
pub use signature::{AccountSignature, MAX_SIGNATURE_BYTES};
pub use siwe::RESOURCE_PREFIX;
pub use subject::{Subject, SubjectError};
pub use verdict::Verdict;
pub use verify::VerifiedMco;
