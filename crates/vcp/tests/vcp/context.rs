//! What a wire string means, how it is written back, and how it is refused.

use mcp3_vcp::{Context, ContextError, MAX_BYTES, Risk};
use proptest::{prelude::*, sample::subsequence};
use serde_json::json;

use crate::{parse, read, seeded};

/// The manual's tables are the tests' vocabulary, so that the two cannot drift apart.
const MANUAL: &str = include_str!("../../../../docs/vcp.md");

fn table(heading: &str) -> Vec<Vec<&'static str>> {
    let section = MANUAL.split("\n## ").find(|it| it.starts_with(heading)).expect("a section");
    let rows = section.lines().filter_map(|line| line.strip_prefix("| ")?.strip_suffix(" |"));
    rows.skip(1).map(|row| row.split(" | ").collect()).collect()
}

/// Each dimension's symbol, and its values as they are written on the wire.
fn vocabulary(heading: &str) -> Vec<(&'static str, Vec<&'static str>)> {
    let first = |cell: &'static str| cell.split_once(' ').map_or(cell, |(first, _)| first);
    let rows = table(heading).into_iter();
    rows.map(|row| (first(row[0]), row[1].split(", ").map(first).collect())).collect()
}

fn canonical(wire: &str) -> String {
    parse(wire).to_string()
}

fn refusal(wire: &str) -> ContextError {
    wire.parse::<Context>().expect_err(wire)
}

fn bare(wire: &str) -> String {
    wire.replace(['\u{fe0f}', '\u{200d}'], "")
}

#[test]
fn every_example_of_the_two_texts_parses() {
    let examples = [
        ("⏰🌅|📍🏡|👥👶", Risk::Elevated),
        ("⏰🌙|📍🏢|👥👔", Risk::Standard),
        ("⏰🌅|📍🏡|👥👶👨👩👧|🌍🇺🇸|🎭➖|🧠😊|🌡️☀️|🔷🤝|🔶○", Risk::Elevated),
        ("📍🏢|👥👔|🔶⚖️", Risk::Standard),
        ("🎭🚨|🧠😰|🔶🚨", Risk::Critical),
        ("📍🏢|👥👔", Risk::Standard),
        ("📍🏡|👥👶", Risk::Elevated),
        ("🎭🚨|🧠😰", Risk::Critical),
        ("⏰🌆|📍🏡|👥👨👩👧", Risk::Normal),
        ("⏰🌆|📍🏡|👥👨👩👧|🎭➖|🧠😊", Risk::Normal),
        ("🧠🤒", Risk::Normal),
        ("⏰🌅🌙📅🎉⏰", Risk::Normal),
        ("📍🏡🏢🏫🏥💻🌳", Risk::Standard),
        ("👥👤👶👨👩👧👔👮🤝", Risk::Elevated),
        ("🌍🔇📢🎩👋📊⚖️👥👤", Risk::Normal),
        ("🎭➖🎂💼🚨🎪⚖️", Risk::Critical),
        ("🧠😊😴😰😡😢🥺", Risk::Elevated),
        ("🌡️☀️🥵🥶🌧️🌪️🔇🔥", Risk::Critical),
        ("🔷👑🤝👇💰🔐🆓", Risk::Normal),
        ("🔶○🚧⚖️💸⏰🚨", Risk::Critical),
        ("👥👶", Risk::Elevated),
        ("🎭🚨", Risk::Critical),
        ("🧠🥺", Risk::Elevated),
        ("📍🏥", Risk::Normal),
        ("🎭🎪", Risk::Normal),
        ("R:🧠overloaded:4|💭tense:3|🔋fatigued:3|⚡pressured:4|🩺neutral:1", Risk::Normal),
        (
            "⏰🌅|📍🏡|👥👶|📡💻‖🧠overloaded:4|💭tense:3|🔋fatigued:3|⚡pressured:4|🩺neutral:1",
            Risk::Elevated,
        ),
        ("R:⚡0.8|💊0.2|🧩0.6|💭0.3", Risk::Normal),
    ];
    for (wire, risk) in examples {
        let expected = wire.replace("R:", "‖").replace("👨👩👧", "👨\u{200d}👩\u{200d}👧");
        assert_eq!((canonical(wire), parse(wire).risk()), (expected, risk));
    }
}

