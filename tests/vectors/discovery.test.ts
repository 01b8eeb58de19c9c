// Answers that Alchemy, Blockscout and a mainnet node have really given. Each contract that they name
// is given code that confirms anything, so that the MCO shows what was understood of them.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { erc20Abi, erc721Abi, erc1155Abi, getAddress, parseEventLogs } from "viem";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { faultyNode } from "../harness/faults.ts";
import { alchemy, blockscout } from "../harness/indexes.ts";
import { following, serve } from "../harness/mcp3.ts";

const vector = (name) =>
  JSON.parse(readFileSync(join(process.env.MCP3_VECTORS, `chain/discovery/${name}.json`), "utf8"));
const chain = await anvil();
const codeOf = async (name) =>
  chain.client.getCode({ address: await chain.deploy(artifact(name, "Discovery")) });
const TOKEN = await codeOf("SilentToken");
const EDITIONS = await codeOf("SilentEditions");

async function assertFinds(server, account, tokens, nfts) {
  for (const address of tokens) await chain.client.setCode({ address, bytecode: TOKEN });
  for (const [address] of nfts) await chain.client.setCode({ address, bytecode: EDITIONS });
  await chain.mine();
  const { wallet } = await server.discover(account, "read.tokens,read.nft");
  const unique = (list) => [...new Set(list)].sort();
  assert.ok(tokens.length + nfts.length > 0);
  assert.deepEqual(
    unique(wallet.unlisted_tokens.map((it) => it.contract)),
    unique(tokens.map((it) => getAddress(it))),
  );
  assert.deepEqual(
    unique(wallet.unlisted_nfts.map((it) => `${it.contract} ${it.token_id}`)),
    unique(nfts.map(([address, id]) => `${getAddress(address)} ${id}`)),
  );
}

test("Blockscout's tokens and NFTs", async () => {
  const { body } = vector("blockscout-tokens");
  const instances = vector("blockscout-nft-collections").body.items.flatMap(
    ({ token, token_instances }) => token_instances.map((instance) => ({ ...instance, token })),
  );
  const fault = (path) => ({
    body: path.endsWith("/tokens") ? body : { items: instances, next_page_params: null },
  });
  const server = await serve(
    following(chain.url, `blockscout_api = "${(await blockscout({ fault })).url}"`),
  );
  const fungible = body.items.filter((it) => it.token.type === "ERC-20");
  const nfts = instances.map((it) => [it.token.address_hash, it.id]);
  await assertFinds(
    server,
    accounts[1].address,
    fungible.map((it) => it.token.address_hash),
    nfts,
  );
});

const documented = vector("alchemy-documented");
for (const [name, body] of [
  ["without", documented[0].body],
  ["with", vector("alchemy-nfts").body],
]) {
  test(`Alchemy's NFTs ${name} metadata, and its balance of zero`, async () => {
    const node = await faultyNode(chain.url);
    const index = await alchemy(node, { fault: () => ({ body }) });
    const { result } = documented[1];
    node.faults.call = ({ method }) => method === "alchemy_getTokenBalances" && { result };
    await chain.client.setCode({
      address: result.tokenBalances[0].contractAddress,
      bytecode: TOKEN,
    });
    const nfts = body.ownedNfts.map((it) => [
      it.contractAddress ?? it.contract.address,
      it.tokenId,
    ]);
    await assertFinds(await serve(following(index.url)), accounts[1].address, [], nfts);
  });
}

test("a mainnet block's transfers, as viem reads them", async () => {
  const logs = vector("logs-by-topic").result.map((log) => ({ ...log, blockNumber: "0x1" }));
  const passes = ({ topics }, log) =>
    topics.every((wanted, at) => !wanted || [wanted].flat().includes(log.topics[at]));
  const node = await faultyNode(chain.url, {
    call: ({ method, params }) =>
      method === "eth_getLogs" && { result: logs.filter((log) => passes(params[0], log)) },
  });
  const server = await serve(following(node.url));
  const read = (abi) => parseEventLogs({ abi, logs }).filter((it) => it.args.to);
  const fungible = read(erc20Abi).filter((it) => it.topics.length === 3);
  const others = [...read(erc721Abi), ...read(erc1155Abi)];
  const recipients = new Set([...fungible.slice(0, 10), ...others].map((it) => it.args.to));
  for (const account of recipients) {
    const own = (list) => list.filter((it) => it.args.to === account);
    const nfts = own(others).flatMap(({ address, args }) =>
      (args.ids ?? [args.tokenId ?? args.id]).map((id) => [address, id]),
    );
    await assertFinds(
      server,
      account,
      own(fungible).map((it) => it.address),
      nfts,
    );
  }
});
