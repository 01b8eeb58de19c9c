//! From a CID and a path to a file's bytes, one verified block at a time.

mod node;

use std::collections::HashSet;

use bytes::Bytes;
use cid::Cid;
use futures::{StreamExt, TryStreamExt, stream};
use mcp3_input::label::quote;
use node::Node;

use crate::{Block, IpfsPath, source::Sources};

/// Every link that is followed counts, so a small DAG cannot unfold into a huge one.
const MAX_BLOCKS: usize = 4096;
const MAX_DEPTH: usize = 32;
/// The bytes of all blocks together, beyond the content: folders and inner nodes.
const MAX_OVERHEAD: usize = 4 << 20;
const PARALLEL_BLOCKS: usize = 8;

/// A file, with the original blocks that prove it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct File {
    /// The file's own CID, which is the root of the path only when the path is empty.
    pub cid: Cid,
    /// The content.
    pub bytes: Bytes,
    /// The blocks of the file, each once.
    pub blocks: Vec<Block>,
    /// The folders on the way to it.
    pub folders: Vec<Block>,
}

impl From<Block> for File {
    /// The file that consists of one raw block.
    fn from(block: Block) -> Self {
        Self {
            cid: *block.cid(),
            bytes: block.data().clone(),
            blocks: vec![block],
            folders: Vec::new(),
        }
    }
}

/// Why there is no file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// No source had a block. Another attempt may succeed.
    #[error("{0}")]
    Unavailable(String),
    /// No source had a block, and one sent false bytes for it.
    #[error("{0}")]
    Mismatch(String),
    /// The blocks are genuine and are not a file within the limits. No attempt can succeed.
    #[error("{0}")]
    Unreadable(String),
}

/// Reads the file at `path`, if it holds at most `max_bytes`.
pub async fn read_file(
    sources: &Sources,
    path: &IpfsPath,
    max_bytes: usize,
) -> Result<File, ReadError> {
    let mut walk = Walk {
        sources,
        blocks: Vec::new(),
        links_left: MAX_BLOCKS,
        bytes_left: max_bytes + MAX_OVERHEAD,
    };
    let mut cid = *path.root();
    for name in path.segments() {
        cid = walk.entry(cid, name).await?;
    }
    let folders = walk.take_blocks();
    let bytes = walk.content(cid, max_bytes).await?;
    Ok(File { cid, bytes, blocks: walk.take_blocks(), folders })
}

struct Walk<'a> {
    sources: &'a Sources,
    blocks: Vec<Block>,
    links_left: usize,
    bytes_left: usize,
}

enum Piece {
    Data(Bytes),
    Link(Cid),
}

impl Walk<'_> {
    async fn load(&mut self, cids: Vec<Cid>) -> Result<Vec<Node>, ReadError> {
        let left = self.links_left.checked_sub(cids.len());
        self.links_left =
            left.ok_or_else(|| too(format!("takes more than {MAX_BLOCKS} blocks")))?;
        let sources = self.sources;
        let mut blocks = stream::iter(cids).map(|cid| sources.get(cid)).buffered(PARALLEL_BLOCKS);
        let mut nodes = Vec::new();
        while let Some(block) = blocks.try_next().await? {
            let left = self.bytes_left.checked_sub(block.data().len());
            self.bytes_left = left.ok_or_else(|| too("takes more bytes than the limit".into()))?;
            nodes.push(Node::decode(&block)?);
            self.blocks.push(block);
        }
        Ok(nodes)
    }

    fn take_blocks(&mut self) -> Vec<Block> {
        let mut seen = HashSet::new();
        self.blocks.drain(..).filter(|block| seen.insert(*block.cid())).collect()
    }

    /// The CID of `name` in a folder.
    async fn entry(&mut self, mut folder: Cid, name: &str) -> Result<Cid, ReadError> {
        let absent = || ReadError::Unreadable(format!("the folder has no entry {}", quote(name)));
        // A shard takes the most significant bits of the first half of the hash.
        let mut hash =
            murmur3::murmur3_x64_128(&mut name.as_bytes(), 0).map_err(|_| absent())? as u64;
        for _ in 0..MAX_DEPTH {
            let (prefix, entries) = match self.load(vec![folder]).await?.remove(0) {
                Node::File { .. } => {
                    return Err(ReadError::Unreadable(format!("{folder} is not a folder")));
                }
                Node::Folder(entries) => (String::new(), entries),
                Node::Shard { bits, entries } => {
                    let slot = hash >> (64 - bits);
                    hash <<= bits;
                    (format!("{slot:0width$X}", width = bits.div_ceil(4) as usize), entries)
                }
            };
            let find = |rest: &str| {
                entries.iter().find(|entry| entry.name.strip_prefix(&prefix) == Some(rest))
            };
            if let Some(entry) = find(name) {
                return Ok(entry.cid);
            }
            folder = find("").filter(|_| !prefix.is_empty()).ok_or_else(absent)?.cid;
        }
        Err(absent())
    }

    /// Expands the file's tree a level at a time, so that siblings are fetched together.
    async fn content(&mut self, root: Cid, max_bytes: usize) -> Result<Bytes, ReadError> {
        let (mut pieces, mut size) = (vec![Piece::Link(root)], 0);
        for _ in 0..=MAX_DEPTH {
            let links: Vec<Cid> = pieces
                .iter()
                .filter_map(|piece| if let Piece::Link(cid) = piece { Some(*cid) } else { None })
                .collect();
            if links.is_empty() {
                let parts = pieces
                    .iter()
                    .map(|piece| if let Piece::Data(data) = piece { &data[..] } else { &[] });
                return Ok(parts.collect::<Vec<_>>().concat().into());
            }
            let mut nodes = self.load(links).await?.into_iter();
            for piece in std::mem::take(&mut pieces) {
                let Piece::Link(cid) = piece else {
                    pieces.push(piece);
                    continue;
                };
                let Some(Node::File { data, children }) = nodes.next() else {
                    return Err(ReadError::Unreadable(format!(
                        "{cid} is a folder; add the file's name to the URI"
                    )));
                };
                size += data.len();
                pieces.push(Piece::Data(data));
                pieces.extend(children.into_iter().map(Piece::Link));
            }
            if size > max_bytes {
                return Err(too(format!("is larger than {max_bytes} bytes")));
            }
        }
        Err(too(format!("is a tree more than {MAX_DEPTH} levels deep")))
    }
}

fn too(excess: String) -> ReadError {
    ReadError::Unreadable(format!("the file {excess}"))
}
