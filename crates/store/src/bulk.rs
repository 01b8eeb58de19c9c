//! Inserting many rows, in the way that each database takes them fastest.

use sqlx::{Arguments, AssertSqlSafe, postgres::PgArguments};

use crate::{
    Result,
    connection::{Connection, Driver},
    sql::{Sql, in_time, signed, sql, storable},
};

const ROWS_PER_LIST: usize = 64;
const ROWS_PER_ARRAY: usize = 1024;
/// The signature of PostgreSQL's binary `COPY`, with no flags and no extension.
const COPY_HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const COPY_BYTES: usize = 128 << 10;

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
        Self::Integer(Some(signed(number)))
    }
}

impl From<Option<u64>> for Cell<'_> {
    fn from(number: Option<u64>) -> Self {
        Self::Integer(number.map(signed))
    }
}

/// Adds the `row` of each item to `table`. None may conflict with a row that is there.
pub(crate) async fn append<'a, T, const N: usize>(
    connection: &mut Connection,
    table: &'static str,
    items: &'a [T],
    row: impl Fn(&'a T) -> [Cell<'a>; N],
) -> Result<()> {
    let Driver::Postgres(postgres) = connection.driver() else {
        return insert(connection, (table, ""), items, row).await;
    };
    if items.is_empty() {
        return Ok(());
    }
    in_time(async {
        let mut copy =
            postgres.copy_in_raw(&format!("COPY {table} FROM STDIN (FORMAT BINARY)")).await?;
        let mut bytes = COPY_HEADER.to_vec();
        for item in items {
            bytes.extend((N as i16).to_be_bytes());
            row(item).into_iter().for_each(|cell| cell.write(&mut bytes));
            if bytes.len() >= COPY_BYTES {
                copy.send(&bytes[..]).await?;
                bytes.clear();
            }
        }
        bytes.extend((-1i16).to_be_bytes());
        copy.send(bytes).await?;
        copy.finish().await.map(drop)
    })
    .await
}

/// Runs `INSERT INTO`, `target`, the `row` of each item and `tail`, in as many statements as it takes.
pub(crate) async fn insert<'a, T, const N: usize>(
    connection: &mut Connection,
    (target, tail): (&'static str, &'static str),
    mut items: &'a [T],
    row: impl Fn(&'a T) -> [Cell<'a>; N],
) -> Result<()> {
    if let Driver::Postgres(postgres) = connection.driver() {
        let arrays: Vec<_> = (1..=N).map(|number| format!("${number}")).collect();
        let text =
            format!("INSERT INTO {target} SELECT * FROM unnest({}) {tail}", arrays.join(", "));
        for chunk in items.chunks(ROWS_PER_ARRAY) {
            let query = sqlx::query_with(AssertSqlSafe(&*text), columns(chunk.iter().map(&row))?);
            in_time(query.execute(&mut *postgres)).await?;
        }
        return Ok(());
    }
    while !items.is_empty() {
        // A power of two, because each length is a prepared statement that stays in memory.
        let chunk;
        (chunk, items) = items.split_at(1 << items.len().min(ROWS_PER_LIST).ilog2());
        let statement = list(sql!("INSERT INTO").push(target), chunk.iter().map(&row));
        statement.push(tail).run(connection).await?;
    }
    Ok(())
}

impl Cell<'_> {
    /// As a field of `COPY`: its length, or -1 for NULL, and its bytes.
    fn write(self, bytes: &mut Vec<u8>) {
        let mut field = |value: &[u8]| {
            bytes.extend((value.len() as i32).to_be_bytes());
            bytes.extend_from_slice(value);
        };
        match self {
            Self::Integer(Some(number)) => field(&number.to_be_bytes()),
            Self::Integer(None) => bytes.extend((-1i32).to_be_bytes()),
            Self::Bytes(value) => field(value),
            Self::Text(text) => field(storable(&text).as_bytes()),
        }
    }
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

/// One column's values. Only the list of its type has any.
#[derive(Default)]
struct Column<'a> {
    integers: Vec<Option<i64>>,
    bytes: Vec<&'a [u8]>,
    texts: Vec<String>,
}

/// One array for each column, since PostgreSQL spends longer on a list's parameters than on its rows.
fn columns<'a, const N: usize>(
    rows: impl Iterator<Item = [Cell<'a>; N]>,
) -> sqlx::Result<PgArguments> {
    let mut columns: [Column; N] = std::array::from_fn(|_| Column::default());
    for row in rows {
        for (column, cell) in columns.iter_mut().zip(row) {
            match cell {
                Cell::Integer(number) => column.integers.push(number),
                Cell::Bytes(bytes) => column.bytes.push(bytes),
                Cell::Text(text) => column.texts.push(storable(&text)),
            }
        }
    }
    let mut arguments = PgArguments::default();
    for Column { integers, bytes, texts } in columns {
        let added = match (integers.is_empty(), bytes.is_empty()) {
            (false, _) => arguments.add(integers),
            (_, false) => arguments.add(bytes),
            _ => arguments.add(texts),
        };
        added.map_err(sqlx::Error::Encode)?;
    }
    Ok(arguments)
}
