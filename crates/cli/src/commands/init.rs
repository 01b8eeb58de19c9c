//! `mcp3 init`.

use std::{
    fs::OpenOptions,
    io::{ErrorKind, Write},
    path::Path,
};

use anyhow::{Context, Result, bail};
use serde_json::json;
use url::Url;

use crate::{Invocation, output::Outcome, settings::http_url};

const TEMPLATE: &str = include_str!("mcp3.toml");
const NODE_LINE: &str = r#"# rpc_urls = ["https://node.example"]"#;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A JSON-RPC node to write into it
    #[arg(long, value_name = "URL", value_parser = http_url)]
    rpc_url: Option<Url>,
}

pub(crate) fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let path = call.config_file.as_deref().unwrap_or(Path::new("mcp3.toml"));
    let node = args.rpc_url.map(|url| format!("rpc_urls = [{}]", json!(url)));
    let text = TEMPLATE.replace(NODE_LINE, node.as_deref().unwrap_or(NODE_LINE));
    let mut options = OpenOptions::new();
    // A node's URL often holds a key.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options
        .write(true)
        .create_new(true)
        .open(path)
        .and_then(|mut file| file.write_all(text.as_bytes()))
    {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            bail!(
                "{} exists, and is left as it is; name another file with --config",
                path.display()
            )
        }
        written => written.with_context(|| format!("cannot write {}", path.display()))?,
    }
    let next = if node.is_some() { "Run" } else { "Set rpc_urls in it, and run" };
    call.output.print(
        &json!({ "file": path }),
        format_args!("Wrote {}. {next} `mcp3 doctor`.", path.display()),
    )?;
    Ok(Outcome::Success)
}
