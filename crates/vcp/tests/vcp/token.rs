use mcp3_vcp::{
    from_json,
    profile::Profile,
    token::{Token, fields},
};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::{read, refusal, seeded};

const TOKEN: &str = "VCP:1.0:user_001
C:learning-assistant@1.0
P:muse:3
G:learn_guitar:beginner:visual
X:⏰lim:🔇quiet:💰low:⏱️30minutes
F:time_limited|budget_limited
S:🔒housing|🔒work
R:🧠overloaded:4|⚡pressured:4";

pub(crate) fn profile() -> Value {
    json!({
        "vcp_version": "3.1",
        "profile_id": "user_001",
        "constitution": { "id": "learning-assistant", "version": "1.0" },
        "public_profile": { "goal": "learn_guitar", "learning_style": "visual", "tenure_years": 2 },
        "portable_preferences": { "noise_mode": "quiet_preferred", "session_length": "30_minutes", "budget_range": "low" },
        "current_skills": { "skills_acquired": ["chords"] },
        "constraints": { "time_limited": true, "budget_limited": true },
        "availability": { "timezone": "UTC" },
        "private_context": { "_note": "", "work_type": "nights", "work_place": "", "housing": "flat" },
        "personal_state": {
            "cognitive_state": { "value": "overloaded", "intensity": 4 },
            "perceived_urgency": { "value": "pressured", "intensity": 4 },
        },
    })
}

fn token(profile: Value) -> Token {
    Token::of(&read(profile)).expect("its personal state is good")
}

#[test]
fn a_profile_keeps_its_json_and_gives_the_eight_lines() {
    assert_eq!(json!(read::<Profile>(profile())), profile());
    assert_eq!(token(profile()).to_string(), TOKEN);
    let lines = fields(TOKEN).unwrap();
    assert_eq!(
        [lines["VCP"], lines["C"], lines["P"]],
        ["1.0:user_001", "learning-assistant@1.0", "muse:3"]
    );

    let parsed = json!(TOKEN.parse::<Token>().unwrap());
    assert_eq!(parsed["personal_state"], profile()["personal_state"]);
    assert_eq!(
        (&parsed["adherence"], &parsed["private_markers"]),
        (&json!(3), &json!(["housing", "work"]))
    );
}

#[test]
fn legacy_state_is_written_only_where_there_is_no_other() {
    let mut profile = profile();
    profile["prosaic"] = json!({ "urgency": 0.84, "health": 0.2, "affect": 0, "sub_signals": { "deadline_horizon": "PT5M", "condition": "migraine" } });
    assert_eq!(token(profile.clone()).to_string(), TOKEN);
    profile["personal_state"] = json!({});
    assert!(token(profile.clone()).to_string().ends_with("\nR:⚡0.8:PT5M|💊0.2:migraine"));
    assert_eq!(
        json!(token(profile))["prosaic"]["sub_signals"],
        json!({ "deadline_horizon": "PT5M", "condition": "migraine" })
    );
}

#[test]
fn the_box_is_as_wide_as_its_longest_line_and_at_least_forty() {
    let boxed = token(profile()).boxed();
    assert_eq!(boxed.lines().nth(1), Some("│ VCP:1.0:user_001                         │"));
    assert_eq!(boxed.lines().map(|line| line.encode_utf16().count()).collect::<Vec<_>>(), [44; 10]);
}

#[test]
fn other_encoders_tokens_are_read_and_nothing_is_lost_silently() {
    let seven = TOKEN.rsplit_once('\n').unwrap().0.replace("P:muse", "P:G").replace('\n', "\r\n");
    let read = |more: &str| json!(format!("\u{feff}{seven}{more}").parse::<Token>().unwrap());
    assert_eq!((&read("")["persona"], read("").get("personal_state")), (&json!("godparent"), None));
    assert_eq!(read("\nR:none\n")["personal_state"], json!({}));
    let later = read("\nSC:kiosk\nR:🧠banana:4|💭calm|🎲lucky:2");
    assert_eq!(
        later["personal_state"],
        json!({ "emotional_tone": { "value": "calm", "intensity": 3 } })
    );
    assert_eq!(later["unrecognised"], json!(["SC:kiosk", "R:🧠banana:4", "R:🎲lucky:2"]));
}

#[test]
fn a_fault_names_its_line_or_field() {
    for (good, bad, cause) in [
        ("\nF:", "\nP:nanny:5\nF:", "line 6: there is a P line already"),
        ("F:", "Q:", "line 6: expected a colon after one of VCP"),
        ("\nC:learning-assistant@1.0", "", "line C: it is missing"),
        ("muse:3", "muse:6", "line P: expected a whole number from 1 to 5"),
        ("muse", "boss", "line P: expected one of muse"),
        ("learn_guitar", "a:b", "line G: expected G:goal"),
        ("overloaded:4", "overloaded:7", "line R: position 15, 🧠 cognitive_state"),
    ] {
        let said = refusal(TOKEN.replace(good, bad).parse::<Token>());
        assert!(said.starts_with(cause), "{said}");
    }
    for (group, field, value, cause) in [
        (
            "public_profile",
            "goal",
            json!("a\nP:sentinel:5"),
            "public_profile.goal: expected one line of visible text, found the character U+000A",
        ),
        (
            "public_profile",
            "pace",
            json!("fast"),
            "public_profile.pace: expected one of `intensive`",
        ),
        ("public_profile", "gaol", json!(""), "public_profile.gaol: unknown field"),
        (
            "private_context",
            "a\u{2028}R",
            json!(1),
            "private_context: expected an object whose keys",
        ),
    ] {
        let mut profile = profile();
        profile[group][field] = value;
        let said = refusal(from_json::<Profile>(profile));
        assert!(said.starts_with(cause), "{said}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_text_can_forge_a_line_or_a_field(texts in prop::array::uniform4(prop_oneof![4 => r"[a:|\\@ 🔒]{0,6}|none|unset", 1 => r"a[\n\r\x0b\u{85}\u{2028}]P:nanny:5", 1 => ".{0,5}"])) {
        let ([id, constitution, goal, key], mut profile) = (&texts, profile());
        (profile["profile_id"], profile["constitution"]["id"]) = (json!(id), json!(constitution));
        (profile["public_profile"]["goal"], profile["private_context"][key]) = (json!(goal), json!(1));
        match from_json::<Profile>(profile) {
            Ok(profile) => {
                let token = Token::of(&profile).unwrap();
                prop_assert_eq!(token.to_string().split(['\n', '\r', '\x0b', '\u{85}', '\u{2028}']).count(), 8);
                prop_assert_eq!(&*token.profile_id, id.trim_end());
                prop_assert_eq!(token.to_string().parse(), Ok(token));
            }
            Err(_) => prop_assert!(texts.concat().contains(mcp3_input::label::is_hidden)),
        }
    }
}
