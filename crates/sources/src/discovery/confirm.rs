//! Asking each lead's contract. Only its yes makes an entry.

use std::collections::{HashMap, HashSet};

use alloy_primitives::{Address, U256};
use futures::{future::try_join_all, try_join};
use mcp3_facts::{Facts, FoundBy, List, Unlisted};

use super::leads::{CRYPTOPUNKS, Candidate, Kind, Lead, News};
use crate::{
    check::contract,
    error::SourceError,
    findings::Findings,
    source::{eas, erc20, nft},
    unlisted::{Apart, name_call},
    view::{Call, View},
};

/// How many leads that have just come up are described before their contracts have said yes. That saves
/// a round trip, unless there are so many that most are spam.
const MAX_HOPEFUL: usize = 40;

/// The entries of those `leads` that are of `kind` and are confirmed, and a gap for each contract that does
/// not answer.
pub(super) async fn confirm(
    apart: &Apart<'_>,
    view: &View,
    kind: Kind,
    leads: &[Lead],
) -> Result<Findings, SourceError> {
    let leads: Vec<Lead> = leads.iter().copied().filter(|it| it.candidate.kind() == kind).collect();
    match kind {
        Kind::Tokens => tokens(apart, view, leads).await,
        Kind::Nfts => nfts(apart, view, &leads).await,
        Kind::Governors => {
            let governors = leads.iter().filter_map(|lead| match lead.candidate {
                Candidate::Governor(governor) if is_contract(governor) => {
                    Some((governor, lead.found_by))
                }
                _ => None,
            });
            apart.governors(view, &governors.collect::<Vec<_>>()).await
        }
        Kind::Attestations => attestations(apart, view, &leads).await,
    }
}

/// The candidates that `facts` bear out, as far as that helps the next request.
pub(super) fn held(facts: &Facts) -> HashSet<Candidate> {
    let tokens = facts.wallet.unlisted_tokens.entries().iter();
    let nfts = facts.wallet.unlisted_nfts.entries().iter();
    let governors = facts.dao.unlisted_memberships.entries().iter();
    let tokens = tokens.map(|it| Candidate::Token(it.entry.contract));
    let nfts = nfts.map(|it| Candidate::Nft(it.entry.contract, it.entry.token_id.0));
    let governors = governors.filter_map(|it| it.entry.dao.contract).map(Candidate::Governor);
    let attestations =
        facts.attestations.eas.entries().iter().map(|it| Candidate::Attestation(it.uid));
    tokens.chain(nfts).chain(governors).chain(attestations).collect()
}

fn is_contract(address: Address) -> bool {
    contract(address).is_ok()
}

/// The leads that will probably be confirmed.
fn likely(leads: &[Lead]) -> impl Iterator<Item = Candidate> {
    let mut hopeful: Vec<_> =
        leads.iter().filter(|it| !it.was_held && it.news != News::None).collect();
    hopeful.sort_by_key(|lead| lead.news);
    hopeful.truncate(MAX_HOPEFUL);
    leads.iter().filter(|lead| lead.was_held).chain(hopeful).map(|lead| lead.candidate)
}

/// All that is asked of a token that is held.
fn details(token: Address) -> Vec<Call> {
    [&erc20::description(token)[..], &nft::erc721_calls(token), &[name_call(token)]].concat()
}

