import { ponder } from "ponder:registry";
import { schemas } from "ponder:schema";

ponder.on("Registry:SchemaPublished", async ({ event, context }) => {
  const { id, uri, publisher, timestamp } = event.args;
  await context.db.insert(schemas).values({
    id,
    uri,
    publisher,
    timestamp: Number(timestamp),
    block_number: Number(event.block.number),
    tx_hash: event.transaction.hash,
  });
});
