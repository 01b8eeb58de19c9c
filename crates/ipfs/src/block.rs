//! Bytes that are known to match their CID.

use bytes::Bytes;
use cid::{Cid, multihash::Multihash};
use sha2::{Digest, Sha256, Sha512};

/// The largest block that IPFS peers exchange.
pub const MAX_BLOCK_BYTES: usize = 2 << 20;

pub(crate) const RAW: u64 = 0x55;
pub(crate) const DAG_PB: u64 = 0x70;
pub(crate) const JSON: u64 = 0x0200;

const IDENTITY: u64 = 0x00;
const SHA2_256: u64 = 0x12;
const SHA2_512: u64 = 0x13;

/// A block whose bytes hash to its CID.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Block {
    cid: Cid,
    data: Bytes,
}

/// Why bytes were not accepted for a CID.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BlockError {
    /// They hash to something else.
    #[error("the bytes do not hash to their CID")]
    Mismatch,
    /// The CID uses a hash that is not checked here, or a truncated one that could be forged.
    #[error("the CID's hash (code 0x{0:x}) is not supported; use a full-length sha2-256")]
    UnsupportedHash(u64),
}

impl Block {
    /// Hashes `data` against `cid`.
    pub fn verify(cid: Cid, data: Bytes) -> Result<Self, BlockError> {
        let digest = cid.hash().digest();
        let matches = match (cid.hash().code(), digest.len()) {
            (IDENTITY, _) => data == digest,
            (SHA2_256, 32) => Sha256::digest(&data)[..] == *digest,
            (SHA2_512, 64) => Sha512::digest(&data)[..] == *digest,
            (code, _) => return Err(BlockError::UnsupportedHash(code)),
        };
        if matches { Ok(Self { cid, data }) } else { Err(BlockError::Mismatch) }
    }

    /// `data` as one raw block (`bafkrei…`), whose digest is the SHA-256 of the content itself.
    pub fn raw(data: Bytes) -> Self {
        let hash = Multihash::wrap(SHA2_256, &Sha256::digest(&data));
        Self { cid: Cid::new_v1(RAW, hash.expect("32 bytes fit a multihash")), data }
    }

    /// The block that an identity CID carries inside itself, and `None` for one that must be
    /// fetched. Fails when no fetched bytes could ever be checked.
    pub(crate) fn inline(cid: Cid) -> Result<Option<Self>, BlockError> {
        match Self::verify(cid, Bytes::copy_from_slice(cid.hash().digest())) {
            Ok(block) => Ok(Some(block)),
            Err(BlockError::Mismatch) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Its CID.
    pub fn cid(&self) -> &Cid {
        &self.cid
    }

    /// Its bytes. For dag-pb these are a protobuf node, not the file's content.
    pub fn data(&self) -> &Bytes {
        &self.data
    }
}
