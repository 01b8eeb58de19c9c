//! What a request asks for beyond the operator's lists: contracts, discovery and further chains.

use std::collections::BTreeSet;

use alloy_primitives::Address;
use mcp3_input::label::quote;
use mcp3_mco::{Scope, SectionKind};
use mcp3_sources::{Extras, Named};
use schemars::JsonSchema;
use serde::Deserialize;

use super::fields::items;
use crate::{ContextRequest, Error, Gateway};

const MAX_PER_LIST: usize = 50;

/// A list of chain ids, or "all".
#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "`chains` must be a list of chain ids, or \"all\"")]
#[schemars(inline)]
pub(crate) enum Chains {
    Ids(Vec<u64>),
    Id(u64),
    Text(String),
    Texts(Vec<String>),
}

impl Chains {
    /// As a [`ContextRequest`] has them.
    pub(crate) fn into_texts(self) -> Vec<String> {
        match self {
            Self::Ids(ids) => ids.iter().map(u64::to_string).collect(),
            Self::Id(id) => vec![id.to_string()],
            Self::Text(text) => vec![text],
            Self::Texts(texts) => texts,
        }
    }
}

impl Gateway {
    /// The extras of `request`, for a subject on chain `own`, without leave to discover yet.
    pub(super) fn extras(
        &self,
        request: &ContextRequest,
        scopes: &BTreeSet<Scope>,
        own: u64,
    ) -> Result<Extras, Error> {
        let mut extras = Extras::default();
        extras.named = named(request, scopes)?;
        let searchable = [Scope::Tokens, Scope::Nft, Scope::Dao, Scope::Attestations];
        if request.discover && !searchable.iter().any(|scope| scopes.contains(scope)) {
            let why = "add read.tokens, read.nft, read.dao or read.attestations to `scopes`, or nothing would be searched for";
            return Err(Error::parameter("discover", why));
        }

        let mut chains = BTreeSet::new();
        for text in items(&request.chains) {
            if text.eq_ignore_ascii_case("all") {
                chains.extend(self.sources.chains().iter().map(|chain| chain.id()));
                extras.lacks_a_chain = self.options.awaits_chain;
                continue;
            }
            let why = |_| {
                Error::parameter("chains", format!("{} is not a chain id, or `all`", quote(text)))
            };
            chains.insert(self.chain(Some(text.parse().map_err(why)?))?.id());
        }
        if !chains.is_empty() {
            if scopes.iter().all(|scope| scope.section() != SectionKind::Wallet) {
                let why = "add read.tokens or read.nft to `scopes`; only those are read on further chains";
                return Err(Error::parameter("chains", why));
            }
            chains.remove(&own);
            extras.other_chains = Some(Vec::from_iter(chains));
        }
        Ok(extras)
    }
}

fn named(request: &ContextRequest, scopes: &BTreeSet<Scope>) -> Result<Named, Error> {
    let list = |name, texts, scope| {
        let contracts = contracts(texts, scope, scopes);
        contracts.map_err(|why| Error::parameter(name, why))
    };
    let mut named = Named::default();
    named.tokens = list("tokens", &request.tokens, Scope::Tokens)?;
    named.nfts = list("nfts", &request.nfts, Scope::Nft)?;
    named.governors = list("governors", &request.governors, Scope::Dao)?;
    Ok(named)
}

fn contracts(
    texts: &[String],
    needed: Scope,
    scopes: &BTreeSet<Scope>,
) -> Result<Vec<Address>, String> {
    let mut contracts = Vec::new();
    for text in items(texts) {
        let address = mcp3_input::address::parse(text).map_err(|error| error.to_string())?;
        if !contracts.contains(&address) {
            contracts.push(address);
        }
        if contracts.len() > MAX_PER_LIST {
            return Err(format!("name at most {MAX_PER_LIST} contracts"));
        }
    }
    if !contracts.is_empty() && !scopes.contains(&needed) {
        return Err(format!("add {needed} to `scopes`, or these would not be read"));
    }
    Ok(contracts)
}
