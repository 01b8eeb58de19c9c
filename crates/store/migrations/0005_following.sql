-- Blocks behind a cursor whose logs were not to be had. Several such runs are kept as one.
CREATE TABLE gaps (
    stream      BIGINT PRIMARY KEY,
    first_block BIGINT NOT NULL,
    last_block  BIGINT NOT NULL
);

-- What the processes that serve one chain tell each other.
CREATE TABLE chains (
    chain_id       BIGINT PRIMARY KEY,
    head_number    BIGINT NOT NULL DEFAULT 0,
    head_timestamp BIGINT NOT NULL DEFAULT 0,
    poll_seconds   BIGINT NOT NULL DEFAULT 0,
    looks_asked    BIGINT NOT NULL DEFAULT 0,
    looks_done     BIGINT NOT NULL DEFAULT 0
);

-- The chain that each node has served. A URL often holds a key, so only its hash is kept.
CREATE TABLE nodes (
    url_hash BYTEA PRIMARY KEY,
    chain_id BIGINT NOT NULL
);

-- Publications that the contract has confirmed while their logs were not in the index.
CREATE TABLE lookups (
    stream     BIGINT NOT NULL,
    id_hash    BYTEA  NOT NULL,
    uri        BYTEA  NOT NULL,
    publisher  BYTEA  NOT NULL,
    timestamp  BIGINT NOT NULL,
    content    BYTEA  NOT NULL,
    is_final   BIGINT NOT NULL,
    checked_at BIGINT NOT NULL,
    PRIMARY KEY (stream, id_hash)
);
