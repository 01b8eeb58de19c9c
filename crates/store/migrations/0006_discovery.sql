-- What is remembered of the search for one account's contracts on one chain.
CREATE TABLE discoveries (
    account  BYTEA  NOT NULL,
    chain_id BIGINT NOT NULL,
    -- Random. A search writes only to the row that it began with, and so never after an erasure.
    ticket   BIGINT NOT NULL,
    used_at  BIGINT NOT NULL,
    weight   BIGINT NOT NULL,
    record   BYTEA  NOT NULL,
    PRIMARY KEY (account, chain_id)
);
CREATE INDEX discoveries_by_use ON discoveries (used_at, weight);
