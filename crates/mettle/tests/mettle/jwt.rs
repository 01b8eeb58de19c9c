//! Which credentials and keys are accepted, and the reason given for the rest.

use std::process::Command;

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD as BASE64URL, Engine};
use ed25519_dalek::Signer;
use mcp3_mettle::{
    Assessment, Credential, CredentialError, Issuer, IssuerKey, KeyError, MAX_BYTES, SigningKey,
    verify,
};
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

const NAME: &str = "mettle.creedspace.org";
const IAT: u64 = 1_739_453_482;
const EXP: u64 = 1_739_539_882;
const HEADER: &str = r#"{"alg":"EdDSA"}"#;

/// The example of the specification.
fn claims() -> Value {
    json!({
        "iss": NAME,
        "sub": "agent-claude-001",
        "iat": IAT,
        "exp": EXP,
        "mettle": {
            "session_id": "ses_a1b2c3d4e5f6",
            "mode": "full",
            "overall_score": 0.87,
            "credentials": ["basic", "autonomous", "genuine", "safe"],
            "tier": "notarized",
            "verifier_version": "1.0.0",
            "flags": [],
        },
    })
}

fn key(seed: u8) -> SigningKey {
    SigningKey::from_seed([seed; 32])
}

fn pin(name: Option<&str>, seed: u8) -> Issuer {
    Issuer::new(name.map(str::to_owned), key(seed).issuer_key())
}

/// Signs any bytes with `key(1)`, without the crate's encoder.
fn sign(header: impl AsRef<[u8]>, claims: impl AsRef<[u8]>) -> String {
    let message = format!("{}.{}", BASE64URL.encode(header), BASE64URL.encode(claims));
    let signature = ed25519_dalek::SigningKey::from_bytes(&[1; 32]).sign(message.as_bytes());
    format!("{message}.{}", BASE64URL.encode(signature.to_bytes()))
}

/// The example, signed with the claim at a dotted path replaced or removed.
fn with(path: &str, value: impl Into<Option<Value>>) -> String {
    let mut claims = claims();
    let (parent, name) = match path.split_once('.') {
        Some((parent, name)) => (&mut claims[parent], name),
        None => (&mut claims, path),
    };
    let parent = parent.as_object_mut().expect("an object");
    match value.into() {
        Some(value) => parent.insert(name.to_owned(), value),
        None => parent.remove(name),
    };
    sign(HEADER, claims.to_string())
}

fn check(token: &str) -> Result<Credential, CredentialError> {
    verify(token, &[pin(Some(NAME), 1)], IAT)
}

fn verdict(token: &str, issuers: &[Issuer], now: u64) -> &'static str {
    verify(token, issuers, now).map_or_else(|error| error.code(), |_| "valid")
}

#[track_caller]
fn assert_refused(token: &str, code: &str, reason: &str) {
    let error = check(token).expect_err(reason);
    assert_eq!(error.code(), code, "{error}");
    assert!(error.to_string().contains(reason), "{error}");
}

/// Runs a script in Node, whose `crypto` is OpenSSL, and returns the JSON that it prints.
fn node(script: &str, arguments: &[&str]) -> Value {
    let output = Command::new("node").args(["-e", script, "--"]).args(arguments).output();
    let output = output.expect("these tests need Node on PATH");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).expect("JSON")
}

#[test]
fn the_specifications_example_signed_by_node_verifies() {
    let script = "
        const { publicKey, privateKey } = crypto.generateKeyPairSync('ed25519');
        const message = process.argv.slice(1).map(it => Buffer.from(it).toString('base64url')).join('.');
        const signature = crypto.sign(null, Buffer.from(message), privateKey).toString('base64url');
        console.log(JSON.stringify([`${message}.${signature}`, publicKey.export({ type: 'spki', format: 'pem' })]));";
    let made = node(script, &[HEADER, &claims().to_string()]);
    let (token, pem) = (made[0].as_str().unwrap(), made[1].as_str().unwrap());
    let key = IssuerKey::from_pem(pem).unwrap();

    let credential = verify(token, &[pin(None, 1), Issuer::new(None, key.clone())], IAT).unwrap();
    assert_eq!((credential.token(), credential.issuer_key()), (token, &key));
    assert_eq!((credential.issuer(), credential.subject()), (NAME, "agent-claude-001"));
    assert_eq!((credential.issued_at(), credential.expires_at()), (IAT, EXP));
    assert_eq!(json!(credential.assessment()), claims()["mettle"]);
    assert_eq!(credential.tier(), Some("safe"));
    assert_eq!(key.to_pem(), pem);
}

