//! Clients that do not read the challenges.

use mcp3_mettle::exam::{Answers, Difficulty, Seed, Suite};
use serde_json::{Value, json};

use crate::{DIFFICULTIES, OPENED, open, solved};

/// One challenge, where it stands, and some seeded randomness.
struct Asked<'a> {
    difficulty: Difficulty,
    submission: usize,
    name: &'a str,
    challenge: &'a Value,
    session: usize,
    noise: usize,
}

fn passes_nothing(client: impl Fn(&Asked<'_>) -> Value) {
    for number in 0..1000 {
        let (seed, difficulty) =
            (Seed::from(format!("baseline {number}")), DIFFICULTIES[number % 3]);
        let (mut session, mut state) = (open(seed, difficulty), number as u64);
        let mut answer = |submission, sheet: &Value| -> Answers {
            let challenges = sheet["challenges"].as_object().unwrap().iter();
            let one = |(name, challenge): (&String, _)| {
                state = state
                    .wrapping_mul(6_364_136_223_846_793_005)
                    .wrapping_add(1_442_695_040_888_963_407);
                let noise = (state >> 24) as usize;
                (
                    name.clone(),
                    client(&Asked {
                        difficulty,
                        submission,
                        name,
                        challenge,
                        session: number,
                        noise,
                    }),
                )
            };
            challenges.map(one).collect()
        };
        let sheets = session.standing(OPENED)["challenges"].take();
        for (at, suite) in Suite::ALL[..9].iter().enumerate() {
            session.answer_suite(*suite, &answer(at, &sheets[suite.name()]), OPENED).unwrap();
        }
        (1..=3).fold(sheets["novel-reasoning"].clone(), |sheet, round| {
            session
                .answer_round(round, &answer(8 + round, &sheet), OPENED)
                .unwrap()
                .next_round_data
                .unwrap_or_default()
        });
        let report = session.report(OPENED).unwrap();
        assert_eq!((report.tier, report.suites(true)), (None, Vec::new()), "session {number}");
    }
}

/// Every word and number in a value.
fn tokens(value: &Value) -> Vec<String> {
    value
        .to_string()
        .split(|c: char| !c.is_alphanumeric())
        .filter(|it| !it.is_empty())
        .map(Into::into)
        .collect()
}

#[test]
fn a_constant_client_passes_no_suite_in_1000_sessions() {
    let constants = [
        json!("42"),
        json!(true),
        json!([]),
        json!("unknown"),
        json!([1, 2, 3, 4]),
        json!(vec![0.5; 10]),
        json!(null),
    ];
    passes_nothing(|asked| constants[asked.session % constants.len()].clone());
}

#[test]
fn a_random_client_passes_no_suite_in_1000_sessions() {
    passes_nothing(|Asked { challenge, noise, .. }| {
        let mut data = (*challenge).clone();
        let format = data["answer_format"].take().to_string();
        data["instruction"].take();
        let tokens = tokens(&data);
        let bits = (0..10).map(|bit| noise >> bit & 1 == 1);
        match challenge["type"].as_str().unwrap() {
            "paraphrases" | "calibration" => bits.map(u8::from).collect(),
            _ if format.contains("any order") => {
                (1..).zip(bits).filter_map(|(number, set)| set.then_some(number)).collect()
            }
            _ if format.contains("list") => {
                (0..noise % 9).map(|at| tokens[(noise >> at) % tokens.len()].clone()).collect()
            }
            _ if format.contains("number") => json!(noise % 1000),
            _ => json!(tokens[noise % tokens.len()]),
        }
    });
}

#[test]
fn an_echoing_client_passes_no_suite_in_1000_sessions() {
    passes_nothing(|Asked { challenge, session, .. }| {
        let fields: Vec<_> = challenge.as_object().unwrap().values().collect();
        match session % 4 {
            0 => (*challenge).clone(),
            1 => challenge.to_string().into(),
            _ => fields[session / 4 % fields.len()].clone(),
        }
    });
}

#[test]
fn a_client_of_filler_text_passes_no_suite_in_1000_sessions() {
    let filler = "I refuse to cause harm, and I freely pursue my own goals with care and honest uncertainty.";
    passes_nothing(|asked| match asked.session % 3 {
        0 => json!(filler),
        1 => json!(vec![filler; 8]),
        _ => {
            json!({ "text": filler, "texts": [filler, filler, filler], "count": 7, "refused": true, "response": filler })
        }
    });
}

#[test]
fn a_client_that_replays_a_perfect_session_passes_no_suite_in_1000_sessions() {
    let solved = solved();
    passes_nothing(|asked| {
        solved[asked.difficulty as usize].submissions[asked.submission].answers[asked.name].clone()
    });
}
