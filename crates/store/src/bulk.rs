//! Inserting many rows, in the way that each database takes them fastest.

use std::fmt::{Display, Write};

use sqlx::AnyConnection;

use crate::{
    Result,
    sql::{Param, Sql, is_postgres, sql},
};

const ROWS_PER_LIST: usize = 64;
const ROWS_PER_ARRAY: usize = 1024;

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
            statement = columns(sql!(head), chunk.iter().map(&row));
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

/// One column for PostgreSQL: integers as an array, and anything else end to end, with arrays of where
/// each value starts and how long it is.
#[derive(Default)]
struct Column {
    expression: &'static str,
    bytes: Option<Vec<u8>>,
    arrays: [String; 2],
}

impl Column {
    fn add(&mut self, cell: Cell) {
        match cell {
            Cell::Integer(number) => {
                self.expression = "unnest(CAST(? AS BIGINT[]))";
                append(&mut self.arrays[0], number);
            }
            Cell::Bytes(bytes) => {
                self.expression =
                    "substr(?, unnest(CAST(? AS INTEGER[])), unnest(CAST(? AS INTEGER[])))";
                self.add_bytes(bytes);
            }
            Cell::Text(text) => {
                self.expression = "convert_from(substr(?, unnest(CAST(? AS INTEGER[])), unnest(CAST(? AS INTEGER[]))), 'UTF8')";
                self.add_bytes(text.as_str().encode().as_bytes());
            }
        }
    }

    fn add_bytes(&mut self, value: &[u8]) {
        let bytes = self.bytes.get_or_insert_default();
        append(&mut self.arrays[0], Some(bytes.len() + 1));
        append(&mut self.arrays[1], Some(value.len()));
        bytes.extend_from_slice(value);
    }

    fn select(sql: Sql, Self { expression, bytes, arrays }: Self) -> Sql {
        let sql = bytes.iter().fold(sql.push(expression), |sql, bytes| sql.bind(&bytes[..]));
        let arrays = arrays.into_iter().filter(|array| !array.is_empty());
        arrays.fold(sql, |sql, array| sql.bind((array + "}").as_str()))
    }
}

fn append(array: &mut String, number: Option<impl Display>) {
    array.push(if array.is_empty() { '{' } else { ',' });
    let _ = match number {
        Some(number) => write!(array, "{number}"),
        None => write!(array, "NULL"),
    };
}

/// A few parameters for each column, since PostgreSQL spends longer on a list's parameters than on
/// its rows. The `unnest`s of one `SELECT` advance together.
fn columns<'a, const N: usize>(head: Sql, rows: impl Iterator<Item = [Cell<'a>; N]>) -> Sql {
    let mut columns: [Column; N] = std::array::from_fn(|_| Column::default());
    for row in rows {
        columns.iter_mut().zip(row).for_each(|(column, cell)| column.add(cell));
    }
    head.push("SELECT").each(columns, Column::select)
}
