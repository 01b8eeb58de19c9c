use std::collections::HashMap;

use async_trait::async_trait;
use bytes::Bytes;
use cid::multihash::Multihash;
use mcp3_ipfs::{
    Block, BlockError, Cid, ReadError, read_file,
    source::{BlockSource, Sources},
};
use proptest::prelude::*;
use prost::encoding::{bytes as bytes_field, int32};

#[derive(Clone, Default)]
struct Blocks(HashMap<Cid, Bytes>);

#[async_trait]
impl BlockSource for Blocks {
    fn name(&self) -> String {
        "memory".into()
    }

    async fn get(&self, cid: &Cid) -> Result<Bytes, String> {
        self.0.get(cid).cloned().ok_or_else(|| "absent".into())
    }
}

struct Silent;

#[async_trait]
impl BlockSource for Silent {
    fn name(&self) -> String {
        "silent".into()
    }

    async fn get(&self, _: &Cid) -> Result<Bytes, String> {
        std::future::pending().await
    }
}

impl Blocks {
    fn add(&mut self, codec: u64, data: Vec<u8>) -> Cid {
        let block = Block::raw(data.into());
        let cid = Cid::new_v1(codec, *block.cid().hash());
        self.0.insert(cid, block.data().clone());
        cid
    }

    fn file(&mut self, data: &[u8], children: &[Cid]) -> Cid {
        let (mut unixfs, mut node) = (Vec::new(), Vec::new());
        int32::encode(1, &2, &mut unixfs);
        bytes_field::encode(2, &data.to_vec(), &mut unixfs);
        for child in children {
            let mut link = Vec::new();
            bytes_field::encode(1, &child.to_bytes(), &mut link);
            bytes_field::encode(2, &link, &mut node);
        }
        bytes_field::encode(1, &unixfs, &mut node);
        self.add(0x70, node)
    }
}

fn read(sources: Sources, cid: Cid) -> Result<Bytes, ReadError> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().build().expect("a runtime");
    runtime.block_on(read_file(&sources, &cid.into(), 1 << 20)).map(|file| file.bytes)
}

fn only(blocks: &Blocks) -> Sources {
    Sources::default().with(blocks.clone())
}

#[test]
fn a_lying_or_silent_source_is_passed_over() {
    let mut honest = Blocks::default();
    let cid = honest.add(0x55, b"true".to_vec());
    let liar = Blocks([(cid, "false".into())].into());
    assert_eq!(read(only(&liar).with(Silent).with(honest), cid).unwrap(), "true");
    assert!(matches!(read(only(&liar), cid), Err(ReadError::Mismatch(_))));
    assert!(matches!(read(only(&Blocks::default()), cid), Err(ReadError::Unavailable(_))));
}

#[test]
fn a_small_dag_cannot_unfold_past_the_limits() {
    let mut blocks = Blocks::default();
    let (empty, chunk) = (blocks.file(b"", &[]), blocks.add(0x55, vec![0; 1 << 18]));
    let wide = (0..20).fold(empty, |child, _| blocks.file(b"", &[child, child]));
    let deep = (0..40).fold(empty, |child, _| blocks.file(b"", &[child]));
    let (full, large) = (blocks.file(b"", &[chunk; 4]), blocks.file(b"!", &[chunk; 4]));

    assert_eq!(read(only(&blocks), full).unwrap().len(), 1 << 20);
    for (cid, cause) in [(wide, "4096 blocks"), (deep, "32 levels"), (large, "larger than 1048576")]
    {
        let error = read(only(&blocks), cid).unwrap_err();
        assert!(matches!(&error, ReadError::Unreadable(said) if said.contains(cause)), "{error}");
    }
}

#[test]
fn an_identity_cid_needs_no_source_and_a_truncated_hash_is_refused() {
    let inline = Cid::new_v1(0x55, Multihash::wrap(0, b"{}").unwrap());
    assert_eq!(read(Sources::default(), inline).unwrap(), "{}");

    let whole = Block::raw("{}".into());
    let short = Cid::new_v1(0x55, whole.cid().hash().truncate(4));
    assert_eq!(Block::verify(short, "{}".into()), Err(BlockError::UnsupportedHash(0x12)));
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_tree_reads_in_order(branches in prop::collection::vec((any::<Vec<u8>>(), any::<[Vec<u8>; 2]>()), 0..5)) {
        let (mut blocks, mut expected) = (Blocks::default(), Vec::new());
        let mut children = Vec::new();
        for (own, [first, second]) in branches {
            expected.extend([&own[..], &first, &second].concat());
            let leaves = [blocks.file(&first, &[]), blocks.add(0x55, second)];
            children.push(blocks.file(&own, &leaves));
        }
        let root = blocks.file(b"", &children);
        prop_assert_eq!(read(only(&blocks), root).unwrap(), expected);
    }

    #[test]
    fn a_damaged_node_is_a_mismatch_and_under_its_own_cid_never_a_panic(at in any::<prop::sample::Index>(), flip in 1..=255u8) {
        let mut blocks = Blocks::default();
        let leaf = blocks.add(0x55, b"leaf".to_vec());
        let root = blocks.file(b"own", &[leaf]);
        let mut damaged = blocks.0[&root].to_vec();
        *at.get_mut(&mut damaged) ^= flip;

        let genuine = blocks.add(0x70, damaged.clone());
        prop_assert!(!matches!(read(only(&blocks), genuine), Err(ReadError::Mismatch(_))));
        blocks.0.insert(root, damaged.into());
        prop_assert!(matches!(read(only(&blocks), root), Err(ReadError::Mismatch(_))));
    }
}
