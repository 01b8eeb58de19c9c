import { onchainTable } from "ponder";

export const schemas = onchainTable("schemas", (column) => ({
  id: column.text().primaryKey(),
  uri: column.text().notNull(),
  publisher: column.hex().notNull(),
  timestamp: column.integer().notNull(),
  block_number: column.integer().notNull(),
  tx_hash: column.hex().notNull(),
}));
