//! The members and recent roots of Semaphore groups.

use alloy_primitives::{Address, B256};

use crate::{
    Result, Store,
    sql::{in_time, sql},
};

/// An account that has enrolled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Member {
    /// The account.
    pub account: Address,
    /// Its identity commitment.
    pub commitment: B256,
    /// Whether it is in the tree now.
    pub active: bool,
}

/// A change to one account's row.
#[derive(Debug, Clone, Copy)]
pub enum MemberChange {
    /// Adds or replaces it.
    Put(Member),
    /// Deletes it.
    Forget(Address),
}

/// One state of a group.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct GroupRoot {
    /// Counts the group's states, from 1.
    pub version: u64,
    /// The root of its tree, unless that is empty.
    pub root: Option<B256>,
    /// How many leaves the tree has.
    pub size: u64,
    /// When the next state came.
    pub superseded: Option<u64>,
}

impl Store {
    /// Everyone who has enrolled in a group.
    pub async fn group_members(&self, group: B256) -> Result<Vec<Member>> {
        self.rows(sql!("SELECT * FROM group_members WHERE group_id = ?", group), |row| {
            Ok(Member {
                account: row.get("account")?,
                commitment: row.get("commitment")?,
                active: row.get("active")?,
            })
        })
        .await
    }

    /// A group's current state, and then those that were superseded at `since` or later.
    pub async fn group_roots(&self, group: B256, since: u64) -> Result<Vec<GroupRoot>> {
        let query = sql!(
            "SELECT * FROM group_roots WHERE group_id = ? AND (superseded IS NULL OR superseded >= ?)
             ORDER BY version DESC",
            group,
            since,
        );
        self.rows(query, |row| {
            Ok(GroupRoot {
                version: row.get("version")?,
                root: row.optional("root")?,
                size: row.get("size")?,
                superseded: row.optional("superseded")?,
            })
        })
        .await
    }

    /// Makes `changes` together with the state `next` that they lead to, and drops the states that
    /// were superseded before `since`. Returns `false`, having changed nothing, if another writer has
    /// made that version first.
    pub async fn change_group(
        &self,
        group: B256,
        changes: &[MemberChange],
        next: GroupRoot,
        since: u64,
        now: u64,
    ) -> Result<bool> {
        let mut transaction = self.begin().await?;
        let supersede = sql!(
            "UPDATE group_roots SET superseded = ? WHERE group_id = ? AND version = ? AND superseded IS NULL",
            now,
            group,
            next.version.saturating_sub(1),
        );
        let insert = sql!(
            "INSERT INTO group_roots VALUES (?, ?, ?, ?, NULL) ON CONFLICT DO NOTHING",
            group,
            next.version,
            next.root,
            next.size,
        );
        if next.version > 1 && supersede.run(&mut transaction).await? == 0
            || insert.run(&mut transaction).await? == 0
        {
            return Ok(false);
        }
        for &change in changes {
            let statement = match change {
                MemberChange::Put(Member { account, commitment, active }) => sql!(
                    "INSERT INTO group_members VALUES (?, ?, ?, ?) ON CONFLICT (account, group_id)
                     DO UPDATE SET commitment = excluded.commitment, active = excluded.active",
                    account,
                    group,
                    commitment,
                    active,
                ),
                MemberChange::Forget(account) => {
                    sql!(
                        "DELETE FROM group_members WHERE account = ? AND group_id = ?",
                        account,
                        group
                    )
                }
            };
            statement.run(&mut transaction).await?;
        }
        sql!("DELETE FROM group_roots WHERE group_id = ? AND superseded < ?", group, since)
            .run(&mut transaction)
            .await?;
        in_time(transaction.commit()).await.map(|()| true)
    }
}
