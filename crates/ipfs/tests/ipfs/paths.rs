use cid::multibase::Base;
use mcp3_ipfs::{Block, IpfsPath, PathError};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use proptest::prelude::*;

const V0: &str = "QmbFMke1KXqnYyBBWxB74N4c5SBnJMVAiMNRcGu6x1AwQH";

#[test]
fn the_empty_file_has_its_well_known_cid() {
    let cid = Block::raw(Default::default()).cid().to_string();
    assert_eq!(cid, "bafkreihdwdcefgh4dqkjv67uzcmw7ojee6xedzdetojuzjevtenxquvyku");
}

#[test]
fn what_fixes_no_content_is_refused_with_the_reason() {
    for (text, error) in [
        ("ipns://example.eth".to_owned(), PathError::Mutable),
        ("/ipns/example.eth".to_owned(), PathError::Mutable),
        ("https://host.example/ipfs/readme.json".to_owned(), PathError::NotIpfs),
        ("ar://abc".to_owned(), PathError::NotIpfs),
        (format!("ipfs://{V0}/%2e%2e/x"), PathError::BadPath),
        (format!("ipfs://{V0}/%ff"), PathError::BadPath),
    ] {
        assert_eq!(text.parse::<IpfsPath>(), Err(error), "{text}");
    }
    for mistyped in [&V0.to_lowercase(), &V0[..45], "bafkqaaaaaaa", ""] {
        let parsed = format!("ipfs://{mistyped}").parse::<IpfsPath>();
        assert!(matches!(parsed, Err(PathError::BadCid(_))), "{mistyped}");
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn every_spelling_gives_the_same_path(
        content in any::<Vec<u8>>(),
        names in prop::collection::vec("[^.].{0,8}", 0..3),
        base in prop::sample::select(vec![Base::Base32Lower, Base::Base32Upper, Base::Base58Btc, Base::Base16Upper, Base::Base36Lower]),
    ) {
        let cid = *Block::raw(content.into()).cid();
        let written = cid.to_string_of_base(base).unwrap();
        let path: String = names.iter().map(|name| format!("/{}", utf8_percent_encode(name, NON_ALPHANUMERIC))).collect();
        for text in [
            format!("ipfs://{written}{path}"),
            format!(" IPFS://ipfs/{written}{path}?filename=a.json#top\n"),
            format!("/ipfs/{written}{path}/"),
            format!("dweb:/ipfs/{written}{path}"),
            format!("{written}{path}"),
            format!("https://gateway.example/ipfs/{written}{path}"),
            format!("https://{cid}.ipfs.gateway.example{path}"),
        ] {
            let parsed: IpfsPath = text.parse().unwrap();
            prop_assert_eq!((parsed.root(), parsed.segments()), (&cid, &names[..]), "{}", text);
            prop_assert_eq!(parsed.to_string().parse(), Ok(parsed));
        }
    }

    #[test]
    fn whatever_parses_survives_being_written(text in "(ipfs://|/ipfs/|https://a/ipfs/|)(bafkqaaa|Qm.{3}|)[/%.a-f0-9é?#:]{0,12}") {
        if let Ok(parsed) = text.parse::<IpfsPath>() {
            prop_assert_eq!(parsed.to_string().parse(), Ok(parsed));
        }
    }
}