#[test]
fn the_vocabulary_is_exactly_the_manuals() {
    let sizes: Vec<_> = vocabulary("Situation").iter().map(|(_, values)| values.len()).collect();
    assert_eq!(sizes, [9, 12, 12, 8 + 12, 12, 12, 12, 12, 12, 4]);

    for (heading, before, after) in
        [("Situation", "", "?"), ("Personal", "‖", "?"), ("Legacy", "‖", "0.5:?")]
    {
        for row in table(heading) {
            let (symbol, name) = row[0].split_once(' ').unwrap();
            let error = refusal(&format!("{before}{symbol}{after}"));
            assert_eq!(error.dimension(), Some(name));
            let listed = error.to_string().ends_with(&format!("one of {}", row[1]));
            assert!(listed || name == "urgency", "{error}");
        }
    }
}

#[test]
fn every_value_reads_with_or_without_selectors_and_joiners() {
    for (symbol, values) in vocabulary("Situation") {
        for wire in values.iter().map(|value| format!("{symbol}{value}")) {
            let as_text = wire.replace('\u{fe0f}', "\u{fe0e}");
            let selected: String = bare(&wire).chars().flat_map(|c| [c, '\u{fe0f}']).collect();
            for spelling in [&wire, &bare(&wire), &as_text, &selected] {
                assert_eq!(canonical(spelling), wire);
            }
        }
    }
    assert_eq!(canonical("\u{1f321}\u{1f32a}"), "\u{1f321}\u{fe0f}\u{1f32a}\u{fe0f}");
    assert_eq!(canonical("‖⚡\u{fe0f}0.5"), "‖⚡0.5");
}

#[test]
fn strangers_are_not_peers() {
    assert_eq!(canonical("👥🧑🤝🧑"), "👥🧑\u{200d}🤝\u{200d}🧑");
    assert_eq!(canonical("👥🤝🧑🤝🧑🤝"), "👥🤝🧑\u{200d}🤝\u{200d}🧑");
}

#[test]
fn only_these_values_raise_the_risk() {
    let mut raised = Vec::new();
    for (symbol, values) in vocabulary("Situation") {
        for wire in values.iter().map(|value| bare(&format!("{symbol}{value}"))) {
            let risk = parse(&wire).risk();
            raised.extend((risk > Risk::Normal).then(|| format!("{wire} {risk}")));
        }
    }
    assert_eq!(
        raised.join(", "),
        "📍🏢 standard, 👥👶 elevated, 👥👔 standard, 🎭🚨 critical, 🧠🥺 elevated, \
         🌡🌪 critical, 🌡🔥 critical, 🔶🚨 critical"
    );
    assert_eq!(parse("📍🏢|👥👶|🌡️🔥").risk(), Risk::Critical);
    assert_eq!(parse("‖⚡critical:5").risk(), Risk::Normal);
}

#[test]
fn risk_has_one_spelling_in_text_and_json() {
    for risk in [Risk::Normal, Risk::Standard, Risk::Elevated, Risk::Critical] {
        assert_eq!(serde_json::to_value(risk).unwrap(), risk.to_string());
    }
}

#[test]
fn the_manuals_examples_hold() {
    let rules = table("Canonical form");
    assert_eq!(rules.len(), 6);
    let code = |cell: &str| cell.replace(['`', '\\'], "");
    for row in rules {
        assert_eq!(canonical(&code(row[1])), code(row[2]));
    }
    assert!(MANUAL.contains(&format!("\n{}\n", refusal("📍🏡|📡🍕"))));
}

#[test]
fn personal_state_is_written_one_way() {
    for (wire, expected) in [
        ("‖🩺unwell:4:migraine|🧠foggy", "‖🧠foggy:3|🩺unwell:4:migraine"),
        ("‖🩺UNWELL:Migraine", "‖🩺unwell:3:migraine"),
        ("🧠😴‖🧠foggy:1", "🧠😴‖🧠foggy:1"),
        ("r:💭1:Joyful|⚡0.50:p1dt2h30m", "‖⚡0.5:P1DT2H30M|💭1.0:joyful"),
        ("📍🏡‖💊0.30000000000000004:migraine", "📍🏡‖💊0.30000000000000004:migraine"),
    ] {
        assert_eq!(canonical(wire), expected);
    }
}

#[test]
fn a_context_may_say_nothing() {
    for wire in ["", " \r\n", "\u{feff}", "R:none"] {
        assert!(parse(wire).is_empty());
        assert_eq!((canonical(wire).as_str(), parse(wire).risk()), ("", Risk::Normal));
    }
    assert!(!parse("🎭➖").is_empty() && !parse("‖⚡0").is_empty());
}

