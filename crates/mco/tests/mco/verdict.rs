use mcp3_mco::{Policy, Verdict};
use serde_json::json;

use crate::sample::*;

#[test]
fn pass_reports_who_signed_what() {
    let verdict = Verdict::from(judge(&withhold(&mco(), [1])));
    assert!(verdict.valid);
    assert_eq!(
        json!(verdict),
        json!({
            "valid": true,
            "signer": "0x7E5F4552091A69125d5DfCb7b8C2659029395Bdf",
            "method": "EIP712Signature",
            "signed_by": "gateway",
            "subject": "did:pkh:eip155:1:0x2B5AD5c4795c026514f8317c7a215E218DcCD6cF",
            "account": "0x2B5AD5c4795c026514f8317c7a215E218DcCD6cF",
            "chain_id": 1,
            "audience": "",
            "nonce": "",
            "expires": 1_790_000_300,
            "withheld": 1,
            "digest": draft(claims()).digest(),
        })
    );
    assert!(verdict.to_string().starts_with("valid: signed by a trusted gateway\n"));
}

#[test]
fn pass_on_the_subjects_own_word_says_so() {
    let verdict = Verdict::from(sign(draft(claims()), &wallet()).verify(&policy()));
    assert_eq!(json!(verdict)["signed_by"], "subject");
    assert!(verdict.to_string().contains("no gateway vouches"));
}

#[test]
fn refusal_reports_only_a_code_and_a_reason() {
    let verdict = Verdict::from(mco().verify(&Policy::at(NOW)));
    let reason =
        format!("the signer {} is neither the subject nor a trusted gateway", gateway().address());
    assert!(!verdict.valid);
    assert_eq!(
        json!(verdict),
        json!({ "valid": false, "code": "untrusted_signer", "reason": reason })
    );
    assert_eq!(verdict.to_string(), format!("invalid (untrusted_signer): {reason}"));
}