async fn tokens(
    apart: &Apart<'_>,
    view: &View,
    mut leads: Vec<Lead>,
) -> Result<Findings, SourceError> {
    let listed = apart.reading.chain.listed_tokens();
    let address = |candidate| match candidate {
        Candidate::Token(token) if is_contract(token) && !listed.contains(&token) => Some(token),
        _ => None,
    };
    leads.retain(|lead| address(lead.candidate).is_some());
    view.expect(likely(&leads).filter_map(address).flat_map(details).collect());
    let tokens: Vec<_> = leads.iter().filter_map(|lead| address(lead.candidate)).collect();
    let amounts = erc20::amounts(view, apart.account, &tokens).await?;

    let mut findings = Findings::default();
    let mut held = Vec::new();
    let mut found_by = Vec::new();
    for ((token, amount), lead) in tokens.into_iter().zip(amounts).zip(leads) {
        match amount {
            Some(U256::ZERO) => {}
            Some(amount) => {
                held.push((token, amount));
                found_by.push(lead.found_by);
            }
            None => findings.merge(Findings::gap("erc20", token, "it does not answer balanceOf")),
        }
    }
    findings.truncated.extend((held.len() > erc20::MAX_BALANCES).then_some(Kind::Tokens.list()));
    held.truncate(erc20::MAX_BALANCES);
    view.expect(held.iter().flat_map(|&(token, _)| details(token)).collect());
    let interfaces = held.iter().flat_map(|&(token, _)| nft::erc721_calls(token)).collect();
    let (entries, interfaces) = try_join!(erc20::describe(view, &held), view.calls(interfaces))?;

    let mut tokens = Vec::new();
    for ((entry, interfaces), found_by) in
        entries.into_iter().zip(interfaces.chunks(2)).zip(found_by)
    {
        // A contract that claims both standards says yes to anything.
        let standards = interfaces.iter().filter(|it| nft::is_supported(it)).count();
        let is_collection = entry.decimals <= Some(0) && standards == 1;
        tokens.extend((!is_collection).then(|| Unlisted::new(entry, found_by)));
    }
    findings.facts.wallet.unlisted_tokens = List::whole(tokens);
    Ok(findings)
}

async fn nfts(apart: &Apart<'_>, view: &View, leads: &[Lead]) -> Result<Findings, SourceError> {
    let token = |candidate| match candidate {
        Candidate::Nft(collection, id) if is_contract(collection) => Some((collection, id)),
        _ => None,
    };
    for (collection, _) in likely(leads).filter_map(token) {
        nft::expect_collection(view, collection);
    }
    let tokens: Vec<_> = leads.iter().filter_map(|lead| token(lead.candidate)).collect();
    let punks = async {
        match leads.iter().find(|lead| lead.candidate == Candidate::Punks) {
            Some(lead) => apart.collections(view, &[CRYPTOPUNKS], lead.found_by).await,
            None => Ok(Findings::default()),
        }
    };
    let held = async { Ok(nft::held_among(view, apart.account, &tokens).await?) };
    let (mut findings, held) = try_join!(punks, held)?;

    let finders: HashMap<_, _> = leads.iter().map(|lead| (lead.candidate, lead.found_by)).collect();
    for entry in held.entries {
        let found_by = finders.get(&Candidate::Nft(entry.contract, entry.token_id.0));
        let entry = Unlisted::new(entry, found_by.copied().unwrap_or(FoundBy::Index));
        findings.facts.wallet.unlisted_nfts.push(entry);
    }
    for collection in held.unclear {
        findings.merge(Findings::gap("nft", collection, "it follows no one standard"));
    }
    findings.truncated.extend(held.is_cut.then_some(Kind::Nfts.list()));
    Ok(findings)
}

async fn attestations(
    apart: &Apart<'_>,
    view: &View,
    leads: &[Lead],
) -> Result<Findings, SourceError> {
    let chain = apart.reading.chain;
    let Some(eas) = chain.eas else { return Ok(Findings::default()) };
    let reads = leads.iter().filter_map(|lead| match lead.candidate {
        Candidate::Attestation(uid) => Some(eas::suggested(view, eas.address, apart.account, uid)),
        _ => None,
    });
    let reads: Vec<_> = reads.collect();
    let read: Findings = try_join_all(reads).await?.into_iter().collect();

    // Whether the list is whole is for the account's logs to say, so only entries are added.
    let mut findings = Findings::default();
    for entry in read.facts.attestations.eas.entries() {
        let is_wanted = chain.attesters.is_empty() || chain.attesters.contains(&entry.attester);
        if is_wanted && entry.is_current(apart.reading.now) {
            findings.facts.attestations.eas.push(entry.clone());
        }
    }
    findings.truncated.extend(read.has_gaps().then_some(Kind::Attestations.list()));
    Ok(findings)
}
