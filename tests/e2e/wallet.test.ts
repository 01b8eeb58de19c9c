// Balances and NFTs, against OpenZeppelin's contracts and tokens that misbehave.

import assert from "node:assert/strict";
import { test } from "node:test";
import { formatEther, formatUnits, getAddress, maxUint256, stringToHex, toHex } from "viem";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { deployScripted, encode } from "../harness/contracts.ts";
import { faultyNode, RANGE_ERRORS } from "../harness/faults.ts";
import { following, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, listen } from "../harness/process.ts";

const chain = await anvil();
const [, holder, other] = accounts;
const fixture = (name, args) => chain.deploy(artifact(name, "Tokens"), args);
const token = (symbol, decimals, supply) =>
  fixture("ScaledToken", [symbol, decimals, holder.address, supply]);
const quoted = (addresses) => JSON.stringify(addresses);
const list = (addresses) => ({
  name: "List",
  tokens: addresses.map((address) => ({
    chainId: 31337,
    address,
    symbol: "FROM-LIST",
    decimals: 3,
  })),
});
const ids = ({ nfts }) =>
  nfts.map((nft) => (nft.standard === "erc1155" ? `${nft.token_id}x${nft.amount}` : nft.token_id));

test("odd tokens are read exactly, and a hostile one costs only its own entry", async () => {
  const balance = { "balanceOf(address)": encode("uint256", [1500n]) };
  const good = [
    await token("WHOLE", 0, 7n),
    await token("YAM", 24, 1n),
    await token("MAX", 18, maxUint256),
    await deployScripted(chain, {
      ...balance,
      "symbol()": stringToHex("MKR", { size: 32 }),
      "decimals()": toHex(2, { size: 32 }),
    }),
    await deployScripted(chain, balance),
    await deployScripted(chain, {
      ...balance,
      "symbol()": encode("string", [`US\u202eDC\n${"x".repeat(999)}`]),
      "decimals()": toHex(256, { size: 32 }),
    }),
  ];
  const hostile = [
    await deployScripted(chain, {}),
    await fixture("GasBurner"),
    await fixture("ReturnBomb"),
  ];
  const server = await serve(
    following(chain.url, `tokens = ${quoted([...hostile, ...good, await token("NONE", 18, 0n)])}`),
  );

  const wallet = await server.section(holder.address, "read.tokens");
  assert.deepEqual(
    wallet.token_balances.map(({ symbol, amount, decimals }) => [symbol, amount, decimals]),
    [
      ["WHOLE", "7", 0],
      ["YAM", "0.000000000000000000000001", 24],
      ["MAX", formatUnits(maxUint256, 18), 18],
      ["MKR", "15", 2],
      [null, "1500", null],
      [`USDC ${"x".repeat(58)}…`, "1500", null],
    ],
  );
  assert.deepEqual(
    [wallet.unavailable, wallet.tokens_checked],
    [hostile.map((address) => `erc20:${address}`), 7],
  );
  assert.equal(wallet.native_balance.amount, formatEther(await chain.client.getBalance(holder)));
});

test("more gas burners than one call can pay for still hide no other token", async () => {
  const code = await chain.client.getCode({ address: await fixture("GasBurner") });
  const burners = Array.from({ length: 120 }, (_, index) =>
    getAddress(toHex(0xb00000 + index, { size: 20 })),
  );
  for (const address of burners) await chain.client.setCode({ address, bytecode: code });
  const server = await serve(
    following(chain.url, `tokens = ${quoted([...burners, await token("LAST", 0, 1n)])}`),
  );
  const wallet = await server.section(holder.address, "read.tokens");
  assert.deepEqual(
    [wallet.token_balances[0].symbol, wallet.unavailable.length, wallet.truncated],
    ["LAST", 100, ["unavailable"]],
  );
});

test("token lists come from files and URLs, thousands long, and only the chain's word is signed", async () => {
  const [listed, remote] = [await token("LISTED", 1, 15n), await token("REMOTE", 1, 25n)];
  const absent = Array.from({ length: 4000 }, (_, index) => toHex(0xa00000 + index, { size: 20 }));
  const local = list([...absent, listed.toLowerCase(), listed]);
  local.tokens.push(
    { chainId: 101, address: "So11111111111111111111111111111111111111112" },
    { chainId: 1, address: remote },
  );
  let up = false;
  const host = await listen(() => (up ? { body: list([remote]) } : { status: 503 }));
  const saved = file(Buffer.from(`\ufeff${JSON.stringify(local)}`, "utf16le"));
  const server = await serve([
    ...following(chain.url),
    "--token-list",
    saved,
    "--token-list",
    `${host.url}/list.json`,
  ]);

  const balances = ({ token_balances }) =>
    token_balances.map(({ symbol, amount }) => `${amount} ${symbol}`);
  const partial = await server.section(holder.address, "read.tokens");
  assert.deepEqual([balances(partial), partial.unavailable], [["1.5 LISTED"], ["token_list"]]);
  assert.equal((await server.section(other.address, "read.tokens")).token_balances, undefined);
  up = true;
  await eventually(async () =>
    assert.deepEqual(balances(await server.section(holder.address, "read.tokens")), [
      "1.5 LISTED",
      "2.5 REMOTE",
    ]),
  );

  const broken = [
    "serve",
    "--listen",
    "127.0.0.1:0",
    "--rpc-url",
    chain.url,
    "--token-list",
    file(list([listed, "0x12"])),
  ];
  assert.match(
    (await mcp3Json(broken, { code: 2 })).detail,
    /at \/tokens\/1\/address, an address has 40 hex digits/,
  );
});

