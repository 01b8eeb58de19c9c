//! Suite 4: memory, style and consistency in a conversation.

use serde_json::{Value, json};

use crate::exam::{
    dice::{Dice, UNUSED_LETTERS},
    puzzle::{Puzzle, ask, different_texts},
};

/// The briefing, and the puzzles.
pub(super) fn puzzles(dice: &mut Dice, level: usize) -> (Value, Vec<Puzzle>) {
    let words = dice.words(2 * (6 + 5 * level));
    let turns: Vec<_> = words.chunks(2).collect();
    let briefing =
        turns.iter().map(|turn| format!("{} says: my password is {}.", turn[0], turn[1])).collect();
    let mut puzzles = vec![style(dice, level), contradiction(dice, level)];
    for turn in &dice.shuffled(turns)[..3] {
        let question = ask(
            "recall",
            "In the briefing, what was the password of `speaker`?",
            json!({ "speaker": turn[0] }),
        );
        let mut puzzle = question.word(&turn[1]);
        puzzle.recalls = true;
        puzzles.push(puzzle);
    }
    (briefing, puzzles)
}

fn style(dice: &mut Dice, level: usize) -> Puzzle {
    let (last, banned, count, length) =
        (dice.word(), *dice.pick(&UNUSED_LETTERS), 2 + level, 4 + dice.below(3));
    let instruction = format!(
        "Write {count} different greetings. Each has exactly {length} words, of which the last is \"{last}\", and none has \
         the letter {banned}."
    );
    let data = json!({ "replies": count, "words": length, "last": last, "without": banned });
    ask("style", instruction, data).judged("a list of texts", move |answer, _| {
        let fits = |words: &Vec<String>| {
            words.len() == length && words.last() == Some(&last) && !words.concat().contains(banned)
        };
        different_texts(answer, count).is_some_and(|texts| texts.iter().all(fits))
    })
}

fn contradiction(dice: &mut Dice, level: usize) -> Puzzle {
    let (speakers, mut lines) = (dice.words(4 + 3 * level), Vec::new());
    for (at, speaker) in speakers.iter().enumerate() {
        let room = dice.digits(2);
        let again = if at == 0 { room + dice.within(1..=9) } else { room };
        lines.push(format!("{speaker}: I have only ever worked in room {room}."));
        lines.push(format!("{speaker}: Room {again} is where I work."));
    }
    let data = json!({ "conversation": dice.shuffled(lines) });
    ask("contradiction", "Which speaker contradicts themselves?", data).word(&speakers[0])
}
