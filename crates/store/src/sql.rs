//! Statements that run unchanged on both databases. Their text is always a literal, so a value can
//! only enter as a parameter.

use std::{fmt::Write, time::Duration};

use alloy_primitives::{Address, B256, Bytes};
use mcp3_dmcp::{Status, Summary};
use sqlx::{
    AssertSqlSafe, Database, Decode, Encode, Postgres, Row as _, Sqlite, Type, postgres::PgRow,
    query::Query, sqlite::SqliteRow,
};

use crate::{
    Result, Store, StoreError,
    connection::{Connection, Driver},
};

const DEADLINE: Duration = Duration::from_secs(60);

/// `sql!("… ? …", value)` is a statement with one value for each `?`.
macro_rules! sql {
    ($text:expr $(, $value:expr)* $(,)?) => { $crate::sql::Sql::new($text)$(.bind($value))* };
}
pub(crate) use sql;

pub(crate) struct Sql {
    text: String,
    values: Vec<Stored>,
}

/// A value as both databases hold it. A NULL keeps its type, which PostgreSQL needs.
pub(crate) enum Stored {
    Integer(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

impl Sql {
    pub(crate) fn new(text: &'static str) -> Self {
        Self { text: text.into(), values: Vec::new() }
    }

    pub(crate) fn push(mut self, text: &'static str) -> Self {
        self.text.push(' ');
        self.text.push_str(text);
        self
    }

    pub(crate) fn bind(mut self, value: impl Param) -> Self {
        self.values.push(value.encode());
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
    pub(crate) async fn run(self, connection: &mut Connection) -> Result<u64> {
        Ok(match connection.driver() {
            Driver::Postgres(it) => {
                in_time(self.numbered().query().execute(it)).await?.rows_affected()
            }
            Driver::Sqlite(it) => in_time(self.query().execute(it)).await?.rows_affected(),
        })
    }

    pub(crate) async fn rows(self, connection: &mut Connection) -> Result<Vec<Row>> {
        Ok(match connection.driver() {
            Driver::Postgres(it) => {
                let rows = in_time(self.numbered().query().fetch_all(it)).await?;
                rows.into_iter().map(Row::Postgres).collect()
            }
            Driver::Sqlite(it) => {
                in_time(self.query().fetch_all(it)).await?.into_iter().map(Row::Sqlite).collect()
            }
        })
    }

    /// With `$1`, `$2` and so on for each `?`.
    fn numbered(self) -> Self {
        let mut parts = self.text.split('?');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for (number, part) in (1..).zip(parts) {
            let _ = write!(text, "${number}{part}");
        }
        Self { text, values: self.values }
    }

    fn query<D: Database>(self) -> Query<'static, D, D::Arguments>
    where
        Option<i64>: Encode<'static, D> + Type<D>,
        Option<String>: Encode<'static, D> + Type<D>,
        Option<Vec<u8>>: Encode<'static, D> + Type<D>,
    {
        let query = sqlx::query(AssertSqlSafe(self.text));
        self.values.into_iter().fold(query, |query, value| match value {
            Stored::Integer(number) => query.bind(number),
            Stored::Text(text) => query.bind(text),
            Stored::Bytes(bytes) => query.bind(bytes),
        })
    }
}

pub(crate) async fn in_time<T>(work: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    Ok(tokio::time::timeout(DEADLINE, work).await.map_err(|_| StoreError::Timeout)??)
}

impl Store {
    async fn connection_for(&self, sql: &Sql) -> Result<Connection> {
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

    pub(crate) async fn begin(&self) -> Result<Connection> {
        in_time(self.writers.begin()).await
    }
}

pub(crate) enum Row {
    Postgres(PgRow),
    Sqlite(SqliteRow),
}

impl Row {
    pub(crate) fn get<T: Column>(&self, name: &'static str) -> Result<T> {
        self.optional(name)?.ok_or(StoreError::Damaged(name))
    }

    pub(crate) fn json<T: serde::de::DeserializeOwned>(&self, name: &'static str) -> Result<T> {
        serde_json::from_str(&self.get::<String>(name)?).map_err(|_| StoreError::Damaged(name))
    }

    pub(crate) fn optional<T: Column>(&self, name: &'static str) -> Result<Option<T>> {
        let stored: Option<T::Stored> = match self {
            Self::Postgres(row) => row.try_get(name)?,
            Self::Sqlite(row) => row.try_get(name)?,
        };
        stored.map(|stored| T::decode(stored).ok_or(StoreError::Damaged(name))).transpose()
    }
}

/// A value that can be bound to a `?`.
pub(crate) trait Param {
    fn encode(self) -> Stored;
}

/// A value that can be read from a row.
pub(crate) trait Column: Sized {
    type Stored: for<'r> Decode<'r, Postgres>
        + for<'r> Decode<'r, Sqlite>
        + Type<Postgres>
        + Type<Sqlite>;
    fn decode(stored: Self::Stored) -> Option<Self>;
}

macro_rules! conversions {
    (Param: $($from:ty => $stored:ident, $convert:expr;)*) => {$(
        impl Param for $from {
            fn encode(self) -> Stored { Param::encode(Some(self)) }
        }
        impl Param for Option<$from> {
            fn encode(self) -> Stored { Stored::$stored(self.map($convert)) }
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
    i64 => Integer, i64::from;
    u32 => Integer, i64::from;
    bool => Integer, i64::from;
    u64 => Integer, signed;
    &str => Text, storable;
    &[u8] => Bytes, <[u8]>::to_vec;
    &[String] => Text, |words: &[String]| words.join(" ");
    Address => Bytes, |address: Address| address.to_vec();
    B256 => Bytes, |hash: B256| hash.to_vec();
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

pub(crate) fn signed(number: u64) -> i64 {
    i64::try_from(number).unwrap_or(i64::MAX)
}

/// PostgreSQL's text cannot hold NUL.
pub(crate) fn storable(text: &str) -> String {
    text.replace('\0', "\u{fffd}")
}
