//! Gateways for the tests beside the code. They have a store, and a chain that they never ask.

use std::sync::Arc;

use alloy_primitives::{Address, B256};
use alloy_signer_local::PrivateKeySigner;
use mcp3_indexer::{catalog::Catalog, fetch::Fetcher};
use mcp3_mco::Scope;
use mcp3_mettle::{Issuer, SigningKey};
use mcp3_net::{AddressRule, Http, rpc::Rpc};
use mcp3_sources::{Chain, Sources};
use mcp3_store::{ApiKey, Grant, Store};

use crate::{Caller, Gateway, Options};

pub(crate) const ACCOUNT: Address = Address::repeat_byte(1);
pub(crate) const CHAIN_ID: u64 = 31337;
pub(crate) const FAR_FUTURE: u64 = 1 << 36;

pub(crate) fn issuer() -> SigningKey {
    SigningKey::from_seed([7; 32])
}

pub(crate) async fn gateway(store: Store) -> Gateway {
    let store = store.with_data_key(B256::ZERO).await.unwrap();
    let guarded = Http::guarded(AddressRule::default()).unwrap();
    let rpc = Rpc::lazy(&["http://127.0.0.1:0".parse().unwrap()], CHAIN_ID).unwrap();
    let mut options = mcp3_sources::Options::default();
    options.issuers.push(Issuer::new(None, issuer().issuer_key()));
    let http = Http::trusted().unwrap();
    let sources =
        Sources::new(vec![Chain::new(rpc)], store.clone(), http, guarded.clone(), options);
    let fetcher = Fetcher::new(store.clone(), &Default::default(), guarded);
    let catalog = Catalog::indexed(fetcher, Vec::new(), Vec::new());
    Gateway::new(store, catalog, Arc::new(sources), PrivateKeySigner::random(), Options::default())
}

/// The holder of an API key for `app.example`.
pub(crate) fn app() -> Caller {
    Caller::Key(ApiKey {
        id: "app".into(),
        audience: "app.example".into(),
        scopes: Scope::ALL.iter().map(Scope::to_string).collect(),
        created: 0,
        revoked: None,
    })
}

pub(crate) fn grant(id: u8, audience: &str, scopes: &[&str]) -> Grant {
    Grant {
        id: B256::with_last_byte(id),
        audience: audience.into(),
        scopes: scopes.iter().map(|&scope| scope.into()).collect(),
        issued_at: 0,
        expires: FAR_FUTURE,
    }
}
