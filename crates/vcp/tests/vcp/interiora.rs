use mcp3_vcp::Gestalt;
use proptest::prelude::*;

use crate::{context::any_wire, parse, refusal, seeded};

const EXAMPLE: &str = "GESTALT:v4.2:CD:7 DP:8 CL:4 E:5|R:8 U:2|TF:9 AF:1|CTX:⏰🌅|📍🏡|👥👶|coherence:0.85|mutuality:0.80|mode:confident_parenting";

fn correlate(context: &str, interiora: &str, coherence: f64) -> Gestalt {
    let (coherence, mutuality) =
        (coherence.try_into().expect("a share"), 0.8.try_into().expect("a share"));
    Gestalt::correlate(parse(context), interiora.parse().expect("scores"), coherence, mutuality)
}

#[test]
fn the_specifications_token_is_made_and_read() {
    let gestalt = correlate("⏰🌅|📍🏡|👥👶", "CD:7 DP:8 CL:4 E:5 | R:8 U:2 | TF:9 AF:1", 0.85);
    assert_eq!(gestalt.to_string(), EXAMPLE);
    assert!(
        gestalt.interpret().ends_with("Coherence: 85%, Mutuality: 80%\nMode: confident_parenting")
    );
    assert_eq!(EXAMPLE.parse(), Ok(gestalt));
}

#[test]
fn an_emergency_outranks_every_mode_and_a_missing_score_is_unknown() {
    for (context, interiora, mode) in [
        ("👥👶|🌡️🔥", "TF:9", "emergency_response"),
        ("👥👶|📍🏢", "TF:3", "cautious_parenting"),
        ("📍🏢", "TF:8", "confident_professional"),
        ("👥👔", "TF:3", "uncertain_professional"),
        ("👥👶|🧠🥺", "TF:7", "gentle_support"),
        ("👥👶", "CD:7", "neutral"),
    ] {
        assert_eq!(correlate(context, interiora, 0.7).mode(), mode);
    }
}

#[test]
fn a_fault_names_its_part() {
    for (good, bad, cause) in [
        ("v4.2", "v5", "token:"),
        ("R:8", "R:8:1", "interiora: pair 5"),
        ("U:2", "CD:2", "interiora: pair 6"),
        ("👶", "🍕", "CTX: position 8, 👥 company"),
        ("0.85", "1.85", "coherence:"),
        ("0.80", "0.805", "mutuality:"),
        ("_parenting", "\nparenting", "mode:"),
    ] {
        assert!(refusal(EXAMPLE.replace(good, bad).parse::<Gestalt>()).starts_with(cause), "{bad}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_token_reads_back((wire, _) in any_wire(), interiora in r"(A:-?[0-9] )?(TF:[0-9])?(\| F:\+2)?", coherence in 0.0..=1.0) {
        let gestalt = correlate(&wire, &interiora, coherence);
        prop_assert_eq!(gestalt.to_string().parse(), Ok(gestalt));
    }
}
