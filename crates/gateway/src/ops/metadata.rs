//! What this gateway offers.

use mcp3_mco::{ProofType, Scope, VERSION};
use mcp3_store::Signer;
use serde_json::{Map, Value, json};

use crate::{Error, Gateway};

impl Gateway {
    /// Versions, proofs, scopes, signers, chains and registries.
    pub async fn metadata(&self) -> Result<Value, Error> {
        let mut signers = self.signers().await?.to_vec();
        signers.sort_by_key(|signer| signer.address != self.signer.address());
        let (current, retired): (Vec<Signer>, Vec<_>) =
            signers.iter().partition(|signer| signer.retired.is_none());
        let retired = retired.iter().map(|signer| {
            json!({ "address": signer.address.to_string(), "since": signer.since, "retired": signer.retired, "trusted_until": signer.trusted_until })
        });
        let schemas: Map<_, _> = Scope::ALL
            .iter()
            .map(|scope| scope.section())
            .map(|kind| (kind.name().into(), kind.schema_id().into()))
            .collect();
        let registries = self.catalog.registries().iter().map(|registry| json!({ "chain_id": registry.chain_id, "address": registry.address.to_string() }));
        Ok(json!({
            "supported_versions": [VERSION],
            "proof_types": ProofType::ALL,
            "scopes": Scope::ALL,
            "private_scopes": Scope::ALL.iter().filter(|scope| scope.is_private()).collect::<Vec<_>>(),
            "schemas": schemas,
            "signers": current.iter().map(|signer| signer.address.to_string()).collect::<Vec<_>>(),
            "retired_signers": retired.collect::<Vec<_>>(),
            "domains": self.options.domains,
            "chains": self.sources.chains().iter().map(|chain| chain.id()).collect::<Vec<_>>(),
            "registries": registries.collect::<Vec<_>>(),
        }))
    }
}
