//! A request for an MCO, from its caller's words to types.

use std::collections::BTreeSet;

use alloy_signer_local::Secp256k1Signer;
use mcp3_mco::{Audience, Scope, Subject};
use mcp3_sources::Reading;

use super::{
    consent::Access,
    fields::{check_claim, parse_scopes},
};
use crate::{Error, Reason};

/// What a caller wants to know, as it wrote it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ContextRequest {
    /// An address, a DID or an ENS name.
    pub subject: String,
    /// Scopes, each item being one or several with commas between.
    pub scopes: Vec<String>,
    /// Whom the MCO is for.
    pub audience: String,
    /// The verifier's challenge.
    pub nonce: String,
    /// ERC-20 tokens to read beside the listed ones, with or without commas between.
    pub tokens: Vec<String>,
    /// The same for NFT collections.
    pub nfts: Vec<String>,
    /// The same for governors.
    pub governors: Vec<String>,
    /// Whether to search for what the subject has in contracts that nobody has named.
    pub discover: bool,
    /// The ids of further chains for the `wallet` section, or `all`.
    pub chains: Vec<String>,
}

/// A request that is well formed.
pub(super) struct Question {
    about: About,
    scopes: BTreeSet<Scope>,
    audience: String,
    nonce: String,
}

pub(super) enum About {
    Subject(Subject),
    EnsName(String),
}

/// A question whose subject is known.
pub(super) struct Order {
    pub(super) subject: Subject,
    pub(super) chain_id: u64,
    pub(super) access: Access,
    /// As the caller spelt it, since a contract may compare its bytes.
    pub(super) audience: String,
    pub(super) nonce: String,
    /// The key that is to sign in the gateway's place.
    pub(super) delegate: Option<Secp256k1Signer>,
    /// When it was asked.
    pub(super) now: u64,
}

impl Question {
    pub(super) fn parse(request: &ContextRequest) -> Result<Self, Error> {
        let about = About::parse(&request.subject)?;
        Self::new(about, parse_scopes(&request.scopes)?, &request.audience, &request.nonce)
    }

    pub(super) fn new(
        about: About,
        scopes: BTreeSet<Scope>,
        audience: &str,
        nonce: &str,
    ) -> Result<Self, Error> {
        check_claim("audience", audience)?;
        check_claim("nonce", nonce)?;
        Ok(Self { about, scopes, audience: audience.into(), nonce: nonce.into() })
    }

    pub(super) fn scopes(&self) -> &BTreeSet<Scope> {
        &self.scopes
    }

    /// The chain that its subject names, if any.
    pub(super) fn chain_id(&self) -> Option<u64> {
        match &self.about {
            About::Subject(subject) => subject.chain_id(),
            About::EnsName(_) => None,
        }
    }

    pub(super) async fn resolve(
        self,
        reading: &Reading<'_>,
        chain_id: u64,
        delegate: Option<Secp256k1Signer>,
        now: u64,
    ) -> Result<Order, Error> {
        let Self { about, scopes, audience, nonce } = self;
        let subject = match about {
            About::Subject(subject) => subject,
            About::EnsName(name) => Subject::pkh(chain_id, Box::pin(reading.resolve(&name)).await?),
        };
        let named = (!audience.is_empty()).then(|| Audience::new(&audience));
        let access = Access { account: subject.account(), scopes, audience: named };
        Ok(Order { subject, chain_id, access, audience, nonce, delegate, now })
    }
}

impl About {
    pub(super) fn parse(text: &str) -> Result<Self, Error> {
        if text.is_empty() {
            let detail = "`subject` is missing; give an address, a DID or an ENS name";
            return Err(Error::new(Reason::InvalidSubject, detail));
        }
        // Neither an address nor a DID has a dot without a colon.
        if text.contains('.') && !text.contains(':') {
            return Ok(Self::EnsName(text.into()));
        }
        let invalid =
            |error| Error::new(Reason::InvalidSubject, format!("{error}, or an ENS name"));
        text.parse().map(Self::Subject).map_err(invalid)
    }
}
