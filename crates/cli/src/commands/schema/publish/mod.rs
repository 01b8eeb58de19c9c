//! `mcp3 schema publish`. Whatever can refuse a schema is asked before anything is stored or sent.

mod draft;
mod order;
mod reach;
mod review;

use std::path::{Path, PathBuf};

use alloy_primitives::B256;
use alloy_sol_types::SolCall;
use anyhow::{Context, Result, bail, ensure};
use draft::{Draft, MetadataFlags};
use mcp3_dmcp::{IDMCPRegistry, Narrowing, SchemaId, Versions};
use reach::Reach;
use review::Review;
use serde::Serialize;

use super::{
    add::keep,
    source::{Reader, Source, SourceFlags, in_folder},
};
use crate::{
    Invocation,
    client::GatewayFlag,
    output::{Outcome, counted, fields},
    sender::{Call, SenderFlags},
    settings::{ChainFlags, IpfsFlags, StoreFlags},
};

#[derive(clap::Args)]
#[command(disable_version_flag = true)]
pub(crate) struct Args {
    /// An id of 1 to 64 characters of a-z 0-9 - . _ @, such as NAME or NAME@1.1.0. Or a folder, in which
    /// each ID.json is a schema
    #[arg(value_name = "ID|FOLDER")]
    target: String,

    /// With an id: a JSON Schema, or - for standard input
    file: Option<PathBuf>,

    #[command(flatten)]
    source: SourceFlags,
    #[command(flatten)]
    sender: SenderFlags,
    #[command(flatten)]
    gateway: GatewayFlag,
    #[command(flatten)]
    metadata: MetadataFlags,
    #[command(flatten)]
    chain: ChainFlags,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
}

#[derive(Clone, Serialize)]
struct Entry {
    id: String,
    uri: String,
    sha256: B256,
    signed: bool,
    /// What it refuses that the version before it accepted.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    narrowings: Vec<Narrowing>,
}

#[derive(Default, Serialize)]
struct Report {
    /// For one file.
    #[serde(flatten)]
    only: Option<Entry>,
    /// For a folder, in the order of publishing.
    #[serde(skip_serializing_if = "Option::is_none")]
    schemas: Option<Vec<Entry>>,
    publisher: String,
    chain_id: u64,
    registry: String,
    #[serde(flatten)]
    estimate: Option<Estimate>,
    #[serde(flatten)]
    sent: Option<Sent>,
    /// What the wallet of `--from` must send.
    #[serde(skip_serializing_if = "Option::is_none")]
    transaction: Option<Call>,
    fetch_from: Vec<String>,
}

#[derive(Serialize)]
struct Estimate {
    estimated_gas: u64,
    estimated_cost_wei: String,
    max_cost_wei: Option<String>,
}

#[derive(Serialize)]
struct Sent {
    tx_hash: B256,
    block_number: u64,
    gas_used: u64,
}

