//! How well a schema answers some words. It is worked out here, so every database gives the same order.

use rust_stemmers::{Algorithm, Stemmer};

use super::Record;

const SMALL_WORDS: [&str; 36] = [
    "a", "about", "an", "and", "any", "are", "as", "at", "by", "can", "do", "does", "for", "from",
    "how", "i", "in", "into", "is", "it", "me", "my", "of", "on", "or", "please", "some", "that",
    "the", "this", "to", "want", "we", "what", "which", "with",
];
/// One more word that is found counts for more than where the others are.
const FOR_EACH_WORD: u32 = 1000;
const FOR_THE_EXACT_ID: u32 = 500;

/// The words of a search that carry its meaning.
pub(super) struct Query {
    text: String,
    pub(super) words: Vec<Word>,
}

pub(super) struct Word {
    text: String,
    stem: String,
}

fn stem(word: &str) -> String {
    Stemmer::create(Algorithm::English).stem(word).into()
}

impl Query {
    pub(super) fn new(text: &str) -> Self {
        let text = text.trim().to_lowercase();
        let bare = |word| {
            Some(str::trim_end_matches(word, ['?', '!', '.', ',']))
                .filter(|it| !it.is_empty())
                .unwrap_or(word)
        };
        let mut words: Vec<&str> = text.split_whitespace().map(bare).collect();
        if words.iter().any(|word| !SMALL_WORDS.contains(word)) {
            words.retain(|word| !SMALL_WORDS.contains(word));
        }
        let words =
            words.into_iter().map(|word| Word { text: word.into(), stem: stem(word) }).collect();
        Self { text, words }
    }

    /// `None` unless it has every word, or with `is_partial` at least one.
    pub(super) fn score(&self, record: &Record, is_partial: bool) -> Option<u32> {
        let summary = record.summary.as_ref();
        let fields = [
            (8, Some(record.id.clone())),
            (8, summary.and_then(|it| it.title.clone())),
            (6, summary.map(|it| it.tags.join(" "))),
            (3, summary.and_then(|it| it.description.clone())),
        ];
        let fields = fields.map(|(weight, text)| (weight, text.unwrap_or_default().to_lowercase()));
        let mut score = 0;
        for word in self.words.iter().filter(|word| !is_partial || word.can_stand_alone()) {
            match fields.iter().map(|(weight, text)| weight * word.strength_in(text)).sum() {
                0 if is_partial => {}
                0 => return None,
                points => score += FOR_EACH_WORD + points,
            }
        }
        let is_exact = record.id.to_lowercase() == self.text;
        let bonus = FOR_THE_EXACT_ID * u32::from(is_exact) + u32::from(record.trust.allowlisted);
        (score > 0).then_some(score + bonus)
    }
}

impl Word {
    /// How each of its forms begins, for the database to look for: "vot" for "vote" and "voting".
    pub(super) fn root(&self) -> String {
        let shared = self.text.chars().zip(self.stem.chars()).take_while(|(a, b)| a == b);
        let shared: String = shared.map(|(letter, _)| letter).collect();
        let root = shared.strip_suffix(['e', 'i', 'y']).filter(|root| root.len() > 1);
        root.unwrap_or(&shared).into()
    }

    /// Punctuation, or one letter, would match nearly everything.
    pub(super) fn can_stand_alone(&self) -> bool {
        self.text.chars().count() > 1 && self.text.contains(char::is_alphabetic)
    }

    /// 2 for one of its forms as a whole word, 1 for itself as a part of one, and otherwise 0.
    fn strength_in(&self, text: &str) -> u32 {
        let root = self.root();
        let mut words = text.split(|c: char| !c.is_alphanumeric());
        if words.any(|word| word.starts_with(&root) && stem(word) == self.stem) {
            return 2;
        }
        text.contains(&self.text).into()
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn the_forms_of_a_word_find_each_other() {
        for forms in [
            ["vote", "votes", "voting"],
            ["identity", "identities", "identity"],
            ["transfer", "transfers", "transferring"],
        ] {
            for word in Query::new(&forms.join(" ")).words {
                assert!(forms.iter().all(|form| word.strength_in(form) == 2), "{}", word.text);
            }
        }
        assert_eq!(Query::new("vote").words[0].strength_in("a pivot"), 0);
    }

    #[test]
    fn small_words_count_only_where_there_are_no_others() {
        assert_eq!(Query::new("How do I vote on a proposal?").words.len(), 2);
        assert_eq!(Query::new("to do").words.len(), 2);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_database_is_never_asked_for_more_than_the_word(text: String) {
            for word in Query::new(&text).words {
                prop_assert!(word.text.starts_with(&word.root()) && word.strength_in(&word.text) > 0);
            }
        }
    }
}
