//! The `mcp3` binary: configuration, wiring, and output for people and programs.

mod client;
mod commands;
mod data_keys;
mod dev;
mod examples;
mod files;
mod keys;
mod log;
mod output;
mod progress;
mod sender;
mod server;
mod settings;

use std::{path::PathBuf, process::ExitCode};

use anyhow::Context;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand, parser::ValueSource};
use output::{Outcome, Output};
use settings::Config;
use tokio::runtime::{self, Runtime};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Publish and resolve schemas on chain, and serve signed wallet context.
///
/// Exit codes: 0 success, 1 a negative verdict (invalid, not found), 2 unknown, or could not run.
#[derive(Parser)]
#[command(name = "mcp3", version, max_term_width = 100)]
struct Cli {
    /// Print JSON instead of text
    #[arg(long, global = true)]
    json: bool,

    /// The configuration file [default: mcp3.toml, if there is one]
    #[arg(long, global = true, env = "MCP3_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,

    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Start a local chain with the registry, the bundled schemas and a sample wallet, and serve it
    Dev(dev::Args),
    /// Write a commented mcp3.toml
    Init(commands::init::Args),
    /// Run the indexer and the gateway
    Serve(server::Args),
    /// Run the indexer alone
    Index(commands::index::Args),
    /// Try each configured service, and say what to fix. Takes the flags of serve
    Doctor(server::Args),
    /// Deploy the registry, with the bundled schemas
    #[command(subcommand)]
    Registry(commands::registry::Command),
    /// Publish and resolve schemas
    #[command(subcommand)]
    Schema(commands::schema::Command),
    /// Ask a gateway whether a wallet meets a rule. Exit codes: 0 yes, 1 no, 2 unknown
    Check(commands::check::Args),
    /// Fetch a signed context object (MCO) from a gateway
    Context(commands::context::Args),
    /// Check an MCO offline, and with --recheck against the chain
    Verify(commands::verify::Args),
    /// Hide sections of an MCO. Its signature still holds
    Withhold(commands::withhold::Args),
    /// As a subject, decide who may read what
    #[command(subcommand)]
    Grant(commands::grant::Command),
    /// Set limits on what an agent spends, and answer what it escalates
    Mandate(commands::mandate::Args),
    /// As a subject, let a key sign for you
    #[command(subcommand)]
    Delegate(commands::delegate::Command),
    /// As a subject, close scopes, see who has read what, or erase it all
    #[command(subcommand)]
    Me(commands::me::Command),
    /// As an operator, manage API keys
    #[command(subcommand)]
    Key(commands::key::Command),
    /// As an operator, rotate the gateway's signing key
    #[command(subcommand)]
    Signer(commands::signer::Command),
    /// As an operator, rotate the key that encrypts private context
    #[command(subcommand)]
    DataKey(commands::data_key::Command),
    /// As an operator, copy the SQLite database and the keys to a new folder, also while it is serving
    Backup(commands::backup::Args),
    /// Contexts, profiles, messages and mandates of the Value-Context Protocol
    #[command(subcommand)]
    Vcp(commands::vcp::Command),
    /// Test an agent with METTLE, and work with its credentials
    #[command(subcommand)]
    Mettle(commands::mettle::Command),
    /// Serve the Model Context Protocol on standard input and output, for a gateway
    Mcp(commands::mcp::Args),
    /// Print the OpenAPI document of a gateway's routes
    Openapi,
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// What every command starts from.
struct Invocation {
    output: Output,
    config_file: Option<PathBuf>,
    matches: ArgMatches,
}

impl Invocation {
    fn config(&self) -> anyhow::Result<Config> {
        Config::load(self.config_file.as_deref())
    }

    /// Whether an option was typed, as opposed to taken from the environment.
    fn typed(&self, option: &str) -> bool {
        let innermost =
            std::iter::successors(Some(&self.matches), |matches| Some(matches.subcommand()?.1))
                .last();
        innermost
            .is_some_and(|matches| matches.value_source(option) == Some(ValueSource::CommandLine))
    }
}

fn openapi(output: Output) -> anyhow::Result<Outcome> {
    let document: serde_json::Value = serde_json::from_str(&mcp3_gateway::http::openapi())?;
    output.document(&document).map(|()| Outcome::Success)
}

fn completions(shell: clap_complete::Shell, output: Output) -> anyhow::Result<Outcome> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "mcp3", &mut script);
    let script = String::from_utf8(script)?.replace('\t', "    ");
    output
        .print(&serde_json::json!({ "script": script }), script.trim_end())
        .map(|()| Outcome::Success)
}

fn runtime(command: &Command) -> anyhow::Result<Runtime> {
    let mut builder = runtime::Builder::new_multi_thread();
    // The indexer runs on this thread, and leaves only sockets and writes to the workers. Each further
    // worker would hold a heap of its own, and save no time.
    if matches!(command, Command::Index(_)) {
        builder.worker_threads(1);
    }
    builder.enable_all().build().context("cannot start the program's threads")
}

async fn run(command: Command, call: &Invocation) -> anyhow::Result<Outcome> {
    match command {
        Command::Dev(args) => dev::run(args, call).await,
        Command::Init(args) => commands::init::run(args, call),
        Command::Mcp(args) => commands::mcp::run(args, call).await,
        Command::Openapi => openapi(call.output),
        Command::Completions { shell } => completions(shell, call.output),
        Command::Serve(args) => server::run(args, call).await,
        Command::Index(args) => commands::index::run(args, call).await,
        Command::Registry(command) => commands::registry::run(command, call).await,
        Command::Schema(command) => commands::schema::run(command, call).await,
        Command::Check(args) => commands::check::run(args, call).await,
        Command::Context(args) => commands::context::run(args, call).await,
        Command::Verify(args) => commands::verify::run(args, call).await,
        Command::Doctor(args) => commands::doctor::run(args, call).await,
        Command::Withhold(args) => commands::withhold::run(args, call),
        Command::Mandate(args) => commands::mandate::run(args, call).await,
        Command::Grant(command) => commands::grant::run(command, call).await,
        Command::Delegate(command) => commands::delegate::run(command, call).await,
        Command::Me(command) => commands::me::run(command, call).await,
        Command::Key(command) => commands::key::run(command, call).await,
        Command::Signer(command) => commands::signer::run(command, call).await,
        Command::DataKey(command) => commands::data_key::run(command, call).await,
        Command::Backup(args) => commands::backup::run(args, call).await,
        Command::Vcp(command) => commands::vcp::run(command, call).await,
        Command::Mettle(command) => commands::mettle::run(command, call).await,
    }
}

fn main() -> ExitCode {
    let matches = examples::added_to(Cli::command()).get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let format = match &cli.command {
        Command::Serve(args) => args.log.log_format,
        Command::Dev(args) => args.serve.log.log_format,
        Command::Index(args) => args.log.log_format,
        _ => log::Format::Text,
    };
    log::start(format);

    let call = Invocation { output: Output { json: cli.json }, config_file: cli.config, matches };
    let outcome =
        runtime(&cli.command).and_then(|runtime| runtime.block_on(run(cli.command, &call)));
    match outcome {
        Ok(Outcome::Success) => ExitCode::SUCCESS,
        Ok(Outcome::Negative) => ExitCode::from(1),
        Ok(Outcome::Unknown) => ExitCode::from(2),
        Err(error) if format == log::Format::Json && !call.output.json => {
            tracing::error!("{error:#}");
            ExitCode::from(2)
        }
        Err(error) => call.output.failure(&error),
    }
}
