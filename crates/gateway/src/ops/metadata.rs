//! What this gateway offers.

use mcp3_mco::{PROOF_TYPE, Scope, VERSION};
use serde_json::{Map, Value, json};

use crate::Gateway;

impl Gateway {
    /// Versions, proofs, scopes, signers, chains and registries.
    pub fn metadata(&self) -> Value {
        let schemas: Map<_, _> = Scope::ALL
            .iter()
            .map(|scope| scope.section())
            .map(|kind| (kind.name().into(), kind.schema_id().into()))
            .collect();
        let registries = self.catalog.registries().iter().map(|registry| json!({ "chain_id": registry.chain_id, "address": registry.address.to_string() }));
        json!({
            "supported_versions": [VERSION],
            "proof_types": [PROOF_TYPE],
            "scopes": Scope::ALL,
            "private_scopes": Scope::ALL.iter().filter(|scope| scope.is_private()).collect::<Vec<_>>(),
            "schemas": schemas,
            "signers": [self.signer.address().to_string()],
            "chains": self.sources.chains().iter().map(|chain| chain.id()).collect::<Vec<_>>(),
            "registries": registries.collect::<Vec<_>>(),
        })
    }
}
