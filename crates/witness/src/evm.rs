//! Running one static call in revm, over a [`State`].

use std::collections::HashMap;

use alloy_primitives::{Address, B256, Bytes, KECCAK256_EMPTY, TxKind, U256, address};
use alloy_sol_types::SolCall;
use revm::{
    Context, Database, InspectEvm, Inspector, MainBuilder, MainContext,
    bytecode::{Bytecode, opcode},
    context::{
        TxEnv,
        result::{EVMError, ExecutionResult},
    },
    database_interface::DBErrorMarker,
    interpreter::{
        CallInputs, CallOutcome, InstructionResult, Interpreter, interpreter_types::Jumps,
    },
    primitives::hardfork::SpecId,
    state::AccountInfo,
};

use crate::{State, Stop, evidence::Read};

/// What the gateway's reader gives each call.
pub const CALL_GAS: u64 = 500_000;
/// For a call that the gateway makes by itself, such as to ENS.
pub const LONE_CALL_GAS: u64 = 10_000_000;
/// The most that the reader takes back from a call.
const MAX_RETURN_BYTES: usize = 8192;
/// The transaction's own limit, which must cover any call's.
const TRANSACTION_GAS: u64 = 1 << 24;
/// The reader's address, when the zero address creates it. It counts as a new account with no ether.
const CALLER: Address = address!("0xBd770416a3345F91E4B34576cb804a576fa48EB1");
/// What a node fills in as it likes for a call, and what only other blocks could show.
const UNFIXED: [u8; 8] = [
    opcode::ORIGIN,
    opcode::GASPRICE,
    opcode::BLOCKHASH,
    opcode::COINBASE,
    opcode::DIFFICULTY,
    opcode::GASLIMIT,
    opcode::BASEFEE,
    opcode::BLOBBASEFEE,
];
const PRECOMPILE: Stop =
    Stop::Unprovable("it reaches a precompile, which each chain defines for itself");

/// A call of a view function.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub struct Call {
    pub to: Address,
    pub data: Bytes,
    /// At most [`LONE_CALL_GAS`].
    pub gas: u64,
}

impl Call {
    /// With [`CALL_GAS`].
    pub fn new(to: Address, data: impl Into<Bytes>) -> Self {
        Self { to, data: data.into(), gas: CALL_GAS }
    }

    pub(crate) fn view(to: Address, call: &impl SolCall) -> Self {
        Self::new(to, call.abi_encode())
    }
}

/// How a call has ended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Output {
    /// With this data.
    Returned(Bytes),
    /// The address has no code.
    NoCode,
    /// It reverted with this data, or halted, or returned too much.
    Failed(Bytes),
}

impl Output {
    pub(crate) fn decode<C: SolCall>(&self) -> Option<C::Return> {
        C::abi_decode_returns_validate(self.returned()?).ok()
    }

    pub(crate) fn returned(&self) -> Option<&[u8]> {
        if let Self::Returned(data) = self { Some(data) } else { None }
    }
}

/// Whether chains keep `address` for precompiles, as ArbOS does 0x64, or it is that of the caller. No
/// call can use its proof. The first four precompiles are the same everywhere, and are run.
pub fn is_reserved(address: Address) -> bool {
    address == CALLER || (5..0x1000).contains(&number_of(address))
}

fn number_of(address: Address) -> u64 {
    U256::from_be_slice(address.as_slice()).saturating_to()
}

/// How `call` ends, and the gas that it has taken.
pub(crate) fn run(state: &State<'_>, call: &Call) -> (Read<Output>, u64) {
    let mut watch = Watch { gas: call.gas, depth: 0, spent: 0, stop: None };
    let output = execute(state, call, &mut watch);
    (watch.stop.map_or(output, Err), watch.spent)
}

