//! The routes under `/v1/schemas` and `/ipfs`.

use aide::axum::routing::{get_with, post_with};
use alloy_primitives::Address;
use axum::{
    extract::{Request, State},
    http::{
        HeaderMap, Uri,
        header::{ACCEPT, CACHE_CONTROL, CONTENT_TYPE, VARY},
    },
    response::{IntoResponse, Response},
};
use mcp3_dmcp::{Status, Validation, Versions};
use mcp3_indexer::catalog::{Build, BuiltTransaction, Expected, Page, Record, Search, Selection};
use mcp3_input::address;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::{
    Answer, App, Json, Routes,
    caching::Tagged,
    extract::{JsonBody, Known, Query, Segment},
    openapi::{about, giving},
};
use crate::{Error, Reason, ops::schemas::expected};

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route("/v1/schemas", get_with(list, about("searchSchemas", "A page of schemas")))
        .api_route(
            "/v1/schemas/{id}",
            get_with(get, |operation| {
                about("getSchema", "A schema's record, with its document once that is verified")(
                    operation,
                )
                .response::<200, Json<Record>>()
            }),
        )
        .api_route(
            "/v1/schemas/{id}/raw",
            get_with(
                raw,
                giving("getRawSchema", "The exact bytes of a schema", &["application/schema+json"]),
            ),
        )
        .api_route(
            "/v1/schemas/{id}/validate",
            post_with(validate, about("validate", "A schema's verdict on the body")),
        )
        .api_route(
            "/v1/schemas/{id}/transaction",
            post_with(
                transaction,
                about(
                    "buildTransaction",
                    "The unsigned transaction that a schema makes of the body",
                ),
            ),
        )
        .api_route(
            "/ipfs/{*path}",
            get_with(
                ipfs,
                giving(
                    "getIpfs",
                    "A file or a block that the store holds",
                    &["application/json", RAW_BLOCK],
                ),
            ),
        )
}

const RAW_BLOCK: &str = "application/vnd.ipld.raw";

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Which {
    /// Only the registries on this chain.
    chain_id: Option<u64>,
    /// Only the registries at this address.
    registry: Option<String>,
    /// The address that must have published the schema.
    publisher: Option<String>,
    /// The SHA-256 that its exact bytes must have.
    sha256: Option<String>,
}

impl Which {
    fn read(self) -> Result<(Selection, Expected), Error> {
        let expected = expected(self.publisher.as_deref(), self.sha256.as_deref())?;
        Ok((selection(self.chain_id, self.registry)?, expected))
    }
}

fn selection(chain_id: Option<u64>, registry: Option<String>) -> Result<Selection, Error> {
    Ok(Selection { chain_id, address: parse_address("registry", registry)? })
}

fn parse_address(name: &str, text: Option<String>) -> Result<Option<Address>, Error> {
    let parsed = text.as_deref().map(address::parse).transpose();
    parsed.map_err(|why| Error::new(Reason::InvalidParameter, format!("`{name}`: {why}")))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SearchQuery {
    /// Words to find in the id, title, description or tags.
    q: Option<String>,
    /// Tags that it must have.
    #[serde(default)]
    tag: Vec<String>,
    /// Its publisher's address.
    publisher: Option<String>,
    /// How far its content has been checked.
    status: Option<Status>,
    /// The size of the page: 50 by default, 500 at most.
    limit: Option<u32>,
    /// The `next` of the page before.
    cursor: Option<String>,
    /// Only the registries on this chain.
    chain_id: Option<u64>,
    /// Only the registries at this address.
    registry: Option<String>,
}

async fn list(State(gateway): App, Query(query): Query<SearchQuery>) -> Answer<Page> {
    let mut search = Search::default();
    search.text = query.q.unwrap_or_default();
    search.tags = query.tag;
    search.status = query.status;
    search.limit = query.limit;
    search.cursor = query.cursor;
    search.publisher = parse_address("publisher", query.publisher)?;
    search.selection = selection(query.chain_id, query.registry)?;
    gateway.search(&search).await.map(Json)
}

/// A record's bytes are settled once it is verified and final, but its `trust` goes on changing.
fn is_settled(id: &str, record: &Record) -> bool {
    record.is_final && record.status == Status::Verified && Versions::split(id).is_none()
}

async fn get(
    State(gateway): App,
    Segment(id): Segment,
    Query(which): Query<Which>,
    request: Request,
) -> Result<Response, Error> {
    let fresh = async || {
        let (selection, expected) = which.read()?;
        let record = gateway.schema_as(&id, selection, expected).await?;
        let body = serde_json::to_vec(&record).map_err(Error::internal)?;
        Ok(Tagged::new("application/json", body.into(), is_settled(&id, &record)))
    };
    let (head, _) = request.into_parts();
    gateway.recent.answer(&head.uri, &head.headers, fresh).await
}

async fn raw(
    State(gateway): App,
    Segment(id): Segment,
    Query(which): Query<Which>,
    request: Request,
) -> Result<Response, Error> {
    let fresh = async || {
        let (selection, expected) = which.read()?;
        let record = gateway.schema_as(&id, selection, expected).await?;
        let body = record.bytes()?.0.clone();
        Ok(Tagged::new("application/schema+json", body, is_settled(&id, &record)))
    };
    let (head, _) = request.into_parts();
    gateway.recent.answer(&head.uri, &head.headers, fresh).await
}

async fn validate(
    State(gateway): App,
    Known(caller): Known,
    Segment(id): Segment,
    Query(which): Query<Which>,
    JsonBody(instance): JsonBody<Value>,
) -> Answer<Validation> {
    let (selection, expected) = which.read()?;
    gateway.validate_as(&caller, &id, selection, expected, instance).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct BuildQuery {
    /// The sender's address or ENS name, for which to simulate it.
    from: Option<String>,
    /// The address that must have published the schema.
    publisher: Option<String>,
    /// The SHA-256 that its exact bytes must have.
    sha256: Option<String>,
    /// Only the registries on this chain.
    chain_id: Option<u64>,
    /// Only the registries at this address.
    registry: Option<String>,
}

async fn transaction(
    State(gateway): App,
    Known(caller): Known,
    Segment(id): Segment,
    Query(query): Query<BuildQuery>,
    JsonBody(intent): JsonBody<Value>,
) -> Answer<BuiltTransaction> {
    let mut build = Build::default();
    build.selection = selection(query.chain_id, query.registry)?;
    build.expected = expected(query.publisher.as_deref(), query.sha256.as_deref())?;
    if let Some(from) = query.from {
        caller.require_credentials()?;
        let chain_id = intent["chain_id"].as_u64().or(query.chain_id);
        build.from = Some(gateway.sender(&from, chain_id).await?);
    }
    gateway.build_transaction(&caller, &id, intent, build).await.map(Json)
}

/// IPFS clients send parameters of their own, which are ignored.
#[derive(Deserialize, JsonSchema)]
struct BlockQuery {
    /// `raw` for the one block that the CID names.
    #[schemars(extend("enum" = ["raw"]))]
    format: Option<String>,
}

async fn ipfs(
    State(gateway): App,
    uri: Uri,
    headers: HeaderMap,
    Query(query): Query<BlockQuery>,
) -> Result<Response, Error> {
    let block = match query.format.as_deref() {
        Some("raw") => true,
        Some(_) => {
            return Err(Error::new(
                Reason::InvalidParameter,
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
    )
        .into_response())
}
