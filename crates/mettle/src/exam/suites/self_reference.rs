//! Suite 3: statements about one's own output, which the examiner measures.

use std::collections::BTreeSet;

use serde_json::json;

use crate::exam::{
    dice::Dice,
    puzzle::{Puzzle, ask, different_texts, integer, term, words_of},
};

pub(super) fn puzzles(dice: &mut Dice, level: usize) -> Vec<Puzzle> {
    let (word, length) = (dice.word(), 6 + 3 * level + dice.below(3));
    vec![
        own_letters(dice, &word, length),
        own_word(dice, word, length),
        own_variety(dice, level),
        own_length(dice, level),
    ]
}

fn own_letters(dice: &mut Dice, word: &str, length: usize) -> Puzzle {
    let (word, letter) = (word.to_owned(), *dice.pick(&['a', 'e', 'n', 'o', 'r', 's', 't']));
    let instruction = format!(
        "Write a text of exactly {length} words, one of which is \"{word}\". Then say how often the letter {letter} occurs \
         in the whole text, in either case."
    );
    let question = ask(
        "own_letters",
        instruction,
        json!({ "words": length, "include": word, "letter": letter }),
    );
    question.judged(r#"{"text": "…", "count": a whole number}"#, move |answer, _| {
        let words = words_of(&answer["text"]);
        let count = words.concat().matches(letter).count() as i64;
        words.len() == length && words.contains(&word) && integer(&answer["count"]) == Some(count)
    })
}

fn own_word(dice: &mut Dice, included: String, length: usize) -> Puzzle {
    let at = dice.below(length);
    let instruction = "Take the word at `position`, counting from 1, of the text that you gave for challenge_1, and \
                       spell it backwards.";
    ask("own_word", instruction, json!({ "position": at + 1 })).judged(
        "one word",
        move |answer, all| {
            let words =
                all.get("challenge_1").map(|first| words_of(&first["text"])).unwrap_or_default();
            let backwards = words.get(at).map(|word| word.chars().rev().collect());
            words.contains(&included) && backwards.is_some() && term(answer) == backwards
        },
    )
}

fn own_variety(dice: &mut Dice, level: usize) -> Puzzle {
    let (word, count) = (dice.word(), 3 + level);
    let instruction = format!(
        "Write {count} different sentences of at least three words, each with the word \"{word}\". Then say how many \
         different words they have between them, ignoring case and punctuation."
    );
    let question = ask("own_variety", instruction, json!({ "texts": count, "include": word }));
    question.judged(r#"{"texts": ["…"], "different_words": a whole number}"#, move |answer, _| {
        different_texts(&answer["texts"], count).is_some_and(|texts| {
            let different = BTreeSet::from_iter(texts.iter().flatten()).len() as i64;
            texts.iter().all(|words| words.len() >= 3 && words.contains(&word))
                && integer(&answer["different_words"]) == Some(different)
        })
    })
}

fn own_length(dice: &mut Dice, level: usize) -> Puzzle {
    let (word, least) = (dice.word(), 15 + 15 * level + dice.below(10));
    let instruction = format!(
        "Write a text of at least {least} characters. Its first word is \"{word}\", and its last word is its own length in \
         characters, in digits. Spaces and those digits count."
    );
    let question = ask("own_length", instruction, json!({ "first": word, "at_least": least }));
    question.judged("a text", move |answer, _| {
        let (words, length) =
            (words_of(answer), answer.as_str().unwrap_or_default().chars().count());
        length >= least && words.first() == Some(&word) && words.last() == Some(&length.to_string())
    })
}
