//! `mcp3 key`.

use alloy_primitives::hex;
use anyhow::Result;
use mcp3_gateway::token_hash;
use mcp3_indexer::unix_now;
use mcp3_input::label::quote;
use mcp3_mco::{Audience, Scope};
use mcp3_store::ApiKey;
use serde_json::{Value, json};

use crate::{
    Invocation,
    output::{Outcome, Refusal, fields, moment, table},
    settings::StoreFlags,
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Make a key. It is shown this once, and only its hash is kept
    Create {
        /// Whom the key speaks for, such as app.example. Subjects give their grants to this name
        #[arg(long)]
        audience: String,
        /// What it may ask for [default: every scope]
        #[arg(long, value_delimiter = ',')]
        scopes: Vec<Scope>,
        #[command(flatten)]
        store: StoreFlags,
    },
    /// List the keys
    List(StoreFlags),
    /// End a key, from the next request on
    Revoke {
        /// Its id, as `mcp3 key list` shows it
        id: String,
        #[command(flatten)]
        store: StoreFlags,
    },
}

fn describe(ApiKey { id, audience, scopes, created, revoked }: &ApiKey) -> Value {
    json!({ "id": id, "audience": audience, "scopes": scopes, "created": created, "revoked": revoked })
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    match command {
        Command::Create { audience, scopes, store } => {
            let audience: Audience = audience.trim().parse()?;
            let wanted =
                Scope::ALL.iter().filter(|scope| scopes.is_empty() || scopes.contains(scope));
            let key = ApiKey {
                id: hex::encode(rand::random::<[u8; 6]>()),
                audience: audience.to_string(),
                scopes: wanted.map(Scope::to_string).collect(),
                created: unix_now(),
                revoked: None,
            };
            let secret = format!("mcp3k_{}_{}", key.id, hex::encode(rand::random::<[u8; 32]>()));
            let mut config = call.config()?;
            store.apply(&mut config);
            if let Some(file) = config.database_file().filter(|file| !file.exists()) {
                call.output.remark(format_args!("warning: {} is a new database, and only a gateway that uses it will know the key; see --data-dir", file.display()));
            }
            config.store().await?.add_api_key(token_hash(&secret), &key).await?;
            let mut result = describe(&key);
            result["key"] = secret.as_str().into();
            let rows = [
                ("key", secret),
                ("id", key.id),
                ("audience", key.audience),
                ("scopes", key.scopes.join(",")),
            ];
            call.output.print(&result, fields(rows))?;
        }
        Command::List(store) => {
            let keys = store.open_existing(call.config()?).await?.api_keys().await?;
            let row = |key: &ApiKey| {
                [
                    key.id.clone(),
                    key.audience.clone(),
                    moment(Some(key.created)),
                    moment(key.revoked),
                    key.scopes.join(","),
                ]
            };
            let rows: Vec<_> = keys.iter().map(row).collect();
            let text = table(["id", "audience", "created", "revoked", "scopes"], &rows);
            call.output
                .print(&json!({ "keys": keys.iter().map(describe).collect::<Vec<_>>() }), text)?;
        }
        Command::Revoke { id, store } => {
            // A whole key holds its id, and must not be echoed.
            let id = id
                .trim()
                .trim_start_matches("mcp3k_")
                .split('_')
                .next()
                .unwrap_or_default()
                .to_ascii_lowercase();
            if !store.open_existing(call.config()?).await?.revoke_api_key(&id, unix_now()).await? {
                let detail = format!("no key has the id {}; see `mcp3 key list`", quote(&id));
                return Err(Refusal::new("key_not_found", detail).into());
            }
            call.output.print(&json!({ "revoked": id }), format_args!("revoked {id}"))?;
        }
    }
    Ok(Outcome::Success)
}
