//! What must hold of each parser for any bytes: it does not panic, and what it accepts survives being
//! written and read again.

use std::{fmt::Display, str::FromStr, sync::LazyLock};

use alloy_primitives::{Address, keccak256};
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use bytes::Bytes;
use mcp3_ipfs::{
    Block, Cid, IpfsPath, read_file,
    source::{BlockSource, Sources},
};
use mcp3_mco::{Mco, Policy, Presentation, Subject};
use mcp3_mettle::{Issuer, SigningKey, verify};
use mcp3_vcp::{Code, Context, Gestalt, message::legacy, token::Token};
use mcp3_witness::{Budget, Call, Evidence, Header, State, Statement, Witnessed};
use serde_json::Value;

/// Panics if a promise is broken. Returns whether the bytes were accepted.
pub type Target = fn(&[u8]) -> bool;

/// Each has its starting cases, and any finding, in `cases/NAME`.
pub const TARGETS: [(&str, Target); 6] = [
    ("mco", mco),
    ("witness", witness),
    ("vcp", vcp),
    ("uri", uri),
    ("block", block),
    ("credential", credential),
];

const NOW: u64 = 1_800_000_000;
const DAG_PB: u64 = 0x70;

/// Its written form reads, and is written the same again.
fn settles<T: FromStr<Err: Display> + Display>(text: &str) -> Option<T> {
    let value = text.parse::<T>().map_err(|error| error.to_string()).ok()?;
    let written = value.to_string();
    assert_eq!(
        written.parse::<T>().map(|again| again.to_string()).map_err(|error| error.to_string()),
        Ok(written)
    );
    Some(value)
}

fn mco(data: &[u8]) -> bool {
    let Ok(presentation) = Presentation::parse(data).map_err(|error| error.to_string()) else {
        return false;
    };
    let Presentation::Signed(mco) = presentation else { return true };
    let written = serde_json::to_vec(&mco).expect("an MCO can be written");
    assert_eq!(Mco::parse(&written).expect("and read again").digest(), mco.digest());
    if let Some(name) = mco.section_names().next() {
        assert_eq!(
            Mco::clone(&mco).withhold(name).expect("it has that section").digest(),
            mco.digest()
        );
    }
    drop(mco.verify(&Policy::at(NOW)).map_err(|error| error.to_string()));
    true
}

/// The bytes as a file, whose claims are examined whether or not its signature still holds. Then the bytes
/// as a header and as a trie's root, since no fuzzer would find the hashes that lead to them.
fn witness(data: &[u8]) -> bool {
    let _ = Header::decode(data);
    let mut evidence = Evidence::default();
    evidence.add_node(data.to_vec().into());
    let root = keccak256(data);
    let header =
        [&[0xf9, 0x01, 0x2f][..], &[&[0xa0][..], &root[..]].concat().repeat(7), &[1; 6]].concat();
    let header = [&header[..], &[&[0xa0][..], &root[..]].concat().repeat(2)].concat();
    assert_eq!(Header::decode(&header).map(|header| header.state_root), Some(root));
    let hash = keccak256(&header);
    evidence.add_header(header.into());
    drop(
        State::new(&evidence, 1, hash, &Budget::default())
            .call(&Call::new(Address::repeat_byte(1), [])),
    );

    let Ok(pair) = Witnessed::parse(data).map_err(|error| error.to_string()) else { return false };
    let written = serde_json::to_vec(&pair).expect("it can be written");
    assert_eq!(Witnessed::parse(&written).expect("and read again").witness, pair.witness);
    let document = serde_json::json!(pair.mco);
    let sections = document["context"].as_object().into_iter().flatten();
    let statement = Statement {
        account: pair.mco.unverified_claims().subject.account(),
        chain_id: pair.mco.chain_id(),
        timestamp: NOW,
        sections: sections.map(|(name, body)| (name.as_str(), body)).collect(),
        attestations: &[],
        anchors: &Default::default(),
    };
    let found = statement.examine(&pair.witness.evidence());
    assert!(found.proven.iter().all(|claim| !found.incomplete.contains(claim)));
    true
}

