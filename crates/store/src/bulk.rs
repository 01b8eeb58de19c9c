//! Inserting many rows, in the way that each database takes them fastest.

use std::fmt::Write;

use alloy_primitives::hex;
use sqlx::AnyConnection;

use crate::{
    Result,
    sql::{Param, Sql, is_postgres, sql},
};

const ROWS_PER_LIST: usize = 64;
const ROWS_PER_ARRAY: usize = 2048;

/// One value of a row.
pub(crate) enum Cell<'a> {
    Integer(Option<i64>),
    Bytes(&'a [u8]),
    Text(String),
}

impl From<i64> for Cell<'_> {
    fn from(number: i64) -> Self {
        Self::Integer(Some(number))
    }
}

impl From<u64> for Cell<'_> {
    fn from(number: u64) -> Self {
        Self::Integer(Some(number.encode()))
    }
}

impl From<Option<u64>> for Cell<'_> {
    fn from(number: Option<u64>) -> Self {
        Self::Integer(number.encode())
    }
}

/// Runs `head`, the `row` of each item, and `tail`, in as many statements as it takes.
pub(crate) async fn insert<'a, T, const N: usize>(
    connection: &mut AnyConnection,
    (head, tail): (&'static str, &'static str),
    mut items: &'a [T],
    row: impl Fn(&'a T) -> [Cell<'a>; N],
) -> Result<()> {
    while !items.is_empty() {
        let (chunk, statement);
        if is_postgres(connection) {
            (chunk, items) = items.split_at(items.len().min(ROWS_PER_ARRAY));
            statement = arrays(sql!(head), chunk.iter().map(&row));
        } else {
            // A power of two, because each length is a prepared statement that stays in memory.
            (chunk, items) = items.split_at(1 << items.len().min(ROWS_PER_LIST).ilog2());
            statement = list(sql!(head), chunk.iter().map(&row));
        }
        statement.push(tail).run(connection).await?;
    }
    Ok(())
}

/// One parameter for each cell.
fn list<'a, const N: usize>(head: Sql, rows: impl Iterator<Item = [Cell<'a>; N]>) -> Sql {
    let cell = |sql: Sql, cell| match cell {
        Cell::Integer(number) => sql.push("?").bind(number),
        Cell::Bytes(bytes) => sql.push("?").bind(bytes),
        Cell::Text(text) => sql.push("?").bind(text.as_str()),
    };
    head.push("VALUES").each(rows, |sql, row| sql.push("(").each(row, cell).push(")"))
}

/// One parameter for each column. PostgreSQL spends longer on a list's parameters than on its rows.
fn arrays<'a, const N: usize>(head: Sql, rows: impl Iterator<Item = [Cell<'a>; N]>) -> Sql {
    let mut columns: [(&'static str, String); N] = std::array::from_fn(|_| Default::default());
    for row in rows {
        for ((cast, array), cell) in columns.iter_mut().zip(row) {
            array.push(if array.is_empty() { '{' } else { ',' });
            let _ = match &cell {
                Cell::Integer(None) => write!(array, "NULL"),
                Cell::Integer(Some(number)) => write!(array, "{number}"),
                Cell::Bytes(bytes) => write!(array, r"\\x{}", hex::encode(bytes)),
                Cell::Text(text) => {
                    write!(array, "\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
                }
            };
            *cast = match cell {
                Cell::Integer(_) => "CAST(? AS BIGINT[])",
                Cell::Bytes(_) => "CAST(? AS BYTEA[])",
                Cell::Text(_) => "CAST(? AS TEXT[])",
            };
        }
    }
    head.push("SELECT * FROM unnest(")
        .each(columns, |sql, (cast, array)| sql.push(cast).bind((array + "}").as_str()))
        .push(")")
}
