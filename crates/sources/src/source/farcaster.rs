//! The Farcaster id that the wallet has custody of, or has verified itself for.

use alloy_primitives::{Address, hex};
use alloy_sol_types::sol;
use async_trait::async_trait;
use mcp3_facts::{
    Fact, FarcasterId,
    FarcasterLink::{self, Custody, Verified},
};
use mcp3_mco::Scope;
use serde::Deserialize;

use super::{Findings, Query, Source, SourceError};
use crate::{service::Service, view::View};

sol! {
    function idOf(address owner) returns (uint64);
}

pub(crate) struct Farcaster {
    /// A Snapchain node, for custody where the IdRegistry cannot be read. It comes second because it
    /// scans every registration for an address that has none.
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
        let account = query.account;
        let chains = query.reading.sources.chains();
        let registry = chains.iter().find_map(|chain| Some((chain, chain.farcaster_id_registry?)));
        let mut on_chain = None;
        if let Some((chain, registry)) = registry {
            let read = |view| async move {
                Ok(found(custody_id(view, registry, account).await?, Custody))
            };
            on_chain = Some(query.at_block(self.name(), chain, 0, read).await);
        }
        let custody = match (on_chain, &self.hub) {
            (None | Some(Err(_)), Some(hub)) => {
                Some(query.hosted("snapchain", ask_hub(hub, account)).await?)
            }
            (on_chain, _) => on_chain.transpose()?,
        };
        let has_id = |findings: &Findings| {
            findings.facts.profile.farcaster.known().is_some_and(Option::is_some)
        };
        let (mut findings, checked) = match (custody, &self.neynar) {
            (custody, Some(neynar)) if !custody.as_ref().is_some_and(has_id) => {
                let findings = query.hosted("neynar", ask_neynar(neynar, account)).await?;
                let block = custody.and_then(|custody| custody.block);
                (Findings { block, ..findings }, vec![Custody, Verified])
            }
            (Some(custody), _) => (custody, vec![Custody]),
            (None, _) => return Ok(Findings::default()),
        };
        findings.facts.profile.farcaster_checked = Fact::Known(checked);
        Ok(findings)
    }
}

fn found(id: Option<FarcasterId>, link: FarcasterLink) -> Findings {
    let mut findings = Findings::default();
    findings.facts.profile.farcaster = Fact::Known(id);
    if id.is_some() {
        findings.facts.profile.farcaster_link = Fact::Known(link);
    }
    findings
}

pub(crate) async fn custody_id(
    view: &View,
    registry: Address,
    owner: Address,
) -> Result<Option<FarcasterId>, SourceError> {
    let id = view.call(registry, idOfCall { owner }).await?;
    let id = id.ok_or_else(|| format!("{registry} does not answer as Farcaster's IdRegistry"))?;
    Ok(FarcasterId::new(id))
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
        return Ok(found(None, Custody));
    }
    // The event may be that of an owner who has since passed the id on.
    let Registration { fid } = hub.json(&reply)?;
    let AddressType { is_custody } = hub.json(
        &hub.get("v1/fidAddressType", &[("fid", &fid.to_string()), ("address", &address)]).await?,
    )?;
    Ok(found(FarcasterId::new(fid).filter(|_| is_custody), Custody))
}

#[derive(Deserialize)]
struct NeynarUser {
    fid: u64,
    #[serde(default)]
    custody_address: String,
    #[serde(default)]
    verified_addresses: VerifiedAddresses,
}

#[derive(Default, Deserialize)]
struct VerifiedAddresses {
    #[serde(default)]
    eth_addresses: Vec<String>,
}

#[derive(Deserialize)]
struct NeynarRefusal {
    #[serde(rename = "message")]
    _message: String,
}

async fn ask_neynar(neynar: &Service, account: Address) -> Result<Findings, SourceError> {
    let address = hex::encode_prefixed(account);
    let reply = neynar.get("v2/farcaster/user/bulk-by-address", &[("addresses", &address)]).await?;
    // Its own 404 is JSON. One from a wrong URL must not pass for "no account".
    if reply.status == 404 && serde_json::from_slice::<NeynarRefusal>(&reply.body).is_ok() {
        return Ok(found(None, Verified));
    }
    let users: std::collections::BTreeMap<String, Vec<NeynarUser>> = neynar.json(&reply)?;
    let is_account = |text: &String| text.eq_ignore_ascii_case(&address);
    // One address can be verified for several ids. Custody goes first, then the oldest id.
    let linked = users.values().flatten().filter_map(|user| {
        let id = FarcasterId::new(user.fid)?;
        if is_account(&user.custody_address) {
            return Some((Custody, id));
        }
        user.verified_addresses.eth_addresses.iter().any(is_account).then_some((Verified, id))
    });
    Ok(match linked.min() {
        Some((link, id)) => found(Some(id), link),
        None => found(None, Verified),
    })
}
