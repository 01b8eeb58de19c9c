//! Attestations in the Ethereum Attestation Service.

use alloy_primitives::{Address, B256};
use mcp3_facts::{
    EasAttestation,
    contracts::eas::{getAttestationCall, getSchemaCall, getSchemaRegistryCall},
};

use crate::{State, evidence::Read};

/// Which attestation is meant.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub(crate) eas: Address,
    pub(crate) uid: B256,
    pub(crate) schema: B256,
    pub(crate) account: Address,
    /// It must not have expired by then, nor by the block's time.
    pub(crate) now: u64,
}

/// Its entry, without the schema's text and the decoded data. `None` unless it stands.
pub(crate) fn standing(state: &State<'_>, wanted: Wanted) -> Read<Option<EasAttestation>> {
    read(state, wanted, || Ok(None))
}

/// Its whole entry. `None` unless it stands.
pub(crate) fn entry(state: &State<'_>, wanted: Wanted) -> Read<Option<EasAttestation>> {
    let fields = state.view(wanted.eas, &getSchemaRegistryCall {}).and_then(|registry| {
        let Some(registry) = registry else { return Ok(None) };
        Ok(state.view(registry, &getSchemaCall { uid: wanted.schema })?.map(|record| record.schema))
    });
    read(state, wanted, || fields)
}

fn read(
    state: &State<'_>,
    Wanted { eas, uid, schema, account, now }: Wanted,
    fields: impl FnOnce() -> Read<Option<String>>,
) -> Read<Option<EasAttestation>> {
    let found = state.view(eas, &getAttestationCall { uid })?;
    let Some(found) = found.filter(|it| it.stands_as(uid, schema, account)) else {
        return Ok(None);
    };
    let now = now.max(state.header()?.timestamp);
    Ok(Some(found.entry(eas, fields()?.as_deref())).filter(|entry| entry.is_current(now)))
}