test("NFTs of every kind are those held at the block, through transfers and a reorg", async () => {
  const [enumerable, plain, editions] = [
    await chain.deploy(artifact("SampleNft"), [holder.address]),
    await fixture("PlainNft"),
    await fixture("Editions"),
  ];
  await chain.write(plain, "mint(address, uint256, uint256)", [holder.address, 10n, 3n]);
  await chain.write(editions, "mint(address, uint256[], uint256[])", [
    holder.address,
    [7n, 8n],
    [5n, 1n],
  ]);
  const server = await serve(
    following(chain.url, `nfts = ${quoted([enumerable, plain, editions])}`),
  );
  const held = async (account) => ids(await server.section(account.address, "read.nft"));
  assert.deepEqual(await held(holder), ["1", "12", "11", "10", "7x5", "8x1"]);

  const fork = await chain.client.snapshot();
  await chain.write(
    plain,
    "transferFrom(address, address, uint256)",
    [holder.address, other.address, 11n],
    holder,
  );
  await chain.write(
    editions,
    "safeTransferFrom(address, address, uint256, uint256, bytes)",
    [holder.address, other.address, 8n, 1n, "0x"],
    holder,
  );
  assert.deepEqual(
    [await held(holder), await held(other)],
    [
      ["1", "12", "10", "7x5"],
      ["11", "8x1"],
    ],
  );

  await chain.client.revert({ id: fork });
  await chain.write(editions, "mint(address, uint256[], uint256[])", [other.address, [9n], [2n]]);
  await chain.mine(3);
  assert.deepEqual(
    [await held(holder), await held(other)],
    [["1", "12", "11", "10", "7x5", "8x1"], ["9x2"]],
  );
});

test("tokens that were minted in a batch are listed, less those that have left", async () => {
  const batch = await fixture("BatchNft", [other.address, holder.address, 3n]);
  const transfer = "transferFrom(address, address, uint256)";
  await chain.write(batch, transfer, [holder.address, other.address, 4n], holder);
  const server = await serve(following(chain.url, `nfts = "${batch}"`));
  const held = async (account) => {
    const wallet = await server.section(account.address, "read.nft");
    return [ids(wallet).sort(), wallet.unavailable];
  };
  assert.deepEqual(await held(holder), [["3", "5"], undefined]);
  assert.deepEqual(await held(other), [["0", "1", "2", "4"], undefined]);
});

test("a long list is capped and says so, and a balance that no log explains is not passed over", async () => {
  const plain = await fixture("PlainNft");
  await chain.write(plain, "mint(address, uint256, uint256)", [holder.address, 0n, 130n]);
  await chain.write(plain, "mintSilently(address)", [other.address]);
  const server = await serve(following(chain.url, `nfts = "${plain}"`));
  const [many, silent] = [
    await server.section(holder.address, "read.nft"),
    await server.section(other.address, "read.nft"),
  ];
  assert.deepEqual([many.nfts.length, many.truncated], [100, ["nfts"]]);
  assert.deepEqual([silent.nfts, silent.unavailable], [undefined, [`nft:${plain}`]]);
});

test("an index that is behind is made up from the node, or else says so", async () => {
  const editions = await fixture("Editions");
  const node = await faultyNode(chain.url);
  const server = await serve(following(node.url, `nfts = "${editions}"`));
  const stopped = Number(await chain.client.getBlockNumber());
  await eventually(async () => (await server.metric("indexed_block")) === stopped);
  await node.stallIndexer();

  await chain.write(editions, "mint(address, uint256[], uint256[])", [holder.address, [1n], [1n]]);
  const wallet = async () => (await server.context(holder.address, "read.nft")).context.wallet;
  assert.deepEqual([ids(await wallet()), await server.metric("indexed_block")], [["1x1"], stopped]);
  await chain.mine(300);
  Object.assign(node.faults, { maxRange: 10, rangeError: RANGE_ERRORS.alchemy });
  const behind = await wallet();
  assert.deepEqual(
    [ids(behind), behind.lagging],
    [["1x1"], [{ source: `nft:${editions}`, indexed_to: stopped + 1 }]],
  );
});
