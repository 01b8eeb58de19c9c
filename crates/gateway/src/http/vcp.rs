//! A subject's VCP record, its transitions, and platforms' manifests.

use std::convert::Infallible;

use aide::axum::routing::{get_with, post_with};
use axum::{
    extract::State,
    http::HeaderMap,
    response::{
        IntoResponse, Response,
        sse::{Event, KeepAlive, Sse},
    },
};
use futures::{StreamExt, stream};
use mcp3_vcp::{
    Context, Description, Update,
    privacy::{PlatformManifest, consent_fields},
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{
    Answer, App, Json, Routes,
    admit::bearer,
    extract::{Flag, JsonBody, Known, Me, Query, Segment},
    openapi::{about, giving},
};
use crate::{
    Caller, Error, Finding, Follower,
    answers::{
        ConfirmedEmergency, OpenEmergencies, Transitions, UpdatedVcp, VcpPreview, VcpRecord,
        Vocabulary,
    },
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route(
            "/v1/me/vcp",
            get_with(own, about("getVcp", "The subject's own VCP record"))
                .put_with(update, about("updateVcp", "Store a context, a profile or hooks")),
        )
        .api_route(
            "/v1/me/vcp/history",
            get_with(history, about("getVcpHistory", "The subject's transitions")),
        )
        .api_route(
            "/v1/me/vcp/preview",
            get_with(preview, about("previewVcp", "What an audience would receive")),
        )
        .api_route(
            "/v1/vcp/vocabulary",
            get_with(
                vocabulary,
                about("getVocabulary", "Every dimension, value and consent field"),
            ),
        )
        .api_route(
            "/v1/vcp/parse",
            post_with(parse, about("parseVcp", "All about a context string")),
        )
        .api_route(
            "/v1/vcp/transitions",
            get_with(
                transitions,
                giving(
                    "followTransitions",
                    "A subject's transitions as they happen",
                    &["text/event-stream"],
                ),
            ),
        )
        .api_route(
            "/v1/vcp/confirmations",
            post_with(
                confirm,
                about("confirmEmergency", "Confirm or dismiss a subject's emergency"),
            ),
        )
        .api_route(
            "/v1/vcp/emergencies",
            get_with(
                emergencies,
                about("listEmergencies", "The emergencies that wait for a verifier"),
            ),
        )
        .api_route(
            "/v1/platforms",
            post_with(put_manifest, about("putManifest", "Publish a platform's manifest")),
        )
        .api_route(
            "/v1/platforms/{id}",
            get_with(manifest, about("getManifest", "A platform's manifest")),
        )
}

async fn vocabulary() -> Answer<Vocabulary> {
    Ok(Json(Vocabulary {
        dimensions: Default::default(),
        consent_fields: consent_fields().collect(),
    }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `context`")]
struct Parse {
    /// A wire string, or names such as `space=home company=children`.
    context: Context,
}

async fn parse(_: Known, JsonBody(body): JsonBody<Parse>) -> Answer<Description> {
    Ok(Json(body.context.description()))
}

async fn own(State(gateway): App, Me(caller): Me) -> Answer<VcpRecord> {
    gateway.get_vcp(&caller).await.map(Json)
}

async fn update(
    State(gateway): App,
    Me(caller): Me,
    JsonBody(update): JsonBody<Update>,
) -> Answer<UpdatedVcp> {
    gateway.set_vcp(&caller, update).await.map(Json)
}

async fn history(State(gateway): App, Me(caller): Me) -> Answer<Transitions> {
    gateway.list_transitions(&caller).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct PreviewQuery {
    /// Who would be asking.
    audience: String,
    /// Fields to treat as granted too: repeated, or with commas between.
    #[serde(default)]
    fields: Vec<String>,
    /// Whether to leave out the grants that the audience has already.
    replace: Option<Flag>,
}

async fn preview(
    State(gateway): App,
    Me(caller): Me,
    Query(query): Query<PreviewQuery>,
) -> Answer<VcpPreview> {
    let fields = query.fields.iter().flat_map(|list| list.split(',')).map(str::trim);
    let fields: Vec<_> = fields.filter(|field| !field.is_empty()).map(Into::into).collect();
    gateway
        .preview_for(&caller, &query.audience, &fields, query.replace.is_some_and(|flag| flag.0))
        .await
        .map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `subject` and `id`")]
struct Confirmation {
    /// An address or a DID.
    subject: String,
    /// The emergency's id, from the subject's `vcp` section.
    id: String,
    /// `confirm` by default.
    finding: Option<Finding>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct EmergenciesQuery {
    /// The `next` of the page before.
    #[schemars(with = "Option<String>")]
    cursor: Option<alloy_primitives::Address>,
}

async fn emergencies(
    State(gateway): App,
    Known(caller): Known,
    Query(query): Query<EmergenciesQuery>,
) -> Answer<OpenEmergencies> {
    gateway.list_emergencies(&caller, query.cursor).await.map(Json)
}

async fn confirm(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(body): JsonBody<Confirmation>,
) -> Answer<ConfirmedEmergency> {
    let finding = body.finding.unwrap_or_default();
    gateway.review_emergency(&caller, &body.subject, &body.id, finding).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FollowQuery {
    /// An address or a DID.
    subject: String,
    /// The id of the last event that was seen.
    after: Option<u64>,
}

/// A refusal on the way is the stream's last event.
async fn transitions(
    State(gateway): App,
    caller: Caller,
    Query(query): Query<FollowQuery>,
    headers: HeaderMap,
) -> Result<Response, Error> {
    let last_seen = headers.get("last-event-id").and_then(|id| id.to_str().ok()?.parse().ok());
    let after = last_seen.or(query.after);
    let follower =
        gateway.follow(caller, bearer(&headers).map(Into::into), &query.subject, after).await?;
    let batches = stream::unfold(Some(follower), async |follower: Option<Follower>| {
        let mut follower = follower?;
        let event =
            |name, data: serde_json::Value| Event::default().event(name).data(data.to_string());
        Some(match follower.next_transitions().await.transpose()? {
            Ok(events) => {
                let events = events
                    .into_iter()
                    .map(|(id, data)| event("transition", json!(data)).id(id.to_string()));
                (events.collect(), Some(follower))
            }
            Err(error) => (vec![event("error", json!(error))], None),
        })
    });
    let opening = stream::iter([Event::default().comment("following")]);
    Ok(Sse::new(opening.chain(batches.flat_map(stream::iter)).map(Ok::<_, Infallible>))
        .keep_alive(KeepAlive::default())
        .into_response())
}

async fn put_manifest(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(manifest): JsonBody<PlatformManifest>,
) -> Answer<PlatformManifest> {
    gateway.set_manifest(&caller, manifest).await.map(Json)
}

async fn manifest(State(gateway): App, Segment(id): Segment) -> Answer<PlatformManifest> {
    gateway.get_manifest(&id).await.map(Json)
}
