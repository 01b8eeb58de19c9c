-- A list of scopes is text, with spaces between them.

CREATE TABLE api_keys (
    id       TEXT PRIMARY KEY,
    hash     BYTEA  NOT NULL UNIQUE,
    audience TEXT   NOT NULL,
    scopes   TEXT   NOT NULL,
    created  BIGINT NOT NULL,
    revoked  BIGINT
);

-- Hashes of nonces, nullifiers and grants that have been used.
CREATE TABLE spent (
    key     BYTEA PRIMARY KEY,
    expires BIGINT NOT NULL
);
CREATE INDEX spent_expiry ON spent (expires);

CREATE TABLE signers (
    address       BYTEA PRIMARY KEY,
    since         BIGINT NOT NULL,
    retired       BIGINT,
    trusted_until BIGINT
);

-- At most one row, which tells whether a data key is the one that private context is encrypted with.
CREATE TABLE data_keys (
    id          BIGINT PRIMARY KEY,
    fingerprint BYTEA NOT NULL
);

CREATE TABLE grants (
    account   BYTEA  NOT NULL,
    id        BYTEA  NOT NULL,
    audience  TEXT   NOT NULL,
    scopes    TEXT   NOT NULL,
    issued_at BIGINT NOT NULL,
    expires   BIGINT NOT NULL,
    PRIMARY KEY (account, id)
);

CREATE TABLE closed_scopes (
    account BYTEA PRIMARY KEY,
    scopes  TEXT NOT NULL
);

-- A delegate has no signature until its subject has authorised it.
CREATE TABLE delegates (
    account    BYTEA  NOT NULL,
    delegate   BYTEA  NOT NULL,
    chain_id   BIGINT NOT NULL,
    scopes     TEXT   NOT NULL,
    not_before BIGINT NOT NULL,
    expires    BIGINT NOT NULL,
    signature  BYTEA,
    PRIMARY KEY (account, delegate)
);

-- An entry is encrypted.
CREATE TABLE audit (
    account BYTEA  NOT NULL,
    number  BIGINT NOT NULL,
    entry   BYTEA  NOT NULL,
    PRIMARY KEY (account, number)
);

-- A member who has been removed keeps its row, so that it can come back only with the same identity.
CREATE TABLE group_members (
    account    BYTEA  NOT NULL,
    group_id   BYTEA  NOT NULL,
    commitment BYTEA  NOT NULL,
    active     BIGINT NOT NULL,
    PRIMARY KEY (account, group_id)
);
CREATE INDEX group_members_by_group ON group_members (group_id);

-- A group's recent states. That of an empty group has no root.
CREATE TABLE group_roots (
    group_id   BYTEA  NOT NULL,
    version    BIGINT NOT NULL,
    root       BYTEA,
    size       BIGINT NOT NULL,
    superseded BIGINT,
    PRIMARY KEY (group_id, version)
);
