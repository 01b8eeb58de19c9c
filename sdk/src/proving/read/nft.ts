// Who holds a collection's tokens, and how many.

import type { Address } from "viem";
import type { Nft, NftCount } from "../../types.ts";
import { unprovable } from "../stop.ts";
import type { Contract } from "./views.ts";

const ERC_1155 = "0xd9b67a26";
const ENUMERABLE = "0x780e9d63";
const ERC_721 = "0x80ac58cd";
const DRAFT_721 = "0x9a20483d";

type Standard = "erc1155" | "enumerable" | "plain" | "draft" | "punks";

async function standardOf(collection: Contract): Promise<Standard> {
  const is1155 = await collection.supports(ERC_1155);
  const isEnumerable = await collection.supports(ENUMERABLE);
  const is721 = await collection.supports(ERC_721);
  const isDraft = await collection.supports(DRAFT_721);
  const punk = await collection.address("punkIndexToAddress(uint256)", 0n);
  if (is1155) return "erc1155";
  if (isEnumerable) return "enumerable";
  if (is721) return "plain";
  if (isDraft) return "draft";
  return punk ? "punks" : "plain";
}

async function held(
  collection: Contract,
  standard: Standard,
  holder: Address,
  id: bigint,
): Promise<bigint | undefined> {
  if (standard === "erc1155") return collection.number("balanceOf(address,uint256)", holder, id);
  const getter = standard === "punks" ? "punkIndexToAddress(uint256)" : "ownerOf(uint256)";
  return BigInt((await collection.address(getter, id)) === holder);
}

/** Null if `holder` does not have the token. */
export async function nft(collection: Contract, holder: Address, id: bigint): Promise<Nft | null> {
  const standard = await standardOf(collection);
  const amount = await held(collection, standard, holder, id);
  if (!amount) return null;
  return {
    collection: await collection.label("name()"),
    token_id: String(id),
    contract: collection.at,
    standard: standard === "erc1155" ? "erc1155" : "erc721",
    amount: String(amount),
  };
}

export async function nftCount(collection: Contract, holder: Address): Promise<NftCount | null> {
  const total = await count(collection, holder);
  if (total === undefined) return null;
  const name = await collection.label("name()");
  return { collection: name, contract: collection.at, count: String(total) };
}

/** What `holder` has of the collection, or of its token `id`. Undefined if the contract gives no count. */
export async function count(
  collection: Contract,
  holder: Address,
  id?: bigint,
): Promise<bigint | undefined> {
  const standard = await standardOf(collection);
  const balance = await collection.number("balanceOf(address)", holder);
  const decimals = await collection.decimals();
  if (standard === "erc1155") {
    if (id === undefined) throw unprovable("only logs say which of an ERC-1155's ids to count");
    return held(collection, standard, holder, id);
  }
  if (balance === undefined || (standard === "plain" && decimals)) return undefined;
  if (id === undefined) return balance;
  if ((standard === "plain" || standard === "enumerable") && balance > 0n) {
    const owner = await collection.address("ownerOf(uint256)", id);
    if (!owner && !(await collection.supports(ERC_721))) return undefined;
  }
  return held(collection, standard, holder, id);
}