fn vcp(data: &[u8]) -> bool {
    let text = String::from_utf8_lossy(data);
    let context = settles::<Context>(&text).inspect(|context| {
        assert_eq!(context.describe()["canonical"], context.to_string());
        assert_eq!(context.to_names().parse().ok().as_ref(), Some(context));
    });
    let token = settles::<Token>(&text).map(|token| token.boxed());
    let others = [
        settles::<Code>(&text).is_some(),
        settles::<Gestalt>(&text).is_some(),
        settles::<legacy::Message>(&text).is_some(),
    ];
    context.is_some() || token.is_some() || others.contains(&true)
}

fn uri(data: &[u8]) -> bool {
    let text = String::from_utf8_lossy(data);
    let path = settles::<IpfsPath>(&text)
        .inspect(|path| assert_eq!(path.to_string().parse().ok().as_ref(), Some(path)));
    path.is_some() | settles::<Subject>(&text).is_some()
}

struct OneBlock(Bytes);

#[async_trait::async_trait]
impl BlockSource for OneBlock {
    fn name(&self) -> String {
        "the input".into()
    }

    async fn get(&self, _: &Cid) -> Result<Bytes, String> {
        Ok(self.0.clone())
    }
}

/// The bytes are a dag-pb root. Inline CIDs let it have children without the fuzzer finding a hash.
fn block(data: &[u8]) -> bool {
    static RUNTIME: LazyLock<tokio::runtime::Runtime> = LazyLock::new(|| {
        tokio::runtime::Builder::new_current_thread().enable_time().build().expect("a runtime")
    });
    let root = Block::raw(Bytes::copy_from_slice(data));
    let (cid, sources) = (
        Cid::new_v1(DAG_PB, *root.cid().hash()),
        Sources::default().with(OneBlock(root.data().clone())),
    );
    let reads = |path: &str| {
        let path = format!("ipfs://{cid}{path}").parse().expect("a path");
        RUNTIME
            .block_on(read_file(&sources, &path, 1024))
            .inspect(|file| assert!(file.bytes.len() <= 1024))
            .is_ok()
    };
    ["", "/a", "/a/b"].map(reads).contains(&true)
}

/// The bytes as they are, and then signed in each format, so that what follows the signature is reached.
fn credential(data: &[u8]) -> bool {
    static KEY: LazyLock<(SigningKey, [Issuer; 1])> = LazyLock::new(|| {
        let key = SigningKey::from_seed([1; 32]);
        (key.clone(), [Issuer::new(None, key.issuer_key())])
    });
    let (SigningKey(key), pinned) = &*KEY;
    let mut tokens = vec![String::from_utf8_lossy(data).into_owned()];
    match serde_json::from_slice::<Value>(data) {
        Ok(mut object) if object.get("signature").is_some() => {
            let prefix = if object.get("type").is_some() { "" } else { "ed25519:" };
            object.as_object_mut().map(|members| members.remove("signature"));
            let signature =
                key.sign(&serde_json_canonicalizer::to_vec(&object).expect("it is JSON"));
            object["signature"] = format!("{prefix}{}", BASE64_STANDARD.encode(signature)).into();
            tokens.push(object.to_string());
        }
        Ok(_) => {
            let message = [&br#"{"alg":"EdDSA"}"#[..], data]
                .map(|part| BASE64_URL_SAFE_NO_PAD.encode(part))
                .join(".");
            tokens.push(format!(
                "{message}.{}",
                BASE64_URL_SAFE_NO_PAD.encode(key.sign(message.as_bytes()))
            ));
        }
        Err(_) => {}
    }
    let accepted = tokens
        .iter()
        .filter_map(|token| verify(token, pinned, NOW).map_err(|error| error.to_string()).ok());
    accepted
        .map(|it| assert_eq!(verify(it.token(), pinned, NOW).map(|again| again.id()), Ok(it.id())))
        .count()
        > 0
}

#[cfg(test)]
mod tests {
    use std::{fs, path::Path};

    #[test]
    fn every_case_holds_and_each_starting_case_is_accepted() {
        for (name, target) in super::TARGETS {
            let cases: Vec<_> = fs::read_dir(Path::new("cases").join(name))
                .unwrap()
                .map(|entry| entry.unwrap().path())
                .collect();
            assert!(!cases.is_empty(), "{name}");
            for case in cases {
                let is_accepted = target(&fs::read(&case).unwrap());
                assert!(
                    is_accepted || case.to_string_lossy().contains("finding"),
                    "{}",
                    case.display()
                );
            }
        }
    }
}
