//! Why an MCO is refused.

use alloy_primitives::{Address, ChainId};
use mcp3_input::{json::JsonError, label::quote};

use mcp3_semaphore::ProofError;

use crate::{ProofType, SubjectError, VERSION};

/// Why an MCO is refused: [`code`](Self::code) for programs, `Display` for people.
///
/// Fields hold the document's text as it came. `Display` quotes, escapes and shortens it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Invalid {
    /// The bytes are not JSON that every reader understands in the same way.
    #[error(transparent)]
    Json(#[from] JsonError),
    /// A field is missing or has the wrong form.
    #[error("{path} {problem}")]
    Malformed {
        /// The field, such as `proof.sections[0].salt`.
        path: String,
        /// What is wrong with it.
        problem: String,
    },
    /// The proof is of another type.
    #[error("the proof type {} is not one that is signed; those are {} and {}", quote(.0), ProofType::Eip712.name(), ProofType::Siwe.name())]
    UnsupportedProof(String),
    /// The claims are of another version.
    #[error("version {} is not supported; this verifier reads {VERSION}", quote(.0))]
    UnsupportedVersion(String),
    /// The signing domain is not MCP3's.
    #[error("proof.domain.{key} must be \"{expected}\", not {}", quote(.found))]
    WrongDomain {
        /// `name` or `version`.
        key: &'static str,
        /// MCP3's value.
        expected: &'static str,
        /// The document's value.
        found: String,
    },
    /// The subject is not an address or a supported DID.
    #[error(transparent)]
    Subject(#[from] SubjectError),
    /// The subject's DID names a chain other than the domain's.
    #[error("the subject is on chain {subject}, but proof.domain.chainId is {domain}")]
    ChainMismatch {
        /// The chain in the DID.
        subject: ChainId,
        /// The chain in the domain.
        domain: ChainId,
    },
    /// The claims give a lifetime that ends before it starts.
    #[error("the MCO expires at {expires}, before its own timestamp of {timestamp}")]
    ExpiresBeforeTimestamp {
        /// The start of the lifetime.
        timestamp: u64,
        /// Its end.
        expires: u64,
    },
    /// An object has a key that the signature does not cover.
    #[error("{} in {path} is not covered by the signature", quote(.key))]
    Unsigned {
        /// The object.
        path: String,
        /// The key.
        key: String,
    },
    /// The top-level copy of this claim differs from it.
    #[error("the top-level {0} differs from proof.claims.{0}, which is the one that is signed")]
    CopyMismatch(String),
    /// This section is listed in the proof and absent from the context.
    #[error(
        "section {} is listed in proof.sections but missing from context; to withhold it, list its \
         hash instead",
        quote(.0)
    )]
    MissingSection(String),
    /// Two sections have this name.
    #[error("section {} appears twice", quote(.0))]
    RepeatedSection(String),
    /// This section is listed after one that sorts later.
    #[error("section {} is out of place; proof.sections must be in order of name", quote(.0))]
    SectionOrder(String),
    /// A body built in memory breaks a limit that applies to JSON text.
    #[error("section {} cannot be signed: {problem}", quote(.name))]
    BadSection {
        /// The section.
        name: String,
        /// The limit that it breaks.
        problem: String,
    },
    /// The signature has a high `s`, which anyone can derive from a valid one.
    #[error("the signature has a high s; only the low form of EIP-2 is accepted")]
    MalleableSignature,
    /// The signature is not this signer's over this content.
    #[error(
        "the signature does not match: the MCO was changed after signing, or {0} did not sign it"
    )]
    BadSignature(Address),
    /// Only the account's contract could tell whether the signature is good, and it has not answered.
    #[error("whether {account} signed is unknown: only its contract can tell, and {cause}")]
    SignatureUnknown {
        /// The account.
        account: Address,
        /// Why it has not answered.
        cause: String,
    },
    /// The delegate has signed something that the subject did not authorise.
    #[error("the subject's delegation does not allow {0}")]
    BeyondDelegation(String),
    /// The sign-in message of a SIWE proof does not vouch for the MCO.
    #[error("proof.message {0}")]
    BadMessage(String),
    /// The verifier knows no such group.
    #[error("the group {} is not known to this verifier", quote(.0))]
    UnknownGroup(String),
    /// The proof is against a tree that is not one of the group's recent ones.
    #[error(
        "the proof's root is not a recent root of the group; the prover must fetch its members again, or the verifier its description, which is good for 5 minutes"
    )]
    StaleRoot,
    /// The zero-knowledge proof fails.
    #[error("the Semaphore proof is not valid: {0}")]
    BadProof(#[from] ProofError),
    /// The verifier has accepted this `nonce` or `nullifier` before.
    #[error("its {0} has been used before")]
    Replayed(&'static str),
    /// A section that was to be withheld is not there.
    #[error("the MCO has no section {} to withhold", quote(.0))]
    NoSuchSection(String),
    /// The signature is good, but the policy gives this signer no authority.
    #[error("the signer {0} is neither the subject nor a trusted gateway")]
    UntrustedSigner(Address),
    /// The timestamp is further ahead than clocks may differ.
    #[error(
        "the MCO is dated {timestamp}, {} s in the future; check the signer's clock and this one",
        .timestamp.saturating_sub(*.now)
    )]
    NotYetValid {
        /// The MCO's timestamp.
        timestamp: u64,
        /// The policy's time.
        now: u64,
    },
    /// The lifetime is over.
    #[error("the MCO expired at {expires}, {} s ago; ask for a new one", .now.saturating_sub(*.expires))]
    Expired {
        /// The last second of the lifetime.
        expires: u64,
        /// The policy's time.
        now: u64,
    },
    /// The audience is not the one that the policy requires.
    #[error("{}", unexpected("audience", .expected, .found))]
    WrongAudience {
        /// The policy's audience.
        expected: String,
        /// The signed audience, or empty.
        found: String,
    },
    /// The nonce is not the one that the policy requires.
    #[error("{}", unexpected("nonce", .expected, .found))]
    WrongNonce {
        /// The policy's nonce.
        expected: String,
        /// The signed nonce, or empty.
        found: String,
    },
    /// It rests on another's word than the policy requires.
    #[error("the MCO is the word of {found}, and that of {expected} is required")]
    WrongSigner {
        /// Whose word the policy requires.
        expected: &'static str,
        /// Whose it is.
        found: &'static str,
    },
    /// It is not about the account that the policy requires.
    #[error("the MCO is about {}, not {expected}", .found.map_or("no named account".into(), |it| it.to_string()))]
    WrongAccount {
        /// The policy's account.
        expected: Address,
        /// The subject's. A zero-knowledge proof has none.
        found: Option<Address>,
    },
    /// It is not about the chain that the policy requires.
    #[error("the MCO is about {}, not chain {expected}", .found.map_or("no named chain".into(), |it| format!("chain {it}")))]
    WrongChain {
        /// The policy's chain.
        expected: ChainId,
        /// The signing domain's. A zero-knowledge proof has none.
        found: Option<ChainId>,
    },
    /// It is not a gateway's answer to the rule that is required.
    #[error("the MCO is not a gateway's answer to this rule")]
    WrongRule,
    /// Its answer to the rule is no.
    #[error("the account does not meet the rule")]
    RuleNotMet,
    /// Its answer to the rule is unknown.
    #[error("the gateway could not tell whether the account meets the rule")]
    AnswerUnknown,
    /// It is older than the policy allows.
    #[error("the MCO is {age} s old, and at most {max_age} s is allowed; ask for a new one")]
    TooOld {
        /// Seconds since its timestamp.
        age: u64,
        /// The policy's limit.
        max_age: u64,
    },
}

