//! Checking a Groth16 proof against the ceremony's keys.

use std::sync::{LazyLock, OnceLock};

use alloy_primitives::{B256, U256, keccak256};
use ark_bn254::{Bn254, Fq, Fq2, Fr, G1Affine, G2Affine};
use ark_ff::PrimeField;
use ark_groth16::{Groth16, PreparedVerifyingKey, VerifyingKey, prepare_verifying_key};
use serde::Deserialize;
use serde_json::Value;

use crate::{
    Element,
    element::{decimal, in_field},
};

const MAX_DEPTH: usize = 32;

/// A proof, in the JSON form of `generateProof`.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Proof {
    merkle_tree_depth: usize,
    merkle_tree_root: Element,
    nullifier: Element,
    message: String,
    scope: String,
    points: [String; 8],
}

/// Why a proof shows nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProofError {
    /// There is no key for its depth.
    #[error("merkleTreeDepth must be from 1 to {MAX_DEPTH}")]
    Depth,
    /// It was made for another message or scope.
    #[error("its {0} is not the hash of these claims")]
    Unbound(&'static str),
    /// Its points are not elements of their groups.
    #[error("its points are not on the curve")]
    Points,
    /// The pairing check fails.
    #[error("it does not hold for its root and nullifier")]
    False,
}

impl Proof {
    /// The root of the group that the prover claims to be in.
    pub fn root(&self) -> Element {
        self.merkle_tree_root
    }

    /// The same for every proof by one identity in one scope, and unrelated otherwise.
    pub fn nullifier(&self) -> Element {
        self.nullifier
    }

    /// Checks that a member under [`root`](Self::root) made it for `message` in `scope`. Whether that
    /// root is of any real group is the caller's question. It takes some milliseconds.
    pub fn verify(&self, message: B256, scope: B256) -> Result<(), ProofError> {
        for (name, stated, expected) in
            [("message", &self.message, message), ("scope", &self.scope, scope)]
        {
            if decimal(stated) != Some(expected.into()) {
                return Err(ProofError::Unbound(name));
            }
        }
        let key = key(self.merkle_tree_depth).ok_or(ProofError::Depth)?;
        // The order is the EVM's, which has the imaginary part of a G2 coordinate first.
        let [ax, ay, bx1, bx0, by1, by0, cx, cy] = self.points.each_ref().map(String::as_str);
        let points = || {
            let (a, b, c) = (g1([ax, ay])?, g2([bx0, bx1, by0, by1])?, g1([cx, cy])?);
            Some(ark_groth16::Proof { a, b, c })
        };
        let proof = points().ok_or(ProofError::Points)?;
        let inputs = [self.merkle_tree_root.0, self.nullifier.0, signal(message), signal(scope)];
        match Groth16::<Bn254>::verify_proof(key, &proof, &inputs) {
            Ok(true) => Ok(()),
            _ => Err(ProofError::False),
        }
    }
}

/// A word as the circuit takes it: its hash, less the last byte so that it fits the field.
fn signal(word: B256) -> Fr {
    Fr::from_be_bytes_mod_order(&keccak256(word)[..31])
}

fn coordinate(text: &str) -> Option<Fq> {
    decimal(text).and_then(|number: U256| in_field(number))
}

fn g1([x, y]: [&str; 2]) -> Option<G1Affine> {
    Some(G1Affine::new_unchecked(coordinate(x)?, coordinate(y)?)).filter(G1Affine::is_on_curve)
}

fn g2([x0, x1, y0, y1]: [&str; 4]) -> Option<G2Affine> {
    let pair = |real, imaginary| Some(Fq2::new(coordinate(real)?, coordinate(imaginary)?));
    Some(G2Affine::new_unchecked(pair(x0, x1)?, pair(y0, y1)?))
        .filter(|point| point.is_on_curve() && point.is_in_correct_subgroup_assuming_on_curve())
}

fn key(depth: usize) -> Option<&'static PreparedVerifyingKey<Bn254>> {
    static KEYS: [OnceLock<Option<PreparedVerifyingKey<Bn254>>>; MAX_DEPTH] =
        [const { OnceLock::new() }; MAX_DEPTH];
    let index = depth.checked_sub(1)?;
    KEYS.get(index)?.get_or_init(|| read_key(index).as_ref().map(prepare_verifying_key)).as_ref()
}

fn read_key(index: usize) -> Option<VerifyingKey<Bn254>> {
    static FILE: LazyLock<Value> = LazyLock::new(|| {
        serde_json::from_str(include_str!("../ceremony-keys.json")).expect("the keys are JSON")
    });
    let in_g1 = |point: &Value| g1([point[0].as_str()?, point[1].as_str()?]);
    let in_g2 = |point: &Value| {
        let part = |axis: usize, part: usize| point[axis][part].as_str();
        g2([part(0, 0)?, part(0, 1)?, part(1, 0)?, part(1, 1)?])
    };
    Some(VerifyingKey {
        alpha_g1: in_g1(&FILE["vk_alpha_1"])?,
        beta_g2: in_g2(&FILE["vk_beta_2"])?,
        gamma_g2: in_g2(&FILE["vk_gamma_2"])?,
        delta_g2: in_g2(&FILE["vk_delta_2"][index])?,
        gamma_abc_g1: FILE["IC"][index].as_array()?.iter().map(in_g1).collect::<Option<_>>()?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_depth_from_1_to_32_has_a_key_for_four_signals() {
        for depth in 0..=MAX_DEPTH + 1 {
            let signals = key(depth).map(|key| key.vk.gamma_abc_g1.len() - 1);
            assert_eq!(signals, (1..=32).contains(&depth).then_some(4), "depth {depth}");
        }
    }
}
