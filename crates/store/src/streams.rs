//! Cursors: how far each contract's logs have been followed.

use alloy_primitives::{Address, B256, Bytes};
use mcp3_dmcp::Registry;

use crate::{
    Result, Store, StoreError,
    connection::Connection,
    sql::{in_time, short_hash, sql},
};

const REGISTRY: &str = "registry";

/// The logs of one contract, followed for one purpose.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stream {
    pub(crate) id: i64,
    chain_id: u64,
    address: Address,
    kind: &'static str,
}

impl Stream {
    /// The stream of the contract at `address` that is followed for the purpose `kind`.
    pub fn new(kind: &'static str, chain_id: u64, address: Address) -> Self {
        let id =
            short_hash(&[kind.as_bytes(), &chain_id.to_be_bytes(), address.as_slice()].concat());
        Self { id, chain_id, address, kind }
    }

    /// Whether it is a registry's.
    pub fn is_registry(&self) -> bool {
        self.kind == REGISTRY
    }

    /// What its logs are followed for.
    pub fn kind(&self) -> &'static str {
        self.kind
    }

    /// The contract's chain.
    pub fn chain_id(&self) -> u64 {
        self.chain_id
    }

    /// The contract's address.
    pub fn address(&self) -> Address {
        self.address
    }
}

impl From<Registry> for Stream {
    fn from(registry: Registry) -> Self {
        Self::new(REGISTRY, registry.chain_id, registry.address)
    }
}

impl std::fmt::Display for Stream {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {} on chain {}", self.kind, self.address, self.chain_id)
    }
}

/// A block that the stored logs are known to descend from or lead to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Checkpoint {
    /// Its height.
    pub number: u64,
    /// Its hash.
    pub hash: B256,
}

/// A stream's position.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cursor {
    /// The first block that was read.
    pub start: u64,
    /// The first block that has not been read.
    pub next: u64,
    /// Blocks below this one are final.
    pub final_below: u64,
    /// The chain's head when it was last seen.
    pub head: u64,
    /// When that was.
    pub polled_at: u64,
    /// Blocks that have been read, oldest first, ending with the one before `next`.
    pub trail: Vec<Checkpoint>,
    /// Counts rollbacks, so that a writer can tell when one overtook it.
    pub epoch: u64,
}

impl Cursor {
    /// How many blocks up to the head are still to be read.
    pub fn lag(&self) -> u64 {
        (self.head + 1).saturating_sub(self.next)
    }
}

/// How a write relates to the cursor. It happens only if the cursor is still the one named here.
#[derive(Debug, Clone, Copy)]
pub enum Move<'a> {
    /// The cursor moves with the write.
    To {
        /// The cursor as it was read.
        from: &'a Cursor,
        /// The cursor to store.
        to: &'a Cursor,
    },
    /// The write is behind this cursor, which may advance meanwhile but not roll back.
    Behind(&'a Cursor),
}

impl Move<'_> {
    /// Also locks the stream's row, so that writers of one stream take turns.
    pub(crate) async fn apply(self, stream: Stream, connection: &mut Connection) -> Result<()> {
        let update =
            match self {
                Self::Behind(cursor) => {
                    sql!(
                        "UPDATE streams SET epoch = epoch WHERE id = ? AND epoch = ?",
                        stream.id,
                        cursor.epoch
                    )
                }
                Self::To { from, to } => {
                    let trail: Vec<u8> = to
                        .trail
                        .iter()
                        .flat_map(|point| point.number.to_be_bytes().into_iter().chain(point.hash))
                        .collect();
                    sql!(
                    "UPDATE streams SET start_block = ?, next_block = ?, final_below = ?, head = ?,
                         polled_at = ?, trail = ?, epoch = ?
                     WHERE id = ? AND next_block = ? AND epoch = ?",
                    to.start, to.next, to.final_below, to.head, to.polled_at, &trail[..], to.epoch,
                    stream.id, from.next, from.epoch,
                )
                }
            };
        if update.run(connection).await? == 1 { Ok(()) } else { Err(StoreError::Superseded) }
    }
}

impl Store {
    /// Gives a stream an empty cursor, unless it has one.
    pub async fn add_stream(&self, stream: Stream) -> Result<()> {
        let insert = sql!(
            "INSERT INTO streams VALUES (?, ?, ?, ?, 0, 0, 0, 0, 0, ?, 0) ON CONFLICT DO NOTHING",
            stream.id,
            stream.chain_id,
            stream.address,
            stream.kind,
            &[0u8; 0][..],
        );
        self.run(insert).await.map(drop)
    }

    /// A stream's cursor. Its trail is empty until the first blocks have been read.
    pub async fn cursor(&self, stream: Stream) -> Result<Cursor> {
        let cursor = self.row(sql!("SELECT * FROM streams WHERE id = ?", stream.id), |row| {
            let trail = row.get::<Bytes>("trail")?;
            let trail = trail.as_chunks::<40>().0.iter().map(|point| Checkpoint {
                number: u64::from_be_bytes(std::array::from_fn(|index| point[index])),
                hash: B256::from_slice(&point[8..]),
            });
            Ok(Cursor {
                start: row.get("start_block")?,
                next: row.get("next_block")?,
                final_below: row.get("final_below")?,
                head: row.get("head")?,
                polled_at: row.get("polled_at")?,
                trail: trail.collect(),
                epoch: row.get("epoch")?,
            })
        });
        Ok(cursor.await?.unwrap_or_default())
    }

    /// Stores a cursor that has passed no log.
    pub async fn move_cursor(&self, stream: Stream, from: &Cursor, to: &Cursor) -> Result<()> {
        Move::To { from, to }.apply(stream, &mut self.writers.acquire().await?).await
    }

    /// Every registry that has been followed into this database.
    pub async fn registries(&self) -> Result<Vec<Registry>> {
        let query = sql!(
            "SELECT chain_id, address FROM streams WHERE kind = ? ORDER BY chain_id, address",
            REGISTRY
        );
        self.rows(query, |row| {
            Ok(Registry { chain_id: row.get("chain_id")?, address: row.get("address")? })
        })
        .await
    }

    /// Forgets everything that was read from one chain. Content and subjects' data stay.
    pub async fn forget_chain(&self, chain_id: u64) -> Result<()> {
        let mut transaction = self.begin().await?;
        for delete in [
            "DELETE FROM schemas",
            "DELETE FROM publishers",
            "DELETE FROM events",
            "DELETE FROM backlog",
            "DELETE FROM generations",
            "DELETE FROM gaps",
            "DELETE FROM lookups",
        ] {
            let of_chain = "WHERE stream IN (SELECT id FROM streams WHERE chain_id = ?)";
            sql!(delete).push(of_chain).bind(chain_id).run(&mut transaction).await?;
        }
        sql!("DELETE FROM streams WHERE chain_id = ?", chain_id).run(&mut transaction).await?;
        sql!("DELETE FROM discoveries WHERE chain_id = ?", chain_id).run(&mut transaction).await?;
        sql!("DELETE FROM chains WHERE chain_id = ?", chain_id).run(&mut transaction).await?;
        in_time(transaction.commit()).await
    }
}
