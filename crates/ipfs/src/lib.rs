//! CIDs, verified reads from IPFS, and pinning.
//!
//! No source is trusted: a [`Block`] can only be made from bytes that hash to its CID, and
//! [`read_file`] builds a file from nothing but blocks.
//!
//! ```
//! use mcp3_ipfs::Block;
//!
//! let cid = *Block::raw("{}".into()).cid();
//! assert!(Block::verify(cid, "{}".into()).is_ok());
//! assert!(Block::verify(cid, "what a gateway made up".into()).is_err());
//! ```

mod block;
mod car;
mod kubo;
mod path;
pub mod pin;
pub mod source;
mod unixfs;

pub use block::{Block, BlockError, MAX_BLOCK_BYTES};
pub use cid::Cid;
pub use kubo::Kubo;
pub use path::{IpfsPath, PathError};
pub use unixfs::{File, ReadError, read_file};
