use mcp3_vcp::{
    Record, Timestamp, Update, from_json,
    privacy::{ConsentRecord, PlatformManifest, Reader, consent_fields},
};
use proptest::{prelude::*, sample::subsequence};
use serde_json::{Value, json};

use crate::{parse, read, seeded, token::profile};

const NOW: u64 = 10_000;

fn record(change: impl FnOnce(&mut Value)) -> Record {
    let (mut record, mut profile) = (Record::default(), profile());
    change(&mut profile);
    record
        .apply(read(json!({ "context": "📍🏥|👥👔👶|🎭🚨", "profile": profile })), "id", NOW)
        .expect("it is good");
    record
}

fn consent(platform: &str, fields: &[&str], expires: u64) -> ConsentRecord {
    ConsentRecord {
        platform_id: platform.into(),
        granted_at: Timestamp::from_unix(0),
        required_fields: fields.iter().map(|&field| field.into()).collect(),
        optional_fields: Vec::new(),
        expires_at: Some(Timestamp::from_unix(expires)),
    }
}

fn seen(record: &Record, asks: Option<&[&str]>, consent: ConsentRecord, now: u64) -> Value {
    let manifest: Option<PlatformManifest> = asks.map(|asks| {
        let needs = json!({ "required": [], "optional": asks });
        read(json!({ "platform_id": "app", "platform_name": "", "platform_type": "learning", "version": "1", "context_requirements": needs, "capabilities": [] }))
    });
    let reader = Reader::Audience { id: "app", manifest: manifest.as_ref(), consents: &[consent] };
    let view = record.view(reader, &[], now).expect("it is good");
    let mut json = json!(view);
    json["audit"] = json!(view.summary.audit_entry("1".into(), "app", now));
    json
}

#[test]
fn a_field_leaves_when_it_is_asked_for_and_consented_to() {
    let (record, both) = (record(|_| ()), ["noise_mode", "skills_acquired"]);
    let view = seen(
        &record,
        Some(&["noise_mode", "timezone", "housing"]),
        consent("app", &both, NOW),
        NOW,
    );
    assert_eq!(
        view["profile"]["public"],
        json!({ "goal": "learn_guitar", "learning_style": "visual" })
    );
    assert_eq!(view["profile"]["preferences"], json!({ "noise_mode": "quiet_preferred" }));
    assert_eq!(view["profile"].as_object().unwrap().len(), 3);
    assert!(
        view["token"]
            .as_str()
            .unwrap()
            .ends_with("X:⏰lim:🔇quiet\nF:time_limited|budget_limited\nS:none\nR:none")
    );
    assert_eq!(view["context"], "📍🏥|👥👶👔|🎭🚨");
    let withheld = json!([
        "personal_state.cognitive_state",
        "personal_state.perceived_urgency",
        "tenure_years",
        "session_length",
        "budget_range",
        "skills_acquired",
        "timezone"
    ]);
    assert_eq!(view["audit"]["data_withheld"], withheld);

    assert_eq!(
        seen(&record, None, consent("app", &both, NOW), NOW)["profile"]["skills"],
        profile()["current_skills"]
    );
    for void in [consent("other", &both, NOW), consent("app", &both, NOW - 1)] {
        assert_eq!(seen(&record, None, void, NOW)["profile"]["preferences"], json!({}));
    }
}

#[test]
fn hiding_beats_consent_and_hides_what_follows_from_it() {
    let record = record(|profile| {
        profile["private_context"]["Learning_Style"] = json!("");
        profile["sharing_settings"] = json!({
            "APP": { "share": ["timezone", "goal"], "hide": ["Goal", "company", "time_limited", "gaol"] },
            "platforms": { "share": ["budget_range", "personal_state"], "hide": ["noise_mode", "context.occasion"] },
        });
    });
    let view = seen(&record, None, consent("app", &["noise_mode"], NOW), NOW);
    assert_eq!(
        (&view["context"], &view["risk"], view.get("emergency")),
        (&json!("📍🏥"), &json!("normal"), None)
    );
    assert_eq!(
        (&view["profile"]["public"], view["profile"]["constraints"].get("time_limited")),
        (&json!({}), None)
    );
    assert_eq!(view["profile"]["availability"], json!({ "timezone": "UTC" }));
    assert!(
        view["token"]
            .as_str()
            .unwrap()
            .ends_with("G:unset:beginner:mixed\nX:💰low\nF:budget_limited\nS:none\nR:none")
    );
    assert_eq!(record.idle_hides(), ["sharing_settings.APP.hide[3]"]);

    let reader = Reader::Audience { id: "app", manifest: None, consents: &[] };
    assert!(record.transition(reader, &parse("📍🏡"), &parse("📍🏡|👥👶"), NOW).is_none());
}

