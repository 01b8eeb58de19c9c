//! The Farcaster id that the wallet has custody of, or has verified itself for.

use alloy_primitives::{Address, hex};
use alloy_sol_types::sol;
use async_trait::async_trait;
use mcp3_mco::Scope;
use serde::Deserialize;
use serde_json::Value;

use super::{Findings, Query, Source, SourceError};
use crate::{service::Service, view::View};

sol! {
    function idOf(address owner) returns (uint64);
}

pub(crate) struct Farcaster {
    /// A Snapchain node, for custody where no configured chain has the IdRegistry.
    pub(crate) hub: Option<Service>,
    /// Neynar, which alone can go from a verified address to an id.
    pub(crate) neynar: Option<Service>,
}

#[async_trait]
impl Source for Farcaster {
    fn name(&self) -> &'static str {
        "farcaster"
    }

    fn scope(&self) -> Scope {
        Scope::Profile
    }

    /// `farcaster_checked` says which links were looked for, since null rules out only those.
    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        let (account, chains) = (query.account, query.reading.sources.chains());
        let registry = chains.iter().find_map(|chain| Some((chain, chain.farcaster_id_registry?)));
        let custody = match (registry, &self.hub) {
            (Some((chain, registry)), _) => {
                let read = |view| async move {
                    Ok(found(custody_id(view, registry, account).await?, "custody"))
                };
                Some(query.at_block(self.name(), chain, 0, read).await?)
            }
            (None, Some(hub)) => Some(query.hosted("snapchain", ask_hub(hub, account)).await?),
            (None, None) => None,
        };
        match (custody, &self.neynar) {
            (Some(custody), Some(_)) if !custody.fields["farcaster"].is_null() => {
                Ok(custody.with("farcaster_checked", ["custody"]))
            }
            (custody, Some(neynar)) => {
                let findings = query.hosted("neynar", ask_neynar(neynar, account)).await?;
                let block = custody.and_then(|custody| custody.block);
                Ok(Findings { block, ..findings }
                    .with("farcaster_checked", ["custody", "verified"]))
            }
            (Some(custody), None) => Ok(custody.with("farcaster_checked", ["custody"])),
            (None, None) => Ok(Findings::default()),
        }
    }
}

fn found(fid: Option<u64>, link: &str) -> Findings {
    let findings = Findings::default().with("farcaster", fid.map(|fid| format!("fid:{fid}")));
    if fid.is_some() { findings.with("farcaster_link", link) } else { findings }
}

pub(crate) async fn custody_id(
    view: &View,
    registry: Address,
    owner: Address,
) -> Result<Option<u64>, SourceError> {
    let fid = view.call(registry, idOfCall { owner }).await?;
    Ok(Some(fid.ok_or_else(|| format!("{registry} does not answer as Farcaster's IdRegistry"))?)
        .filter(|&fid| fid > 0))
}

async fn ask_hub(hub: &Service, account: Address) -> Result<Findings, SourceError> {
    #[derive(Deserialize)]
    struct Registration {
        fid: u64,
    }
    #[derive(Deserialize)]
    struct AddressType {
        is_custody: bool,
    }
    let address = hex::encode_prefixed(account);
    let reply = hub.get("v1/onChainIdRegistryEventByAddress", &[("address", &address)]).await?;
    // Snapchain's "not found" is a 400, like its other refusals.
    let words = String::from_utf8_lossy(&reply.body).to_lowercase().replace([' ', '_'], "");
    if reply.status.is_client_error()
        && (words.contains("notfound") || words.contains("noidregister"))
        && words.starts_with('{')
    {
        return Ok(found(None, "custody"));
    }
    // The event may be that of an owner who has since passed the id on.
    let Registration { fid } = hub.json(&reply)?;
    let AddressType { is_custody } = hub.json(
        &hub.get("v1/fidAddressType", &[("fid", &fid.to_string()), ("address", &address)]).await?,
    )?;
    Ok(found(Some(fid).filter(|&fid| is_custody && fid > 0), "custody"))
}

async fn ask_neynar(neynar: &Service, account: Address) -> Result<Findings, SourceError> {
    let address = hex::encode_prefixed(account);
    let reply = neynar.get("v2/farcaster/user/bulk-by-address", &[("addresses", &address)]).await?;
    // Its own 404 is JSON. One from a wrong URL must not pass for "no account".
    if reply.status == 404
        && serde_json::from_slice::<Value>(&reply.body)
            .is_ok_and(|body| body["message"].is_string())
    {
        return Ok(found(None, "verified"));
    }
    let users: std::collections::BTreeMap<String, Vec<Value>> = neynar.json(&reply)?;
    let is_account =
        |value: &Value| value.as_str().is_some_and(|text| text.eq_ignore_ascii_case(&address));
    // One address can be verified for several ids. Custody goes first, then the oldest id.
    let linked = users.values().flatten().filter_map(|user| {
        let verified = user["verified_addresses"]["eth_addresses"]
            .as_array()
            .is_some_and(|addresses| addresses.iter().any(is_account));
        let link = if is_account(&user["custody_address"]) {
            "custody"
        } else {
            verified.then_some("verified")?
        };
        Some((link, user["fid"].as_u64().filter(|&fid| fid > 0)?))
    });
    Ok(linked.min().map_or_else(|| found(None, "verified"), |(link, fid)| found(Some(fid), link)))
}
