//! Headers, trie nodes and code, each found by its hash. So nothing in it has to be believed.

use std::collections::HashMap;

use alloy_primitives::{Address, B256, Bytes, U256, keccak256};

/// Everything that is at hand, of any block and chain.
#[derive(Debug, Clone, Default)]
pub struct Evidence {
    pieces: HashMap<B256, (Piece, Bytes)>,
    bytes: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Piece {
    Header,
    Node,
    Code,
}

impl Evidence {
    /// Adds a header's RLP.
    pub fn add_header(&mut self, rlp: Bytes) {
        self.add(Piece::Header, rlp);
    }

    /// Adds a trie node's RLP.
    pub fn add_node(&mut self, rlp: Bytes) {
        self.add(Piece::Node, rlp);
    }

    /// Adds a contract's code.
    pub fn add_code(&mut self, code: Bytes) {
        self.add(Piece::Code, code);
    }

    /// Adds all of `other`.
    pub fn append(&mut self, other: Self) {
        for (hash, (piece, bytes)) in other.pieces {
            self.insert(hash, piece, bytes);
        }
    }

    /// How much it holds.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    fn add(&mut self, piece: Piece, bytes: Bytes) {
        self.insert(keccak256(&bytes), piece, bytes);
    }

    fn insert(&mut self, hash: B256, piece: Piece, bytes: Bytes) {
        let length = bytes.len();
        if self.pieces.insert(hash, (piece, bytes)).is_none() {
            self.bytes += length;
        }
    }

    pub(crate) fn get(&self, hash: B256) -> Option<&(Piece, Bytes)> {
        self.pieces.get(&hash)
    }
}

/// What a node must still be asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Need {
    /// The block's header.
    Header,
    /// The proof of an account.
    Account(Address),
    /// The proof of one slot of a contract's storage.
    Slot(Address, U256),
    /// A contract's code.
    Code(Address),
}

/// Why a read has no result. None of these ever stands for zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Stop {
    /// The evidence lacks something.
    #[error("the witness is incomplete")]
    Incomplete(Need),
    /// The result depends on what no witness can fix.
    #[error("{0}")]
    Unprovable(&'static str),
    /// The calls together have used up their gas.
    #[error("the claims take too much gas")]
    TooCostly,
}

pub(crate) type Read<T> = Result<T, Stop>;
