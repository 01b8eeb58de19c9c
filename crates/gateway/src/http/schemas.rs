//! The routes under `/v1/schemas` and `/ipfs`.

use axum::{
    Json,
    extract::State,
    http::{
        HeaderMap, Uri,
        header::{ACCEPT, CACHE_CONTROL, CONTENT_TYPE, VARY},
    },
    response::IntoResponse,
};
use mcp3_dmcp::{UnsignedTransaction, Validation};
use mcp3_indexer::catalog::{Page, Record, Search, Selection};
use mcp3_input::address;
use serde_json::Value;

use super::{
    App,
    extract::{JsonBody, Known, Params, Segment},
};
use crate::Error;

const RAW_BLOCK: &str = "application/vnd.ipld.raw";

fn selection(params: &Params) -> Result<Selection, Error> {
    Ok(Selection {
        chain_id: params.parsed("chain_id", str::parse)?,
        address: params.parsed("registry", address::parse)?,
    })
}

/// The selection of a route that takes nothing else.
fn only_selection(params: Params) -> Result<Selection, Error> {
    selection(&params.only(&["chain_id", "registry"])?)
}

pub(super) async fn list(State(gateway): App, params: Params) -> Result<Json<Page>, Error> {
    let params = params.only(&[
        "q",
        "tag",
        "publisher",
        "status",
        "limit",
        "cursor",
        "chain_id",
        "registry",
    ])?;
    let mut search = Search::default();
    search.text = params.one("q")?.unwrap_or_default().into();
    search.tags = params.all("tag").map(Into::into).collect();
    search.publisher = params.parsed("publisher", address::parse)?;
    search.status = params.parsed("status", str::parse)?;
    search.limit = params.parsed("limit", str::parse)?;
    search.cursor = params.one("cursor")?.map(Into::into);
    search.selection = selection(&params)?;
    gateway.search(&search).await.map(Json)
}

pub(super) async fn get(
    State(gateway): App,
    Segment(id): Segment,
    params: Params,
) -> Result<Json<Record>, Error> {
    gateway.schema(&id, only_selection(params)?).await.map(Json)
}

pub(super) async fn raw(
    State(gateway): App,
    Segment(id): Segment,
    params: Params,
) -> Result<impl IntoResponse, Error> {
    let record = gateway.schema(&id, only_selection(params)?).await?;
    Ok(([(CONTENT_TYPE, "application/schema+json")], record.bytes()?.0.clone()))
}

pub(super) async fn validate(
    State(gateway): App,
    Known(caller): Known,
    Segment(id): Segment,
    params: Params,
    JsonBody(instance): JsonBody<Value>,
) -> Result<Json<Validation>, Error> {
    gateway.validate(&caller, &id, only_selection(params)?, instance).await.map(Json)
}

pub(super) async fn transaction(
    State(gateway): App,
    Known(caller): Known,
    Segment(id): Segment,
    params: Params,
    JsonBody(intent): JsonBody<Value>,
) -> Result<Json<UnsignedTransaction>, Error> {
    gateway.transaction(&caller, &id, only_selection(params)?, intent).await.map(Json)
}

pub(super) async fn ipfs(
    State(gateway): App,
    uri: Uri,
    headers: HeaderMap,
    params: Params,
) -> Result<impl IntoResponse, Error> {
    let block = match params.one("format")? {
        Some("raw") => true,
        Some(_) => {
            return Err(Error::invalid(
                "invalid_parameter",
                "the only `format` served here is raw",
            ));
        }
        None => headers
            .get(ACCEPT)
            .and_then(|accept| accept.to_str().ok())
            .is_some_and(|accept| accept.contains(RAW_BLOCK)),
    };
    let bytes = gateway.ipfs(uri.path().trim_start_matches("/ipfs/"), block).await?;
    // Whatever a stranger published, a browser must not run it on this origin.
    let kind = if block { RAW_BLOCK } else { "application/json" };
    Ok((
        [
            (CONTENT_TYPE, kind),
            (CACHE_CONTROL, "public, max-age=31536000, immutable"),
            (VARY, "accept"),
        ],
        bytes.0,
    ))
}
