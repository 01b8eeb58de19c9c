//! Replacing the data key, while gateways serve.

use alloy_primitives::{Address, B256, Bytes};

use crate::{
    Result, Store, StoreError,
    seal::DataKey,
    sql::{Row, in_time, sql},
};

/// A table with encrypted values. Each has an `account` too.
struct Table {
    name: &'static str,
    sealed: &'static str,
    /// With the account, it finds a row quickly.
    number: &'static str,
}

const TABLES: [Table; 5] = [
    Table { name: "vcp_records", sealed: "record", number: "version" },
    Table { name: "vcp_transitions", sealed: "transition", number: "number" },
    Table { name: "audit", sealed: "entry", number: "number" },
    Table { name: "inbox", sealed: "message", number: "number" },
    Table { name: "mettle_sessions", sealed: "sitting", number: "created" },
];

impl Store {
    /// Makes `new` the data key, and encrypts every record with it. Returns how many that changed.
    ///
    /// `new` must be among the [keys](Self::with_data_keys) of each store on this database. After a
    /// failure or a kill every record still opens, and calling this again does the rest.
    pub async fn rotate_data_key(&self, new: B256) -> Result<u64> {
        let new = DataKey(new);
        self.switch_to(new).await?;
        let mut total = 0;
        // A write that was under way at the switch can land behind a pass.
        loop {
            let before = total;
            for table in &TABLES {
                let mut after = None;
                while let Some(account) = self.account_after(table, after).await? {
                    total += self.reseal(table, account).await?;
                    after = Some(account);
                }
            }
            if total == before {
                return Ok(total);
            }
        }
    }

    async fn switch_to(&self, new: DataKey) -> Result<()> {
        self.claim_data_key().await?;
        let keyring = self.keyring()?;
        let current = keyring.current();
        if current == new {
            return Ok(());
        }
        let history = keyring.history();
        if history.contains(&new) {
            return Err(StoreError::UsedDataKey);
        }
        let earlier: Vec<u8> = history.iter().flat_map(|key| key.0).collect();
        let earlier = new.seal(Address::ZERO, &earlier).ok_or(StoreError::WrongDataKey)?;
        let switch = sql!(
            "UPDATE data_keys SET fingerprint = ?, earlier = ? WHERE fingerprint = ?",
            new.fingerprint(),
            &earlier[..],
            current.fingerprint()
        );
        self.run(switch).await?;
        // This fails if another rotation has come first.
        self.claim_data_key().await
    }

    async fn account_after(
        &self,
        table: &Table,
        after: Option<Address>,
    ) -> Result<Option<Address>> {
        let after = after.as_ref().map_or(&[][..], |account| &account[..]);
        let query = sql!("SELECT account FROM").push(table.name);
        let query = query.push("WHERE account > ? ORDER BY account LIMIT 1").bind(after);
        self.row(query, |row| row.get("account")).await
    }

    /// A row that has been changed or erased since it was read is left as it is.
    async fn reseal(&self, table: &Table, account: Address) -> Result<u64> {
        let Table { name, sealed, number } = *table;
        let keyring = self.keyring()?;
        let current = keyring.current();
        let query = sql!("SELECT").push(number).push(",").push(sealed).push("FROM").push(name);
        let read = |row: &Row| Ok((row.get::<i64>(number)?, row.get::<Bytes>(sealed)?));
        let mut rows = self.rows(query.push("WHERE account = ?").bind(account), read).await?;
        rows.retain(|(_, old)| current.open(account, old).is_none());
        if rows.is_empty() {
            return Ok(0);
        }
        let mut transaction = self.begin_for(account).await?;
        let mut changed = 0;
        for (place, old) in rows {
            let new = keyring.open(account, &old).and_then(|text| current.seal(account, &text));
            let new = new.ok_or(StoreError::Damaged(sealed))?;
            let update =
                sql!("UPDATE").push(name).push("SET").push(sealed).push("= ?").bind(&new[..]);
            let update =
                update.push("WHERE account = ? AND").bind(account).push(number).push("= ? AND");
            changed += update
                .bind(place)
                .push(sealed)
                .push("= ?")
                .bind(&old[..])
                .run(&mut transaction)
                .await?;
        }
        in_time(transaction.commit()).await.map(|()| changed)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    const ACCOUNT: Address = Address::repeat_byte(9);
    const KEYS: [B256; 3] = [B256::repeat_byte(1), B256::repeat_byte(2), B256::repeat_byte(3)];

    async fn entries(store: &Store) -> Result<Vec<Value>> {
        let query = sql!("SELECT entry FROM audit ORDER BY number");
        store.rows(query, |row| store.unseal_json(ACCOUNT, row, "entry")).await
    }

    #[tokio::test]
    async fn the_newest_key_alone_opens_all_at_every_step_and_the_old_one_nothing_at_the_end() {
        let folder = tempfile::tempdir().unwrap();
        let bare = Store::open_file(&folder.path().join("mcp3.db")).await.unwrap();
        let with = |key| bare.clone().with_data_key(key);
        let stale = with(KEYS[0]).await.unwrap();
        let store = bare.clone().with_data_keys(|| KEYS.into()).await.unwrap();
        store.record(ACCOUNT, &json!("first")).await.unwrap();
        let secret = store.derive_secret("delegate", b"handle").unwrap();

        store.switch_to(DataKey(KEYS[1])).await.unwrap();
        store.record(ACCOUNT, &json!("second")).await.unwrap();
        assert_eq!(entries(&with(KEYS[1]).await.unwrap()).await.unwrap(), ["first", "second"]);
        assert!(stale.record(ACCOUNT, &json!("lost")).await.is_err());

        assert_eq!(store.rotate_data_key(KEYS[2]).await.unwrap(), 2);
        let newest = with(KEYS[2]).await.unwrap();
        assert_eq!(entries(&newest).await.unwrap(), ["first", "second"]);
        assert_eq!(newest.derive_secret("delegate", b"handle").unwrap(), secret);
        assert!(entries(&stale).await.is_err() && with(KEYS[1]).await.is_err());
        assert!(matches!(store.rotate_data_key(KEYS[0]).await, Err(StoreError::UsedDataKey)));
    }
}
