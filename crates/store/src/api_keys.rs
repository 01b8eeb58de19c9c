//! API keys. Only their hashes are kept.

use alloy_primitives::B256;

use crate::{
    Result, Store,
    sql::{Row, sql},
};

/// What is known of a key.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ApiKey {
    /// Its public name.
    pub id: String,
    /// Whom it speaks for.
    pub audience: String,
    /// What it may ask for.
    pub scopes: Vec<String>,
    /// When it was made.
    pub created: u64,
    /// When it was revoked.
    pub revoked: Option<u64>,
}

fn read(row: &Row) -> Result<ApiKey> {
    Ok(ApiKey {
        id: row.get("id")?,
        audience: row.get("audience")?,
        scopes: row.get("scopes")?,
        created: row.get("created")?,
        revoked: row.optional("revoked")?,
    })
}

impl Store {
    /// Adds the key whose text has `hash`.
    pub async fn add_api_key(&self, hash: B256, key: &ApiKey) -> Result<()> {
        let insert = sql!(
            "INSERT INTO api_keys (id, hash, audience, scopes, created) VALUES (?, ?, ?, ?, ?)",
            &*key.id,
            hash,
            &*key.audience,
            &key.scopes[..],
            key.created,
        );
        self.run(insert).await.map(drop)
    }

    /// The key whose text has `hash`, unless it is revoked.
    pub async fn api_key(&self, hash: B256) -> Result<Option<ApiKey>> {
        self.row(sql!("SELECT * FROM api_keys WHERE hash = ? AND revoked IS NULL", hash), read)
            .await
    }

    /// Every key, the oldest first.
    pub async fn api_keys(&self) -> Result<Vec<ApiKey>> {
        self.rows(sql!("SELECT * FROM api_keys ORDER BY created, id"), read).await
    }

    /// Revokes a key. Returns `false` if there is none with that id.
    pub async fn revoke_api_key(&self, id: &str, now: u64) -> Result<bool> {
        let update =
            sql!("UPDATE api_keys SET revoked = COALESCE(revoked, ?) WHERE id = ?", now, id);
        Ok(self.run(update).await? == 1)
    }
}