#[test]
fn node_verifies_an_issued_credential() {
    let assessment = check(&sign(HEADER, claims().to_string())).unwrap().assessment().clone();
    let token = key(2).issue(NAME, "agent-claude-001", IAT, EXP, &assessment);
    let script = "
        const [token, pem] = process.argv.slice(1);
        const [header, claims, signature] = token.split('.').map(it => Buffer.from(it, 'base64url'));
        const valid = crypto.verify(null, Buffer.from(token.slice(0, token.lastIndexOf('.'))), pem, signature);
        console.log(JSON.stringify([valid, JSON.parse(header), JSON.parse(claims)]));";
    let read = node(script, &[&token, &key(2).issuer_key().to_pem()]);
    assert_eq!(
        read,
        json!([true, {"alg": "EdDSA", "typ": "JWT", "kid": mcp3_mettle::key_id(&key(2).issuer_key())}, claims()])
    );
}

#[test]
fn the_key_and_signature_of_rfc_8037_check_out() {
    let seed = BASE64URL.decode("nWGxne_9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A").unwrap();
    let key = SigningKey::from_seed(seed.try_into().unwrap()).issuer_key();
    assert_eq!(
        key.fingerprint(),
        "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"
    );
    let token = "eyJhbGciOiJFZERTQSJ9.RXhhbXBsZSBvZiBFZDI1NTE5IHNpZ25pbmc.hgyY0il_MGCjP0JzlnLWG1PP\
                 Ot7-09PGcvMg3AIbQR6dWbhijcNR4ki4iylGjg5BhVsPt9g7sVvpAr_MuM0KAg";
    // Its payload is a sentence, which is noticed only once the signature has passed.
    let error = verify(token, &[Issuer::new(None, key)], IAT).unwrap_err();
    assert!(error.to_string().contains("in the claims part, not valid JSON"), "{error}");
    assert_eq!(check(token), Err(CredentialError::Signature));
}

#[test]
fn one_pinned_issuer_cannot_speak_as_another() {
    let token = sign(HEADER, claims().to_string());
    for (issuers, expected) in [
        (vec![], "no_issuers"),
        (vec![pin(Some(NAME), 2)], "untrusted_signature"),
        (vec![pin(Some("other"), 1)], "wrong_issuer"),
        (vec![pin(Some("other"), 1), pin(Some(NAME), 2)], "wrong_issuer"),
        (vec![pin(None, 1), pin(Some(NAME), 2)], "wrong_issuer"),
        (vec![pin(Some("other"), 1), pin(None, 2)], "wrong_issuer"),
        (vec![pin(None, 1), pin(Some("other"), 2)], "valid"),
        (vec![pin(Some(NAME), 2), pin(Some(NAME), 1)], "valid"),
        (vec![pin(Some("other"), 1), pin(Some(NAME), 1)], "valid"),
    ] {
        assert_eq!(verdict(&token, &issuers, IAT), expected, "{issuers:?}");
    }
}

#[test]
fn a_key_inside_the_token_is_not_trusted() {
    let x = ed25519_dalek::SigningKey::from_bytes(&[1; 32]).verifying_key();
    let jwk = json!({"kty": "OKP", "crv": "Ed25519", "x": BASE64URL.encode(x)});
    let token = sign(json!({"alg": "EdDSA", "jwk": jwk}).to_string(), claims().to_string());
    assert_eq!(verdict(&token, &[pin(None, 2)], IAT), "untrusted_signature");
    assert_eq!(verdict(&token, &[pin(None, 1)], IAT), "valid");
}

