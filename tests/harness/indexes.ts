// Mocks of Blockscout, Alchemy's token methods and easscan, from their documented replies.

import { pad, toEventSelector, toHex } from "viem";
import { graphqlService } from "./hosted.ts";
import { listen } from "./process.ts";

const VOTE_CAST = toEventSelector("VoteCast(address,uint256,uint8,uint256,string)");

/** `index` has `tokens`, `nfts` as [contract, id] and `governors`. All may change, and so may `fault`. */
export async function blockscout(index, key = undefined) {
  Object.assign(index, { tokens: [], nfts: [], governors: [], requests: [], ...index });
  const token = (address_hash, type) => ({ address_hash, type, icon_url: index.lure });

  function page(items, query) {
    const start = Number(query.get("items_count") ?? 0);
    if (start > 0 && query.get("fiat_value") !== "null") return { status: 422, body: {} };
    const next = start + 50 < items.length ? { fiat_value: null, items_count: start + 50 } : null;
    return { body: { items: items.slice(start, start + 50), next_page_params: next } };
  }

  function votes(query) {
    const isAsked = query.get("topic0") === VOTE_CAST && query.get("topic1")?.length === 66;
    const result = isAsked ? index.governors.map((address) => ({ address })) : [];
    const found = result.length > 0;
    return { body: { status: found ? "1" : "0", message: found ? "OK" : "No logs found", result } };
  }

  const server = await listen((request) => {
    const { pathname, searchParams: query } = new URL(request.url, "http://index");
    index.requests.push(request.url);
    if (key && request.headers.authorization !== `Bearer ${key}`) return { status: 401, body: {} };
    if (index.fault) return index.fault(pathname);
    if (pathname === "/1/api") return votes(query);
    const list = /^\/1\/api\/v2\/addresses\/0x\w{40}\/(tokens|nft)$/.exec(pathname)?.[1];
    if (!list) return { status: 404, body: { error: "Network not supported" } };
    const tokens = index.tokens.map((it) => ({ token: token(it, "ERC-20"), value: "7" }));
    const nfts = index.nfts.map(([it, id]) => ({ token: token(it, "ERC-721"), id: `${id}` }));
    return page(list === "tokens" ? tokens : nfts, query);
  });
  return Object.assign(index, { url: `${server.url}/1` });
}

/** `node` with Alchemy's token method and NFT API. Its `url` has the key in its path, as theirs does. */
export async function alchemy(node, index) {
  Object.assign(index, { tokens: [], nfts: [], requests: [], ...index });
  const slice = (items, pageKey, size) => {
    const start = Number(pageKey ?? 0);
    return [
      items.slice(start, start + size),
      start + size < items.length ? `${start + size}` : null,
    ];
  };
  node.faults.call = ({ method, params: [address, , options] }) => {
    if (method !== "alchemy_getTokenBalances") return undefined;
    index.requests.push(method);
    const [tokens, pageKey] = slice(index.tokens, options.pageKey, Math.min(options.maxCount, 100));
    const balance = (contractAddress) => ({ contractAddress, tokenBalance: pad(toHex(7)) });
    return { result: { address, tokenBalances: tokens.map(balance), ...(pageKey && { pageKey }) } };
  };
  const server = await listen(async (request, body) => {
    const { pathname, searchParams: query } = new URL(request.url, "http://node");
    if (pathname === "/v2/SECRET-KEY") {
      const reply = await fetch(node.url, { method: "POST", body });
      return { status: reply.status, body: await reply.json() };
    }
    if (pathname !== "/nft/v3/SECRET-KEY/getNFTsForOwner") return { status: 404, body: {} };
    index.requests.push("getNFTsForOwner");
    if (index.fault) return index.fault();
    const [nfts, pageKey] = slice(index.nfts, query.get("pageKey"), 100);
    const owned = ([contractAddress, id]) => ({ contractAddress, tokenId: `${id}`, balance: "1" });
    return { body: { ownedNfts: nfts.map(owned), totalCount: index.nfts.length, pageKey } };
  });
  return Object.assign(index, { url: `${server.url}/v2/SECRET-KEY` });
}

/** Addresses are compared as text, as the service does. */
export const easscan = (attestations) =>
  graphqlService(
    `enum SortOrder { asc desc }
     input StringFilter { equals: String, in: [String!] }
     input BoolFilter { equals: Boolean }
     input AttestationOrderByWithRelationInput { time: SortOrder }
     input AttestationWhereInput { recipient: StringFilter, attester: StringFilter, revoked: BoolFilter, isOffchain: BoolFilter }
     type Attestation { id: String! }
     type Query {
       attestations(take: Int, skip: Int, orderBy: [AttestationOrderByWithRelationInput!], where: AttestationWhereInput): [Attestation!]!
     }`,
    {
      attestations: ({ take, where }) =>
        attestations
          .filter((it) => it.recipient === where.recipient.equals)
          .filter((it) => where.attester?.in.includes(it.attester) ?? true)
          .slice(0, take),
    },
  );
