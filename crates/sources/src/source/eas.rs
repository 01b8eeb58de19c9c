//! Attestations to the account in the Ethereum Attestation Service. Logs say which there have been,
//! and the contract says which still stand.

use alloy_primitives::{Address, B256, Bytes, keccak256};
use alloy_sol_types::{SolEvent, sol};
use async_trait::async_trait;
use futures::{TryFutureExt, future::try_join_all, try_join};
use mcp3_facts::{
    EasAttestation, Facts, List,
    contracts::eas::{getAttestationCall, getSchemaCall, getSchemaRegistryCall},
};
use mcp3_indexer::follow::{AccountLogs, EventKind};
use mcp3_mco::Scope;
use mcp3_net::rpc::RpcError;

use super::{Findings, Query, Source, SourceError};
use crate::{
    Deployment,
    history::{Asker, Wanted},
    view::{Call, View, Views},
};

/// How many of the account's latest attestations are looked at.
const MAX_CANDIDATES: usize = 200;

sol! {
    event Attested(address indexed recipient, address indexed attester, bytes32 uid, bytes32 indexed schema);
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

    fn doubt(&self, facts: &mut Facts) {
        facts.attestations.eas.doubt();
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        let Some(eas) = query.chain.eas else { return Ok(Findings::default()) };
        let selection = Selection { attesters: &query.chain.attesters, schema: None };
        let read = |view| attestations(Views::one(view), query.asker(), eas, selection);
        let mut findings = query.at_block(self.name(), query.chain, 0, read).await?;
        // The clock runs on while the block, and so the cache, stays the same.
        findings.facts.attestations.eas.retain(|entry| entry.is_current(query.reading.now));
        Ok(findings)
    }
}

/// Which of an account's attestations are wanted.
#[derive(Clone, Copy)]
struct Selection<'a> {
    /// Only theirs, unless it is empty.
    attesters: &'a [Address],
    schema: Option<B256>,
}

/// The account's attestations that stand at the block.
async fn attestations(
    views: Views<'_>,
    asker: Asker<'_>,
    contract: Deployment,
    selection: Selection<'_>,
) -> Result<Findings, SourceError> {
    let view = views.state;
    let eas = contract.address;
    let wanted = Wanted {
        logs: logs(view.chain_id(), eas),
        contract,
        place: 1,
        actors: Some(selection.attesters).filter(|attesters| !attesters.is_empty()),
        limit: MAX_CANDIDATES,
    };
    let (registry, history) = try_join!(
        view.call(eas, getSchemaRegistryCall {}).err_into::<SourceError>(),
        wanted.read(views.logs, asker)
    )?;
    registry.ok_or_else(|| format!("{eas} does not answer as the Ethereum Attestation Service"))?;

    let reads: Vec<_> = history
        .events
        .iter()
        .filter_map(|event| Some((B256::try_from(&event.data[..]).ok()?, event.topics[3])))
        .filter(|&(_, schema)| selection.schema.is_none_or(|wanted| wanted == schema))
        .map(|(uid, schema)| attestation(view, eas, asker.account, uid, schema))
        .collect();
    let mut findings = listing(None);
    findings.merge(try_join_all(reads).await?.into_iter().collect());
    findings.truncated.extend(history.is_cut().then_some("eas"));
    findings.lagging.extend(history.lag);
    Ok(findings)
}

/// The id of the account's attestation by `attester` under `schema` that still stands at `now`, and
/// holds exactly `data` if that is given.
pub(crate) async fn find(
    views: Views<'_>,
    asker: Asker<'_>,
    attester: Address,
    schema: B256,
    data: Option<&Bytes>,
    now: u64,
) -> Result<Option<B256>, SourceError> {
    let contract = asker.chain.eas.ok_or("the chain has no `eas`")?;
    let selection = Selection { attesters: &[attester], schema: Some(schema) };
    let findings = attestations(views, asker, contract, selection).await?;
    let data_hash = data.map(keccak256);
    let counts = |entry: &&EasAttestation| {
        entry.attester == attester
            && entry.is_current(now)
            && (data_hash.is_none() || entry.data_hash == data_hash)
    };
    if let Some(entry) = findings.facts.attestations.eas.entries().iter().find(counts) {
        Ok(Some(entry.uid))
    } else if findings.has_gaps() || !findings.truncated.is_empty() {
        Err("not all of the account's attestations can be read now".into())
    } else {
        Ok(None)
    }
}

/// [`attestation`], for a `uid` whose schema is not known yet.
pub(crate) async fn suggested(
    view: &View,
    eas: Address,
    account: Address,
    uid: B256,
) -> Result<Findings, RpcError> {
    view.expect(vec![attestation_call(eas, uid)]);
    match view.outcome(attestation_call(eas, uid)).await?.decode::<getAttestationCall>() {
        Some(found) if found.recipient != account => Ok(listing(None)),
        found => {
            attestation(view, eas, account, uid, found.map_or(B256::ZERO, |it| it.schema)).await
        }
    }
}

fn attestation_call(eas: Address, uid: B256) -> Call {
    Call::new(eas, &getAttestationCall { uid }).expecting(800)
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
        view.outcome(attestation_call(eas, uid)),
        view.outcome(
            Call::via(eas, &getSchemaRegistryCall {}, &getSchemaCall { uid: schema })
                .expecting(400)
        ),
    )?;
    let Some(found) = attestation.decode::<getAttestationCall>() else {
        return Ok(Findings::gap("eas", uid, "it is too large to read"));
    };
    if !found.stands_as(uid, schema, account) {
        return Ok(listing(None));
    }
    let fields = record.decode::<getSchemaCall>().map(|record| record.schema);
    let entry = found.entry(eas, fields.as_deref());
    let now = view.block().await?.timestamp;
    Ok(listing(Some(entry).filter(|entry| entry.is_current(now))))
}

fn listing(entry: Option<EasAttestation>) -> Findings {
    let mut findings = Findings::default();
    findings.facts.attestations.eas = List::whole(Vec::from_iter(entry));
    findings
}
