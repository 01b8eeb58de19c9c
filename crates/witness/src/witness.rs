//! The witness as a document, and the file that holds it beside its MCO.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{B256, Bytes};
use mcp3_input::{json::reformat, label::clean, schema::HexText, text};
use mcp3_mco::{Invalid, Mco, SectionKind};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{Evidence, Examination, evidence::Piece};

/// Of the headers, nodes and code together. As hex it then fits a reply of 8 MiB, with its MCO.
pub const MAX_WITNESS_BYTES: usize = 3 << 20;
/// Of a file with an MCO and its witness, however it is laid out and encoded.
pub const MAX_FILE_BYTES: usize = 32 << 20;
const MAX_PIECES: usize = 50_000;
/// As many as a rule has leaves.
const MAX_ATTESTATIONS: usize = 32;
const VERSION: u32 = 1;

/// Headers, trie nodes and code, which the block hashes of an MCO commit to. It needs no signature.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Witness {
    /// Of this format: 1.
    version: u32,
    /// Each piece is in one part only.
    parts: Vec<Part>,
}

/// What some sections need, and no other does.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "WitnessPart")]
struct Part {
    /// Their names.
    sections: BTreeSet<String>,
    /// Block headers, as RLP.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(with = "Vec<HexText>")]
    headers: Vec<Bytes>,
    /// Nodes of the account trie and of storage tries, as RLP.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(with = "Vec<HexText>")]
    nodes: Vec<Bytes>,
    /// Contracts' code.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(with = "Vec<HexText>")]
    codes: Vec<Bytes>,
    /// The ids of the attestations that meet a rule's leaves.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(with = "Vec<HexText>")]
    attestations: Vec<B256>,
}

/// An MCO with its witness.
#[derive(Debug, Clone, Serialize)]
pub struct Witnessed {
    /// What is signed.
    pub mco: Mco,
    /// What shows it to be true.
    pub witness: Witness,
}

/// Why a file is not an MCO with its witness.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WitnessError {
    /// It is something else, perhaps an MCO alone.
    #[error("it has no witness; fetch it with --format witness, or format=witness")]
    Absent,
    /// Its MCO cannot be read.
    #[error(transparent)]
    Mco(#[from] Invalid),
    /// Its witness cannot be read, or is past a limit.
    #[error("its witness cannot be used: {0}")]
    Malformed(String),
}

impl WitnessError {
    /// A stable name for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Absent => "witness_incomplete",
            Self::Mco(invalid) => invalid.code(),
            Self::Malformed(_) => "bad_witness",
        }
    }
}

impl Witness {
    /// Just the pieces of `evidence` that `examination` has read, with the ids that it was given.
    pub fn of(examination: &Examination, evidence: &Evidence, attestations: &[B256]) -> Self {
        let mut readers: BTreeMap<B256, BTreeSet<String>> = BTreeMap::new();
        for (section, hashes) in &examination.used {
            for &hash in hashes {
                readers.entry(hash).or_default().insert(section.clone());
            }
        }
        let mut parts = Vec::new();
        for (hash, sections) in readers {
            let mut part = Part { sections, ..Part::default() };
            match evidence.get(hash) {
                Some((Piece::Header, rlp)) => part.headers.push(rlp.clone()),
                Some((Piece::Node, rlp)) => part.nodes.push(rlp.clone()),
                Some((Piece::Code, code)) => part.codes.push(code.clone()),
                None => {}
            }
            parts.push(part);
        }
        if !attestations.is_empty() {
            let sections = [SectionKind::Check.name().into()].into();
            parts.push(Part { sections, attestations: attestations.into(), ..Part::default() });
        }
        Self::joining(parts)
    }

    /// Without what only the section `name` needs.
    pub fn withhold(mut self, name: &str) -> Self {
        for part in &mut self.parts {
            part.sections.remove(name);
        }
        Self::joining(self.parts)
    }

    /// What its headers, nodes and code weigh.
    pub fn bytes(&self) -> usize {
        self.pieces().map(|piece| piece.len()).sum()
    }

