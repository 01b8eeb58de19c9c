// Running one static call in @ethereumjs/evm. It stops at whatever another EVM might do otherwise.

import type { StateManagerInterface } from "@ethereumjs/common";
import { createCustomCommon, Hardfork, Mainnet } from "@ethereumjs/common";
import { createEVM, EVMError, type EVMOpts, getOpcodesForHF, paramsEVM } from "@ethereumjs/evm";
import {
  bigIntToUnpaddedBytes,
  bytesToBigInt,
  createAccount,
  createAddressFromString,
  type Address as EvmAddress,
} from "@ethereumjs/util";
import { type Address, bytesToHex, type Hex, hexToBytes, numberToHex } from "viem";
import { type Accounts, EMPTY_CODE } from "./accounts.ts";
import { unprovable } from "./stop.ts";

/** What the gateway's reader gives each call. */
export const CALL_GAS = 500_000n;
/** For a call that the gateway makes by itself, such as to ENS. */
export const LONE_CALL_GAS = 10_000_000n;
/** The most that the reader takes back from a call. */
const MAX_RETURN_BYTES = 8192;
/** The reader's address, when the zero address creates it. It counts as a new account with no ether. */
const CALLER: Address = "0xbd770416a3345f91e4b34576cb804a576fa48eb1";
/** ORIGIN, GASPRICE, BLOCKHASH, COINBASE, PREVRANDAO, GASLIMIT, BASEFEE and BLOBBASEFEE. */
const UNFIXED = [0x32, 0x3a, 0x40, 0x41, 0x44, 0x45, 0x48, 0x4a];
const EXTCODEHASH = 0x3f;
/** They are the same on every chain. */
const PLAIN_PRECOMPILES = [1, 2, 3, 4].map((number) => numberToHex(number, { size: 20 }));

export interface Call {
  to: Address;
  data: Hex;
  gas?: bigint;
}

/** `failed` is a revert with its data, or else a halt or too long an answer with none. */
export type Output = { returned: Hex } | { failed: Hex } | { noCode: true };

/** Chains keep these for precompiles of their own, as ArbOS does 0x64. */
function refusePrecompile(address: Address): void {
  if (BigInt(address) >= 5n && BigInt(address) < 0x1000n)
    throw unprovable("it reaches a precompile, which each chain defines for itself");
}

function stateManager(accounts: Accounts): StateManagerInterface {
  const isInState = (address: EvmAddress): boolean => {
    refusePrecompile(address.toString());
    return address.toString() !== CALLER;
  };
  const nothing = async (): Promise<void> => {};
  const reader: Partial<StateManagerInterface> = {
    async getAccount(address) {
      const account = isInState(address) ? accounts.account(address.toString()) : { nonce: 1n };
      return account && createAccount(account);
    },
    async getCode(address) {
      const code = isInState(address) ? accounts.code(address.toString()) : "0x";
      if (code.startsWith("0xef")) throw unprovable("it runs code that is not plain EVM code");
      return hexToBytes(code);
    },
    async getStorage(address, slot) {
      return bigIntToUnpaddedBytes(accounts.storage(address.toString(), bytesToBigInt(slot)));
    },
    // A static call changes nothing.
    putAccount: nothing,
    checkpoint: nothing,
    commit: nothing,
    revert: nothing,
  };
  return reader as StateManagerInterface;
}

function options(accounts: Accounts, chainId: number): EVMOpts {
  const settings = { hardfork: Hardfork.Osaka, params: paramsEVM };
  const common = createCustomCommon({ chainId }, Mainnet, settings);
  const { opcodes, dynamicGasHandlers } = getOpcodesForHF(common);
  const stopping = Array.from({ length: 256 }, (_, opcode) => opcode)
    .filter((opcode) => UNFIXED.includes(opcode) || !opcodes.has(opcode))
    .map((opcode) => ({
      opcode,
      opcodeName: "UNPROVABLE",
      baseFee: 0,
      logicFunction(): never {
        throw unprovable("it reads what a node chooses, or uses an opcode that is not known here");
      },
    }));
  const reader = stateManager(accounts);
  const customOpcodes: EVMOpts["customOpcodes"] = [
    ...stopping,
    // The library's own also loads the code, which a witness has no need to hold.
    {
      opcode: EXTCODEHASH,
      opcodeName: "EXTCODEHASH",
      baseFee: 0,
      gasFunction: dynamicGasHandlers.get(EXTCODEHASH),
      async logicFunction({ stack }) {
        const address = numberToHex(BigInt.asUintN(160, stack.pop()), { size: 20 });
        const account = await reader.getAccount(createAddressFromString(address));
        stack.push(!account || account.isEmpty() ? 0n : bytesToBigInt(account.codeHash));
      },
    },
  ];
  return { common, stateManager: reader, customOpcodes };
}

/** How `call` ends. `spend` is told its gas, which is all of it if the call stops. */
export async function run(
  accounts: Accounts,
  chainId: number,
  { to, data, gas = CALL_GAS }: Call,
  spend: (gas: bigint) => void,
): Promise<Output> {
  refusePrecompile(to);
  if ([CALLER, ...PLAIN_PRECOMPILES].includes(to.toLowerCase() as Address))
    throw unprovable("it is not a contract");
  const { evmNumber: number, timestamp } = accounts.header();
  if ((accounts.account(to)?.codeHash ?? EMPTY_CODE) === EMPTY_CODE) return { noCode: true };

  const evm = await createEVM(options(accounts, chainId));
  for (const address of [to.toLowerCase(), CALLER, ...PLAIN_PRECOMPILES])
    evm.journal.addAlwaysWarmAddress(address);
  evm.events.on("afterMessage", ({ execResult }) => {
    if (execResult.exceptionError?.error === EVMError.errorMessages.OUT_OF_GAS)
      throw unprovable("it runs out of gas, whose prices differ between chains");
  });
  const caller = createAddressFromString(CALLER);
  const unread = { coinbase: caller, difficulty: 0n, gasLimit: 0n, slotNumber: 0n };
  const header = { ...unread, prevRandao: new Uint8Array(32), getBlobGasPrice: () => undefined };
  let spent = gas;
  try {
    const { execResult } = await evm.runCall({
      block: { header: { ...header, number, timestamp } },
      caller,
      to: createAddressFromString(to),
      data: hexToBytes(data),
      gasLimit: gas,
      isStatic: true,
      skipNonceIncrement: true,
    });
    const { exceptionError, returnValue, gas: left = 0n } = execResult;
    spent = gas - left;
    if (exceptionError?.error === EVMError.errorMessages.REVERT)
      return { failed: bytesToHex(returnValue) };
    const isTooLong = gas <= CALL_GAS && returnValue.length > MAX_RETURN_BYTES;
    return exceptionError || isTooLong ? { failed: "0x" } : { returned: bytesToHex(returnValue) };
  } finally {
    spend(spent);
  }
}
