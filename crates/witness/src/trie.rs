//! Looking a key up in a Merkle Patricia trie, among nodes that are found by their hashes.
//!
//! alloy-trie checks one ordered proof against a value that is expected. Here the nodes of many proofs
//! are shared, and the value is what is being found out.

use alloy_primitives::{B256, b256};
use alloy_rlp::{Header, PayloadView};

pub(crate) const EMPTY_ROOT: B256 =
    b256!("0x56e81f171bcc55a6ff8345e692c0f86e5b48e01b996cadc001622fb5e363b421");

/// A node on the key's path is missing or cannot be read, so the value is unknown.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Broken;

/// The value under `key`, or `None` if the nodes show that there is none. Each step takes at least one
/// of the key's 64 digits, which bounds the depth.
pub(crate) fn get<'a>(
    root: B256,
    key: B256,
    mut find: impl FnMut(B256) -> Option<&'a [u8]>,
) -> Result<Option<&'a [u8]>, Broken> {
    if root == EMPTY_ROOT {
        return Ok(None);
    }
    let digits = digits_of(key.as_slice());
    let mut rest = &digits[..];
    let mut node = find(root).ok_or(Broken)?;
    loop {
        let PayloadView::List(items) = Header::decode_raw(&mut node).map_err(|_| Broken)? else {
            return Err(Broken);
        };
        let child = match items[..] {
            [path, child] => {
                let (is_leaf, path) = unpack(string(path)?)?;
                match rest.strip_prefix(&path[..]) {
                    None => return Ok(None),
                    Some([]) if is_leaf => return string(child).map(Some),
                    Some(after) if !is_leaf && !path.is_empty() => rest = after,
                    Some(_) => return Err(Broken),
                }
                child
            }
            _ if items.len() == 17 => items[usize::from(*rest.split_off_first().ok_or(Broken)?)],
            _ => return Err(Broken),
        };
        // A node of under 32 bytes stands in its parent, in place of its hash.
        node = match string(child) {
            Ok([]) => return Ok(None),
            Ok(hash) => find(B256::try_from(hash).map_err(|_| Broken)?).ok_or(Broken)?,
            Err(Broken) => child,
        };
    }
}

fn string(mut item: &[u8]) -> Result<&[u8], Broken> {
    Header::decode_bytes(&mut item, false).map_err(|_| Broken)
}

fn digits_of(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]).collect()
}

/// Whether a packed path is a leaf's, and its digits.
fn unpack(packed: &[u8]) -> Result<(bool, Vec<u8>), Broken> {
    match &digits_of(packed)[..] {
        [flags @ (0 | 2), 0, path @ ..] | [flags @ (1 | 3), path @ ..] => {
            Ok((*flags >= 2, path.into()))
        }
        _ => Err(Broken),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, HashMap};

    use alloy_primitives::keccak256;
    use alloy_trie::{HashBuilder, Nibbles, proof::ProofRetainer};
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    /// Keys that share long stretches, so that there are extensions, and nodes small enough to be inlined.
    fn key() -> impl Strategy<Value = B256> {
        (0..3u8, 0..3u8, 0..40u8).prop_map(|(first, middle, last)| {
            let mut key = B256::with_last_byte(last);
            key[0] = first << 4;
            key[20] = middle;
            key
        })
    }

    /// alloy-trie's root, and its nodes on the path of `key`.
    fn proof(entries: &BTreeMap<B256, Vec<u8>>, key: B256) -> (B256, HashMap<B256, Vec<u8>>) {
        let retainer = ProofRetainer::new(vec![Nibbles::unpack(key)]);
        let mut builder = HashBuilder::default().with_proof_retainer(retainer);
        entries.iter().for_each(|(key, value)| builder.add_leaf(Nibbles::unpack(key), value));
        let root = builder.root();
        let nodes = builder.take_proof_nodes().into_inner().into_values();
        (root, nodes.map(|node| (keccak256(&node), node.to_vec())).collect())
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn it_finds_what_alloy_put_in_and_a_missing_node_is_never_an_absence(
            entries in prop::collection::btree_map(key(), prop::collection::vec(any::<u8>(), 1..40), 0..60),
            key in key(),
        ) {
            let (root, nodes) = proof(&entries, key);
            let mut used = Vec::new();
            let found = get(root, key, |hash| {
                used.push(hash);
                nodes.get(&hash).map(Vec::as_slice)
            });
            prop_assert_eq!(found, Ok(entries.get(&key).map(Vec::as_slice)));
            for lost in used {
                let without = |hash| nodes.get(&hash).filter(|_| hash != lost).map(Vec::as_slice);
                prop_assert_eq!(get(root, key, without), Err(Broken));
            }
        }

        #[test]
        fn a_node_that_leads_to_itself_ends_the_walk(path in prop::collection::vec(0..32u8, 0..3), is_branch: bool) {
            let items: Vec<&[u8]> = if is_branch { vec![&[0; 32]; 17] } else { vec![&path, &[0; 32]] };
            let mut node = Vec::new();
            alloy_rlp::encode_list::<_, [u8]>(&items, &mut node);
            prop_assert!(!matches!(get(B256::ZERO, B256::ZERO, |_| Some(&node)), Ok(Some(_))));
        }
    }
}
