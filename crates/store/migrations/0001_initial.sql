-- Written for PostgreSQL; SQLite gets the same text with BLOB for BYTEA.
-- A released migration never changes: its checksum is stored in every database.

-- One cursor for each contract whose logs are followed.
CREATE TABLE streams (
    id          BIGINT PRIMARY KEY,
    chain_id    BIGINT NOT NULL,
    address     BYTEA  NOT NULL,
    kind        TEXT   NOT NULL,
    start_block BIGINT NOT NULL,
    next_block  BIGINT NOT NULL,
    final_below BIGINT NOT NULL,
    head        BIGINT NOT NULL,
    polled_at   BIGINT NOT NULL,
    trail       BYTEA  NOT NULL,
    epoch       BIGINT NOT NULL
);

-- One row for each SchemaPublished log. An id can be megabytes long, so the index holds hashes:
-- of the id, and of its family (the part before its last @).
CREATE TABLE schemas (
    stream       BIGINT NOT NULL,
    block_number BIGINT NOT NULL,
    log_index    BIGINT NOT NULL,
    block_hash   BYTEA  NOT NULL,
    tx_hash      BYTEA  NOT NULL,
    publisher    BYTEA  NOT NULL,
    timestamp    BIGINT NOT NULL,
    content      BYTEA  NOT NULL,
    family_hash  BIGINT NOT NULL,
    id_hash      BIGINT NOT NULL,
    id           BYTEA  NOT NULL,
    uri          BYTEA  NOT NULL,
    id_words     TEXT   NOT NULL,
    PRIMARY KEY (stream, block_number, log_index)
);
CREATE INDEX schemas_by_id ON schemas (family_hash, id_hash);

-- The number of rows of `schemas` for each publisher, kept so that no look-up has to count them.
CREATE TABLE publishers (
    stream    BIGINT NOT NULL,
    publisher BYTEA  NOT NULL,
    schemas   BIGINT NOT NULL,
    PRIMARY KEY (stream, publisher)
);

-- What each URI holds. A row with a `due` time is also an entry of the fetch queue.
CREATE TABLE contents (
    key       BYTEA PRIMARY KEY,
    uri       BYTEA  NOT NULL,
    status    TEXT   NOT NULL DEFAULT 'pending',
    detail    TEXT,
    lane      BIGINT NOT NULL DEFAULT 0,
    attempts  BIGINT NOT NULL DEFAULT 0,
    due       BIGINT,
    sha256    BYTEA,
    ipfs_path TEXT,
    summary   TEXT,
    words     TEXT,
    tags      TEXT,
    document  BYTEA
);
CREATE INDEX contents_due ON contents (lane, due) WHERE due IS NOT NULL;

-- Logs of the contracts that context is read from, by the account that each is about.
CREATE TABLE events (
    stream       BIGINT NOT NULL,
    block_number BIGINT NOT NULL,
    log_index    BIGINT NOT NULL,
    account      BYTEA  NOT NULL,
    block_hash   BYTEA  NOT NULL,
    timestamp    BIGINT,
    topics       BYTEA  NOT NULL,
    data         BYTEA  NOT NULL,
    PRIMARY KEY (stream, block_number, log_index)
);
CREATE INDEX events_by_account ON events (stream, account, block_number, log_index);

CREATE TABLE blocks (
    multihash BYTEA PRIMARY KEY,
    data      BYTEA NOT NULL
);

CREATE TABLE pins (
    target    TEXT   NOT NULL,
    ipfs_path TEXT   NOT NULL,
    pinned    BIGINT NOT NULL DEFAULT 0,
    failures  BIGINT NOT NULL DEFAULT 0,
    due       BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (target, ipfs_path)
);
CREATE INDEX pins_due ON pins (target, due);

CREATE TABLE nonces (
    nonce   TEXT PRIMARY KEY,
    expires BIGINT NOT NULL
);
CREATE INDEX nonces_expiry ON nonces (expires);

CREATE TABLE sessions (
    token_hash BYTEA PRIMARY KEY,
    account    BYTEA  NOT NULL,
    expires    BIGINT NOT NULL
);
CREATE INDEX sessions_expiry ON sessions (expires);

CREATE TABLE credentials (
    account    BYTEA  NOT NULL,
    digest     BYTEA  NOT NULL,
    credential TEXT   NOT NULL,
    expires    BIGINT NOT NULL,
    PRIMARY KEY (account, digest)
);
