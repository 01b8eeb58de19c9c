// Voting power.

import { type Address, formatUnits, zeroAddress } from "viem";
import type { Membership } from "../../types.ts";
import { Contract } from "./views.ts";

/** An account's part in a governor's token. */
export interface Stake {
  token: Contract;
  power: bigint;
  balance: bigint | undefined;
  /** The power, in whole votes. */
  votes: string;
  isMember: boolean;
}

/** Undefined if the address does not answer as a governor with a voting token. */
export async function stakeIn(governor: Contract, account: Address): Promise<Stake | undefined> {
  const openZeppelin = await governor.address("token()");
  const compound = await governor.address("comp()");
  const uniswap = await governor.address("uni()");
  const address = openZeppelin ?? compound ?? uniswap;
  if (!address) return undefined;

  const token = new Contract(governor.state, address);
  const votes = await token.number("getVotes(address)", account);
  const currentVotes = await token.number("getCurrentVotes(address)", account);
  const power = votes ?? currentVotes;
  if (power === undefined) return undefined;
  const balance = await token.number("balanceOf(address)", account);
  const whole = formatUnits(power, (await token.decimals()) ?? 0);
  return { token, power, balance, votes: whole, isMember: Boolean(power || balance) };
}

/** The entry of a member, without its date and without the role `voter`, which only logs can show. */
export async function membership(governor: Contract, account: Address): Promise<Membership | null> {
  const stake = await stakeIn(governor, account);
  if (!stake?.isMember) return null;
  const { token, power, balance, votes } = stake;
  const delegate = await token.address("delegates(address)", account);
  const own = delegate === account ? (balance ?? power) : 0n;
  const roles = Object.entries({
    holder: balance,
    delegator: balance && delegate && delegate !== account && delegate !== zeroAddress,
    delegate: delegate && power > own,
  });
  return {
    source: "governor",
    dao_name: await governor.label("name()"),
    contract: governor.at,
    roles: roles.filter(([, has]) => has).map(([role]) => role) as Membership["roles"],
    voting_power: Number(votes),
    voting_power_raw: String(power),
  };
}
