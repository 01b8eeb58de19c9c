//! The log, on standard error.

use std::io::IsTerminal;

use mcp3_gateway::http::REQUEST_LOG;
use tracing_subscriber::EnvFilter;

use crate::progress;

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    #[default]
    Text,
    Json,
}

#[derive(clap::Args)]
pub(crate) struct LogFlags {
    /// With json, each line of the log is an object, and each request has one
    #[arg(
        long,
        env = "MCP3_LOG_FORMAT",
        value_name = "FORMAT",
        default_value = "text",
        ignore_case = true
    )]
    pub(crate) log_format: Format,
}

pub(crate) fn start(format: Format) {
    let given = std::env::var("MCP3_LOG").ok().filter(|text| EnvFilter::try_new(text).is_ok());
    let mut filter = given.unwrap_or_else(|| "error,mcp3=info".into());
    if format == Format::Json && !filter.contains(REQUEST_LOG) {
        filter += &format!(",{REQUEST_LOG}=info");
    }
    let log = tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::new(filter))
        .with_target(false)
        .with_writer(|| progress::Log)
        .log_internal_errors(false);
    match format {
        Format::Text => log.with_ansi(std::io::stderr().is_terminal()).init(),
        Format::Json => log.json().flatten_event(true).with_span_list(false).init(),
    }
}
