//! The keys that gateways on this database sign with, or once did.

use alloy_primitives::Address;

use crate::{Result, Store, sql::sql};

/// A gateway's key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signer {
    /// Its address.
    pub address: Address,
    /// When a gateway first started with it.
    pub since: u64,
    /// When it was retired.
    pub retired: Option<u64>,
    /// For a retired key, the first second in which its MCOs no longer count.
    pub trusted_until: Option<u64>,
}

impl Store {
    /// Lists a key as current, unless it is known already.
    pub async fn add_signer(&self, address: Address, now: u64) -> Result<()> {
        let insert = sql!(
            "INSERT INTO signers VALUES (?, ?, NULL, NULL) ON CONFLICT DO NOTHING",
            address,
            now
        );
        self.run(insert).await.map(drop)
    }

    /// Retires a key for good. A second call can only bring `trusted_until` forward. Returns `false`
    /// if the key is not known.
    pub async fn retire_signer(
        &self,
        address: Address,
        trusted_until: u64,
        now: u64,
    ) -> Result<bool> {
        let update = sql!(
            "UPDATE signers SET retired = COALESCE(retired, ?),
                 trusted_until = CASE WHEN trusted_until < ? THEN trusted_until ELSE ? END
             WHERE address = ?",
            now,
            trusted_until,
            trusted_until,
            address,
        );
        Ok(self.run(update).await? == 1)
    }

    /// Every key, the newest first.
    pub async fn signers(&self) -> Result<Vec<Signer>> {
        self.rows(sql!("SELECT * FROM signers ORDER BY since DESC, address"), |row| {
            Ok(Signer {
                address: row.get("address")?,
                since: row.get("since")?,
                retired: row.optional("retired")?,
                trusted_until: row.optional("trusted_until")?,
            })
        })
        .await
    }
}
