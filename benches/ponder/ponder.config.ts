import { createConfig } from "ponder";
import { parseAbi } from "viem";

const { DATABASE_URL, PGLITE, RPC_URL, REGISTRY } = process.env;

export default createConfig({
  database: DATABASE_URL ? { kind: "postgres" } : { kind: "pglite", directory: PGLITE },
  // Ponder's guide to Foundry turns the cache off for anvil.
  chains: {
    anvil: { id: 31337, rpc: RPC_URL, ws: RPC_URL.replace("http", "ws"), disableCache: true },
  },
  contracts: {
    Registry: {
      chain: "anvil",
      abi: parseAbi([
        "event SchemaPublished(string id, string uri, address publisher, uint256 timestamp)",
      ]),
      address: REGISTRY,
      startBlock: 1,
    },
  },
});
