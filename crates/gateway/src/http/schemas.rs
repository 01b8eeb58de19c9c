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
use mcp3_indexer::catalog::Record;

use super::{
    App,
    extract::{Params, Segment},
};
use crate::Error;

const RAW_BLOCK: &str = "application/vnd.ipld.raw";

pub(super) async fn get(State(gateway): App, Segment(id): Segment) -> Result<Json<Record>, Error> {
    gateway.schema(&id).await.map(Json)
}

pub(super) async fn raw(
    State(gateway): App,
    Segment(id): Segment,
) -> Result<impl IntoResponse, Error> {
    Ok(([(CONTENT_TYPE, "application/schema+json")], gateway.schema_bytes(&id).await?.0))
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
