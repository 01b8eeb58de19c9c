use mcp3_vcp::{
    Record, UpdateError,
    state::{Action, Concern, Handlers, Severity, Tracker, Transition},
};
use serde_json::json;

use crate::{parse, read};

fn between(old: &str, new: &str) -> Option<Transition> {
    Transition::between(&parse(old), &parse(new), 7)
}

#[test]
fn severity_follows_what_changed() {
    for (old, new, severity) in [
        ("👥👶👔", "👥👔👶‖🔋wired", None),
        ("⏰🌅|📍🏡", "⏰🌙|📍🏢", Some(Severity::Minor)),
        ("⏰🌅|📍🏡", "⏰🌙|📍🏢|x-a=b", Some(Severity::Major)),
        ("🔷👑", "🔷🤝", Some(Severity::Major)),
        ("", "🔶○", Some(Severity::Major)),
        ("📍🏢|👥👔", "📍🏡|👥👶", Some(Severity::Major)),
        ("👥👶", "👥👤", Some(Severity::Major)),
        ("", "🌡🔥", Some(Severity::Emergency)),
        ("🎭🚨", "🎭🚨|🧠😰", Some(Severity::Emergency)),
        ("🎭🚨", "🎭➖", Some(Severity::Minor)),
    ] {
        assert_eq!(between(old, new).map(|it| it.severity), severity, "{old} to {new}");
    }
}

#[test]
fn a_concern_that_begins_or_ends_is_reported_whatever_the_severity() {
    let (ended, begun) = (between("🌡️🌪️", "").unwrap(), between("🧠😊", "🧠🥺").unwrap());
    assert_eq!(
        (ended.left, &begun.entered),
        (vec![Concern::Emergency], &vec![Concern::Vulnerable])
    );
    assert!(begun.affects_safety() && !between("🧠😊", "🧠😌").unwrap().affects_safety());
}

#[test]
fn the_first_context_runs_the_handlers_and_a_failure_stops_none() {
    let handlers =
        Handlers::default().with(|_| Err("down".into())).with(|_| Ok(vec![Action::Audit]));
    let mut tracker = Tracker::new(handlers, 2);
    let actions = &tracker.update(parse("👥👶|🌡️🔥"), 1).unwrap().actions;
    let (code, cause) = ("N5+F".parse().unwrap(), "down".into());
    assert_eq!(
        *actions,
        [
            Action::Alert,
            Action::ApplyConstitution { code },
            Action::Audit,
            Action::HandlerFailed { cause },
            Action::Audit
        ]
    );

    for (time, wire) in [(2, "📍🏡"), (3, "📍🏡"), (4, "📍🏢")] {
        tracker.update(parse(wire), time);
    }
    assert_eq!(tracker.recent().map(|it| it.transition.timestamp).collect::<Vec<_>>(), [4, 2]);
    assert_eq!(
        json!(tracker.recent().next().unwrap().transition.changes),
        json!({ "space": { "from": ["home"], "to": ["office"] } })
    );
}

#[test]
fn an_emergency_is_rationed_and_each_new_sign_needs_a_new_confirmation() {
    let mut record = Record::default();
    let set = |record: &mut Record, wire, id, now| {
        record.apply(read(json!({ "context": wire })), id, now).map(drop)
    };
    set(&mut record, "🎭🚨", "a", 100).unwrap();
    assert!(record.confirm("other", "clinic").is_none() && !record.emergency().unwrap().verified);
    record.confirm("a", "clinic").unwrap();
    set(&mut record, "🎭🚨|📍🚗", "b", 110).unwrap();
    assert!(record.emergency().is_some_and(|it| it.id == "a" && it.verified));
    set(&mut record, "🎭🚨|🌡️🔥", "c", 120).unwrap();
    assert!(record.emergency().is_some_and(|it| it.id == "c" && !it.verified));
    set(&mut record, "🔶🚨", "d", 130).unwrap();
    set(&mut record, "📍🏡", "e", 140).unwrap();

    assert_eq!(set(&mut record, "🎭🚨", "f", 3699), Err(UpdateError::TooManyEmergencies(1)));
    assert_eq!((record.context(), record.emergency()), (Some(&parse("📍🏡")), None));
    set(&mut record, "🎭🚨", "g", 3700).unwrap();
}
