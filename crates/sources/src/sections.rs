//! The facts that one request has found, ready to be signed.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use alloy_primitives::Address;
use mcp3_facts::Facts;
use mcp3_mco::{Body, Scope, SectionKind};

use crate::delegations;

/// The public sections about one account. Clones share them.
#[derive(Debug, Clone)]
pub struct Sections(Arc<Parts>);

#[derive(Debug)]
struct Parts {
    facts: Facts,
    bodies: BTreeMap<SectionKind, Body>,
}

impl Sections {
    /// The sections of `facts` that `scopes` ask for, cut to the size that an MCO allows. Fails if no
    /// verifier could read one.
    pub fn new(mut facts: Facts, scopes: &BTreeSet<Scope>) -> Result<Self, String> {
        facts.limit();
        let mut bodies = BTreeMap::new();
        for kind in BTreeSet::from_iter(scopes.iter().map(|scope| scope.section())) {
            if let Some(body) = facts.body(kind) {
                bodies.insert(kind, body?);
            }
        }
        Ok(Self(Arc::new(Parts { facts, bodies })))
    }

    /// What they say.
    pub fn facts(&self) -> &Facts {
        &self.0.facts
    }

    /// The cold wallets that they speak of, each with the scopes that it had left open.
    pub fn cold_wallets(&self) -> Vec<(Address, Scope)> {
        let own = &self.0.facts.wallet;
        let chains = own.other_chains.entries().iter().chain([own]);
        chains.flat_map(|wallet| delegations::exposed(wallet.cold_wallets.entries())).collect()
    }

    /// Each as it is signed.
    pub fn bodies(&self) -> &BTreeMap<SectionKind, Body> {
        &self.0.bodies
    }
}
