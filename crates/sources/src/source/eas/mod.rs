//! Attestations to the account in the Ethereum Attestation Service. Logs say which there have been,
//! and the contract says which still stand.

mod data;

use alloy_primitives::{Address, B256};
use alloy_sol_types::{SolEvent, sol};
use async_trait::async_trait;
use futures::{TryFutureExt, future::try_join_all, try_join};
use mcp3_indexer::follow::{AccountLogs, EventKind};
use mcp3_input::label::clean;
use mcp3_mco::Scope;
use mcp3_net::rpc::RpcError;
use serde_json::{Value, json};

use super::{Findings, Query, Source, SourceError};
use crate::{
    history::Wanted,
    view::{Call, View},
};

/// How many of the account's latest attestations are looked at.
const MAX_CANDIDATES: usize = 200;

sol! {
    event Attested(address indexed recipient, address indexed attester, bytes32 uid, bytes32 indexed schema);

    struct Attestation {
        bytes32 uid;
        bytes32 schema;
        uint64 time;
        uint64 expirationTime;
        uint64 revocationTime;
        bytes32 refUID;
        address recipient;
        address attester;
        bool revocable;
        bytes data;
    }
    struct SchemaRecord {
        bytes32 uid;
        address resolver;
        bool revocable;
        string schema;
    }
    function getAttestation(bytes32 uid) returns (Attestation);
    function getSchemaRegistry() returns (address);
    function getSchema(bytes32 uid) returns (SchemaRecord);
}

const ATTESTED: &[EventKind] =
    &[EventKind { signature: Attested::SIGNATURE_HASH, topics: 4, account: 1, data_bytes: 32 }];

pub(crate) fn logs(chain_id: u64, eas: Address) -> AccountLogs {
    AccountLogs::new("eas", chain_id, eas, ATTESTED)
}

pub(crate) struct Eas;

#[async_trait]
impl Source for Eas {
    fn name(&self) -> &'static str {
        "eas"
    }

    fn scope(&self) -> Scope {
        Scope::Attestations
    }

    fn lists(&self) -> &'static [&'static str] {
        &["eas"]
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        let Some(eas) = query.chain.eas else { return Ok(Findings::default()) };
        let mut findings = query
            .at_block(self.name(), query.chain, 0, |view| attestations(view, query, eas.address))
            .await?;
        // The clock runs on while the block, and so the cache, stays the same.
        if let Some(Value::Array(entries)) = findings.fields.get_mut("eas") {
            entries.retain(|entry| is_current(entry, query.reading.now));
        }
        Ok(findings)
    }
}

pub(crate) fn is_current(entry: &Value, now: u64) -> bool {
    entry["expires_at"].as_u64().is_none_or(|expires| expires > now)
}

async fn attestations(
    view: &View,
    query: Query<'_>,
    eas: Address,
) -> Result<Findings, SourceError> {
    let actors = Some(&query.chain.attesters[..]).filter(|attesters| !attesters.is_empty());
    let attested = Wanted {
        logs: logs(view.chain_id(), eas),
        account: query.account,
        actors,
        limit: MAX_CANDIDATES,
    };
    let (registry, history) = try_join!(
        view.call(eas, getSchemaRegistryCall {}).err_into::<SourceError>(),
        attested.read(query.store(), view).err_into()
    )?;
    registry.ok_or_else(|| format!("{eas} does not answer as the Ethereum Attestation Service"))?;

    let uids = history
        .events
        .iter()
        .filter_map(|event| Some((B256::try_from(&event.data[..]).ok()?, event.topics[3])));
    let reads: Vec<_> =
        uids.map(|(uid, schema)| attestation(view, eas, query.account, uid, schema)).collect();
    let mut findings: Findings = [Findings::default().with("eas", json!([]))]
        .into_iter()
        .chain(try_join_all(reads).await?)
        .collect();
    findings.truncated.extend(history.cut.then_some("eas"));
    findings.lagging.extend(history.lag);
    Ok(findings)
}

/// Whether `attester` has attested to the account under `schema`, with exactly `data` if that is
/// given, and the attestation still stands. Fails when it cannot be told.
pub(crate) async fn is_attested(
    view: &View,
    query: Query<'_>,
    (attester, schema): (Address, B256),
    data: Option<&[u8]>,
) -> Result<bool, SourceError> {
    let (account, eas) = (query.account, query.chain.eas.ok_or("the chain has no `eas`")?.address);
    let attesters = [attester];
    let actors = Some(&attesters[..]);
    let attested =
        Wanted { logs: logs(view.chain_id(), eas), account, actors, limit: MAX_CANDIDATES };
    let history = attested.read(query.store(), view).await?;
    let uids = history.events.iter().filter(|event| event.topics[3] == schema);
    let calls = uids.filter_map(|event| B256::try_from(&event.data[..]).ok());
    let calls = calls.map(|uid| Call::new(eas, &getAttestationCall { uid }).expecting(800));
    let found: Vec<_> = view
        .calls(calls.collect())
        .await?
        .iter()
        .map(|outcome| outcome.decode::<getAttestationCall>())
        .collect();

    let now = query.reading.now.max(view.block.timestamp);
    let stands = |found: &Attestation| {
        (found.recipient, found.attester, found.schema, found.revocationTime)
            == (account, attester, schema, 0)
            && (found.expirationTime == 0 || found.expirationTime > now)
            && data.is_none_or(|data| found.data[..] == *data)
    };
    if found.iter().flatten().any(stands) {
        Ok(true)
    } else if history.cut || history.lag.is_some() || found.iter().any(Option::is_none) {
        Err("not all of the account's attestations can be read now".into())
    } else {
        Ok(false)
    }
}

/// The attestation `uid` under `eas`, if it is to `account`, has `schema`, and stands at the block.
pub(crate) async fn attestation(
    view: &View,
    eas: Address,
    account: Address,
    uid: B256,
    schema: B256,
) -> Result<Findings, RpcError> {
    let (attestation, record) = try_join!(
        view.outcome(Call::new(eas, &getAttestationCall { uid }).expecting(800)),
        view.outcome(
            Call::via(eas, &getSchemaRegistryCall {}, &getSchemaCall { uid: schema })
                .expecting(400)
        ),
    )?;
    let Some(attestation) = attestation.decode::<getAttestationCall>() else {
        return Ok(Findings::gap("eas", uid, "it is too large to read"));
    };
    let Attestation {
        time,
        expirationTime,
        revocationTime,
        refUID,
        recipient,
        attester,
        revocable,
        ..
    } = attestation;
    if (attestation.uid, attestation.schema, recipient, revocationTime) != (uid, schema, account, 0)
    {
        return Ok(Findings::default());
    }
    let text = record.decode::<getSchemaCall>().map(|record| record.schema);
    let entry = json!({
        "uid": uid,
        "contract": eas.to_string(),
        "attester": attester.to_string(),
        "schema_uid": schema,
        "schema": text.as_deref().map(|text| clean(text, 512)),
        "data": text.and_then(|text| data::decode(&text, &attestation.data)),
        "ref_uid": Some(refUID).filter(|uid| !uid.is_zero()),
        "revocable": revocable,
        "issued_at": time,
        // A time that JSON cannot hold exactly is hundreds of millions of years away.
        "expires_at": Some(expirationTime).filter(|time| (1..1 << 53).contains(time)),
    });
    Ok(Findings::default()
        .with("eas", Vec::from_iter(is_current(&entry, view.block.timestamp).then_some(entry))))
}
