//! `mcp3 index`.

use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use mcp3_indexer::Indexer;
use serde_json::json;

use crate::{
    Invocation,
    output::Outcome,
    progress,
    server::stop_signal,
    settings::{ChainFlags, Connected, ContextFlags, IpfsFlags, StoreFlags, TrustFlags},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Stop at the head, once every schema has had one attempt at its content
    #[arg(long)]
    once: bool,

    /// With --once, leave content and pins in their queues for a later run
    #[arg(long, requires = "once")]
    no_fetch: bool,

    /// Read these blocks again, both ends included, and stop. It is safe beside a running indexer
    #[arg(long, value_name = "FROM..[TO]", value_parser = blocks)]
    rescan: Option<RangeInclusive<u64>>,

    #[command(flatten)]
    pub(crate) log: crate::log::LogFlags,
    #[command(flatten)]
    chain: ChainFlags,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    context: ContextFlags,
}

fn blocks(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let range = text.split_once("..").and_then(|(from, to)| {
        Some(from.parse().ok()?..=if to.is_empty() { u64::MAX } else { to.parse().ok()? })
    });
    range
        .filter(|range| !range.is_empty())
        .ok_or("expected block numbers such as 100..200, or 100.. for all from 100")
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.chain.apply(&mut config);
    args.store.apply(&mut config);
    args.ipfs.apply(&mut config);
    args.trust.apply(&mut config);
    args.context.apply(&mut config);
    let mut chains = config.connect().await?;
    let mut context = config.context_chains(&chains).await;
    if context
        .iter()
        .all(|chain| chain.nfts.is_empty() && chain.governors.is_empty() && chain.eas.is_none())
    {
        Connected::require_registry(&chains)?;
    }
    let store = config.store().await?;
    config.choose_what_to_index(&chains, &mut context, &store).await?;
    let mut followers = Vec::new();
    for (chain, context) in chains.iter_mut().zip(&context) {
        chain.recall_registry(&store).await?;
        followers.extend(config.followers(chain, context, &store).await?);
    }
    if followers.is_empty() {
        call.output.remark("warning: there is no registry, and no contract that needs an index; --index-presets adds the presets' histories");
    }
    let vouchers =
        config.vouchers(&store, config.sources(&context, &store, Default::default())?.into())?;
    let mut indexer = config.indexer(&store, followers)?.with_vouchers(vouchers);
    let (streams, first_rescanned) =
        (indexer.streams(), args.rescan.as_ref().map(|blocks| *blocks.start()));

    let work = async {
        if args.once || args.rescan.is_some() {
            return finish(&mut indexer, args.rescan, !args.no_fetch).await;
        }
        tokio::select! {
            () = stop_signal()? => Ok(()),
            () = indexer.run() => Ok(()),
        }
    };
    tokio::select! {
        done = work => done?,
        () = progress::show(store.clone(), streams.clone()) => {}
    }

    let (mut report, mut lines) = (Vec::new(), Vec::new());
    for stream in streams {
        let block = store.cursor(stream).await?.next.saturating_sub(1);
        if first_rescanned.is_some_and(|first| first > block) {
            call.output.remark(format_args!(
                "warning: {stream} ends at block {block}, before the range to rescan"
            ));
        }
        let schemas =
            if stream.is_registry() { Some(store.schema_count(stream).await?) } else { None };
        let address = stream.address().to_string();
        let gap = store.gap(stream).await?;
        let missing =
            gap.as_ref().map(|gap| json!({ "from_block": gap.start(), "to_block": gap.end() }));
        report.push(json!({ "kind": stream.kind(), "chain_id": stream.chain_id(), "address": address, "block": block, "schemas": schemas, "missing": missing }));
        lines.push(format!(
            "{stream}: read to block {block}{}{}",
            schemas.map(|count| format!(", {count} schemas")).unwrap_or_default(),
            gap.map(|it| format!(", without blocks {} to {}", it.start(), it.end()))
                .unwrap_or_default(),
        ));
    }
    let unfetched = store.queue_length().await?;
    lines.extend((unfetched > 0).then(|| {
        format!(
            "{unfetched} URIs are still to be fetched; see `mcp3 schema list --status unavailable`"
        )
    }));
    call.output.print(&json!({ "streams": report, "unfetched": unfetched }), lines.join("\n"))?;
    Ok(Outcome::Success)
}

async fn finish(
    indexer: &mut Indexer,
    rescan: Option<RangeInclusive<u64>>,
    fetch: bool,
) -> Result<()> {
    let leading = indexer.try_lead().await?;
    ensure!(
        leading || rescan.is_some(),
        "another process is indexing this database, and keeps it at the head"
    );
    if leading {
        indexer.catch_up().await?;
    }
    if let Some(blocks) = rescan {
        indexer.rescan(blocks).await?;
    }
    let failed_pins = if leading && fetch { indexer.drain().await? } else { 0 };
    ensure!(
        failed_pins == 0,
        "the index is complete, but {failed_pins} files could not be pinned; the log above says why"
    );
    Ok(())
}
