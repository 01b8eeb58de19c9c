//! The outcome of a verification, as it is reported.

use std::fmt;

use alloy_primitives::{Address, B256, ChainId};
use mcp3_input::{address::checksummed, label::escape};
use serde::Serialize;

use crate::{Invalid, ProofType, SignedBy, Subject, VerifiedMco, VerifiedMembership};

/// What `POST /v1/verify` and `mcp3 verify` report: `Serialize` for programs, `Display` for people.
#[derive(Debug, Clone, Serialize)]
pub struct Verdict {
    /// Whether the MCO passed.
    pub valid: bool,
    #[serde(flatten)]
    details: Details,
}

#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
enum Details {
    Valid {
        #[serde(serialize_with = "checksummed")]
        signer: Address,
        method: ProofType,
        signed_by: SignedBy,
        subject: Subject,
        #[serde(serialize_with = "checksummed")]
        account: Address,
        chain_id: ChainId,
        audience: String,
        nonce: String,
        expires: u64,
        withheld: usize,
        digest: B256,
    },
    Member {
        method: ProofType,
        #[serde(flatten)]
        membership: VerifiedMembership,
    },
    Invalid {
        code: &'static str,
        reason: String,
    },
}

impl From<Result<VerifiedMco, Invalid>> for Verdict {
    fn from(result: Result<VerifiedMco, Invalid>) -> Self {
        let details = match result {
            Ok(mco) => Details::Valid {
                signer: mco.signer(),
                method: mco.method(),
                signed_by: mco.signed_by(),
                subject: mco.claims().subject.clone(),
                account: mco.claims().subject.account(),
                chain_id: mco.chain_id(),
                audience: mco.claims().audience.clone(),
                nonce: mco.claims().nonce.clone(),
                expires: mco.claims().expires,
                withheld: mco.withheld(),
                digest: mco.digest(),
            },
            Err(invalid) => return invalid.into(),
        };
        Self { valid: true, details }
    }
}

impl From<Result<VerifiedMembership, Invalid>> for Verdict {
    fn from(result: Result<VerifiedMembership, Invalid>) -> Self {
        let member = |membership| Details::Member { method: ProofType::Zk, membership };
        result
            .map_or_else(Self::from, |membership| Self { valid: true, details: member(membership) })
    }
}

impl From<Invalid> for Verdict {
    fn from(invalid: Invalid) -> Self {
        let details = Details::Invalid { code: invalid.code(), reason: invalid.to_string() };
        Self { valid: false, details }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.details {
            Details::Invalid { code: "signature_unknown" | "answer_unknown", reason } => {
                write!(formatter, "unknown: {reason}")
            }
            Details::Member { membership, .. } => {
                let VerifiedMembership {
                    group,
                    rule,
                    group_size,
                    audience,
                    nonce,
                    nullifier,
                    expires,
                } = membership;
                writeln!(formatter, "valid: proved by one of a group of {group_size}")?;
                writeln!(formatter, "  group      {}", escape(group))?;
                writeln!(formatter, "  rule       {}", escape(rule))?;
                writeln!(formatter, "  audience   {}", escape(audience))?;
                writeln!(formatter, "  nonce      {}", escape(nonce))?;
                writeln!(formatter, "  expires    {expires} (Unix time)")?;
                write!(formatter, "  nullifier  {nullifier}")
            }
            Details::Invalid { code, reason } => write!(formatter, "invalid ({code}): {reason}"),
            Details::Valid {
                signer,
                signed_by,
                subject,
                chain_id,
                audience,
                nonce,
                expires,
                withheld,
                digest,
                ..
            } => {
                let authority = match signed_by {
                    SignedBy::Subject => {
                        "only the subject's own claims, signed by the subject itself; no gateway vouches for them"
                    }
                    SignedBy::Delegate => {
                        "only the subject's own claims, signed by a delegate of the subject; no gateway vouches for them"
                    }
                    SignedBy::Gateway => "signed by a trusted gateway",
                };
                writeln!(formatter, "valid: {authority}")?;
                writeln!(formatter, "  signer    {signer}")?;
                writeln!(formatter, "  subject   {subject}")?;
                writeln!(formatter, "  chain     {chain_id}")?;
                let shown = |text: &str| if text.is_empty() { "none".into() } else { escape(text) };
                writeln!(formatter, "  audience  {}", shown(audience))?;
                writeln!(formatter, "  nonce     {}", shown(nonce))?;
                writeln!(formatter, "  expires   {expires} (Unix time)")?;
                writeln!(formatter, "  withheld  {withheld}")?;
                write!(formatter, "  digest    {digest}")
            }
        }
    }
}
