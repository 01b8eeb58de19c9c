//! `mcp3 registry`.

use alloy_primitives::{Address, B256, Bytes, address, hex, keccak256};
use alloy_sol_types::SolCall;
use anyhow::{Result, ensure};
use mcp3_dmcp::{DEFAULT_REGISTRY, IDMCPRegistry, Registry};
use mcp3_indexer::{IndexError, fetch, follow::look_up};
use mcp3_net::rpc::{At, Request, Rpc};
use serde::Serialize;

use crate::{
    Invocation,
    output::{Outcome, counted, fields},
    sender::{Call, Sender, SenderFlags},
    settings::ChainFlags,
};

const CREATE2_DEPLOYER: Address = address!("0x4e59b44847b379578588920cA78FbF26c0B4956C");
const CREATION_CODE: &str = include_str!("../../../../contracts/bytecode/DMCPRegistry.hex");
/// A node cannot estimate a call to a registry that is not there yet. A test holds these to the receipt.
const GAS_FOR_A_BATCH: u64 = 22_000;
const GAS_FOR_A_SCHEMA: u64 = 77_000;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Deploy the registry where it is absent, and publish the bundled schemas that are missing
    Deploy(Args),
}

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    sender: SenderFlags,
    #[command(flatten)]
    chain: ChainFlags,
}

/// What a chain lacks.
#[derive(Default)]
pub(crate) struct Plan {
    deploys: bool,
    missing: Vec<&'static str>,
    /// Bundled ids under which someone has published another URI.
    pub(crate) taken: Vec<Taken>,
    /// In the order in which they must be sent.
    pub(crate) calls: Vec<Call>,
}

#[derive(Serialize)]
pub(crate) struct Taken {
    pub(crate) id: &'static str,
    pub(crate) publisher: String,
}

#[derive(Serialize)]
struct Report {
    chain_id: u64,
    registry: String,
    /// Whether it was absent.
    deploys: bool,
    publishes: Vec<&'static str>,
    taken: Vec<Taken>,
    estimated_gas: u64,
    estimated_cost_wei: String,
    tx_hashes: Vec<B256>,
    gas_used: u64,
    /// What the wallet of `--from` must send.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    transactions: Vec<Call>,
}

impl Plan {
    pub(crate) async fn make(rpc: &Rpc, registry: Registry) -> Result<Self> {
        let mut plan = Self::default();
        match look_up(rpc, registry, "", At::Latest).await {
            Err(IndexError::NoRegistry(..)) if registry.address == DEFAULT_REGISTRY => {
                plan.deploys = true;
                plan.calls.push(deployment(rpc).await?);
            }
            found => drop(found?),
        }
        let mut batch = IDMCPRegistry::publishSchemasCall { ids: Vec::new(), uris: Vec::new() };
        for &(id, ref content) in fetch::bundled() {
            let uri = content.path.to_string();
            let found =
                if plan.deploys { None } else { look_up(rpc, registry, id, At::Latest).await? };
            match found {
                Some(ours) if *ours.uri == uri.as_bytes() => {}
                Some(other) => {
                    plan.taken.push(Taken { id, publisher: other.publisher.to_string() })
                }
                None => {
                    plan.missing.push(id);
                    batch.ids.push(id.into());
                    batch.uris.push(uri);
                }
            }
        }
        if !plan.missing.is_empty() {
            plan.calls.push(Call::new(rpc, registry.address, batch.abi_encode()));
        }
        Ok(plan)
    }

    fn describe(&self) -> String {
        let publishing =
            format!("publishing {}", counted(self.missing.len() as u64, "bundled schema"));
        if self.deploys {
            format!("Deploying the registry and {publishing}")
        } else {
            publishing.replacen('p', "P", 1)
        }
    }
}

