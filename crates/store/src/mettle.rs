//! METTLE sessions, the keys that sign their credentials, and revocations.

use alloy_primitives::Address;
use serde::{Serialize, de::DeserializeOwned};

use crate::{Result, Store, sql::sql};

/// A stored session.
#[derive(Debug, Clone)]
pub struct MettleSession<T> {
    /// Who opened it.
    pub owner: Address,
    /// How many times it has been written.
    pub version: u64,
    /// Until when it takes answers, or 0.
    pub open_until: u64,
    /// The session itself.
    pub sitting: T,
}

/// A key that a gateway on this database has issued credentials with.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct MettleKey {
    /// Its name.
    pub key_id: String,
    /// Its public half.
    pub public_key_pem: String,
    /// When it was first used.
    pub since: u64,
    /// When its credentials stopped counting.
    pub revoked: Option<u64>,
}

impl Store {
    /// Adds a session, and forgets all that are older than `keep` seconds.
    pub async fn add_mettle_session(
        &self,
        id: &str,
        session: &MettleSession<impl Serialize>,
        keep: u64,
        now: u64,
    ) -> Result<()> {
        let sealed = self.seal_json(session.owner, &session.sitting).await?;
        self.run(sql!("DELETE FROM mettle_sessions WHERE created < ?", now.saturating_sub(keep)))
            .await?;
        let insert = sql!(
            "INSERT INTO mettle_sessions VALUES (?, ?, ?, ?, ?, ?)",
            id,
            session.owner,
            session.version,
            now,
            session.open_until,
            &sealed[..]
        );
        self.run(insert).await.map(drop)
    }

    /// The session `id`.
    pub async fn mettle_session<T: DeserializeOwned>(
        &self,
        id: &str,
    ) -> Result<Option<MettleSession<T>>> {
        self.row(sql!("SELECT * FROM mettle_sessions WHERE id = ?", id), |row| {
            let (owner, version, open_until) =
                (row.get("account")?, row.get("version")?, row.get("open_until")?);
            Ok(MettleSession {
                owner,
                version,
                open_until,
                sitting: self.unseal_json(owner, row, "sitting")?,
            })
        })
        .await
    }

    /// Whether there is a session `id`. It needs no data key.
    pub async fn has_mettle_session(&self, id: &str) -> Result<bool> {
        Ok(self.count(sql!("SELECT COUNT(*) AS n FROM mettle_sessions WHERE id = ?", id)).await?
            > 0)
    }

    /// Returns `false`, having changed nothing, if the session has been written since it was read.
    pub async fn update_mettle_session(
        &self,
        id: &str,
        session: &MettleSession<impl Serialize>,
    ) -> Result<bool> {
        let sealed = self.seal_json(session.owner, &session.sitting).await?;
        let update = sql!(
            "UPDATE mettle_sessions SET version = version + 1, open_until = ?, sitting = ? WHERE id = ? AND version = ?",
            session.open_until,
            &sealed[..],
            id,
            session.version
        );
        Ok(self.run(update).await? == 1)
    }

    /// When each session that `owner` has opened after `since` was opened, and until when it is open.
    pub async fn mettle_sessions_of(&self, owner: Address, since: u64) -> Result<Vec<(u64, u64)>> {
        let query = sql!(
            "SELECT created, open_until FROM mettle_sessions WHERE account = ? AND created > ?",
            owner,
            since
        );
        self.rows(query, |row| Ok((row.get("created")?, row.get("open_until")?))).await
    }

    /// Counts one more attempt as failed, until it is [passed](Self::pass_mettle_attempt). Returns how many
    /// had failed before it.
    pub async fn add_mettle_attempt(&self, party: Address, agent: Address) -> Result<u64> {
        let upsert = sql!(
            "INSERT INTO mettle_attempts VALUES (?, ?, 1)
             ON CONFLICT (account, agent) DO UPDATE SET failed = mettle_attempts.failed + 1 RETURNING failed - 1 AS n",
            party,
            agent,
        );
        self.count(upsert).await
    }

    /// Takes one attempt off the count of those that have failed.
    pub async fn pass_mettle_attempt(&self, party: Address, agent: Address) -> Result<()> {
        let update = sql!(
            "UPDATE mettle_attempts SET failed = failed - 1 WHERE account = ? AND agent = ? AND failed > 0",
            party,
            agent,
        );
        self.run(update).await.map(drop)
    }

    /// Lists a key, unless it is known already.
    pub async fn add_mettle_key(&self, id: &str, public_key_pem: &str, now: u64) -> Result<()> {
        let insert = sql!(
            "INSERT INTO mettle_keys VALUES (?, ?, ?, NULL) ON CONFLICT DO NOTHING",
            id,
            public_key_pem,
            now
        );
        self.run(insert).await.map(drop)
    }

    /// Revokes a key for good. Returns `false` if it is not known.
    pub async fn revoke_mettle_key(&self, id: &str, now: u64) -> Result<bool> {
        Ok(self
            .run(sql!(
                "UPDATE mettle_keys SET revoked = COALESCE(revoked, ?) WHERE id = ?",
                now,
                id
            ))
            .await?
            == 1)
    }

    /// Every key, the newest first.
    pub async fn mettle_keys(&self) -> Result<Vec<MettleKey>> {
        self.rows(sql!("SELECT * FROM mettle_keys ORDER BY since DESC, id"), |row| {
            Ok(MettleKey {
                key_id: row.get("id")?,
                public_key_pem: row.get("public_key")?,
                since: row.get("since")?,
                revoked: row.optional("revoked")?,
            })
        })
        .await
    }

    /// Revokes the credential `id` for good, whoever issued it.
    pub async fn revoke_credential(&self, id: &str, now: u64) -> Result<()> {
        self.run(sql!(
            "INSERT INTO mettle_revocations VALUES (?, ?) ON CONFLICT DO NOTHING",
            id,
            now
        ))
        .await
        .map(drop)
    }

    /// Whether the credential `id` has been revoked here.
    pub async fn is_revoked(&self, id: &str) -> Result<bool> {
        Ok(self
            .count(sql!("SELECT COUNT(*) AS n FROM mettle_revocations WHERE id = ?", id))
            .await?
            > 0)
    }
}
