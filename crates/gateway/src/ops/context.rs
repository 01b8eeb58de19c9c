//! Building and signing an MCO.

use std::collections::BTreeSet;

use alloy_primitives::B256;
use alloy_signer::SignerSync;
use mcp3_indexer::unix_now;
use mcp3_input::label;
use mcp3_mco::{Claims, Draft, Mco, Scope, Subject};
use mcp3_sources::Chain;

use crate::{Caller, Error, Gateway};

const MAX_CLAIM_BYTES: usize = 256;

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
}

impl Gateway {
    /// A signed MCO with the requested scopes, all of which the caller must be allowed.
    pub async fn context(&self, caller: &Caller, request: ContextRequest) -> Result<Mco, Error> {
        if request.subject.is_empty() {
            return Err(Error::invalid(
                "invalid_subject",
                "`subject` is missing; give an address, a DID or an ENS name",
            ));
        }
        // Neither an address nor a DID has a dot without a colon.
        let is_name = request.subject.contains('.') && !request.subject.contains(':');
        let subject = (!is_name).then(|| request.subject.parse::<Subject>()).transpose();
        let subject = subject.map_err(|error| {
            Error::invalid("invalid_subject", format!("{error}, or an ENS name"))
        })?;
        let scopes = parse_scopes(&request.scopes)?;
        check_claim("audience", &request.audience)?;
        check_claim("nonce", &request.nonce)?;
        let (chain, now) = (self.chain(subject.as_ref().and_then(Subject::chain_id))?, unix_now());
        let reading = self.sources.reading(chain, now);
        let subject = match subject {
            Some(subject) => subject,
            None => Subject::pkh(chain.id(), reading.resolve(&request.subject).await?),
        };
        if let Some(scope) = scopes.iter().find(|scope| scope.is_private())
            && *caller != Caller::Subject(subject.account())
        {
            let fix = match caller {
                Caller::Subject(account) => format!("you are signed in as {account}"),
                _ => "sign in first (`mcp3 context --sign-in`, or POST /v1/auth/siwe)".into(),
            };
            let detail = format!("{scope} is private, and only the subject can read it; {fix}");
            return Err(Error::forbidden("scope_not_permitted", detail));
        }

        let sections = reading.gather(subject.account(), &scopes).await?;
        let mut claims = Claims::new(subject, now, now + self.options.mco_lifetime.as_secs());
        claims.permissions = scopes.iter().map(Scope::to_string).collect();
        (claims.audience, claims.nonce) = (request.audience, request.nonce);

        let mut draft = Draft::new(chain.id(), claims);
        for (kind, body) in sections {
            draft = draft
                .with_section(kind.name(), kind.schema_id(), B256::new(rand::random()), body)
                .map_err(Error::internal)?;
        }
        let signature = self.signer.sign_hash_sync(&draft.digest()).map_err(Error::internal)?;
        Ok(draft.into_mco(self.signer.address(), signature))
    }

    /// [`context`](Self::context) for a caller with credentials, as `POST /v1/sign` offers it.
    pub async fn sign(
        &self,
        caller: &Caller,
        request: ContextRequest,
        delegate: Option<&str>,
    ) -> Result<Mco, Error> {
        caller.require_credentials()?;
        if delegate.is_some() {
            let detail = "the subject has authorised no such signer; leave `delegated_signer_key` out to have the gateway sign";
            return Err(Error::forbidden("unknown_delegate", detail));
        }
        self.context(caller, request).await
    }

    /// The chain with this id, or the first for none.
    pub(crate) fn chain(&self, id: Option<u64>) -> Result<&Chain, Error> {
        let chains = self.sources.chains();
        chains.iter().find(|chain| id.is_none_or(|id| id == chain.id())).ok_or_else(|| {
            let served: Vec<_> = chains.iter().map(|chain| chain.id().to_string()).collect();
            let detail = format!(
                "this gateway does not read chain {}; it reads {}",
                id.unwrap_or_default(),
                served.join(", ")
            );
            Error::invalid("unsupported_chain", detail)
        })
    }
}

fn parse_scopes(items: &[String]) -> Result<BTreeSet<Scope>, Error> {
    let names = items
        .iter()
        .flat_map(|item| item.split(','))
        .map(str::trim)
        .filter(|name| !name.is_empty());
    let scopes: BTreeSet<Scope> = names
        .map(str::parse)
        .collect::<Result<_, _>>()
        .map_err(|error| Error::invalid("unknown_scope", error))?;
    if scopes.is_empty() {
        let known: Vec<_> = Scope::ALL.iter().map(Scope::to_string).collect();
        return Err(Error::invalid(
            "missing_scopes",
            format!("`scopes` is missing; choose from {}", known.join(", ")),
        ));
    }
    Ok(scopes)
}

/// The caller's own words end up under the gateway's signature, so they stay short and visible.
fn check_claim(name: &str, text: &str) -> Result<(), Error> {
    if text.len() > MAX_CLAIM_BYTES || label::escape(text) != text {
        let detail = format!(
            "`{name}` must be at most {MAX_CLAIM_BYTES} bytes, with no control or invisible character"
        );
        return Err(Error::invalid("invalid_parameter", detail));
    }
    Ok(())
}
