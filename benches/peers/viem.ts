// The peer of the gateway: Node's own HTTP server and viem, with its multicall batching on.
//
// It does less. It reads symbols and decimals only once, asks no database for consent, and does not hold
// its balances to the block that it names.

import { randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import canonicalize from "canonicalize";
import {
  type Address,
  createPublicClient,
  defineChain,
  erc20Abi,
  formatUnits,
  getAddress,
  http,
  keccak256,
  parseUnits,
  toHex,
} from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";

interface Settings {
  url: string;
  chainId: number;
  multicall: Address;
  tokens: Address[];
}

const { url, chainId, multicall, tokens }: Settings = JSON.parse(process.env.SETTINGS ?? "");
const client = createPublicClient({
  chain: defineChain({
    id: chainId,
    name: "The test bed",
    nativeCurrency: { name: "Ether", symbol: "ETH", decimals: 18 },
    rpcUrls: { default: { http: [url] } },
    contracts: { multicall3: { address: multicall } },
  }),
  // Its default of 1,024 bytes would split one wallet's calls from the next.
  batch: { multicall: { batchSize: 16_384 } },
  transport: http(),
});
const signer = privateKeyToAccount(generatePrivateKey());
const members = (list: string) =>
  list.split(",").map((member) => ({ type: member.split(" ")[0], name: member.split(" ")[1] }));
const types = {
  MCO: members(
    "string version,string subject,address account,uint64 timestamp,uint64 expires,string audience,string nonce,string[] permissions,Section[] sections",
  ),
  Section: members("string name,string schema,bytes32 salt,string body"),
};

const described = new Map<Address, { symbol: string; decimals: number }>();
for (const address of tokens) {
  const symbol = await client.readContract({ address, abi: erc20Abi, functionName: "symbol" });
  const decimals = await client.readContract({ address, abi: erc20Abi, functionName: "decimals" });
  described.set(address, { symbol, decimals });
}

const balanceOf = (address: Address, holder: Address): Promise<bigint> =>
  client.readContract({ address, abi: erc20Abi, functionName: "balanceOf", args: [holder] });

async function head(): Promise<{ number: number; hash: string }> {
  const { number, hash } = await client.getBlock();
  return { number: Number(number), hash };
}

const NATIVE: { symbol: string | null; decimals: number } = { symbol: null, decimals: 18 };
const amount = (raw: bigint, { symbol, decimals } = NATIVE) => ({
  amount: formatUnits(raw, decimals),
  amount_raw: `${raw}`,
  decimals,
  symbol,
});

async function sign(subject: Address, name: string, body: object): Promise<object> {
  const timestamp = Math.floor(Date.now() / 1000);
  const shown = { version: "0.1", subject, timestamp, permissions: ["read.tokens"] };
  const claims = { ...shown, expires: timestamp + 300, audience: "", nonce: "" };
  const domain = { name: "MCP3 Gateway", version: "1.0", chainId };
  const section = { name, schema: `${name}-mcp`, salt: toHex(randomBytes(32)) };
  const signature = await signer.signTypedData({
    domain,
    types,
    primaryType: "MCO",
    message: { ...claims, account: subject, sections: [{ ...section, body: canonicalize(body) }] },
  });
  const proof = {
    type: "EIP712Signature",
    signer: signer.address,
    signature,
    domain,
    claims,
    sections: [section],
  };
  return { ...shown, context: { [name]: body }, proof };
}

async function context(query: URLSearchParams): Promise<object> {
  const address = getAddress(query.get("subject") ?? "");
  const [block, wei, balances] = await Promise.all([
    head(),
    client.getBalance({ address }),
    Promise.all(tokens.map((token) => balanceOf(token, address))),
  ]);
  const token_balances = tokens.flatMap((contract, at) =>
    balances[at] ? [{ ...amount(balances[at], described.get(contract)), contract }] : [],
  );
  const held = { native_balance: amount(wei), token_balances, tokens_checked: tokens.length };
  return sign(address, "wallet", { address, chain_id: chainId, block, ...held });
}

async function check(asked: {
  subject: string;
  rule: { token: string; min: string };
}): Promise<object> {
  const [subject, token] = [getAddress(asked.subject), getAddress(asked.rule.token)];
  const [block, balance] = await Promise.all([head(), balanceOf(token, subject)]);
  const answer =
    balance >= parseUnits(asked.rule.min, described.get(token)?.decimals ?? 0) ? "yes" : "no";
  const rule = { chain_id: chainId, min: asked.rule.min, token: token.toLowerCase() };
  const rule_hash = keccak256(toHex(canonicalize(rule) ?? ""));
  const blocks = [{ chain_id: chainId, ...block }];
  return { answer, mco: await sign(subject, "check", { rule, rule_hash, answer, blocks }) };
}

const server = createServer(async (request, response) => {
  const answer =
    request.method === "POST"
      ? check(JSON.parse(await text(request)))
      : context(new URL(request.url ?? "", "http://x").searchParams);
  response.setHeader("content-type", "application/json").end(JSON.stringify(await answer));
}).listen(0, "127.0.0.1", () => console.log(JSON.stringify(server.address())));