/// The same as that of `scripts/Deploy.s.sol`.
async fn deployment(rpc: &Rpc) -> Result<Call> {
    let code =
        rpc.any(|node| async move { node.call(Request::code(CREATE2_DEPLOYER, At::Latest)).await });
    let code: Bytes = code.await?;
    ensure!(
        !code.is_empty(),
        "chain {} lacks the deterministic deployer at {CREATE2_DEPLOYER}; install Arachnid's deterministic-deployment-proxy first",
        rpc.chain_id()
    );
    let input = [keccak256("DMCPRegistry").to_vec(), hex::decode(CREATION_CODE.trim())?].concat();
    Ok(Call::new(rpc, CREATE2_DEPLOYER, input))
}

pub(crate) async fn run(Command::Deploy(args): Command, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.chain.apply(&mut config);
    let chain = config.first_chain();
    let rpc = chain.limited(Rpc::connect(&chain.rpc_urls, chain.chain_id).await?);
    let registry =
        Registry { chain_id: rpc.chain_id(), address: chain.wanted_registries()[0].address };

    let plan = Plan::make(&rpc, registry).await?;
    for Taken { id, publisher } in &plan.taken {
        call.output.remark(format_args!(
            "warning: {publisher} has taken {id} with another URI; `mcp3 doctor` says whether its content is ours"
        ));
    }
    let mut report = Report {
        chain_id: registry.chain_id,
        registry: registry.address.to_string(),
        deploys: plan.deploys,
        publishes: plan.missing.clone(),
        taken: Vec::new(),
        estimated_gas: 0,
        estimated_cost_wei: "0".into(),
        tx_hashes: Vec::new(),
        gas_used: 0,
        transactions: Vec::new(),
    };
    if plan.calls.is_empty() {
        call.output
            .remark("The registry is there, and no bundled schema is missing. Nothing is sent.");
    } else {
        carry_out(&plan, &rpc, &args.sender, &mut report, call).await?;
    }
    report.taken = plan.taken;

    let is_sent = !report.tx_hashes.is_empty();
    let mut rows = vec![("registry", report.registry.clone())];
    rows.push((if is_sent { "published" } else { "to publish" }, report.publishes.join(", ")));
    rows.extend(report.tx_hashes.iter().map(|hash| ("tx_hash", hash.to_string())));
    rows.extend(is_sent.then(|| ("gas_used", report.gas_used.to_string())));
    let parts = [fields(rows)].into_iter().chain(report.transactions.iter().map(Call::text));
    call.output.print(&report, parts.collect::<Vec<_>>().join("\n\n"))?;
    Ok(Outcome::Success)
}

async fn carry_out(
    plan: &Plan,
    rpc: &Rpc,
    flags: &SenderFlags,
    report: &mut Report,
    call: &Invocation,
) -> Result<()> {
    let sender = flags.sender()?;
    let (mut price, mut first) = sender.price(rpc, &plan.calls[0]).await?;
    if plan.deploys {
        price = price.plus(GAS_FOR_A_BATCH + GAS_FOR_A_SCHEMA * plan.missing.len() as u64);
    }
    report.estimated_gas = price.gas;
    report.estimated_cost_wei = price.expected.to_string();
    call.output.remark(format_args!(
        "{} on chain {} costs {price}.",
        plan.describe(),
        rpc.chain_id()
    ));
    if flags.dry_run {
        call.output.remark("This is a dry run: nothing is sent.");
        return Ok(());
    }
    let Sender::Key(key) = &sender else {
        call.output.remark(format_args!("Send these from {}, in this order.", sender.address()));
        report.transactions.clone_from(&plan.calls);
        return Ok(());
    };
    if !flags.yes {
        call.output.confirm("Send it?")?;
    }
    for next in &plan.calls {
        let ready = match first.take() {
            Some(ready) => Some(ready),
            None => {
                // A node that is behind would price it as a call to an empty account.
                look_up(
                    rpc,
                    Registry { chain_id: next.chain_id, address: next.to },
                    "",
                    At::Latest,
                )
                .await?;
                sender.price(rpc, next).await?.1
            }
        };
        if let Some(ready) = ready {
            let receipt = ready.send(rpc, &**key).await?;
            report.tx_hashes.push(receipt.transaction_hash);
            report.gas_used += receipt.gas_used;
        }
    }
    Ok(())
}