fn execute(state: &State<'_>, call: &Call, watch: &mut Watch) -> Read<Output> {
    if is_reserved(call.to) || (1..5).contains(&number_of(call.to)) {
        return Err(PRECOMPILE);
    }
    let header = state.header()?;
    if state.account(call.to)?.is_none_or(|account| account.code_hash == KECCAK256_EMPTY) {
        return Ok(Output::NoCode);
    }
    let context = Context::mainnet()
        .with_db(Proven { state, owners: HashMap::new() })
        .modify_cfg_chained(|settings| {
            settings.set_spec_and_mainnet_gas_params(SpecId::OSAKA);
            settings.chain_id = state.chain_id;
        })
        .modify_block_chained(|block| {
            block.number = U256::from(header.evm_number);
            block.timestamp = U256::from(header.timestamp);
            block.beneficiary = CALLER;
        });
    let transaction = TxEnv {
        caller: CALLER,
        kind: TxKind::Call(call.to),
        data: call.data.clone(),
        gas_limit: TRANSACTION_GAS,
        chain_id: Some(state.chain_id),
        ..TxEnv::default()
    };
    match context.build_mainnet_with_inspector(watch).inspect_one_tx(transaction) {
        Ok(ExecutionResult::Success { output, .. }) => {
            let is_too_long = call.gas <= CALL_GAS && output.data().len() > MAX_RETURN_BYTES;
            Ok(if is_too_long {
                Output::Failed(Bytes::new())
            } else {
                Output::Returned(output.into_data())
            })
        }
        Ok(ExecutionResult::Revert { output, .. }) => Ok(Output::Failed(output)),
        Ok(ExecutionResult::Halt { .. }) => Ok(Output::Failed(Bytes::new())),
        Err(EVMError::Database(stop)) => Err(stop),
        Err(_) => Err(Stop::Unprovable("the call cannot be run")),
    }
}

impl DBErrorMarker for Stop {}

struct Proven<'a> {
    state: &'a State<'a>,
    /// By code hash, an account that has it. A node gives code by address.
    owners: HashMap<B256, Address>,
}

impl Database for Proven<'_> {
    type Error = Stop;

    fn basic(&mut self, address: Address) -> Read<Option<AccountInfo>> {
        if is_reserved(address) {
            return if address == CALLER { Ok(None) } else { Err(PRECOMPILE) };
        }
        let Some(account) = self.state.account(address)? else { return Ok(None) };
        self.owners.insert(account.code_hash, address);
        Ok(Some(AccountInfo {
            balance: account.balance,
            nonce: account.nonce,
            code_hash: account.code_hash,
            code: None,
            ..AccountInfo::default()
        }))
    }

    fn code_by_hash(&mut self, hash: B256) -> Read<Bytecode> {
        self.state.code(self.owners.get(&hash).copied().unwrap_or_default(), hash)
    }

    fn storage(&mut self, address: Address, slot: U256) -> Read<U256> {
        self.state.storage(address, slot)
    }

    fn block_hash(&mut self, _: u64) -> Read<B256> {
        Err(Stop::Unprovable("it reads the hash of another block"))
    }
}

/// Makes the outermost call static, and stops at whatever another EVM might do otherwise.
struct Watch {
    gas: u64,
    depth: usize,
    spent: u64,
    stop: Option<Stop>,
}

impl<Context> Inspector<Context> for Watch {
    fn step(&mut self, interpreter: &mut Interpreter, _: &mut Context) {
        if self.depth == 1 {
            self.spent = self.gas.saturating_sub(interpreter.gas.remaining());
        }
        if UNFIXED.contains(&interpreter.bytecode.opcode()) {
            self.stop.get_or_insert(Stop::Unprovable("it reads what a node chooses for a call"));
        }
        if self.stop.is_some() {
            interpreter.halt(InstructionResult::Revert);
        }
    }

    fn call(&mut self, _: &mut Context, inputs: &mut CallInputs) -> Option<CallOutcome> {
        if self.depth == 0 {
            inputs.is_static = true;
            inputs.gas_limit = self.gas;
        }
        self.depth += 1;
        None
    }

    fn call_end(&mut self, _: &mut Context, _: &CallInputs, outcome: &mut CallOutcome) {
        use InstructionResult as End;
        self.depth = self.depth.saturating_sub(1);
        let cause = match outcome.result.result {
            End::OutOfGas
            | End::MemoryOOG
            | End::MemoryLimitOOG
            | End::PrecompileOOG
            | End::InvalidOperandOOG
            | End::ReentrancySentryOOG => "it runs out of gas, whose prices differ between chains",
            End::OpcodeNotFound | End::NotActivated => "it uses an opcode that is not known here",
            _ => return,
        };
        self.stop.get_or_insert(Stop::Unprovable(cause));
    }
}
