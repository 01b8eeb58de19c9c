//! Statements that run unchanged on both databases. Their text is always a literal, so a value can
//! only enter as a parameter.

use std::{fmt::Write, time::Duration};

use alloy_primitives::{Address, B256, Bytes};
use mcp3_dmcp::{Status, Summary};
use sqlx::{
    Any, AnyConnection, Arguments, AssertSqlSafe, Decode, Encode, Row as _, Transaction, Type,
    any::{AnyArguments, AnyRow},
    pool::PoolConnection,
    query::Query,
};

use crate::{Result, Store, StoreError};

const DEADLINE: Duration = Duration::from_secs(60);

/// `sql!("… ? …", value)` is a statement with one value for each `?`.
macro_rules! sql {
    ($text:expr $(, $value:expr)* $(,)?) => { $crate::sql::Sql::new($text)$(.bind($value))* };
}
pub(crate) use sql;

pub(crate) struct Sql {
    text: String,
    arguments: AnyArguments,
}

impl Sql {
    pub(crate) fn new(text: &'static str) -> Self {
        Self { text: text.into(), arguments: AnyArguments::default() }
    }

    pub(crate) fn push(mut self, text: &'static str) -> Self {
        self.text.push(' ');
        self.text.push_str(text);
        self
    }

    pub(crate) fn bind(mut self, value: impl Param) -> Self {
        self.arguments.add(value.encode()).expect("integers, text and bytes always encode");
        self
    }

    /// Appends `row` once for each item, with commas between.
    pub(crate) fn each<T>(
        mut self,
        items: impl IntoIterator<Item = T>,
        row: impl Fn(Self, T) -> Self,
    ) -> Self {
        for (index, item) in items.into_iter().enumerate() {
            self = row(if index == 0 { self } else { self.push(",") }, item);
        }
        self
    }

    /// Appends `IN (…)`. No address matches an empty list.
    pub(crate) fn any_of(self, addresses: &[Address]) -> Self {
        addresses
            .iter()
            .fold(self.push("IN (NULL"), |sql, &address| sql.push(", ?").bind(address))
            .push(")")
    }

    /// Returns the number of rows changed.
    pub(crate) async fn run(self, connection: &mut AnyConnection) -> Result<u64> {
        Ok(in_time(self.query(connection).execute(connection)).await?.rows_affected())
    }

    pub(crate) async fn rows(self, connection: &mut AnyConnection) -> Result<Vec<Row>> {
        let rows = in_time(self.query(connection).fetch_all(connection)).await?;
        Ok(rows.into_iter().map(Row).collect())
    }

    fn query(self, connection: &AnyConnection) -> Query<'static, Any, AnyArguments> {
        let mut text = self.text;
        if is_postgres(connection) {
            let mut parts = text.split('?');
            let mut numbered = parts.next().unwrap_or_default().to_owned();
            for (number, part) in (1..).zip(parts) {
                let _ = write!(numbered, "${number}{part}");
            }
            text = numbered;
        }
        sqlx::query_with(AssertSqlSafe(text), self.arguments)
    }
}

pub(crate) fn is_postgres(connection: &AnyConnection) -> bool {
    connection.backend_name() == "PostgreSQL"
}

pub(crate) async fn in_time<T>(work: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    Ok(tokio::time::timeout(DEADLINE, work).await.map_err(|_| StoreError::Timeout)??)
}

impl Store {
    async fn connection_for(&self, sql: &Sql) -> Result<PoolConnection<Any>> {
        let writes = ["INSERT", "UPDATE", "DELETE"].iter().any(|verb| sql.text.starts_with(verb));
        Ok(if writes { &self.writers } else { &self.pool }.acquire().await?)
    }

    pub(crate) async fn run(&self, sql: Sql) -> Result<u64> {
        let mut connection = self.connection_for(&sql).await?;
        sql.run(&mut connection).await
    }

    pub(crate) async fn rows<T>(
        &self,
        sql: Sql,
        read: impl Fn(&Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut connection = self.connection_for(&sql).await?;
        sql.rows(&mut connection).await?.iter().map(read).collect()
    }

    pub(crate) async fn row<T>(
        &self,
        sql: Sql,
        read: impl Fn(&Row) -> Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.rows(sql, read).await?.into_iter().next())
    }

