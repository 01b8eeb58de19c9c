//! Building and signing an MCO.

use alloy_primitives::B256;
use alloy_signer::SignerSync;
use mcp3_indexer::unix_now;
use mcp3_mco::{Body, Claims, Draft, Mco, SectionKind, Subject};
use mcp3_sources::Chain;
use serde_json::json;

use super::{
    delegates::Authorised,
    fields::{check_claim, names, parse_scopes},
};
use crate::{Caller, Error, Gateway};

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
        self.issue(caller, request, None).await
    }

    /// [`context`](Self::context) for a caller with credentials. With a `delegated_signer_key`, that
    /// delegate of the subject signs in the gateway's place.
    pub async fn sign(
        &self,
        caller: &Caller,
        request: ContextRequest,
        delegate: Option<&str>,
    ) -> Result<Mco, Error> {
        caller.require_credentials()?;
        self.issue(caller, request, delegate).await
    }

    async fn issue(
        &self,
        caller: &Caller,
        request: ContextRequest,
        delegate: Option<&str>,
    ) -> Result<Mco, Error> {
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
        let (account, mut audience) = (subject.account(), request.audience);
        let release = self.authorise(caller, account, &scopes, &mut audience, now).await?;
        let mut claims = Claims::new(subject, now, now + self.options.mco_lifetime.as_secs());
        (claims.permissions, claims.audience, claims.nonce) =
            (names(&scopes), audience, request.nonce);
        let delegate = match delegate {
            Some(handle) => Some(self.delegate_for(handle, chain.id(), &mut claims).await?),
            None => self.check_own_key().await.map(|()| None)?,
        };

        let (mut sections, mut summary) = (reading.gather(account, &scopes).await?, None);
        if let Some(section) = sections.get_mut(&SectionKind::Vcp) {
            let view = self.vcp_view(account, &claims.audience, now).await?;
            (*section, summary) =
                (Body::new(json!(view)).map_err(Error::internal)?, Some(view.summary));
        }
        if let Some(release) = release {
            self.record_release(release, &sections, summary, now).await?;
        }
        let mut draft = Draft::new(chain.id(), claims);
        for (kind, body) in sections {
            draft = draft
                .with_body(kind.name(), kind.schema_id(), B256::new(rand::random()), body)
                .map_err(Error::internal)?;
        }
        let key = delegate.as_ref().map_or(&self.signer, |delegate| &delegate.key);
        let signature = key.sign_hash_sync(&draft.digest()).map_err(Error::internal)?;
        let mco = draft.into_mco(key.address(), signature);
        Ok(match delegate {
            Some(Authorised { delegation, signature, .. }) => {
                mco.with_delegation(delegation, signature)
            }
            None => mco,
        })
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
