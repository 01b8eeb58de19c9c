//! `mcp3 index`.

use anyhow::{Result, ensure};
use serde_json::json;

use crate::{
    Invocation,
    output::Outcome,
    server::stop_signal,
    settings::{ChainFlags, IpfsFlags, StoreFlags},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Stop at the head, once every schema has had one attempt at its content
    #[arg(long)]
    once: bool,

    #[command(flatten)]
    chain: ChainFlags,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.chain.apply(&mut config);
    args.store.apply(&mut config);
    args.ipfs.apply(&mut config);
    let chains = config.connect_to_registries().await?;
    let store = config.store().await?;
    let mut indexer = config.indexer(&store, &chains)?;

    if !args.once {
        tokio::select! {
            () = stop_signal()? => {}
            () = indexer.run() => {}
        }
        return Ok(Outcome::Success);
    }
    indexer.catch_up().await?;
    let failed_pins = indexer.drain().await?;
    ensure!(
        failed_pins == 0,
        "the index is complete, but {failed_pins} files could not be pinned; the log above says why"
    );

    let (mut streams, mut lines) = (Vec::new(), Vec::new());
    for stream in indexer.streams() {
        let block = store.cursor(stream).await?.next.saturating_sub(1);
        streams.push(json!({ "chain_id": stream.chain_id(), "address": stream.address().to_string(), "block": block }));
        lines.push(format!("{stream}: indexed to block {block}"));
    }
    call.output.print(&json!({ "streams": streams }), lines.join("\n"))?;
    Ok(Outcome::Success)
}