    /// The column `n` of the one row.
    pub(crate) async fn count(&self, sql: Sql) -> Result<u64> {
        Ok(self.row(sql, |row| row.optional("n")).await?.flatten().unwrap_or(0))
    }

    /// SQLite takes its write lock at once: upgrading a read lock later fails instead of waiting.
    pub(crate) async fn begin(&self) -> Result<Transaction<'static, Any>> {
        in_time(self.writers.begin_with(if self.file.is_some() {
            "BEGIN IMMEDIATE"
        } else {
            "BEGIN"
        }))
        .await
    }
}

pub(crate) struct Row(AnyRow);

impl Row {
    pub(crate) fn get<T: Column>(&self, name: &'static str) -> Result<T> {
        self.optional(name)?.ok_or(StoreError::Damaged(name))
    }

    pub(crate) fn json<T: serde::de::DeserializeOwned>(&self, name: &'static str) -> Result<T> {
        serde_json::from_str(&self.get::<String>(name)?).map_err(|_| StoreError::Damaged(name))
    }

    pub(crate) fn optional<T: Column>(&self, name: &'static str) -> Result<Option<T>> {
        let stored: Option<T::Stored> = self.0.try_get(name)?;
        stored.map(|stored| T::decode(stored).ok_or(StoreError::Damaged(name))).transpose()
    }
}

/// A value that can be bound to a `?`.
pub(crate) trait Param {
    type Stored: Encode<'static, Any> + Type<Any>;
    fn encode(self) -> Self::Stored;
}

/// A value that can be read from a row.
pub(crate) trait Column: Sized {
    type Stored: for<'r> Decode<'r, Any> + Type<Any>;
    fn decode(stored: Self::Stored) -> Option<Self>;
}

macro_rules! conversions {
    (Param: $($from:ty => $stored:ty, $convert:expr;)*) => {$(
        impl Param for $from {
            type Stored = $stored;
            fn encode(self) -> $stored { $convert(self) }
        }
        impl Param for Option<$from> {
            type Stored = Option<$stored>;
            fn encode(self) -> Option<$stored> { self.map($convert) }
        }
    )*};
    (Column: $($stored:ty => $to:ty, $convert:expr;)*) => {$(
        impl Column for $to {
            type Stored = $stored;
            fn decode(stored: $stored) -> Option<Self> { $convert(stored) }
        }
    )*};
}

conversions! { Param:
    i64 => i64, i64::from;
    u32 => i64, i64::from;
    bool => i64, i64::from;
    u64 => i64, |number| i64::try_from(number).unwrap_or(i64::MAX);
    // PostgreSQL's text cannot hold NUL.
    &str => String, |text: &str| text.replace('\0', "\u{fffd}");
    &[u8] => Vec<u8>, <[u8]>::to_vec;
    &[String] => String, |words: &[String]| words.join(" ");
    Address => Vec<u8>, |address: Address| address.to_vec();
    B256 => Vec<u8>, |hash: B256| hash.to_vec();
}

conversions! { Column:
    i64 => i64, Some;
    i64 => u32, |number| u32::try_from(number).ok();
    i64 => u64, |number| u64::try_from(number).ok();
    i64 => bool, |number| Some(number != 0);
    String => String, Some;
    String => Vec<String>, |text: String| Some(text.split_whitespace().map(Into::into).collect());
    String => Status, |name: String| name.parse().ok();
    String => Summary, |json: String| serde_json::from_str(&json).ok();
    Vec<u8> => Bytes, |bytes: Vec<u8>| Some(bytes.into());
    Vec<u8> => Address, |bytes: Vec<u8>| Address::try_from(&bytes[..]).ok();
    Vec<u8> => B256, |bytes: Vec<u8>| B256::try_from(&bytes[..]).ok();
}

/// A hash that fits an index, for values that do not.
pub(crate) fn short_hash(bytes: &[u8]) -> i64 {
    let hash = alloy_primitives::keccak256(bytes);
    i64::from_be_bytes(std::array::from_fn(|index| hash[index]))
}
