use alloy_primitives::Address;
use mcp3_mco::Subject;
use proptest::prelude::*;
use serde_json::json;

use crate::sample::seeded;

const ADDRESS: &str = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8";

#[test]
fn every_form_gives_its_account_and_chain_and_keeps_its_spelling() {
    for (prefix, chain_id) in [
        ("", None),
        ("did:pkh:eth:", None),
        ("did:ethr:", None),
        ("did:pkh:eip155:31337:", Some(31337)),
        ("did:ethr:0xaa36A7:", Some(11_155_111)),
        ("did:ethr:0x01:", Some(1)),
        ("did:ethr:mainnet:", Some(1)),
        ("did:ethr:sepolia:", Some(11_155_111)),
        ("did:ethr:base:", Some(8453)),
        ("did:ethr:optimism:", Some(10)),
        ("did:ethr:arbitrum:", Some(42161)),
    ] {
        let upper = ADDRESS.to_uppercase();
        for address in [ADDRESS, &ADDRESS.to_lowercase(), &upper, &upper.replace('X', "x")] {
            let text = format!("{prefix}{address}");
            let subject: Subject = text.parse().unwrap();
            assert_eq!(subject.account().to_string(), ADDRESS);
            assert_eq!(subject.chain_id(), chain_id);
            assert_eq!(subject.to_string(), text);
            assert_eq!(json!(subject), text);
        }
    }
}

#[test]
fn refusal_names_the_cause_and_the_accepted_forms() {
    for (text, cause) in [
        ("", "empty"),
        ("@ ", "white space"),
        ("sample.eth", "starts with 0x"),
        ("70997970c51812dc3a010c7d01b50e0d17dc79c8", "starts with 0x"),
        ("0x70997970C51812dc3A010C7d01b50e0d17dc79C9", "typo"),
        ("0x1234", "has 4"),
        ("@0", "has 41"),
        ("0x@", "\"x\", which is not a hex digit"),
        ("@\u{200b}", "\"\\u{200b}\", which"),
        ("did:ethr:@#controller", "\"#\", which"),
        ("DID:PKH:ETH:@", "lower case"),
        ("did:web:example.com", "kind of DID"),
        ("did:pkh:eip155:@", "kind of DID"),
        ("did:pkh:eth:1:@", "kind of DID"),
        ("did:pkh:eip155:01:@", "chain id"),
        ("did:pkh:eip155:+1:@", "chain id"),
        ("did:pkh:eip155:18446744073709551616:@", "chain id"),
        ("did:ethr:1:@", "mainnet, sepolia"),
        ("did:ethr:0x:@", "network"),
        ("did:ethr:0x+1:@", "network"),
        ("did:ethr:0x00000000000000001:@", "network"),
    ] {
        let message = text.replace('@', ADDRESS).parse::<Subject>().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
        assert!(message.contains("did:pkh:eip155:CHAIN:ADDRESS"), "{message}");
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn pkh_round_trips(chain_id: u64, account: [u8; 20]) {
        let subject = Subject::pkh(chain_id, account.into());
        prop_assert_eq!(serde_json::from_value::<Subject>(json!(subject))?, subject);
    }

    #[test]
    fn accepted_text_is_plain_and_ends_in_its_account(
        text in "(did:ethr:|did:pkh:eth:|did:pkh:eip155:1:)?.{0,1}0x[0-9a-f]{40}.{0,1}",
    ) {
        match text.parse::<Subject>() {
            Ok(subject) => {
                prop_assert!(text.chars().all(|c| c == ':' || c.is_ascii_alphanumeric()));
                prop_assert_eq!(text[text.len() - 42..].parse::<Address>()?, subject.account());
            }
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
        }
    }
}
