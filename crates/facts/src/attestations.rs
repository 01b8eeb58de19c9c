//! The `attestations` section, which the schema `attestations-mcp` describes.

use alloy_primitives::{Address, B256, ChainId};
use mcp3_input::{
    address::checksummed,
    label,
    schema::{AddressText, HexText},
};
use mcp3_mettle::Credential;
use merge::Merge;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{Block, Discovery, Fact, Gaps, List};

const MAX_CREDENTIALS: usize = 16;
const MAX_ATTESTATIONS: usize = 50;
/// The most suites and flags of one credential, and the most characters of each.
const MAX_LABELS: usize = 16;
const MAX_LABEL: usize = 64;

/// What others have stated about an account.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema, Merge)]
#[non_exhaustive]
pub struct Attestations {
    /// The EIP-155 chain id, if a chain was read.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub chain_id: Fact<ChainId>,
    /// The block at which it was read.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub block: Fact<Block>,
    /// METTLE credentials that the account attached, from issuers that the gateway trusts. A pass is
    /// evidence from one test session; it proves neither autonomy nor safety.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub mettle: List<MettleCredential>,
    /// Attestations to the account in the Ethereum Attestation Service that are neither revoked nor
    /// expired, newest first. Anyone can attest to anything: judge each by its attester.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub eas: List<EasAttestation>,
    /// How attestations in EAS were searched for, if discovery was asked for.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub discovery: Fact<Discovery>,
    /// What it may lack.
    #[serde(flatten)]
    pub gaps: Gaps,
}

impl Attestations {
    pub(crate) fn limit(&mut self) {
        self.eas.sort_by_key(|entry| std::cmp::Reverse(entry.issued_at));
        self.gaps.limit("mettle", &mut self.mettle, MAX_CREDENTIALS);
        self.gaps.limit("eas", &mut self.eas, MAX_ATTESTATIONS);
        self.gaps.tidy();
    }
}

/// A METTLE credential that was valid when the section was made.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct MettleCredential {
    /// The credential as it was issued, to check for yourself: a JWT, or an object.
    pub credential: Value,
    /// How it is written.
    pub format: mcp3_mettle::Format,
    /// What it is revoked by.
    pub id: String,
    /// Its issuer's name.
    pub issuer: String,
    /// The Ed25519 key that signed it, in hex.
    pub issuer_key: String,
    /// The highest tier, in the issuer's own words.
    pub tier: Option<String>,
    /// What that shows, in words. An MCO of the first release has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shown: Option<String>,
    /// How it is tied to the account.
    pub binding: Binding,
    /// How hard the test was.
    pub difficulty: Option<String>,
    /// The suites that were passed.
    pub suites_passed: Vec<String>,
    /// The issuer's caveats. "sample" marks a credential that comes from no test, and "client-run" one
    /// whose test the issuer did not watch.
    pub flags: Vec<String>,
    /// Whether its issuer was asked if it is revoked.
    pub revocation: Revocation,
    /// Unix time.
    pub issued_at: u64,
    /// Unix time.
    pub expires_at: u64,
    /// The text under which the gateway stores it. It is not part of the section.
    #[serde(skip)]
    pub token: String,
}

impl MettleCredential {
    /// The entry of a credential that has been verified.
    pub fn new(credential: &Credential, revocation: Revocation) -> Self {
        let clean = |text: &str| label::clean(text, MAX_LABEL);
        let labels = |list: &[String]| list.iter().take(MAX_LABELS).map(|it| clean(it)).collect();
        let assessment = credential.assessment();
        Self {
            credential: credential.original().clone(),
            format: credential.format(),
            id: clean(&credential.id()),
            issuer: clean(credential.issuer()),
            issuer_key: credential.issuer_key().fingerprint(),
            tier: credential.tier().map(clean),
            shown: Some(credential.shown()),
            binding: match credential.binding() {
                "wallet" => Binding::Wallet,
                _ => Binding::Claimed,
            },
            difficulty: assessment.difficulty.as_deref().map(clean),
            suites_passed: labels(&assessment.suites_passed),
            flags: labels(&assessment.flags),
            revocation,
            issued_at: credential.issued_at(),
            expires_at: credential.expires_at(),
            token: credential.token().into(),
        }
    }
}

/// How a credential is tied to an account.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Binding {
    /// The issuer saw proof of the account's key.
    Wallet,
    /// The credential only names the account that attached it.
    Claimed,
}

/// What is known of a credential's revocation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Revocation {
    /// Its issuer lately said that it is not revoked.
    Checked,
    /// The gateway has no way to ask.
    Unchecked,
}

/// An attestation in the Ethereum Attestation Service that has not been revoked.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct EasAttestation {
    /// Its id.
    #[schemars(with = "HexText")]
    pub uid: B256,
    /// The EAS contract.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    pub contract: Address,
    /// Who made it.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    pub attester: Address,
    /// Its schema's id.
    #[schemars(with = "HexText")]
    pub schema_uid: B256,
    /// The schema's field list.
    pub schema: Option<String>,
    /// The fields by name, with integers as decimal strings and text cleaned and cut at 256 characters.
    /// Null when the data does not fit the schema or is over 4 KiB.
    pub data: Option<Map<String, Value>>,
    /// The attestation that it refers to.
    #[schemars(with = "Option<HexText>")]
    pub ref_uid: Option<B256>,
    /// Whether its attester can revoke it.
    pub revocable: bool,
    /// Unix time.
    pub issued_at: u64,
    /// Unix time, or null for never.
    pub expires_at: Option<u64>,
    /// The Keccak-256 of its exact data, where that was read. It is not part of the section.
    #[serde(skip)]
    pub data_hash: Option<B256>,
}

impl EasAttestation {
    /// Whether it has not expired at `now`, in Unix time.
    pub fn is_current(&self, now: u64) -> bool {
        self.expires_at.is_none_or(|expires| expires > now)
    }
}
