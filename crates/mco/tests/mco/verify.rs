use alloy_primitives::{Signature, U256, hex, uint};
use alloy_signer::SignerSync;
use mcp3_mco::{Invalid, Mco, Policy, SignedBy, VerifiedMco};
use serde_json::json;

use crate::sample::*;

const CURVE_ORDER: U256 =
    uint!(0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141_U256);

fn signature() -> Signature {
    gateway().sign_hash_sync(&draft(claims()).digest()).unwrap()
}

fn high_s() -> Signature {
    let low = signature();
    Signature::new(low.r(), CURVE_ORDER - low.s(), !low.v())
}

fn with_signature(bytes: [u8; 65]) -> Result<VerifiedMco, Invalid> {
    let mut document = document();
    document["proof"]["signature"] = json!(hex::encode_prefixed(bytes));
    judge(&document)
}

#[test]
fn gateway_passes_only_when_trusted() {
    let verified = mco().verify(&policy().trusting([key(3).address()])).unwrap();
    assert_eq!((verified.signer(), verified.signed_by()), (gateway().address(), SignedBy::Gateway));

    let result = mco().verify(&Policy::at(NOW).trusting([key(3).address()]));
    assert_refused(result, "untrusted_signer", &gateway().address().to_string());
}

#[test]
fn subject_signs_for_itself_whether_trusted_or_not() {
    let mco = sign(draft(claims()), &wallet());
    for policy in [Policy::at(NOW), Policy::at(NOW).trusting([wallet().address()])] {
        assert_eq!(mco.verify(&policy).unwrap().signed_by(), SignedBy::Subject);
    }
}

#[test]
fn signer_field_must_name_the_key_that_signed() {
    let mco = draft(claims()).into_mco(wallet().address(), signature());
    assert_refused(mco.verify(&policy()), "bad_signature", &wallet().address().to_string());
}

#[test]
fn valid_from_a_minute_before_the_timestamp_through_the_second_of_expiry() {
    let at = |now| mco().verify(&Policy::at(now).trusting([gateway().address()]));
    assert_refused(at(0), "not_yet_valid", "clock");
    assert_refused(at(NOW - 61), "not_yet_valid", "61 s in the future");
    at(NOW - 60).unwrap();
    at(NOW + 300).unwrap();
    assert_refused(at(NOW + 301), "expired", "1 s ago");
    assert_refused(at(u64::MAX), "expired", "ask for a new one");
}

#[test]
fn a_nonce_must_match_exactly_and_an_audience_but_for_case() {
    let mut claims = claims();
    (claims.audience, claims.nonce) = ("app".into(), "n1".into());
    let bound = sign(draft(claims), &gateway());
    bound.verify(&policy()).unwrap();
    bound.verify(&policy().audience("app").nonce("n1")).unwrap();
    bound.verify(&policy().audience("App")).unwrap();
    assert_refused(bound.verify(&policy().audience("apps")), "wrong_audience", "\"app\"");
    assert_refused(bound.verify(&policy().nonce("N1")), "wrong_nonce", "\"n1\"");
    assert_refused(bound.verify(&policy().audience("")), "wrong_audience", "\"app\"");
    assert_refused(bound.verify(&policy().nonce("n2")), "wrong_nonce", "\"n1\"");
    assert_refused(mco().verify(&policy().audience("app")), "wrong_audience", "no audience");
    assert_refused(mco().verify(&policy().nonce("n1")), "wrong_nonce", "no nonce");
}

#[test]
fn only_the_two_usual_spellings_of_v_pass() {
    let (document, policy, mut bytes) = (document(), policy(), signature().as_bytes());
    let v = bytes[64];
    let passing = (0..=u8::MAX).filter(|&candidate| {
        let mut document = document.clone();
        bytes[64] = candidate;
        document["proof"]["signature"] = json!(hex::encode_prefixed(bytes));
        Mco::from_value(document).and_then(|mco| mco.verify(&policy)).is_ok()
    });
    assert_eq!(passing.collect::<Vec<_>>(), [v - 27, v]);
}

#[test]
fn high_s_is_refused_in_a_document_and_lowered_in_a_draft() {
    assert_refused(with_signature(high_s().as_bytes()), "malleable_signature", "high s");
    assert_eq!(json!(draft(claims()).into_mco(gateway().address(), high_s())), document());
}

#[test]
fn signature_outside_the_curve_is_refused() {
    let with = |r, s| with_signature(Signature::new(r, s, false).as_bytes());
    for (r, s) in [(U256::ZERO, U256::ONE), (U256::ONE, U256::ZERO), (U256::MAX, U256::ONE)] {
        assert_refused(with(r, s), "bad_signature", "does not match");
    }
    assert_refused(with(U256::ONE, U256::MAX), "malleable_signature", "high s");
}

#[test]
fn withheld_section_is_counted_and_out_of_reach() {
    let document = withhold(&mco(), [0]);
    let verified = judge(&document).unwrap();
    assert_eq!(verified.withheld(), 1);
    assert_eq!(verified.section("dao"), None);
    assert_eq!(verified.section("profile"), Some(&json!({ "ens": "a.eth" })));
    assert_eq!(Mco::from_value(document).unwrap().typed_data(), None);
}
