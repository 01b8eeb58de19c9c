//! The codes and tokens of OAuth. Only their hashes are kept, and each lives no longer than its grant.

use alloy_primitives::{Address, B256};
use serde::Serialize;

use crate::{
    Grant, Result, Store, audit,
    sql::{Sql, in_time, sql},
};

/// How long a used token is remembered, so that a thief's use of it ends its family.
const KEEP_USED: u64 = 7 * 86_400;

/// What a token is good for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum TokenKind {
    Code,
    Access,
    Refresh,
}

impl TokenKind {
    fn name(self) -> &'static str {
        match self {
            Self::Code => "code",
            Self::Access => "access",
            Self::Refresh => "refresh",
        }
    }
}

/// A code or a token.
#[derive(Debug, Clone)]
pub struct OauthToken {
    /// Of its text.
    pub hash: B256,
    /// What it is good for.
    pub kind: TokenKind,
    /// Who has consented.
    pub account: Address,
    /// The id of that consent.
    pub grant_id: B256,
    /// A hash of the client's id.
    pub client: B256,
    /// The same for all that has come of one code.
    pub family: B256,
    /// A hash of what must be shown with it.
    pub binding: B256,
    /// The most that it opens.
    pub scopes: Vec<String>,
    /// The last second in which it holds.
    pub expires: u64,
    /// Whether it has been exchanged.
    pub is_used: bool,
    /// It cannot be exchanged before this time.
    pub held_until: u64,
}

fn insert(token: &OauthToken) -> Sql {
    sql!(
        "INSERT INTO oauth_tokens VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        token.hash,
        token.kind.name(),
        token.account,
        token.grant_id,
        token.client,
        token.family,
        token.binding,
        &token.scopes[..],
        token.expires,
        token.is_used,
        token.held_until,
    )
}

impl Store {
    /// Adds a code. A client has one grant from each user, so its earlier tokens move to the code's grant,
    /// and each of their own is ended, with its `entry` in the audit record.
    pub async fn add_oauth_code<E: Serialize>(
        &self,
        code: &OauthToken,
        entry: impl Fn(&Grant) -> E,
        now: u64,
    ) -> Result<()> {
        let &OauthToken { account, client, grant_id, .. } = code;
        self.run(sql!("DELETE FROM oauth_tokens WHERE expires < ?", now)).await?;
        self.claim_data_key().await?;
        let mut transaction = self.begin_for(account).await?;
        let query = sql!(
            "SELECT * FROM grants WHERE account = ? AND id <> ? AND expires >= ?
                 AND id IN (SELECT grant_id FROM oauth_tokens WHERE account = ? AND client = ?)",
            account,
            grant_id,
            now,
            account,
            client,
        );
        for row in query.rows(&mut transaction).await? {
            let earlier = crate::consent::read_grant(&row)?;
            let entry = self.seal_claimed(account, &entry(&earlier))?;
            for change in [
                sql!(
                    "UPDATE oauth_tokens SET grant_id = ? WHERE account = ? AND client = ? AND grant_id = ?",
                    grant_id,
                    account,
                    client,
                    earlier.id
                ),
                sql!("DELETE FROM grants WHERE account = ? AND id = ?", account, earlier.id),
            ] {
                change.run(&mut transaction).await?;
            }
            audit::append(&mut transaction, account, &entry).await?;
        }
        insert(code).run(&mut transaction).await?;
        in_time(transaction.commit()).await
    }

    /// A token that has not expired, with its grant, if that still holds.
    pub async fn oauth_token(
        &self,
        hash: B256,
        kind: TokenKind,
        now: u64,
    ) -> Result<Option<(OauthToken, Grant)>> {
        let query = sql!(
            "SELECT g.*, t.client, t.family, t.binding, t.scopes AS own_scopes, t.expires AS own_expiry, t.used, t.held_until
             FROM oauth_tokens t JOIN grants g ON g.account = t.account AND g.id = t.grant_id
             WHERE t.hash = ? AND t.kind = ? AND t.expires >= ? AND g.expires >= ?",
            hash, kind.name(), now, now,
        );
        self.row(query, |row| {
            let grant = crate::consent::read_grant(row)?;
            let token = OauthToken {
                hash,
                kind,
                account: row.get("account")?,
                grant_id: grant.id,
                client: row.get("client")?,
                family: row.get("family")?,
                binding: row.get("binding")?,
                scopes: row.get("own_scopes")?,
                expires: row.get("own_expiry")?,
                is_used: row.get("used")?,
                held_until: row.get("held_until")?,
            };
            Ok((token, grant))
        })
        .await
    }

    /// Uses `old` up, and adds `new`. Of any number of concurrent callers, at most one gets `true`.
    pub async fn exchange_oauth_token(
        &self,
        old: &OauthToken,
        new: &[OauthToken],
        now: u64,
    ) -> Result<bool> {
        let mut transaction = self.begin_for(old.account).await?;
        let use_up = sql!(
            "UPDATE oauth_tokens SET used = 1, expires = ? WHERE hash = ? AND used = 0",
            now + KEEP_USED,
            old.hash,
        );
        if use_up.run(&mut transaction).await? == 0 {
            return Ok(false);
        }
        sql!("DELETE FROM oauth_tokens WHERE family = ? AND expires < ?", old.family, now)
            .run(&mut transaction)
            .await?;
        for token in new {
            insert(token).run(&mut transaction).await?;
        }
        in_time(transaction.commit()).await.map(|()| true)
    }

    /// Ends all that has come of the same code as `token`.
    pub async fn end_oauth_family(&self, token: &OauthToken) -> Result<()> {
        let mut transaction = self.begin_for(token.account).await?;
        // The rows stay, so that the client's next consent still finds the grant to replace.
        sql!("UPDATE oauth_tokens SET kind = 'ended' WHERE family = ?", token.family)
            .run(&mut transaction)
            .await?;
        in_time(transaction.commit()).await
    }

    /// Keeps a family's refresh token from being exchanged before `until`.
    pub async fn hold_oauth_family(&self, family: B256, until: u64) -> Result<()> {
        let update = sql!(
            "UPDATE oauth_tokens SET held_until = ? WHERE family = ? AND used = 0",
            until,
            family
        );
        self.run(update).await.map(drop)
    }
}