impl Invalid {
    /// A name for the cause that stays the same across releases.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Json(_) => "bad_json",
            Self::Malformed { .. } => "malformed",
            Self::UnsupportedProof(_) => "unsupported_proof",
            Self::UnsupportedVersion(_) => "unsupported_version",
            Self::WrongDomain { .. } => "wrong_domain",
            Self::Subject(_) => "bad_subject",
            Self::ChainMismatch { .. } => "chain_mismatch",
            Self::ExpiresBeforeTimestamp { .. } => "expires_before_timestamp",
            Self::Unsigned { .. } => "unsigned_content",
            Self::CopyMismatch(_) => "copy_mismatch",
            Self::MissingSection(_) => "missing_section",
            Self::RepeatedSection(_) => "repeated_section",
            Self::SectionOrder(_) => "section_order",
            Self::BadSection { .. } => "bad_section",
            Self::MalleableSignature => "malleable_signature",
            Self::BadSignature(_) => "bad_signature",
            Self::SignatureUnknown { .. } => "signature_unknown",
            Self::BeyondDelegation(_) => "beyond_delegation",
            Self::BadMessage(_) => "bad_message",
            Self::UnknownGroup(_) => "unknown_group",
            Self::StaleRoot => "stale_root",
            Self::BadProof(_) => "bad_proof",
            Self::Replayed(_) => "replayed",
            Self::NoSuchSection(_) => "no_such_section",
            Self::UntrustedSigner(_) => "untrusted_signer",
            Self::NotYetValid { .. } => "not_yet_valid",
            Self::Expired { .. } => "expired",
            Self::WrongAudience { .. } => "wrong_audience",
            Self::WrongNonce { .. } => "wrong_nonce",
            Self::WrongSigner { .. } => "wrong_signer",
            Self::WrongAccount { .. } => "wrong_account",
            Self::WrongChain { .. } => "wrong_chain",
            Self::TooOld { .. } => "too_old",
            Self::WrongRule => "wrong_rule",
            Self::RuleNotMet => "rule_not_met",
            Self::AnswerUnknown => "answer_unknown",
        }
    }

    pub(crate) fn malformed(path: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::Malformed { path: path.into(), problem: problem.into() }
    }
}

fn unexpected(claim: &str, expected: &str, found: &str) -> String {
    let found = match found {
        "" => format!("no {claim}"),
        _ => format!("the {claim} {}", quote(found)),
    };
    format!("the MCO has {found}; ask for one with the {claim} {}", quote(expected))
}
