// Proving a wallet's context in this browser, against a block hash whose source is named.

import type { Context, Provider, Witnessed } from "../sdk/src/index.ts";
import type * as verifier from "../sdk/src/witness.ts";
import { type Child, h } from "./dom.ts";
import { signers } from "./gateway.ts";
import { checked } from "./mco.ts";
import { button, code, field, input, list, notice, outlet, raw, row } from "./parts.ts";
import { walletsOn } from "./wallet.ts";

type Block = verifier.KnownBlock & { number: number };

/** Where the block hashes come from. */
interface Source {
  name: string;
  known: Pick<verifier.ProofRequirements, "blocks" | "clients">;
  isGateway?: true;
}

/** The EVM is large, so it is loaded only now. */
const loadVerifier = (): Promise<typeof verifier> =>
  import(new URL("witness.js", location.href).href);

function statedBlocks({ wallet, dao, profile, attestations }: Context, own: number): Block[] {
  const sections = [wallet, ...(wallet?.other_chains ?? []), dao, profile, attestations];
  const stated = [
    ...sections.flatMap((it) => (it?.block ? { chain_id: it.chain_id ?? own, ...it.block } : [])),
    ...(profile?.other_blocks ?? []),
  ];
  const blocks = stated.map(({ chain_id, number, hash }) => ({ chainId: chain_id, number, hash }));
  return [...new Map(blocks.map((block) => [block.hash, block])).values()];
}

async function firstSource(blocks: Block[]): Promise<Source> {
  const [chainId, ...others] = new Set(blocks.map((block) => block.chainId));
  const [wallet] = chainId === undefined || others.length > 0 ? [] : await walletsOn(chainId);
  if (!wallet || chainId === undefined)
    return { name: "this gateway itself", known: { blocks }, isGateway: true };
  const clients = [nodeOf(wallet.provider, chainId)];
  return { name: `the node of your wallet, ${wallet.info.name}`, known: { clients } };
}

const nodeOf = (provider: Provider, chainId: number): verifier.Node => ({
  getChainId: async () => chainId,
  async getBlock({ blockNumber }) {
    const params = [`0x${blockNumber.toString(16)}`, false];
    const block = await provider.request({ method: "eth_getBlockByNumber", params });
    const { hash, timestamp } = Object(block);
    return block ? { hash, timestamp: BigInt(timestamp) } : null;
  },
});

async function verdict(pair: Witnessed, source: Source): Promise<Child> {
  const { proveContext } = await loadVerifier();
  const account = pair.mco.proof.claims.subject.slice(-42);
  const origin = `The block hash came from ${source.name}.`;
  try {
    const { proof } = await proveContext(pair, {
      signers: await signers(),
      account,
      ...source.known,
    });
    const count = `${proof.proven.length} ${proof.proven.length === 1 ? "claim" : "claims"}`;
    const href = `data:application/json,${encodeURIComponent(JSON.stringify(pair))}`;
    return [
      notice(
        source.isGateway || proof.proven.length === 0 ? "warn" : "good",
        source.isGateway ? `${count} match the gateway's own block` : `✓ Proven: ${count}`,
        origin,
        source.isGateway && "A gateway could make up a block, so enter its hash from elsewhere.",
        `Your browser ran the contracts' own code. ${proof.unproven.length} more rest on the gateway's word, and any list may leave something out.`,
      ),
      raw("What is proven, and what is not", proof),
      row(h("a", { className: "button", href, download: "proof.json" }, "Download the proof")),
      await checked(JSON.stringify(pair.mco)),
    ];
  } catch (error) {
    const { code: name, message, differences = [] } = error as verifier.ProofError;
    if (typeof name !== "string") throw error;
    const lies = differences.map(({ path, claimed, actual }): [Child, Child] => [
      code(path),
      `It says ${JSON.stringify(claimed)}, and the chain says ${JSON.stringify(actual)}.`,
    ]);
    return [
      notice("bad", "✕ Not proven", ["The reason: ", message, "."], origin, code(name)),
      lies.length > 0 && list(lies, ""),
    ];
  }
}

/** The verdict on `pair`, and a way to judge it again by hashes that the user has found. */
export async function proven(pair: Witnessed): Promise<Child> {
  const blocks = statedBlocks(pair.mco.context, pair.mco.proof.domain.chainId);
  const rules = {
    required: true,
    pattern: "\\s*0x[0-9a-fA-F]{64}\\s*",
    title: "0x and 64 hex digits",
  };
  const boxes = blocks.map((block) => ({ block, box: Object.assign(input("0x…"), rules) }));
  const [place, show] = outlet();
  const again = (): Promise<Child> => {
    const entered = boxes.map(({ block, box }) => ({
      ...block,
      hash: box.value.trim() as Block["hash"],
    }));
    return verdict(pair, { name: "what you entered", known: { blocks: entered } });
  };
  await show(async () => verdict(pair, await firstSource(blocks)));
  const fields = boxes.map(({ block, box }) =>
    field(`The hash of block ${block.number} of chain ${block.chainId}, from an explorer`, box),
  );
  const submit = button("Prove against it", "primary", () => show(again));
  return [blocks.length > 0 && h("form", "card", h("div", "row search", fields, submit)), place];
}