fn sources(target: &str, file: Option<&Path>) -> Result<Vec<Source>> {
    let sources = match file {
        Some(file) => vec![Source { id: target.parse::<SchemaId>()?, path: file.into() }],
        None if Path::new(target).is_dir() => in_folder(target.as_ref())?,
        None => bail!("{target} is not a folder; for one schema, give its id and then its file"),
    };
    for Source { id, .. } in &sources {
        ensure!(
            Versions::split(id.as_str()).is_none(),
            "{id} always means the highest version; publish a version such as @1.0.0"
        );
    }
    Ok(sources)
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.chain.apply(&mut config);
    args.store.apply(&mut config);
    args.ipfs.apply(&mut config);
    config.chains.truncate(1);
    config.gateway_url = args.gateway.gateway.or(config.gateway_url.take());
    // An earlier version's content may be with the publisher's own gateway.
    config.ipfs_gateways.extend(config.gateway_url.clone());

    let is_folder = args.file.is_none();
    let sources = sources(&args.target, args.file.as_deref())?;
    ensure!(
        !is_folder || !args.metadata.is_for_one_schema(),
        "--version, --signature and --typed-data are for one schema, and not a folder"
    );
    let reader = Reader::new(&args.source, &config, if is_folder { &sources } else { &[] })?;
    if args.metadata.typed_data {
        let sealed = args.metadata.seal(&sources[0], &reader.read(&sources[0].path).await?)?;
        return call.output.document(&sealed.typed_data()).map(|()| Outcome::Success);
    }
    let sender = args.sender.sender()?;
    let mut drafts = Vec::new();
    for source in sources {
        let text = reader.read(&source.path).await?;
        drafts.push(Draft::new(source, text, &args.metadata, &sender, call)?);
    }

    let chains = config.connect_to_registries().await?;
    let rpc = &chains[0].rpc;
    let registry = chains[0].registries().next().context("no registry is configured")?;
    let review = Review::new(&config, &chains, registry, sender.address(), call);
    let (drafts, has_doubts) = review.run(order::sorted(drafts), is_folder, &args.source).await?;
    let new: Vec<&Draft> = drafts.iter().filter(|draft| !draft.is_published).collect();

    let mut report = Report {
        publisher: sender.address().to_string(),
        chain_id: registry.chain_id,
        registry: registry.address.to_string(),
        ..Report::default()
    };
    let mut entries = new.iter().map(|draft| draft.entry());
    if is_folder {
        report.schemas = Some(entries.collect());
    } else {
        report.only = entries.next();
    }
    let mut priced = None;
    if let Some(data) = calldata(&new) {
        let unsigned = Call::new(rpc, registry.address, data);
        let (price, ready) = sender.price(rpc, &unsigned).await?;
        let what =
            if is_folder { counted(new.len() as u64, "schema") } else { args.target.clone() };
        call.output.remark(format_args!(
            "Publishing {what} on chain {} costs {price}.",
            registry.chain_id
        ));
        report.estimate = Some(Estimate {
            estimated_gas: price.gas,
            estimated_cost_wei: price.expected.to_string(),
            max_cost_wei: price.most.map(|wei| wei.to_string()),
        });
        priced = Some((unsigned, ready));
    } else {
        call.output.remark("All of them are published already. Nothing is sent.");
    }

    let reach = Reach::of(&config, registry).await?;
    if reach.is_none() {
        call.output.remark(reach::warning(&config));
    }
    if args.sender.dry_run {
        call.output.remark("This is a dry run: nothing is sent.");
        return call.output.print(&report, report.text()).map(|()| Outcome::Success);
    }
    if priced.is_some() && (has_doubts || reach.is_none()) && !args.sender.yes {
        call.output.confirm("A record can never be changed. Publish anyway?")?;
    }
    for draft in &drafts {
        keep(&config, &draft.content).await?;
    }
    match (priced, sender.key()) {
        (Some((_, Some(ready))), Some(key)) => {
            let receipt = ready.send(rpc, key).await?;
            report.sent = Some(Sent {
                tx_hash: receipt.transaction_hash,
                block_number: receipt.block_number,
                gas_used: receipt.gas_used,
            });
        }
        (priced, _) => report.transaction = priced.map(|(unsigned, _)| unsigned),
    }
    report.fetch_from = reach.places(&config, &drafts[0].content).await;
    call.output.print(&report, report.text())?;
    if report.fetch_from.is_empty() {
        call.output.remark(reach::reminder(&config));
    }
    Ok(Outcome::Success)
}

/// One schema takes the specification's own function, which every registry has.
fn calldata(drafts: &[&Draft]) -> Option<Vec<u8>> {
    let mut ids: Vec<String> = drafts.iter().map(|draft| draft.id.to_string()).collect();
    let mut uris: Vec<String> = drafts.iter().map(|draft| draft.content.path.to_string()).collect();
    if drafts.len() > 1 {
        return Some(IDMCPRegistry::publishSchemasCall { ids, uris }.abi_encode());
    }
    Some(IDMCPRegistry::publishSchemaCall { id: ids.pop()?, uri: uris.pop()? }.abi_encode())
}

impl Report {
    fn text(&self) -> String {
        let mut rows = Vec::new();
        if let Some(entry) = &self.only {
            rows.push(("id", entry.id.clone()));
            rows.push(("uri", entry.uri.clone()));
            rows.push(("sha256", entry.sha256.to_string()));
            rows.push(("signed", entry.signed.to_string()));
        }
        rows.extend(
            self.schemas.iter().flatten().map(|it| ("schema", format!("{} {}", it.id, it.uri))),
        );
        rows.push(("publisher", self.publisher.clone()));
        rows.push(("registry", self.registry.clone()));
        if let Some(sent) = &self.sent {
            rows.push(("tx_hash", sent.tx_hash.to_string()));
            rows.push(("block_number", sent.block_number.to_string()));
            rows.push(("gas_used", sent.gas_used.to_string()));
        }
        let mut parts = vec![fields(rows)];
        if let Some(unsigned) = &self.transaction {
            parts.push(format!("Send this from {}:\n{}", self.publisher, unsigned.text()));
        }
        if !self.fetch_from.is_empty() {
            parts.push(format!(
                "Others can fetch the content from:\n  {}",
                self.fetch_from.join("\n  ")
            ));
        }
        parts.join("\n\n")
    }
}
