//! Randomness from a seed: SHA-256 in counter mode. Puzzles do not give the seed away, and unlike a
//! library's samplers these never change between a client's version and its notary's.

use std::{convert::Infallible, fmt, ops::RangeInclusive, str::FromStr};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// What a session's puzzles are made from. Whoever knows it can work out every answer.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Seed(pub [u8; 32]);

impl Seed {
    /// The id of the session that it makes, which is also a commitment to it.
    pub fn session_id(&self) -> String {
        format!("mtl_{}", const_hex::encode(&Sha256::digest(self.0)[..16]))
    }
}

/// 64 hex digits are the seed itself. Any other text is hashed.
impl From<String> for Seed {
    fn from(text: String) -> Self {
        let text = text.trim();
        Self(const_hex::decode_to_array(text).unwrap_or_else(|_| Sha256::digest(text).into()))
    }
}

impl FromStr for Seed {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(text.to_owned().into())
    }
}

impl From<Seed> for String {
    fn from(seed: Seed) -> Self {
        const_hex::encode(seed.0)
    }
}

impl fmt::Debug for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Seed({})", self.session_id())
    }
}

/// Letters that no made-up word has.
pub(super) const UNUSED_LETTERS: [char; 4] = ['c', 'h', 'w', 'y'];

pub(super) struct Dice {
    stream: Sha256,
    throws: u64,
}

impl Dice {
    pub(super) fn new(seed: Seed, purpose: &str) -> Self {
        Self { stream: Sha256::new().chain_update(seed.0).chain_update(purpose), throws: 0 }
    }

    pub(super) fn below(&mut self, bound: usize) -> usize {
        self.throws += 1;
        let hash = self.stream.clone().chain_update(self.throws.to_be_bytes()).finalize();
        (u64::from_be_bytes(std::array::from_fn(|index| hash[index])) % bound as u64) as usize
    }

    pub(super) fn within(&mut self, range: RangeInclusive<i64>) -> i64 {
        range.start() + self.below((range.end() - range.start() + 1) as usize) as i64
    }

    /// A number of this many digits, which does not start with 0.
    pub(super) fn digits(&mut self, count: usize) -> i64 {
        let least = 10_i64.pow(count as u32 - 1);
        self.within(least + 1..=least * 10 - 1)
    }

    pub(super) fn coin(&mut self) -> bool {
        self.below(2) == 1
    }

    pub(super) fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    pub(super) fn shuffled<T>(&mut self, items: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut items: Vec<T> = items.into_iter().collect();
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
        items
    }

    /// A made-up word of six letters.
    pub(super) fn word(&mut self) -> String {
        let letters = [&b"bdfgklmnprstvz"[..], b"aeiou"];
        (0..6).map(|at| char::from(*self.pick(letters[at % 2]))).collect()
    }

    /// Made-up words that are all different.
    pub(super) fn words(&mut self, count: usize) -> Vec<String> {
        let mut words = Vec::new();
        while words.len() < count {
            let word = self.word();
            if !words.contains(&word) {
                words.push(word);
            }
        }
        words
    }

    /// Throws until `attempt` is content. Generators use it to discard an ambiguous puzzle.
    pub(super) fn until<T>(&mut self, mut attempt: impl FnMut(&mut Self) -> Option<T>) -> T {
        loop {
            if let Some(found) = attempt(self) {
                return found;
            }
        }
    }
}
