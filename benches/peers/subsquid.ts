// The peer of the indexer: Subsquid on a node's RPC, with one bulk insert for each batch.

import { event } from "@subsquid/evm-abi";
import * as types from "@subsquid/evm-codec";
import { EvmBatchProcessor } from "@subsquid/evm-processor";
import pg from "pg";

const { RPC_URL = "", REGISTRY = "", TOPIC = "", HEAD, DATABASE_URL } = process.env;
const published = event(TOPIC, "SchemaPublished(string,string,address,uint256)", {
  id: types.string,
  uri: types.string,
  publisher: types.address,
  timestamp: types.uint256,
});

const processor = new EvmBatchProcessor()
  .setRpcEndpoint({ url: RPC_URL, capacity: 10, maxBatchCallSize: 100 })
  .setFinalityConfirmation(1)
  .setBlockRange({ from: 0, to: Number(HEAD) - 2 })
  .setFields({ log: { topics: true, data: true, transactionHash: true } })
  .addLog({ address: [REGISTRY], topic0: [TOPIC] });
// Its metrics server would listen on every interface.
Reflect.get(processor, "getPrometheusServer").call(processor).serve = async () => ({ port: 0 });

const client = new pg.Client(DATABASE_URL);
const database = {
  async connect(): Promise<{ height: number; hash: string }> {
    console.log(`began at ${Date.now()}`);
    await client.connect();
    await client.query(`CREATE TABLE schemas (id TEXT PRIMARY KEY, uri TEXT, publisher TEXT,
      timestamp BIGINT, block_number BIGINT, tx_hash TEXT)`);
    return { height: -1, hash: "0x" };
  },
  async transact(_: unknown, work: (store: pg.Client) => Promise<void>): Promise<void> {
    await client.query("BEGIN");
    await work(client);
    await client.query("COMMIT");
  },
};

processor.run(database, async ({ blocks, store }) => {
  const rows = blocks.flatMap(({ header, logs }) =>
    logs.map((log) => {
      const { id, uri, publisher, timestamp } = published.decode(log);
      return [id, uri, publisher, `${timestamp}`, header.height, log.transactionHash];
    }),
  );
  await store.query(
    "INSERT INTO schemas SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::bigint[], $5::bigint[], $6::text[])",
    [0, 1, 2, 3, 4, 5].map((column) => rows.map((row) => row[column])),
  );
});