    /// Refuses one that is of a later format, or past a limit.
    pub fn check_limits(&self) -> Result<(), WitnessError> {
        let problem = if self.version != VERSION {
            format!("it has version {}, and this program reads {VERSION}", self.version)
        } else if self.bytes() > MAX_WITNESS_BYTES || self.pieces().count() > MAX_PIECES {
            format!("it has over 3 MiB, or over {MAX_PIECES} pieces")
        } else if self.attestations().len() > MAX_ATTESTATIONS {
            format!("it names over {MAX_ATTESTATIONS} attestations")
        } else {
            return Ok(());
        };
        Err(WitnessError::Malformed(problem))
    }

    /// Its pieces, by their hashes.
    pub fn evidence(&self) -> Evidence {
        let mut evidence = Evidence::default();
        for part in &self.parts {
            part.headers.iter().for_each(|rlp| evidence.add_header(rlp.clone()));
            part.nodes.iter().for_each(|rlp| evidence.add_node(rlp.clone()));
            part.codes.iter().for_each(|code| evidence.add_code(code.clone()));
        }
        evidence
    }

    pub(crate) fn attestations(&self) -> Vec<B256> {
        self.parts.iter().flat_map(|part| &part.attestations).copied().collect()
    }

    fn pieces(&self) -> impl Iterator<Item = &Bytes> {
        self.parts.iter().flat_map(|part| [&part.headers, &part.nodes, &part.codes]).flatten()
    }

    /// One part for each set of sections, in an order that says nothing of any that was withheld.
    fn joining(parts: Vec<Part>) -> Self {
        let mut joined: BTreeMap<BTreeSet<String>, Part> = BTreeMap::new();
        for part in parts.into_iter().filter(|part| !part.sections.is_empty()) {
            let whole = joined.entry(part.sections.clone()).or_default();
            whole.sections = part.sections;
            whole.headers.extend(part.headers);
            whole.nodes.extend(part.nodes);
            whole.codes.extend(part.codes);
            whole.attestations.extend(part.attestations);
        }
        let mut parts: Vec<Part> = joined.into_values().collect();
        for Part { headers, nodes, codes, .. } in &mut parts {
            [headers, nodes, codes].into_iter().for_each(|pieces| pieces.sort_unstable());
        }
        Self { version: VERSION, parts }
    }
}

impl Witnessed {
    /// Reads `{mco, witness}`, however the file was saved. Any other member is passed over, so a check's
    /// reply will do.
    pub fn parse(bytes: &[u8]) -> Result<Self, WitnessError> {
        #[derive(Deserialize)]
        struct Pair<'a> {
            #[serde(borrow)]
            mco: Option<&'a RawValue>,
            witness: Option<&'a RawValue>,
        }
        let malformed =
            |error: serde_json::Error| WitnessError::Malformed(clean(&error.to_string(), 200));
        // What cannot be read this far is for the parser of MCOs to refuse, in its own words.
        let text = text::decode(bytes).ok().filter(|_| bytes.len() <= MAX_FILE_BYTES);
        let text = text.ok_or(WitnessError::Absent)?;
        let (mco, witness) = match serde_json::from_str(&text) {
            Ok(Pair { mco: Some(mco), witness: Some(witness) }) => (mco, witness),
            Err(error) if text.contains(r#""parts""#) && text.contains(r#""witness""#) => {
                return Err(malformed(error));
            }
            _ => return Err(WitnessError::Absent),
        };
        let witness: Witness = serde_json::from_str(witness.get()).map_err(malformed)?;
        witness.check_limits()?;
        Ok(Self { mco: Mco::parse(reformat(mco.get(), false).as_bytes())?, witness })
    }

    /// With the section `name` hidden, and without the part of the witness that only it needs.
    pub fn withhold(self, name: &str) -> Result<Self, Invalid> {
        Ok(Self { mco: self.mco.withhold(name)?, witness: self.witness.withhold(name) })
    }
}
