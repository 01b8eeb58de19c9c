//! What is known of each chain and its nodes, and the requests for a look at its head.

use alloy_primitives::keccak256;

use crate::{Result, Store, sql::sql};

/// What the processes that serve one chain have in common.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChainState {
    /// The height of the newest head that was seen, or 0.
    pub head_number: u64,
    /// That block's time.
    pub head_timestamp: u64,
    /// The indexer's pause between looks at the head.
    pub poll_seconds: u64,
    /// How many early looks have been asked of the indexer.
    pub looks_asked: u64,
    /// How many of those it has served.
    pub looks_done: u64,
}

impl Store {
    /// A chain's state, which is all zeros until something is known.
    pub async fn chain_state(&self, chain_id: u64) -> Result<ChainState> {
        let state = self.row(sql!("SELECT * FROM chains WHERE chain_id = ?", chain_id), |row| {
            Ok(ChainState {
                head_number: row.get("head_number")?,
                head_timestamp: row.get("head_timestamp")?,
                poll_seconds: row.get("poll_seconds")?,
                looks_asked: row.get("looks_asked")?,
                looks_done: row.get("looks_done")?,
            })
        });
        Ok(state.await?.unwrap_or_default())
    }

    /// Records the newest head, so that a later run can tell a node that has fallen back.
    pub async fn set_chain_head(&self, chain_id: u64, number: u64, timestamp: u64) -> Result<()> {
        let upsert = sql!(
            "INSERT INTO chains (chain_id, head_number, head_timestamp) VALUES (?, ?, ?)
             ON CONFLICT (chain_id) DO UPDATE
             SET head_number = excluded.head_number, head_timestamp = excluded.head_timestamp",
            chain_id,
            number,
            timestamp,
        );
        self.run(upsert).await.map(drop)
    }

    /// Records how long the indexer pauses, so that others can tell a pause from a stall.
    pub async fn set_poll_seconds(&self, chain_id: u64, seconds: u64) -> Result<()> {
        let upsert = sql!(
            "INSERT INTO chains (chain_id, poll_seconds) VALUES (?, ?)
             ON CONFLICT (chain_id) DO UPDATE SET poll_seconds = excluded.poll_seconds",
            chain_id,
            seconds,
        );
        self.run(upsert).await.map(drop)
    }

    /// Asks the indexer, in whichever process it runs, to look at the head now. It has done so once
    /// [`ChainState::looks_done`] reaches the returned ticket.
    pub async fn ask_for_look(&self, chain_id: u64) -> Result<u64> {
        self.count(sql!(
            "INSERT INTO chains (chain_id, looks_asked) VALUES (?, 1)
             ON CONFLICT (chain_id) DO UPDATE SET looks_asked = chains.looks_asked + 1
             RETURNING looks_asked AS n",
            chain_id,
        ))
        .await
    }

    /// Records that every look up to `ticket` has been served.
    pub async fn finish_look(&self, chain_id: u64, ticket: u64) -> Result<()> {
        let update = sql!("UPDATE chains SET looks_done = ? WHERE chain_id = ?", ticket, chain_id);
        self.run(update).await.map(drop)
    }

    /// The chain that the node at `url` served when it last answered.
    pub async fn chain_of_node(&self, url: &str) -> Result<Option<u64>> {
        let query = sql!("SELECT chain_id FROM nodes WHERE url_hash = ?", keccak256(url));
        self.row(query, |row| row.get("chain_id")).await
    }

    /// Records a node's chain, so that a later run can start while the node is down.
    pub async fn set_chain_of_node(&self, url: &str, chain_id: u64) -> Result<()> {
        let upsert = sql!(
            "INSERT INTO nodes VALUES (?, ?)
             ON CONFLICT (url_hash) DO UPDATE SET chain_id = excluded.chain_id",
            keccak256(url),
            chain_id,
        );
        self.run(upsert).await.map(drop)
    }
}
