-- Runs of blocks whose rows of `schemas` have no row of `contents` yet. `schemas` is how many there are.
CREATE TABLE backlog (
    id          BIGINT PRIMARY KEY,
    stream      BIGINT NOT NULL,
    first_block BIGINT NOT NULL,
    last_block  BIGINT NOT NULL,
    schemas     BIGINT NOT NULL,
    due         BIGINT NOT NULL
);

-- A stream's rows of `schemas` in the order of their writing, in parts of about one size. `schemas` is how many
-- were written to each. The index by id has a part for each too, so a write changes only the newest's pages.
CREATE TABLE generations (
    stream  BIGINT NOT NULL,
    number  BIGINT NOT NULL,
    schemas BIGINT NOT NULL,
    PRIMARY KEY (stream, number)
);
INSERT INTO generations SELECT stream, 0, SUM(schemas) FROM publishers GROUP BY stream;
ALTER TABLE schemas ADD COLUMN generation BIGINT NOT NULL DEFAULT 0;
DROP INDEX schemas_by_id;
CREATE INDEX schemas_by_id ON schemas (generation, family_hash, id_hash);

-- The data keys before the current one, the first first, encrypted with the current one.
ALTER TABLE data_keys ADD COLUMN earlier BYTEA;
CREATE INDEX inbox_by_account ON inbox (account, number);

-- When what a payer has used will have drained away, in microseconds by the database's clock.
CREATE TABLE usage (
    payer   BIGINT PRIMARY KEY,
    drained BIGINT NOT NULL
);
