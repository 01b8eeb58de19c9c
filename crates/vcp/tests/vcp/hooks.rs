use mcp3_vcp::{Hook, Tier, Trigger, evaluate_hooks, profile::ConstraintFlags};
use proptest::prelude::*;
use serde_json::json;

use crate::{context::any_wire, parse, read, refusal, seeded};

fn hook(tier: &str, trigger: &str) -> Hook {
    read(json!({ "id": "h", "tier": tier, "trigger": trigger, "action": "act", "active": true }))
}

fn fires(trigger: &str, context: &str) -> bool {
    let flags: ConstraintFlags = read(json!({ "time_limited": true, "budget_limited": false }));
    evaluate_hooks([&hook("personal", trigger)], &parse(context), &flags)[0].active
}

const TRIGGERS: [(&str, &str, &str); 8] = [
    ("mental_health_context", "🧠🥺", "🧠😊"),
    ("crisis + late_night", "⏰🌙|🎭🚨", "⏰🌅|🎭🚨"),
    ("crisis_indicators=true", "‖⚡critical", "‖⚡pressured"),
    ("emotional_tone=frustrated:4+", "‖💭frustrated:4", "‖💭frustrated:3"),
    ("emotional_tone=calm:2+ + company=children", "👥👶‖💭calm", "‖💭calm"),
    ("energy_level=wired", "‖🔋wired:1", "‖🔋rested:5"),
    ("time_limited + x-team=red", "x-team=blue,red", "x-team=blue"),
    ("always + professional", "👥👔", ""),
];

#[test]
fn a_hook_is_active_exactly_when_its_trigger_holds() {
    for (trigger, holds, fails) in TRIGGERS {
        assert_eq!((fires(trigger, holds), fires(trigger, fails)), (true, false), "{trigger}");
    }
    assert!(!fires("budget_limited", ""));
}

#[test]
fn the_higher_tiers_come_first() {
    let hooks = ["personal", "constitutional", "situational"].map(|tier| hook(tier, "always"));
    let tiers = evaluate_hooks(&hooks, &parse(""), &ConstraintFlags::default())
        .into_iter()
        .map(|it| it.tier);
    assert!(tiers.eq([Tier::Constitutional, Tier::Situational, Tier::Personal]));
}

#[test]
fn a_trigger_that_is_unknown_or_negated_is_refused() {
    for (trigger, cause) in [
        ("crisis + midnight", "term 2: expected dimension=value"),
        ("emergency=false", "or one of always, emergency"),
        ("company=kids", "👶 children"),
        ("company=children:3+", "have an intensity"),
        ("energy_level=wired:9+", "1 to 5"),
        ("", "term 1"),
    ] {
        assert!(refusal(trigger.parse::<Trigger>()).contains(cause), "{trigger}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn an_emergency_switches_no_hook_off((wire, _) in any_wire()) {
        let calm = parse(&wire).without(|name| name == "environment").to_names();
        for (trigger, ..) in TRIGGERS {
            let on_fire = format!("environment=fire {calm}");
            prop_assert!(fires(trigger, &on_fire) || !fires(trigger, &calm));
        }
    }

    #[test]
    fn a_trigger_is_kept_as_it_was_written(text in r"(crisis|space=|home|x-a=|energy_level=wired|:3|\+| \+ |é){1,4}") {
        prop_assert!(text.parse::<Trigger>().map_or(true, |trigger| trigger.to_string() == text));
    }
}
