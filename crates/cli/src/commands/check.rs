//! `mcp3 check`.

use std::path::{Path, PathBuf};

use alloy_primitives::Address;
use anyhow::{Context, Result, ensure};
use mcp3_client::{Answer, CheckQuery, Checked, Client, Rule};
use mcp3_facts::Check;
use mcp3_gateway::Expectations;
use mcp3_indexer::unix_now;
use mcp3_mco::{PassTarget, Policy, SignedBy, Subject};
use mcp3_witness::Witnessed;

use crate::{
    Invocation,
    client::{GatewayFlag, keyed, wants_key},
    files,
    keys::WalletFlags,
    output::{Outcome, Refusal, fields},
    settings::address,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// An address, a DID or an ENS name
    subject: String,

    /// The rule: a file, - for standard input, or the JSON itself
    rule_file: PathBuf,

    /// The gateway's signer, which must have signed the answer. Can be repeated
    #[arg(long, env = "MCP3_TRUST", value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    trust: Vec<Address>,

    /// Whom the MCO is for
    #[arg(long)]
    audience: Option<String>,

    /// The verifier's challenge
    #[arg(long)]
    nonce: Option<String>,

    /// Save the signed answer in this file
    #[arg(long, value_name = "FILE")]
    mco: Option<PathBuf>,

    /// Save it with its witness, for `mcp3 verify --prove`. That reveals the balances that it rests on
    #[arg(long)]
    witness: bool,

    /// With a yes, also get a pass for this contract
    #[arg(long, value_name = "ADDRESS", value_parser = address, requires = "pass_chain_id")]
    pass_contract: Option<Address>,

    /// That contract's chain
    #[arg(long, value_name = "ID", requires = "pass_contract")]
    pass_chain_id: Option<u64>,

    /// Sign in with your key first, for scopes that you have closed or that are granted to your address
    #[arg(long)]
    sign_in: bool,

    #[command(flatten)]
    wallet: WalletFlags,
    #[command(flatten)]
    gateway: GatewayFlag,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    // Here 1 means no, which a name that is not found does not.
    Ok(check(args, call).await.unwrap_or_else(|error| {
        call.output.failure(&error);
        Outcome::Unknown
    }))
}

/// A rule from a file, from standard input, or from the argument itself.
pub(super) fn read_rule(source: &Path) -> Result<Rule> {
    let json = match source.to_str().filter(|text| text.trim_start().starts_with(['{', '['])) {
        Some(text) => {
            mcp3_input::json::parse_exact(text.as_bytes()).context("cannot use the rule")?
        }
        None => files::read_json(source)?,
    };
    Ok(Rule::try_from(json).map_err(|error| Refusal::new("invalid_rule", error))?)
}

async fn check(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut query = CheckQuery::new(args.subject.trim(), read_rule(&args.rule_file)?);
    query.audience = args.audience;
    query.nonce = args.nonce;
    query.witness = args.witness;
    ensure!(
        !args.witness || args.mco.is_some() || call.output.json,
        "--witness needs --mco FILE or --json, to put it in"
    );
    let target = args.pass_chain_id.zip(args.pass_contract);
    query.pass = target.map(|(chain_id, contract)| PassTarget { chain_id, contract });

    let client = args.gateway.client(&call.config()?)?;
    let mut checked = if args.sign_in {
        client.sign_in(&args.wallet.signer()?).await?.check(&query).await?
    } else {
        ask(&client, &query).await?
    };
    let check = verify(&checked, &query, args.trust).context("the gateway's answer is refused")?;
    checked.answer = check.answer;
    if let Some(path) = &args.mco {
        let text = match checked.witness.clone() {
            Some(witness) => {
                serde_json::to_string_pretty(&Witnessed { mco: checked.mco.clone(), witness })?
            }
            None => serde_json::to_string_pretty(&checked.mco)?,
        };
        files::replace(path, &(text + "\n"))?;
    }
    call.output.print(&checked, describe(&checked, &check))?;
    Ok(check.answer.into())
}

/// The API key is shown only when the gateway wants one.
async fn ask(client: &Client, query: &CheckQuery) -> Result<Checked, mcp3_client::Error> {
    match client.check(query).await {
        Err(error) if wants_key(&error) => keyed(client).check(query).await,
        answer => answer,
    }
}

/// With no signer to trust, the gateway that was asked is believed, and must still answer the question.
fn verify(checked: &Checked, query: &CheckQuery, mut trusted: Vec<Address>) -> Result<Check> {
    if trusted.is_empty() {
        trusted.push(checked.mco.unverified_signer());
    }
    let subject = query.subject.parse::<Subject>().ok();
    let mut expected = Expectations::default();
    expected.signed_by = Some(SignedBy::Gateway);
    expected.account = subject.as_ref().map(Subject::account);
    expected.chain_id = subject.as_ref().and_then(Subject::chain_id);
    expected.audience = query.audience.clone();
    expected.nonce = query.nonce.clone();
    let mco = checked.mco.verify(&expected.added_to(Policy::at(unix_now()).trusting(trusted)))?;
    Ok(Check::in_mco(&mco, &query.rule)?)
}

fn headline(answer: Answer, account: Address) -> String {
    match answer {
        Answer::Yes => format!("yes: {account} meets the rule"),
        Answer::No => format!("no: {account} does not meet the rule"),
        Answer::Unknown => {
            format!("unknown: the gateway cannot tell whether {account} meets the rule")
        }
    }
}

fn describe(checked: &Checked, check: &Check) -> String {
    let mut rows: Vec<_> = checked.unknown.iter().map(|it| ("  cause", it.to_string())).collect();
    rows.push(("  rule hash", check.rule_hash.to_string()));
    for read in &check.blocks {
        rows.push(("  read at", format!("block {} of chain {}", read.block.number, read.chain_id)));
    }
    if let Some(pass) = &checked.pass {
        let tuple = format!("({},{},{},{})", pass.account, pass.rule, pass.expires, pass.signature);
        rows.push(("  pass", tuple));
    }
    let account = checked.mco.unverified_claims().subject.account();
    format!("{}\n{}", headline(check.answer, account), fields(rows))
}
