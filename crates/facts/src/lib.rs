//! What can be known of a wallet: each section of an MCO as a Rust type, and [`Rule`]s over
//! them. It has no I/O.
//!
//! A section's JSON, its OpenAPI schema, its GraphQL type and its type in the SDK all come from here.
//! A value is a [`Fact`] or a [`List`], so code must say what it does about "unknown", and the section
//! states the chain and the [`Block`] at which its values were read.
//!
//! ```
//! use mcp3_facts::{Fact, Profile};
//!
//! let profile: Profile = serde_json::from_str(r#"{"chain_id": 1, "ens": null, "unavailable": ["lens"]}"#)?;
//! assert_eq!(profile.ens, Fact::Known(None)); // It has no ENS name.
//! assert_eq!(profile.lens, Fact::Unknown); // It may have a Lens handle.
//! # Ok::<(), serde_json::Error>(())
//! ```

mod amount;
mod attestations;
mod block;
mod check;
mod claim;
mod cold_wallet;
mod comparison;
pub mod contracts;
mod dao;
mod discovery;
mod fact;
mod facts;
mod gaps;
mod list;
mod lookalike;
mod profile;
mod rule;
mod unlisted;
mod wallet;
mod wallet_size;

pub use amount::{Decimal, Uint, Votes};
pub use attestations::{Attestations, Binding, EasAttestation, MettleCredential, Revocation};
pub use block::{Block, ChainBlock};
pub use check::Check;
pub use claim::{
    Claim, Stated, StatedBlock, StatedChain, stated_blocks, stated_chains, stated_claims,
};
pub use cold_wallet::{ColdDelegation, ColdWallet, Covers};
pub use comparison::{Comparison, Difference};
pub use dao::{Choice, Dao, DaoSource, Day, MAX_VOTES, Membership, Organisation, Vote};
pub use discovery::{Answered, Discovery, FinderReport};
pub use fact::Fact;
pub use facts::Facts;
pub use gaps::{Gaps, Lag};
pub use list::List;
pub use lookalike::Looks;
/// The `vcp` section: what one reader may see of a subject's own context.
pub use mcp3_vcp::View as Vcp;
pub use profile::{FarcasterId, FarcasterLink, LensAccount, Profile};
pub use rule::{Answer, Condition, Currency, Leaf, NameKind, Rule, RuleError, ViewCall};
pub use unlisted::{FoundBy, Unlisted, schema_id};
pub use wallet::{NativeBalance, Nft, NftCount, NftStandard, TokenBalance, Wallet};