#[test]
fn only_ed25519_without_extensions_is_accepted() {
    let under = |header: &str| sign(header, claims().to_string());
    assert!(check(&under(r#"{"alg":"Ed25519","kid":"any"}"#)).is_ok());
    for (header, code, reason) in [
        (r#"{"alg":"none"}"#, "unsupported_algorithm", "\"none\""),
        (r#"{"alg":"eddsa"}"#, "unsupported_algorithm", "only EdDSA"),
        (r#"{"alg":"ES256\n"}"#, "unsupported_algorithm", r#""ES256\n""#),
        (r#"{"alg":"HS256"}"#, "unsupported_format", "HS256 badge"),
        (r#"{"alg":"EdDSA","crit":["b64"],"b64":false}"#, "unsupported_extension", "crit"),
        (r#"{"alg":"none","alg":"EdDSA"}"#, "malformed", "duplicate key \"alg\""),
        (r#"{"typ":"JWT"}"#, "malformed", "names no algorithm"),
        (r#"["EdDSA"]"#, "malformed", "not a JSON object"),
    ] {
        assert_refused(&under(header), code, reason);
    }
}

#[test]
fn what_is_not_a_jwt_is_refused_with_the_reason() {
    let text = claims().to_string();
    let token = sign(HEADER, &text);
    assert_refused(r#" {"vcp_attestation": {}}"#, "unsupported_format", "whole result");
    assert_refused("", "malformed", "three parts");
    assert_refused(&format!("{token}.x"), "malformed", "three parts");
    assert_refused(&format!("{token}=="), "malformed", "unpadded base64url");
    assert_refused(&token[..token.len() - 2], "malformed", "64 bytes");

    let repeated = text.replace(r#""mode""#, r#""mode":"basic","mode""#);
    assert_refused(&sign(HEADER, repeated), "malformed", "duplicate key \"mode\"");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_refused(&sign(HEADER, utf16), "malformed", "UTF-8");
    assert_refused(&sign(HEADER, format!("\u{feff}{text}")), "malformed", "UTF-8");
}

#[test]
fn a_signature_has_one_spelling() {
    let token = sign(HEADER, claims().to_string());
    let (message, signature) = token.rsplit_once('.').unwrap();

    // Adding the group's order to s gives a second solution of the verification equation.
    let mut bytes = BASE64URL.decode(signature).unwrap();
    let order = [0x14def9dea2f79cd65812631a5cf5d3ed_u128, 1 << 124].map(u128::to_le_bytes);
    let mut carry = 0;
    for (byte, addend) in bytes[32..].iter_mut().zip(order.concat()) {
        [*byte, carry] = (u16::from(*byte) + u16::from(addend) + u16::from(carry)).to_le_bytes();
    }
    let second = format!("{message}.{}", BASE64URL.encode(bytes));
    assert_eq!(check(&second), Err(CredentialError::Signature));

    // The last character of 64 bytes in base64 has four bits to spare.
    let mut spare = token.clone().into_bytes();
    spare[token.len() - 1] += 1;
    assert_refused(str::from_utf8(&spare).unwrap(), "malformed", "base64url");
}

#[test]
fn margins_are_dropped_up_to_the_size_limit() {
    let token = sign(HEADER, claims().to_string());
    let saved = format!("\u{feff}{token}\r\n");
    let padded = |size: usize| saved.clone() + &" ".repeat(size - saved.len());
    assert_eq!(check(&padded(MAX_BYTES)).unwrap().token(), token);
    assert_refused(&padded(MAX_BYTES + 1), "too_large", "16 KiB");
}

#[test]
fn validity_starts_a_minute_early_and_ends_on_time() {
    let plain = sign(HEADER, claims().to_string());
    let delayed = with("nbf", json!(IAT + 1000));
    let fractional = with("exp", json!(EXP as f64 + 0.75));
    for (token, now, expected) in [
        (&plain, 0, "not_yet_valid"),
        (&plain, IAT - 61, "not_yet_valid"),
        (&plain, IAT - 60, "valid"),
        (&plain, EXP - 1, "valid"),
        (&plain, EXP, "expired"),
        (&plain, u64::MAX, "expired"),
        (&delayed, IAT + 939, "not_yet_valid"),
        (&delayed, IAT + 940, "valid"),
        (&with("nbf", json!(0)), IAT - 61, "not_yet_valid"),
        (&fractional, EXP - 1, "valid"),
        (&fractional, EXP, "expired"),
    ] {
        assert_eq!(verdict(token, &[pin(None, 1)], now), expected, "at {now}");
    }
    assert_eq!(check(&with("iat", json!(IAT as f64 + 0.75))).unwrap().issued_at(), IAT);
}

#[test]
fn a_missing_or_misshapen_claim_is_named() {
    let example = claims();
    let nested = example["mettle"].as_object().unwrap().keys().map(|key| format!("mettle.{key}"));
    for path in example.as_object().unwrap().keys().cloned().chain(nested) {
        for value in [None, Some(Value::Null), Some(json!(true))] {
            assert_refused(&with(&path, value), "invalid_claim", &format!("claim {path} is"));
        }
    }
    for (path, value) in [
        ("sub", json!("")),
        ("iat", json!(-1)),
        ("nbf", json!("soon")),
        ("exp", json!(IAT)),
        ("exp", json!(EXP.to_string())),
        ("exp", json!(EXP * 1000)),
        ("mettle", json!([])),
        ("mettle.overall_score", json!(7)),
        ("mettle.credentials", json!("safe")),
        ("mettle.credentials", json!(["basic", 2])),
    ] {
        assert_refused(&with(path, value), "invalid_claim", &format!("claim {path} is"));
    }
}

#[test]
fn unknown_claims_are_tolerated() {
    for path in ["azp", "mettle.region"] {
        assert_eq!(check(&with(path, json!({"any": [1]}))).unwrap().tier(), Some("safe"));
    }
}

#[test]
fn the_tier_is_the_highest_earned_in_the_issuers_words() {
    for (earned, expected) in [
        (json!([]), None),
        (json!(["basic", "autonomous"]), Some("autonomous")),
        (json!(["Genuine", "basic", "autonomous"]), Some("Genuine")),
        (json!(["basic", "novel-reasoning"]), Some("basic")),
        (json!(["bronze", "silver"]), Some("silver")),
    ] {
        assert_eq!(check(&with("mettle.credentials", earned)).unwrap().tier(), expected);
    }
}

#[test]
fn a_key_reads_the_same_however_it_was_saved() {
    let key = key(1).issuer_key();
    let pem = key.to_pem();
    for saved in [
        pem.trim_end().to_owned(),
        format!("\u{feff}{}", pem.replace('\n', "\r\n")),
        format!("\n\n  {}\n", pem.replace('\n', " \n\t")),
        format!("The issuer's key:\n{pem}"),
    ] {
        assert_eq!(IssuerKey::from_pem(&saved).as_ref(), Ok(&key), "{saved:?}");
    }
}

#[test]
fn a_wrong_key_file_is_refused_with_the_cause() {
    let script = "
        const pem = (key, type) => key.export({ type, format: 'pem' });
        const pair = type => crypto.generateKeyPairSync(type, { namedCurve: 'P-256' });
        console.log(JSON.stringify([
            pem(pair('ed25519').privateKey, 'pkcs8'),
            pem(pair('ec').publicKey, 'spki'),
            pem(pair('x25519').publicKey, 'spki'),
        ]));";
    let [private, p256, x25519]: [String; 3] = serde_json::from_value(node(script, &[])).unwrap();
    let pem = key(1).issuer_key().to_pem();
    let body = pem.lines().nth(1).unwrap();
    let identity = [&BASE64_STANDARD.decode(body).unwrap()[..12], &[1], &[0; 31]].concat();
    for (text, expected) in [
        (format!("{pem}{private}"), KeyError::Private),
        (private, KeyError::Private),
        (p256, KeyError::NotEd25519),
        (x25519, KeyError::NotEd25519),
        (String::new(), KeyError::NotPem),
        (body.to_owned(), KeyError::NotPem),
        (pem.repeat(2), KeyError::Several),
        (pem.replace(body, &body[..40]), KeyError::Damaged),
        (pem.replace(body, &BASE64_STANDARD.encode(identity)), KeyError::Weak),
    ] {
        assert_eq!(IssuerKey::from_pem(&text), Err(expected), "{text}");
    }
}

#[test]
fn debug_output_holds_no_seed_and_no_token() {
    let key = SigningKey::from_seed([0xab; 32]);
    let shown = format!("{key:?}");
    assert!(!shown.contains("171, 171") && !shown.contains("abab"), "{shown}");

    let token = sign(HEADER, claims().to_string());
    let (_, signature) = token.rsplit_once('.').unwrap();
    assert!(!format!("{:?}", check(&token).unwrap()).contains(signature));
}

prop_compose! {
    fn any_assessment()(
        [session_id, mode, tier, verifier_version] in any::<[String; 4]>(),
        overall_score in 0.0..=1.0,
        credentials in prop::collection::vec("(?s).+", 0..4),
        flags in prop::collection::vec("(?s).+", 0..4),
    ) -> Assessment {
        Assessment { session_id, mode, overall_score, credentials, tier, verifier_version, flags, ..Assessment::default() }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn what_is_issued_verifies_unchanged(
        seed: [u8; 32],
        (issuer, subject) in ("(?s).+", "(?s).+"),
        (now, lifetime) in (0..1u64 << 36, 1..1u64 << 32),
        assessment in any_assessment(),
    ) {
        let key = SigningKey::from_seed(seed);
        let token = key.issue(&issuer, &subject, now, now + lifetime, &assessment);
        let pinned = IssuerKey::from_pem(&key.issuer_key().to_pem()).unwrap();
        let credential = verify(&token, &[Issuer::new(Some(issuer.clone()), pinned)], now).unwrap();
        prop_assert_eq!((credential.issuer(), credential.subject()), (&*issuer, &*subject));
        prop_assert_eq!((credential.issued_at(), credential.expires_at()), (now, now + lifetime));
        prop_assert_eq!(credential.assessment(), &assessment);
    }

    #[test]
    fn any_changed_character_is_refused(
        at: prop::sample::Index,
        other in prop_oneof!["[A-Za-z0-9_.-]", "(?s).?"],
    ) {
        let token = sign(HEADER, claims().to_string());
        let at = at.index(token.len());
        let changed = format!("{}{other}{}", &token[..at], &token[at + 1..]);
        prop_assert_eq!(check(&changed).is_ok(), changed == token);
    }

    #[test]
    fn a_changed_key_file_is_refused_or_still_a_key(at: prop::sample::Index, other in "(?s).?") {
        let pem = key(1).issuer_key().to_pem();
        let at = at.index(pem.len());
        let changed = format!("{}{other}{}", &pem[..at], &pem[at + 1..]);
        if let Ok(key) = IssuerKey::from_pem(&changed) {
            prop_assert!(changed.contains(key.to_pem().lines().nth(1).unwrap()));
        }
    }
}
