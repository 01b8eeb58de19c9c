//! One chain at one block hash, as far as the evidence shows it.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
};

use alloy_primitives::{Address, B256, Bytes, ChainId, KECCAK256_EMPTY, U256, keccak256};
use alloy_rlp::{Decodable, PayloadView};
use alloy_sol_types::SolCall;
use revm::bytecode::Bytecode;

use crate::{
    Call, Evidence, Header, Need, Output, Stop, Wants,
    evidence::Read,
    evm,
    trie::{self, EMPTY_ROOT},
};

/// The gas that all the calls of one proof may take. It is some seconds of work at worst.
const MAX_GAS: u64 = 200_000_000;

/// The gas that is left to the states which share it.
#[derive(Debug)]
pub struct Budget(Cell<u64>);

impl Default for Budget {
    fn default() -> Self {
        Self(MAX_GAS.into())
    }
}

/// An account, as the trie holds it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Account {
    pub nonce: u64,
    pub balance: U256,
    pub storage_root: B256,
    pub code_hash: B256,
}

/// The state behind one block hash. What the evidence does not show is an error, and never zero.
pub struct State<'a> {
    evidence: &'a Evidence,
    pub(crate) chain_id: ChainId,
    hash: B256,
    budget: &'a Budget,
    /// The hash of each piece that has been read.
    used: RefCell<Vec<B256>>,
    wants: RefCell<Wants>,
    made: RefCell<HashMap<Call, Made>>,
    analysed: RefCell<HashMap<B256, Bytecode>>,
}

/// A call that has been made.
struct Made {
    output: Read<Output>,
    /// The pieces that it read.
    used: Vec<B256>,
}

impl<'a> State<'a> {
    /// The state of the block `hash`.
    pub fn new(evidence: &'a Evidence, chain_id: ChainId, hash: B256, budget: &'a Budget) -> Self {
        Self {
            evidence,
            chain_id,
            hash,
            budget,
            used: RefCell::default(),
            wants: RefCell::default(),
            made: RefCell::default(),
            analysed: RefCell::default(),
        }
    }

    /// The block's header.
    pub fn header(&self) -> Result<Header, Stop> {
        self.find(self.hash)
            .and_then(|rlp| Header::decode(rlp))
            .ok_or_else(|| self.lack(Need::Header))
    }

    /// An account. `None` if it is shown not to exist.
    pub fn account(&self, address: Address) -> Result<Option<Account>, Stop> {
        let lack = || self.lack(Need::Account(address));
        let leaf =
            self.look_up(self.header()?.state_root, address.as_slice()).map_err(|_| lack())?;
        leaf.map(|leaf| decode_account(leaf).ok_or_else(lack)).transpose()
    }

    /// An account's balance in the chain's currency.
    pub fn balance(&self, address: Address) -> Result<U256, Stop> {
        Ok(self.account(address)?.map_or(U256::ZERO, |account| account.balance))
    }

    /// One slot of a contract's storage.
    pub fn storage(&self, address: Address, slot: U256) -> Result<U256, Stop> {
        let lack = || self.lack(Need::Slot(address, slot));
        let root = self.account(address)?.map_or(EMPTY_ROOT, |account| account.storage_root);
        match self.look_up(root, &slot.to_be_bytes::<32>()).map_err(|_| lack())? {
            Some(leaf) => alloy_rlp::decode_exact(leaf).map_err(|_| lack()),
            None => Ok(U256::ZERO),
        }
    }

    /// Makes a static call.
    pub fn call(&self, call: &Call) -> Result<Output, Stop> {
        if let Some(Made { output, used }) = self.made.borrow().get(call) {
            self.used.borrow_mut().extend(used);
            return output.clone();
        }
        let start = self.used.borrow().len();
        let output = self.run(call);
        if let Err(Stop::Incomplete(_)) = output {
            self.wants.borrow_mut().calls.push(call.clone());
        }
        // A loop reads the same nodes again and again.
        let mut used = self.used.borrow_mut().split_off(start);
        used.sort_unstable();
        used.dedup();
        self.used.borrow_mut().extend(&used);
        self.made.borrow_mut().insert(call.clone(), Made { output: output.clone(), used });
        output
    }

    /// What it has lacked so far.
    pub fn wants(&self) -> Wants {
        self.wants.borrow().clone()
    }

    /// A view function's result. `None` if it has failed, or has returned something else.
    pub(crate) fn view<C: SolCall>(&self, to: Address, call: &C) -> Read<Option<C::Return>> {
        Ok(self.call(&Call::view(to, call))?.decode::<C>())
    }

    /// The pieces that were read since this was last asked.
    pub(crate) fn take_used(&self) -> Vec<B256> {
        self.used.take()
    }

    pub(crate) fn code(&self, address: Address, hash: B256) -> Read<Bytecode> {
        if hash == KECCAK256_EMPTY {
            return Ok(Bytecode::new());
        }
        let code = self.find(hash).ok_or_else(|| self.lack(Need::Code(address)))?;
        if code.starts_with(&[0xef]) {
            return Err(Stop::Unprovable("it runs code that is not plain EVM code"));
        }
        let mut analysed = self.analysed.borrow_mut();
        Ok(analysed.entry(hash).or_insert_with(|| Bytecode::new_legacy(code.clone())).clone())
    }

    fn run(&self, call: &Call) -> Read<Output> {
        let left = self.budget.0.get();
        if left < call.gas {
            return Err(Stop::TooCostly);
        }
        let (output, gas) = evm::run(self, call);
        self.budget.0.set(left - gas.min(call.gas));
        output
    }

    fn look_up(&self, root: B256, key: &[u8]) -> Result<Option<&'a [u8]>, trie::Broken> {
        trie::get(root, keccak256(key), |hash| self.find(hash).map(|node| &node[..]))
    }

    fn find(&self, hash: B256) -> Option<&'a Bytes> {
        let (_, bytes) = self.evidence.get(hash)?;
        self.used.borrow_mut().push(hash);
        Some(bytes)
    }

    fn lack(&self, need: Need) -> Stop {
        self.wants.borrow_mut().needs.insert(need);
        Stop::Incomplete(need)
    }
}

fn decode_account(mut leaf: &[u8]) -> Option<Account> {
    let PayloadView::List(mut fields) = alloy_rlp::Header::decode_raw(&mut leaf).ok()? else {
        return None;
    };
    let [nonce, balance, storage_root, code_hash] = &mut fields[..] else { return None };
    Some(Account {
        nonce: u64::decode(nonce).ok()?,
        balance: U256::decode(balance).ok()?,
        storage_root: B256::decode(storage_root).ok()?,
        code_hash: B256::decode(code_hash).ok()?,
    })
}
