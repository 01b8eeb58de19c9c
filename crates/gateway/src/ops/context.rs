//! From a request to a signature.

use alloy_primitives::B256;
use mcp3_indexer::unix_now;
use mcp3_mco::{Claims, Draft, Mco};
use mcp3_sources::Chain;
use mcp3_witness::{Witness, Witnessed};

use super::{
    consent::Access,
    fields::names,
    order::{Order, Question},
    release::Released,
};
use crate::{Caller, ContextRequest, Error, Gateway, Reason, SigningKey};

/// What goes with an MCO.
enum Evidence {
    None,
    Witness,
}

impl Gateway {
    /// A signed MCO with the requested scopes, all of which the caller must be allowed.
    pub async fn context(&self, caller: &Caller, request: ContextRequest) -> Result<Mco, Error> {
        Ok(self.issue(caller, request, None, Evidence::None).await?.0)
    }

    /// [`context`](Self::context), with the witness that proves it against its block hash.
    pub async fn context_with_witness(
        &self,
        caller: &Caller,
        request: ContextRequest,
    ) -> Result<Witnessed, Error> {
        let (mco, witness) = self.issue(caller, request, None, Evidence::Witness).await?;
        Ok(Witnessed {
            mco,
            witness: witness.ok_or_else(|| Error::internal("no witness was made"))?,
        })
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
        Ok(self.issue(caller, request, delegate, Evidence::None).await?.0)
    }

    async fn issue(
        &self,
        caller: &Caller,
        request: ContextRequest,
        delegate: Option<&str>,
        evidence: Evidence,
    ) -> Result<(Mco, Option<Witness>), Error> {
        let now = unix_now();
        let question = Question::parse(&request)?;
        let delegate = delegate.map(|handle| self.delegate_key(handle)).transpose()?;
        let chain = self.chain(question.chain_id())?;
        let mut extras = self.extras(&request, question.scopes(), chain.id())?;
        let reading = self.sources.reading(chain, now);
        let order = question.resolve(&reading, chain.id(), delegate, now).await?;

        // This refuses before anything is read. It allows nothing: consent can change during a slow read.
        self.authorise(caller, &order).await?;
        let chains = 1 + extras.other_chains.as_ref().map_or(0, Vec::len);
        let search =
            request.discover.then(|| self.draw_for_discovery(caller, chains)).transpose()?;
        extras.discover = search.as_ref().map(|draw| draw.meter.clone());
        let Access { account, ref scopes, .. } = order.access;
        let (sections, witness) = match evidence {
            Evidence::None => (reading.sections_with(account, scopes, &extras).await?, None),
            Evidence::Witness => {
                let draw = self.draw_for_witness(caller)?;
                let read = reading.sections_with_witness(account, scopes, &extras, &draw.meter);
                let (sections, witness) = Box::pin(read).await?;
                (sections, Some(witness))
            }
        };
        let cold_wallets = sections.cold_wallets();
        let released = self.release(caller, &order, sections).await?;
        self.check_still_open(&cold_wallets).await?;
        let credentials = released.credentials.clone();
        let mco = self.sign_released(&order, released).await?;
        self.check_after_signing(caller, &order, &cold_wallets, &credentials).await?;
        Ok((mco, witness))
    }

    pub(super) async fn sign_released(
        &self,
        order: &Order,
        released: Released,
    ) -> Result<Mco, Error> {
        let Released { bodies, audience, delegation, .. } = released;
        let lifetime = self.options.mco_lifetime.as_secs();
        let mut claims = Claims::new(order.subject.clone(), order.now, order.now + lifetime);
        claims.permissions = names(&order.access.scopes);
        claims.audience = audience;
        claims.nonce = order.nonce.clone();
        if let Some(signed) = &delegation {
            claims.expires = claims.expires.min(signed.delegation.expires);
        }

        let mut draft = Draft::new(order.chain_id, claims);
        for (kind, body) in bodies {
            let salt = B256::new(rand::random());
            draft = draft
                .with_body(kind.name(), mcp3_facts::schema_id(kind, &body), salt, body)
                .map_err(Error::internal)?;
        }
        let delegate = order.delegate.clone().map(SigningKey::Local);
        let key = delegate.as_ref().unwrap_or(&self.signer);
        let signature = key.sign(draft.preimage(), || draft.typed_data()).await?;
        let mco = draft.into_mco(key.address(), signature);
        Ok(match delegation {
            Some(signed) => mco.with_delegation(signed.delegation, signed.signature),
            None => mco,
        })
    }

    /// The chain with this id, or the first for none.
    pub(crate) fn chain(&self, id: Option<u64>) -> Result<&Chain, Error> {
        let chains = self.sources.chains();
        chains.iter().find(|chain| id.is_none_or(|id| id == chain.id())).ok_or_else(|| {
            if self.options.awaits_chain {
                return Error::chain_awaited();
            }
            let served: Vec<_> = chains.iter().map(|chain| chain.id().to_string()).collect();
            let detail = format!(
                "this gateway does not read chain {}; it reads {}",
                id.unwrap_or_default(),
                served.join(", ")
            );
            Error::new(Reason::UnsupportedChain, detail)
        })
    }
}

#[cfg(test)]
mod tests {
    use mcp3_store::Store;

    use super::*;
    use crate::{Expectations, fixture};

    /// A request's future is copied as it is routed, with every branch that is not boxed.
    #[tokio::test]
    async fn the_rare_branches_of_the_busiest_requests_are_boxed() {
        const MOST_BYTES: usize = 16 << 10;
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open_file(&folder.path().join("mcp3.db")).await.unwrap();
        let gateway = fixture::gateway(store).await;
        let caller = fixture::app();
        let context = size_of_val(&gateway.context(&caller, ContextRequest::default()));
        let verify = size_of_val(&gateway.verify(&caller, b"", Expectations::default()));
        assert!(context.max(verify) <= MOST_BYTES, "they take {context} and {verify} bytes");
    }
}
