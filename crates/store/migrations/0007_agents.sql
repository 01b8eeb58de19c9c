-- Codes and tokens of OAuth, by their hashes. Each is worth nothing once its grant is gone.
-- A `family` is all that came of one code. `binding` is a hash of what must be shown with a code or a refresh token.
CREATE TABLE oauth_tokens (
    hash       BYTEA PRIMARY KEY,
    kind       TEXT   NOT NULL,
    account    BYTEA  NOT NULL,
    grant_id   BYTEA  NOT NULL,
    client     BYTEA  NOT NULL,
    family     BYTEA  NOT NULL,
    binding    BYTEA  NOT NULL,
    scopes     TEXT   NOT NULL,
    expires    BIGINT NOT NULL,
    used       BIGINT NOT NULL,
    held_until BIGINT NOT NULL
);
CREATE INDEX oauth_tokens_by_client ON oauth_tokens (account, client);
CREATE INDEX oauth_tokens_by_family ON oauth_tokens (family);
CREATE INDEX oauth_tokens_by_expiry ON oauth_tokens (expires);

-- `account` is the owner's. What the agent has spent is in `spends`, under `ledger`.
CREATE TABLE mandates (
    id      TEXT PRIMARY KEY,
    account BYTEA  NOT NULL,
    ledger  BYTEA  NOT NULL,
    version BIGINT NOT NULL,
    created BIGINT NOT NULL,
    terms   TEXT   NOT NULL
);
CREATE INDEX mandates_by_account ON mandates (account);

-- `action` is a hash of what the agent has asked for. It is NULL once the approval is used.
CREATE TABLE approvals (
    id      TEXT PRIMARY KEY,
    mandate TEXT   NOT NULL,
    account BYTEA  NOT NULL,
    action  BYTEA,
    status  TEXT   NOT NULL,
    expires BIGINT NOT NULL,
    request TEXT   NOT NULL,
    UNIQUE (mandate, action)
);
CREATE INDEX approvals_by_expiry ON approvals (expires);

-- How many METTLE sessions the relying party `account` has opened for an agent, and were not passed.
CREATE TABLE mettle_attempts (
    account BYTEA  NOT NULL,
    agent   BYTEA  NOT NULL,
    failed  BIGINT NOT NULL,
    PRIMARY KEY (account, agent)
);

CREATE INDEX grants_by_audience ON grants (lower(audience));

-- The first release refused a reference to a draft's own metaschema.
UPDATE contents SET status = 'pending', detail = NULL, lane = 0, due = 0
WHERE status = 'invalid' AND detail LIKE '%json-schema.org%';
