// Requests, beside a Node server on viem and beside the first release.

import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { encodeAbiParameters, toHex } from "viem";
import { verifyContext } from "../sdk/src/verify.ts";
import { CHAINS, startChain } from "../tests/bed/chains.ts";
import { PROFILES } from "../tests/bed/profiles.ts";
import { provider } from "../tests/bed/proxy.ts";
import { quietAnvil } from "../tests/harness/chain.ts";
import { deployScripted } from "../tests/harness/contracts.ts";
import { API_KEY, binary } from "../tests/harness/mcp3.ts";
import { folder, root, start } from "../tests/harness/process.ts";
import { compiled, inTurn, moveToCores, once, onFirstCore, post, shown } from "./load.ts";
import { figure, median, note, peakMb, row, seconds } from "./measure.ts";

const RELEASED = process.env.MCP3_RELEASED ?? "";
const [TOKENS, HELD] = [20, 5];

async function gateway(program: string, ...args: string[]) {
  const env = {
    MCP3_API_KEYS: API_KEY,
    MCP3_RATE_LIMIT: "0",
    MCP3_KEY_RATE_LIMIT: "0",
    MCP3_MAX_HEAD_AGE: "0",
  };
  const flags = ["--json", "--listen", "127.0.0.1:0", "--data-dir", folder()];
  const process = start(onFirstCore(program), [...args, ...flags], { env });
  const summary = JSON.parse((await process.says(/^\{"gateway".*\n/m, 300))[0]);
  return { ...summary, url: summary.gateway, process };
}

const json = async (url: string, body?: object) =>
  (
    await fetch(
      url,
      body && {
        method: "POST",
        body: JSON.stringify(body),
        headers: { authorization: `Bearer ${API_KEY}` },
      },
    )
  ).json();

/** A chain with tokens, of which every wallet holds some. */
async function tokenChain() {
  const chain = await startChain(CHAINS.base);
  const word = (value: bigint): string => toHex(value, { size: 32 });
  const tokens: string[] = [];
  for (let at = 0; at < TOKENS; at++) {
    const answers = {
      "balanceOf(address)": word(at < HELD ? 1234n * 10n ** 16n : 0n),
      "decimals()": word(18n),
      "symbol()": encodeAbiParameters([{ type: "string" }], [`T${at}`]),
    };
    tokens.push(await deployScripted(chain, answers));
  }
  const { multicall3Bytecode } = await import(
    join(root, "benches/node_modules/viem/_esm/constants/contracts.js")
  );
  return {
    chain,
    tokens,
    multicall: await chain.deploy({ abi: [], bytecode: multicall3Bytecode }),
  };
}

export async function wallets(): Promise<void> {
  const { chain, tokens, multicall } = await tokenChain();
  const node = await provider(chain, PROFILES.archive);
  await moveToCores("1", process.pid, chain.process.pid);
  const flags = ["serve", "--rpc-url", node.url, "--no-presets", "--token", tokens.join(",")];
  const ours = await gateway(binary, ...flags);
  const SETTINGS = JSON.stringify({ url: node.url, chainId: CHAINS.base.id, multicall, tokens });
  const viem = start(onFirstCore(process.execPath), [await compiled("viem")], {
    env: { SETTINGS, NODE_ENV: "production" },
  });
  const theirs = { url: `http://127.0.0.1:${(await viem.says(/"port":(\d+)/))[1]}`, process: viem };

  const path = "/v1/context?scopes=read.tokens&subject=";
  const rule = { token: tokens[0], min: "12" };
  const sections = async ({ url }: { url: string }): Promise<object[]> => {
    const mcos = [
      await json(url + path + multicall),
      (await json(`${url}/v1/check`, { subject: multicall, rule })).mco,
    ];
    for (const mco of mcos) {
      const verdict = await verifyContext(mco, { trust: [mco.proof.signer] });
      assert.equal(verdict.valid, true, JSON.stringify(verdict));
    }
    return mcos.map((mco) => mco.context);
  };
  assert.deepEqual(await sections(theirs), await sections(ours));

  const subject = 'string.format("0x%040d", n)';
  for (const [name, request] of [
    ["MCOs for new wallets", `wrk.format("GET", "${path}" .. ${subject})`],
    [
      "Checks of one leaf",
      post(
        "/v1/check",
        `'{"rule": ${JSON.stringify(rule)}, "subject": "' .. ${subject} .. '"}'`,
        API_KEY,
      ),
    ],
  ]) {
    const [fast, slow] = await inTurn(
      [ours, theirs].map(({ url, process }) => async () => {
        const meter = node.meter();
        const cost = await once(url, process.pid, request);
        const calls = meter.read().calls / cost.requests;
        await sleep(1000);
        node.requests.length = 0;
        return { ...cost, calls };
      }),
    );
    row(`${name}: CPU time`, shown(fast), `viem ${shown(slow)}`, slow.micros / fast.micros, {
      least: 5,
    });
    row("… node calls for each", figure(fast.calls), `viem ${figure(slow.calls)}`, fast.calls, {
      most: 0.25,
    });
  }

  const before = await gateway(RELEASED, ...flags);
  const times: number[][] = [[], []];
  for (let round = 1; round <= 101; round++) {
    for (const [at, { url }] of [ours, before].entries())
      times[at].push(1000 * (await seconds(() => json(url + path + toHex(round, { size: 20 })))));
  }
  const [now, then] = times.map(median);
  row("A lone MCO for a new wallet", `${figure(now)} ms`, `0.1.0: ${figure(then)} ms`, now / then, {
    most: 1,
  });
  note(`the gateway's memory peaked at ${figure(peakMb(ours.process.pid))} MB`);
  await Promise.all([...[ours, theirs, before].map((it) => it.process.stop()), chain.stop()]);
  await moveToCores("0,1", process.pid);
}

export async function signing(): Promise<void> {
  await moveToCores("1", process.pid);
  const servers = [];
  for (const program of [binary, RELEASED]) {
    const chain = await quietAnvil();
    const server = await gateway(program, "dev", "--rpc-url", chain.url);
    const path = `/v1/context?subject=${server.subject}&scopes=read.tokens,read.nft,read.dao,read.profile&nonce=`;
    const mco = await json(server.url + path);
    const verify = post("/v1/verify", `[==[${JSON.stringify(mco)}]==]`, API_KEY);
    assert.equal((await json(`${server.url}/v1/verify`, mco)).valid, true);
    servers.push({ ...server, chain, requests: [`wrk.format("GET", "${path}" .. n)`, verify] });
  }
  for (const [at, name] of ["An MCO from warm sources", "Verifying one"].entries()) {
    const [now, then] = await inTurn(
      servers.map((it) => () => once(it.url, it.process.pid, it.requests[at])),
    );
    row(`${name}: CPU time`, shown(now), `0.1.0: ${shown(then)}`, now.micros / then.micros, {
      most: 1,
    });
  }
  await Promise.all(servers.flatMap((it) => [it.process.stop(), it.chain.process.stop()]));
  await moveToCores("0,1", process.pid);
}
