-- `account` is a subject's address, or for any other caller a hash of its name.
-- Records, transitions and messages are encrypted.

CREATE TABLE vcp_records (
    account BYTEA PRIMARY KEY,
    version BIGINT NOT NULL,
    record  BYTEA  NOT NULL
);

-- Each has the number of the version that it led to.
CREATE TABLE vcp_transitions (
    account    BYTEA  NOT NULL,
    number     BIGINT NOT NULL,
    transition BYTEA  NOT NULL,
    PRIMARY KEY (account, number)
);

CREATE TABLE manifests (
    account  BYTEA PRIMARY KEY,
    manifest TEXT NOT NULL
);

-- `delivered` numbers the agent's inbox.
CREATE TABLE agents (
    id         TEXT PRIMARY KEY,
    account    BYTEA  NOT NULL,
    public_key TEXT   NOT NULL,
    accept     TEXT   NOT NULL,
    delivered  BIGINT NOT NULL
);
CREATE INDEX agents_by_account ON agents (account);

CREATE TABLE inbox (
    agent    TEXT   NOT NULL,
    number   BIGINT NOT NULL,
    account  BYTEA  NOT NULL,
    received BIGINT NOT NULL,
    message  BYTEA  NOT NULL,
    PRIMARY KEY (agent, number)
);
CREATE INDEX inbox_by_age ON inbox (received);

-- One row for each recipient of an escalation that asks to be acknowledged. `agent` sent it.
CREATE TABLE escalations (
    agent        TEXT   NOT NULL,
    message_id   TEXT   NOT NULL,
    recipient    TEXT   NOT NULL,
    account      BYTEA  NOT NULL,
    severity     TEXT   NOT NULL,
    received     BIGINT NOT NULL,
    acknowledged BIGINT,
    PRIMARY KEY (agent, message_id, recipient)
);
CREATE INDEX escalations_by_age ON escalations (received);

-- Amounts are decimal text. `total` is the sum of this ledger up to and including the row.
CREATE TABLE spends (
    account  BYTEA  NOT NULL,
    currency TEXT   NOT NULL,
    number   BIGINT NOT NULL,
    time     BIGINT NOT NULL,
    amount   TEXT   NOT NULL,
    total    TEXT   NOT NULL,
    vendor   TEXT,
    retry    BYTEA  UNIQUE,
    request  BYTEA  NOT NULL,
    answer   TEXT   NOT NULL,
    PRIMARY KEY (account, currency, number)
);
CREATE INDEX spends_by_time ON spends (account, currency, time, number);
