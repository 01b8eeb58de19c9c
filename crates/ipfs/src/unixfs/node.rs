//! One block, read as a UnixFS node. See <https://specs.ipfs.tech/unixfs/>.

use bytes::Bytes;
use cid::Cid;
use prost::Message;

use super::ReadError;
use crate::{
    Block,
    block::{DAG_PB, JSON, RAW},
};

pub(super) enum Node {
    /// `data`, followed by the content of each child.
    File {
        data: Bytes,
        children: Vec<Cid>,
    },
    Folder(Vec<Entry>),
    /// One level of a sharded folder, which consumes `bits` of a name's hash.
    Shard {
        bits: u32,
        entries: Vec<Entry>,
    },
}

pub(super) struct Entry {
    pub(super) name: String,
    pub(super) cid: Cid,
}

#[derive(Message)]
struct PbNode {
    #[prost(bytes = "bytes", tag = "1")]
    data: Bytes,
    #[prost(message, repeated, tag = "2")]
    links: Vec<PbLink>,
}

#[derive(Message)]
struct PbLink {
    #[prost(bytes = "bytes", tag = "1")]
    hash: Bytes,
    #[prost(string, tag = "2")]
    name: String,
}

#[derive(Message)]
struct UnixFs {
    #[prost(int32, optional, tag = "1")]
    kind: Option<i32>,
    #[prost(bytes = "bytes", tag = "2")]
    data: Bytes,
    #[prost(uint64, tag = "5")]
    hash_type: u64,
    #[prost(uint64, tag = "6")]
    fanout: u64,
}

const MURMUR3: u64 = 0x22;

impl Node {
    pub(super) fn decode(block: &Block) -> Result<Self, ReadError> {
        let unreadable = |why: &str| ReadError::Unreadable(format!("{} {why}", block.cid()));
        match block.cid().codec() {
            RAW | JSON => {
                return Ok(Self::File { data: block.data().clone(), children: Vec::new() });
            }
            DAG_PB => {}
            codec => return Err(unreadable(&format!("has codec 0x{codec:x}, not raw or dag-pb"))),
        }
        let node = PbNode::decode(block.data().clone()).map_err(|_| unreadable("is not dag-pb"))?;
        let unixfs = UnixFs::decode(node.data).map_err(|_| unreadable("is not UnixFS"))?;
        let entries = node
            .links
            .into_iter()
            .map(|link| Ok(Entry { name: link.name, cid: Cid::try_from(&link.hash[..])? }))
            .collect::<Result<Vec<_>, cid::Error>>()
            .map_err(|_| unreadable("has a link that is not a CID"))?;

        match unixfs.kind {
            Some(0 | 2) => {
                let children = entries.into_iter().map(|entry| entry.cid).collect();
                Ok(Self::File { data: unixfs.data, children })
            }
            Some(1) => Ok(Self::Folder(entries)),
            Some(5) => match unixfs.fanout {
                fanout @ 8..=1024 if fanout.is_power_of_two() && unixfs.hash_type == MURMUR3 => {
                    Ok(Self::Shard { bits: fanout.ilog2(), entries })
                }
                _ => Err(unreadable("is a sharded folder with an unsupported fanout or hash")),
            },
            _ => Err(unreadable("is neither a file nor a folder")),
        }
    }
}
