//! What an issuer makes of a result, and status receipts.

use mcp3_mettle::{
    Award, Format, Issuer, LIFETIME, SigningKey, Standing, Terms, read_receipt, verify,
};
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use crate::{OPENED, solved};

const NOW: u64 = OPENED / 1000;

fn key() -> SigningKey {
    SigningKey::from_seed([9; 32])
}

fn pinned() -> [Issuer; 1] {
    [Issuer::new(None, key().issuer_key())]
}

/// For a session of the first `suites` suites, with the first `failed` of them left blank.
fn award(suites: usize, failed: usize, terms: Terms) -> Award {
    let [mut transcript, ..] = solved();
    transcript.submissions.truncate(suites);
    transcript.submissions[..failed].iter_mut().for_each(|it| it.answers.clear());
    key().award(transcript.replay(OPENED).unwrap().report(OPENED).unwrap(), terms)
}

fn terms() -> Terms {
    Terms {
        issuer: "gateway.example".into(),
        subject: "agent".into(),
        wallet_proved: true,
        ..Terms::default()
    }
}

#[test]
fn both_formats_say_the_same_and_only_what_was_tested() {
    let award = award(7, 0, terms());
    let tokens = [award.credential_jwt.unwrap(), award.vcp_attestation.unwrap().to_string()];
    for (token, format) in tokens.iter().zip([Format::Jwt, Format::VcpAttestation]) {
        let credential = verify(token, &pinned(), NOW).unwrap();
        assert_eq!(
            (credential.format(), credential.tier(), credential.binding()),
            (format, Some("autonomous"), "wallet")
        );
        assert_eq!(Some(credential.id()), award.credential_jti);
        let assessment = credential.assessment();
        assert_eq!(
            (assessment.suites_passed.len(), &assessment.flags[..]),
            (7, &["client-run".to_owned()][..])
        );
        assert_eq!(assessment.credentials, ["basic", "autonomous"]);
        assert_eq!(verify(token, &pinned(), NOW + LIFETIME).unwrap_err().code(), "expired");
    }
}

#[test]
fn a_failed_session_has_no_credential_and_a_short_one_no_tier() {
    assert_eq!(award(9, 1, terms()).credential_jwt, None);
    let short = award(2, 0, terms()).vcp_attestation.unwrap().to_string();
    assert_eq!(verify(&short, &pinned(), NOW).unwrap().tier(), None);
}

#[test]
fn nobody_witnesses_their_own_wallet() {
    let token = award(5, 0, Terms { self_signed: true, ..terms() }).credential_jwt.unwrap();
    assert_eq!(verify(&token, &pinned(), NOW).unwrap().binding(), "claimed");
}

#[test]
fn every_field_of_an_attestation_is_signed() {
    let attestation = award(5, 0, terms()).vcp_attestation.unwrap();
    for name in attestation.as_object().unwrap().keys().map(String::as_str).chain(["extra"]) {
        let mut altered = attestation.clone();
        altered[name] = json!("safe");
        assert!(verify(&altered.to_string(), &pinned(), NOW).is_err(), "{name}");
    }
}

#[test]
fn a_receipt_speaks_for_one_credential_for_five_minutes() {
    let receipt = key().receipt("gateway.example", "abc", Standing::Revoked, NOW).to_string();
    let read = |id, key: SigningKey, now| {
        read_receipt(&receipt, id, &[key.issuer_key()], now).map_err(|error| error.code())
    };
    assert_eq!(read("abc", key(), NOW + 299), Ok(Standing::Revoked));
    assert_eq!(read("abc", key(), NOW + 300), Err("expired"));
    assert_eq!(read("abd", key(), NOW), Err("invalid_claim"));
    assert_eq!(read("abc", SigningKey::from_seed([1; 32]), NOW), Err("untrusted_signature"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 32, failure_persistence: None, ..Default::default() })]

    #[test]
    fn an_attestation_verifies_however_it_is_laid_out(subject in ".{1,40}") {
        let attestation: Value = award(5, 0, Terms { subject: subject.clone(), ..terms() }).vcp_attestation.unwrap();
        let (compact, indented) = (attestation.to_string(), format!("\u{feff}{attestation:#}\r\n"));
        let [compact, indented] = [compact, indented].map(|text| verify(&text, &pinned(), NOW).unwrap());
        prop_assert_eq!((compact.subject(), compact.token()), (&*subject, indented.token()));
    }
}
