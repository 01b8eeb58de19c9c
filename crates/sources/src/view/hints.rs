//! What earlier readings of a chain suggest to ask first. A hint saves a round trip when it is right,
//! and costs one when it is wrong. No fact is taken from one.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use alloy_primitives::{Address, Bytes};
use mcp3_facts::contracts::Standard;

use super::calendar::Calendar;

const MAX_CONTRACTS: usize = 10_000;
const MAX_CODE_BYTES: usize = 16 << 20;

#[derive(Debug, Default)]
pub(crate) struct Hints(Mutex<Inner>);

#[derive(Debug, Default)]
pub(crate) struct Inner {
    /// By governor.
    pub(crate) voting_tokens: HashMap<Address, Address>,
    /// By collection.
    pub(crate) standards: HashMap<Address, Standard>,
    /// The code that each contract had when a proof last needed it.
    codes: HashMap<Address, Bytes>,
    code_bytes: usize,
    pub(super) calendar: Calendar,
    /// The chain's contracts cannot tell which block they run in, so its head must be asked for first.
    pub(super) hides_block: bool,
}

impl Inner {
    pub(crate) fn code(&self, contract: Address) -> Option<Bytes> {
        self.codes.get(&contract).cloned()
    }

    pub(crate) fn note_code(&mut self, contract: Address, code: Bytes) {
        if self.code_bytes > MAX_CODE_BYTES {
            self.codes.clear();
            self.code_bytes = 0;
        }
        self.code_bytes += 100 + code.len();
        self.codes.insert(contract, code);
    }
}

impl Hints {
    /// Keeps hints about contracts that strangers choose from growing without end.
    pub(crate) fn trim(&self) {
        let mut inner = self.lock();
        if inner.voting_tokens.len() + inner.standards.len() > MAX_CONTRACTS {
            inner.voting_tokens.clear();
            inner.standards.clear();
        }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Inner> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