#[test]
fn a_refusal_names_the_position_the_dimension_and_the_cause() {
    let long_word = format!("‖🩺pain:2:{}", "a".repeat(33));
    let long_number = format!("‖⚡0.{}", "1".repeat(21));
    for (wire, position, dimension, cause) in [
        ("👥👶|👥👔", 4, Some("company"), "repeated"),
        ("📍🏡👶", 3, Some("space"), "found \"👶\" (U+1F476); use one of 🏡 home,"),
        ("\u{feff} 🌡️☀️x", 7, Some("environment"), "this word is not a value"),
        ("👥👶🏽", 3, Some("company"), "U+1F3FD"),
        ("👥👨\u{200d}👩\u{200d}👧\u{200d}👦", 8, Some("company"), "U+1F466"),
        ("🌍🇺🇸🇫🇷", 4, Some("culture"), "expected a value"),
        ("📍🏡 |👥👶", 3, Some("space"), "U+0020"),
        ("📍\u{202e}🏡", 2, Some("space"), r#""\u{202e}""#),
        ("📍|👥👶", 2, Some("space"), "expected a value"),
        ("📍", 2, Some("space"), "found nothing"),
        ("📍🏡|", 4, None, "expected a dimension"),
        ("📍🏡||💭calm", 4, None, "‖ (U+2016)"),
        ("hello", 1, None, "⏰ time, 📍 space"),
        ("📍🏡‖", 4, None, "🧠 cognitive_state"),
        ("‖💭calm|📍🏡", 8, None, "dimension of personal state"),
        ("‖💭calm|💭tense", 8, Some("emotional_tone"), "repeated"),
        ("‖💭calm‖🔋wired", 3, Some("emotional_tone"), "one of calm, tense"),
        ("‖🧠banana:4", 3, Some("cognitive_state"), "one of focused,"),
        ("‖💭calm:0", 8, Some("emotional_tone"), "1 to 5"),
        ("‖💭calm:6", 8, Some("emotional_tone"), "1 to 5"),
        ("‖💭calm:33", 8, Some("emotional_tone"), "1 to 5"),
        ("‖💭calm:", 8, Some("emotional_tone"), "1 to 5"),
        ("‖🩺pain:2:", 10, Some("body_signals"), "sub-signal"),
        ("‖🩺pain:2:a b", 10, Some("body_signals"), "sub-signal"),
        (&long_word, 10, Some("body_signals"), "1 to 32"),
        ("‖🩺pain:2:a:b", 11, Some("body_signals"), "nothing may follow"),
        ("‖🧠foggy|💊0.2", 9, None, "all words or all legacy numbers"),
        ("‖💊0.2|💭calm", 8, Some("affect"), "all words or all legacy numbers"),
        ("‖⚡1.1", 3, Some("urgency"), "0.0 to 1.0"),
        ("‖⚡-0.1", 3, Some("urgency"), "0.0 to 1.0"),
        ("‖⚡0.1e1", 3, Some("urgency"), "0.0 to 1.0"),
        ("‖💊NaN", 3, Some("health"), "0.0 to 1.0"),
        (&long_number, 3, Some("urgency"), "20 decimals"),
    ] {
        let error = refusal(wire);
        assert_eq!((error.position(), error.dimension()), (Some(position), dimension), "{wire}");
        assert!(error.to_string().contains(cause), "{wire}: {error}");
    }
}

#[test]
fn a_deadline_must_be_a_duration() {
    for bad in ["", "soon", "P", "PT", "P1DT", "P5", "PTM", "PT5M1H", "P1D1D", "P1H", "PT0.5S"] {
        assert!(refusal(&format!("‖⚡0.5:{bad}")).to_string().contains("ISO 8601"), "{bad}");
    }
}

#[test]
fn the_size_limit_is_exact() {
    let padded = |size: usize| "📍🏡".to_owned() + &" ".repeat(size - 8);
    assert_eq!(canonical(&padded(MAX_BYTES)), "📍🏡");
    let error = refusal(&padded(MAX_BYTES + 1));
    assert_eq!(error.to_string(), "the context is longer than the limit of 8 KiB");
}

#[test]
fn debug_output_and_errors_keep_the_context_private() {
    assert_eq!(format!("{:?}", parse("📍🏥‖🩺pain:4:marker")), "Context { .. }");
    for wire in
        ["📍🏥|🧠x‖🩺pain:4:marker", "📍🏥‖🩺marker", "📍🏥‖🩺pain:4:marker!", "📍🏥|marker"]
    {
        let error = refusal(wire);
        let shown = format!("{error} {error:?}");
        assert!(!shown.contains("marker") && !shown.contains('🏥'), "{shown}");
    }
}

#[test]
fn names_can_be_typed_loosely_and_a_wrong_one_is_placed() {
    assert_eq!(
        canonical("Company=children,👔;  space=shared-space energy_level=wired"),
        "📍🏠|👥👶👔‖🔋wired:3"
    );
    assert_eq!(
        canonical("x-Team=red,red|x-app=a health=0.50:rest"),
        "x-app=a|x-team=red‖💊0.5:rest"
    );
    for (names, position, dimension, cause) in [
        ("space=home company=kids", 20, Some("company"), "👶 children"),
        ("space=home space=office", 12, Some("space"), "repeated"),
        ("space=home children", 12, None, "the dimensions are time, space"),
        ("place=home", 1, None, "DIMENSION=VALUE"),
        ("space=", 7, Some("space"), "🏡 home"),
        ("energy_level=wired health=0.2", 20, Some("health"), "all words or all legacy"),
        ("energy_level=wired:9", 20, Some("energy_level"), "1 to 5"),
        ("x-a=b x-a=c", 7, None, "repeated"),
        ("x-a=b!", 5, None, "a-z 0-9 _"),
        ("📍🏡|x-a", 7, None, "expected ="),
        ("x-a=1,2,3,4,5,6,7,8,9", 1, None, "too many"),
    ] {
        let error = refusal(names);
        assert_eq!((error.position(), error.dimension()), (Some(position), dimension), "{names}");
        assert!(error.to_string().contains(cause), "{names}: {error}");
    }
}

#[test]
fn a_context_is_explained_blurred_and_sorted() {
    let context = parse("⏰🌅|📍🏥|👥👔👶|🌍🕌🎩|🧠🤒|🌡️🔥|x-ward=7‖🩺pain:4:flare_up");
    assert_eq!(
        context.explain()[1..3],
        ["The place is hospital.", "The company is colleagues and children."]
    );
    assert_eq!(context.explain()[7], "The body signals are pain, 4 of 5 (flare up).");
    assert_eq!(
        context.generalised().to_names(),
        "time=morning space=shared_space company=colleagues,family culture=formal state=tired environment=fire"
    );
    assert_eq!(context.anonymised().to_names(), "time=morning culture=formal environment=fire");
    assert_eq!(parse("👥👔👶").sorted(), parse("👥👶👔").sorted());
}

#[test]
fn the_most_careful_constitution_is_suggested_and_an_emergency_takes_none_away() {
    for (wire, code) in [
        ("⏰🌅|📍🏡|👥👶", "N5+F"),
        ("📍🏢|👥👔", "A3+P+W"),
        ("🧠🥺", "G4+V"),
        ("📍🏥", "D3+H+P"),
        ("🎭🎪", "M2"),
        ("📍🏥|🧠🥺|🎭🎪", "G4+V"),
        ("👥👶|🧠🥺|🎭🚨", "N5+F"),
        ("📍🏢", ""),
    ] {
        assert_eq!(
            parse(wire).suggested_constitution().map(|it| it.to_string()).unwrap_or_default(),
            code,
            "{wire}"
        );
    }
}

#[test]
fn personal_state_maps_to_the_state_dimension_and_fades() {
    assert_eq!(
        parse("R:🧠overloaded:4|💭tense:3|🔋fatigued:2|⚡pressured:4").derived_state(),
        ["overwhelmed", "anxious"]
    );
    assert_eq!(parse("R:⚡0.8|💊0.7|🧩1.0").derived_state(), ["anxious", "overwhelmed"]);
    let state = |metrics| read::<mcp3_vcp::Metrics>(metrics).state();
    assert_eq!(
        state(
            json!({ "emotional": { "valence": 2 }, "energy": 2, "urgency": 8, "body": { "pain": 6 } })
        ),
        ["sad", "tired", "anxious", "sick"]
    );
    assert_eq!(
        state(
            json!({ "emotional": { "valence": 2, "arousal": 8 }, "energy": 3, "urgency": 7, "body": { "pain": 5 } })
        ),
        ["angry"]
    );

    let aged = |wire, age| parse(wire).aged(age).to_string();
    assert_eq!(aged("📍🏡‖🧠foggy:1|🔋wired:4", 1799), "📍🏡‖🧠foggy:1|🔋wired:4");
    assert_eq!(aged("📍🏡‖🧠foggy:1|🔋wired:4", 1800), "📍🏡‖🔋wired:3");
    assert_eq!(aged("📍🏡‖💊0.9", 1800), "📍🏡");
}

/// Some of `segments`, joined in canonical order and in any order.
fn joined(segments: Vec<BoxedStrategy<String>>) -> BoxedStrategy<(String, String)> {
    let most = segments.len();
    segments
        .prop_flat_map(move |all| subsequence(all, 0..=most))
        .prop_flat_map(|some| (Just(some.join("|")), Just(some).prop_shuffle()))
        .prop_map(|(ordered, shuffled)| (ordered, shuffled.join("|")))
        .boxed()
}

/// A canonical wire string, and the same with its dimensions shuffled.
pub(crate) fn any_wire() -> impl Strategy<Value = (String, String)> {
    let situation = vocabulary("Situation").into_iter().map(|(symbol, values)| {
        let values = subsequence(values.clone(), 1..=values.len()).prop_shuffle();
        values.prop_map(move |values| format!("{symbol}{}", values.concat())).boxed()
    });
    let matching = |pattern: String| prop::string::string_regex(&pattern).expect("a regex").boxed();
    let words = vocabulary("Personal").into_iter().map(|(symbol, words)| {
        matching(format!("{symbol}({}):[1-5](:[a-z_]{{1,32}})?", words.join("|")))
    });
    let numbers = vocabulary("Legacy").into_iter().map(|(symbol, words)| {
        let duration = "P([0-9]{1,3}D)?T([0-9]H)?[0-9]{1,2}M".to_owned();
        let sub_signal = if symbol == "⚡" { duration } else { words.join("|") };
        matching(format!(r"{symbol}([01]\.0|0\.[0-9]{{0,19}}[1-9])(:({sub_signal}))?"))
    });
    let personal = prop_oneof![joined(words.collect()), joined(numbers.collect())];
    let wire = |situation: String, personal: String| {
        if personal.is_empty() { situation } else { format!("{situation}‖{personal}") }
    };
    let custom =
        ["x-a=[a-m0-9_]{1,32}(,[n-z]{1,9})?", "x-b=[a-z]{1,4}"].map(|it| matching(it.into()));
    (joined(situation.chain(custom).collect()), personal)
        .prop_map(move |(one, two)| (wire(one.0, two.0), wire(one.1, two.1)))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_spelling_gives_the_canonical_form((wire, shuffled) in any_wire()) {
        let saved = format!("\u{feff} {}\r\n", bare(&shuffled).to_ascii_uppercase());
        prop_assert_eq!(&canonical(&wire), &wire);
        prop_assert_eq!(&canonical(&saved), &wire);
        prop_assert_eq!(parse(&saved), parse(&wire));
    }

    #[test]
    fn names_say_the_same_as_emoji((wire, _) in any_wire()) {
        let names = parse(&wire).to_names();
        prop_assert!(names.is_ascii());
        prop_assert_eq!(&canonical(&names), &wire);
        prop_assert_eq!(&canonical(&names.to_ascii_uppercase().replace(' ', " \r\n")), &wire);
    }

    #[test]
    fn blurring_keeps_an_emergency_and_no_free_text((wire, _) in any_wire()) {
        let context = parse(&wire);
        for blurred in [context.anonymised(), context.generalised()] {
            prop_assert_eq!(blurred.risk() == Risk::Critical, context.risk() == Risk::Critical);
            prop_assert!(!blurred.to_string().contains(['‖', '=', '🏥', '🤒', '👶']));
            prop_assert_eq!(&blurred.generalised(), &blurred);
        }
    }

    #[test]
    fn an_inserted_character_is_kept_or_refused(
        (wire, _) in any_wire(),
        at: prop::sample::Index,
        extra in prop_oneof![any::<char>(), prop::sample::select(Vec::from_iter("|‖:.07a👶🔥🧠⚡".chars()))],
    ) {
        let mut characters: Vec<char> = wire.chars().collect();
        characters.insert(at.index(characters.len() + 1), extra);
        match String::from_iter(&characters).parse::<Context>() {
            Ok(context) => {
                let written = context.to_string();
                let is_padding = extra.is_whitespace() || "\u{feff}\u{fe0e}\u{fe0f}\u{200d}0".contains(extra);
                prop_assert!(is_padding || written.to_lowercase().contains(extra.to_ascii_lowercase()));
                prop_assert_eq!(parse(&written), context);
            }
            Err(error) => {
                prop_assert!((1..=characters.len() + 1).contains(&error.position().unwrap()));
                prop_assert!(!error.to_string().contains(char::is_control));
            }
        }
    }
}
