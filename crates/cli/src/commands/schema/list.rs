//! `mcp3 schema list`.

use alloy_primitives::Address;
use anyhow::Result;
use mcp3_dmcp::Status;
use mcp3_indexer::catalog::Search;
use serde_json::Value;

use super::backend::{BackendFlags, Via, answer};
use crate::{
    Invocation,
    output::{Outcome, items, plain, table},
    settings::address,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Words to find in the id, title, description or tags
    words: Vec<String>,

    /// Only schemas with this tag. Can be repeated
    #[arg(long)]
    tag: Vec<String>,

    /// Only this publisher's
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    publisher: Option<Address>,

    /// Only pending, verified, unavailable, mismatch or invalid ones
    #[arg(long)]
    status: Option<Status>,

    /// The size of a page, up to 500 [default: 50]
    #[arg(long)]
    limit: Option<u32>,

    /// Where the page before ended
    #[arg(long)]
    cursor: Option<String>,

    #[command(flatten)]
    backend: BackendFlags,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let backend = args.backend.open(call).await?;
    let json = match &backend.via {
        Via::Gateway(client) => {
            let mut query = vec![("q", args.words.join(" "))];
            query.extend(args.tag.into_iter().map(|tag| ("tag", tag)));
            query.extend(args.publisher.map(|publisher| ("publisher", publisher.to_string())));
            query.extend(args.status.map(|status| ("status", status.as_str().into())));
            query.extend(args.limit.map(|limit| ("limit", limit.to_string())));
            query.extend(args.cursor.map(|cursor| ("cursor", cursor)));
            backend.ask(client, &[], query, None).await?
        }
        Via::Catalog { catalog, .. } => {
            let mut search = Search::default();
            (search.text, search.tags, search.publisher) =
                (args.words.join(" "), args.tag, args.publisher);
            (search.status, search.limit, search.cursor) = (args.status, args.limit, args.cursor);
            search.selection = backend.selection;
            answer(catalog.search(&search).await)?
        }
    };
    let page: Value = serde_json::from_str(&json)?;
    let columns = ["id", "status", "publisher", "title"];
    let rows: Vec<_> = page["schemas"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|record| columns.map(|name| plain(&record[name])))
        .collect();
    call.output.print(
        &page,
        if rows.is_empty() { "No schema matches.".into() } else { table(columns, &rows) },
    )?;
    if call.output.json {
        return Ok(Outcome::Success);
    }
    for record in items(&page["schemas"]).filter(|record| record["bundled"] == "differs") {
        call.output.remark(format_args!(
            "{} is {}",
            plain(&record["id"]),
            super::resolve::NOT_OURS
        ));
    }
    if page["partial"] == true {
        call.output.remark("No schema has all of the words. These have some.");
    }
    for gap in items(&page["missing"]) {
        call.output.remark(format_args!(
            "The node did not give blocks {} to {}: schemas from them resolve by id, but are not listed",
            gap["from_block"], gap["to_block"]
        ));
    }
    for lag in items(&page["behind"]) {
        call.output.remark(format_args!("The newest may be lacking: {}", plain(lag)));
    }
    if let Some(next) = page["next"].as_str() {
        call.output.remark(format_args!("There are more: add --cursor {next}"));
    }
    Ok(Outcome::Success)
}
