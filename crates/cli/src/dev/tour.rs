//! What `mcp3 dev` tells a newcomer, and the variables that make its commands short.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::Value;

use super::anvil;
use crate::{
    files,
    output::{fields, plain},
    settings::Config,
};

/// Writes `dev.env`, for a second shell to source.
pub(super) fn write_variables(config: &Config, summary: &Value) -> Result<PathBuf> {
    let data_dir = std::path::absolute(config.data_dir())?;
    let mut variables = vec![("MCP3_DATA_DIR", data_dir.display().to_string())];
    variables.extend(config.database_url.clone().map(|url| ("MCP3_DATABASE_URL", url)));
    for (name, pointer) in [
        ("MCP3_GATEWAY", "/gateway"),
        ("MCP3_RPC_URL", "/rpc_url"),
        ("MCP3_API_KEY", "/api_key"),
        ("MCP3_PRIVATE_KEY", "/subject_key"),
        ("MCP3_ENS_REGISTRY", "/contracts/ens_registry"),
        ("SIGNER", "/signer"),
        ("SUBJECT", "/subject"),
        ("TOKEN", "/contracts/token"),
    ] {
        variables.push((name, summary.pointer(pointer).map(plain).unwrap_or_default()));
    }
    let mut script: String = variables
        .iter()
        .map(|(name, value)| format!("export {name}={}\n", quoted(value)))
        .collect();
    // This binary, and the forge and cast that sit beside anvil.
    for program in anvil::find("anvil").into_iter().chain(std::env::current_exe().ok()) {
        let folder = std::path::absolute(program.parent().unwrap_or(&program))?;
        script += &format!("export PATH={}:\"$PATH\"\n", quoted(&folder.display().to_string()));
    }

    let path = data_dir.join("dev.env");
    files::private_folder(&data_dir)?;
    files::replace(&path, &script).map(|()| path)
}

pub(super) fn text(summary: &Value, variables: &Path) -> String {
    let shown = ["gateway", "rpc_url", "chain_id", "registry", "signer", "subject"];
    format!(
        "mcp3 is running on a local chain with sample data. Ctrl-C stops it.\n\n{}\n\n\
         Open the gateway's address in a browser, or try these in another terminal:\n\n  \
         source {}\n  \
         mcp3 check sample.eth '{{\"token\": \"native\", \"min\": \"1\"}}' --trust $SIGNER\n  \
         mcp3 schema resolve erc20-mcp\n  \
         mcp3 context sample.eth --scopes read.tokens,read.nft,read.dao,read.profile > mco.json\n  \
         mcp3 verify mco.json --trust $SIGNER --signed-by gateway --account $SUBJECT --recheck\n  \
         mcp3 context sample.eth --scopes read.tokens --discover\n  \
         mcp3 context $SUBJECT --scopes read.vcp,read.attestations --sign-in\n  \
         curl $MCP3_GATEWAY/v1/metadata\n",
        fields(shown.map(|name| (name, plain(&summary[name])))),
        quoted(&variables.display().to_string()),
    )
}

/// One word for a POSIX shell.
fn quoted(text: &str) -> String {
    if text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-:".contains(c)) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
