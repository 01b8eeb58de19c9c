//! What this gateway offers.

use mcp3_mco::{ProofType, Scope, SectionKind, VERSION};
use mcp3_store::Signer;

use crate::{
    Error, Gateway,
    answers::{FollowedRegistry, Metadata, RetiredSigner},
};

impl Gateway {
    /// Versions, proofs, scopes, signers, chains and registries.
    pub async fn describe(&self) -> Result<Metadata, Error> {
        let mut signers = self.signers().await?.to_vec();
        signers.sort_by_key(|signer| signer.address != self.signer.address());
        let current = signers.iter().filter(|signer| signer.retired.is_none());
        let sections = Scope::ALL.iter().map(|scope| scope.section()).chain([SectionKind::Check]);
        let registries = self.catalog.registries().iter();
        Ok(Metadata {
            supported_versions: vec![VERSION],
            proof_types: ProofType::ALL.to_vec(),
            scopes: Scope::ALL.into(),
            private_scopes: Scope::ALL.iter().copied().filter(|scope| scope.is_private()).collect(),
            schemas: sections.map(|kind| (kind.name(), kind.schema_id())).collect(),
            signers: current.map(|signer| signer.address).collect(),
            did: self.did(),
            retired_signers: signers.iter().filter_map(retired).collect(),
            domains: self.options.domains.clone(),
            chains: self.sources.chains().iter().map(|chain| chain.id()).collect(),
            registries: registries
                .map(|it| FollowedRegistry { chain_id: it.chain_id, address: it.address })
                .collect(),
        })
    }
}

fn retired(signer: &Signer) -> Option<RetiredSigner> {
    let retired = signer.retired?;
    let trusted_until = signer.trusted_until.unwrap_or(retired);
    Some(RetiredSigner { address: signer.address, since: signer.since, retired, trusted_until })
}
