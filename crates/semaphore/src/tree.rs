//! The root of a lean incremental Merkle tree, in which a node with no sibling moves up unchanged.

use ark_bn254::Fr;
use light_poseidon::{Poseidon, PoseidonHasher};

use crate::Element;

/// The root of the group with these members, in this order. An empty group has none.
pub fn root(members: &[Element]) -> Option<Element> {
    let mut poseidon = Poseidon::<Fr>::new_circom(2).expect("circom has parameters for two inputs");
    let mut level: Vec<Fr> = members.iter().map(|member| member.0).collect();
    while level.len() > 1 {
        let parent = |nodes: &[Fr]| match nodes {
            &[only] => only,
            pair => poseidon.hash(pair).expect("a pair is two inputs"),
        };
        level = level.chunks(2).map(parent).collect();
    }
    level.first().copied().map(Element)
}
