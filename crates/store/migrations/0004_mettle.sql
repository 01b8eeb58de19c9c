-- `sitting` is encrypted, since it holds the seed. `open_until` is 0 once it takes no more answers.
CREATE TABLE mettle_sessions (
    id         TEXT PRIMARY KEY,
    account    BYTEA  NOT NULL,
    version    BIGINT NOT NULL,
    created    BIGINT NOT NULL,
    open_until BIGINT NOT NULL,
    sitting    BYTEA  NOT NULL
);
CREATE INDEX mettle_sessions_by_account ON mettle_sessions (account, created);
CREATE INDEX mettle_sessions_by_age ON mettle_sessions (created);

CREATE TABLE mettle_keys (
    id         TEXT PRIMARY KEY,
    public_key TEXT   NOT NULL,
    since      BIGINT NOT NULL,
    revoked    BIGINT
);

CREATE TABLE mettle_revocations (
    id   TEXT PRIMARY KEY,
    time BIGINT NOT NULL
);