#[test]
fn personal_state_leaves_by_consent_alone_and_fades() {
    let (record, given) = (record(|_| ()), || consent("app", &["personal_state"], u64::MAX));
    assert_eq!(seen(&record, Some(&[]), given(), NOW)["context"], "📍🏥|👥👶👔|🎭🚨");
    assert_eq!(
        seen(&record, None, given(), NOW)["context"],
        "📍🏥|👥👶👔|🎭🚨‖🧠overloaded:4|⚡pressured:4"
    );
    assert!(
        seen(&record, None, given(), NOW + 3600)["token"]
            .as_str()
            .unwrap()
            .ends_with("R:🧠overloaded:2|⚡pressured:2")
    );
}

#[test]
fn a_private_name_holds_back_personal_state_despite_consent() {
    for (private, left) in [("Cognitive_State", "‖⚡pressured:4"), ("personal_state", "")] {
        let record = record(|profile| profile["private_context"][private] = json!("x"));
        let view = seen(&record, None, consent("app", &["personal_state"], NOW), NOW);
        assert_eq!(view["context"], format!("📍🏥|👥👶👔|🎭🚨{left}"));
    }
}

#[test]
fn a_setting_under_a_blank_name_is_nobodys_consent() {
    let blank = json!({ " ": { "share": ["personal_state"] } });
    let record = record(|profile| profile["sharing_settings"] = blank);
    let nobody = Reader::Audience { id: "", manifest: None, consents: &[] };
    assert_eq!(json!(record.view(nobody, &[], NOW).unwrap())["context"], "📍🏥|👥👶👔|🎭🚨");
}

#[test]
fn private_context_raises_flags_and_is_kept_until_it_is_replaced() {
    let raised = |record: &Record| {
        let summary = record.view(Reader::Subject, &[], NOW).unwrap().summary;
        (summary.influencing.join(" "), summary.private_fields_influenced)
    };
    for (private, flags, count) in [
        (
            json!({ "childcare_hours": "8-3", "housing": "flat" }),
            "time_limited schedule_irregular",
            1,
        ),
        (
            json!({ "health_conditions": ["x"], "health_appointments": 2 }),
            "energy_variable health_considerations",
            2,
        ),
        (
            json!({ "schedule": "Rotating shifts", "financial_constraint": true }),
            "budget_limited energy_variable schedule_irregular",
            2,
        ),
        (
            json!({ "neighbor_situation": "thin walls", "mobility_limited": true }),
            "noise_restricted mobility_limited",
            2,
        ),
        (
            json!({ "schedule": "9 to 5", "financial_constraint": false, "health_conditions": [] }),
            "",
            0,
        ),
    ] {
        let mut record = record(|profile| {
            (profile["private_context"], profile["constraints"]) = (private, json!({}))
        });
        assert_eq!(raised(&record), (flags.into(), count));
        let (shown, _) = record.profile().unwrap();
        record.apply(read(json!({ "profile": shown })), "", NOW).unwrap();
        assert_eq!(raised(&record), (flags.into(), count));
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_marker_in_a_private_field_is_in_no_view_and_no_error(
        key in "PLANTED|PLANTED_x|schedule|health_conditions|goal|timezone|_note",
        value in prop::sample::select(vec![json!("PLANTED"), json!(["PLANTED"]), json!({ "PLANTED": "night PLANTED" })]),
        fields in subsequence(Vec::from_iter(consent_fields()), 0..10),
        spoilt in prop::sample::select(vec!["", "private_context", "personal_state", "prosaic", "constraints"]),
    ) {
        let mut profile = profile();
        profile["private_context"][&key] = value.clone();
        profile["sharing_settings"] = json!({ "app": { "share": [&key, "private_context"] } });
        if !spoilt.is_empty() {
            profile[spoilt] = if value.is_object() { json!("PLANTED") } else { value };
        }
        let mut record = Record::default();
        let shown = match from_json::<Update>(json!({ "profile": profile })) {
            Err(error) => format!("{error} {error:?}"),
            Ok(update) => {
                let debug = format!("{:?}", update.profile.as_ref().map(|it| &it.private_context));
                record.apply(update, "", NOW).unwrap();
                let asks = [&fields[..], &[&*key]].concat();
                let own = record.view(Reader::Subject, &[], NOW).unwrap();
                format!("{debug}{}{}", seen(&record, Some(&asks), consent("app", &asks, NOW), NOW), json!([json!(own), own.summary]))
            }
        };
        prop_assert!(!shown.contains("PLANTED"), "{shown}");
    }
}
