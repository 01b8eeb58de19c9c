//! A subject's VCP record, its transitions, and platforms' manifests.

use std::convert::Infallible;

use axum::{
    Json,
    extract::State,
    http::HeaderMap,
    response::sse::{Event, KeepAlive, Sse},
};
use futures::{Stream, StreamExt, stream};
use mcp3_vcp::{
    Context, Update,
    privacy::{PlatformManifest, consent_fields},
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{
    Answer, App,
    admit::bearer,
    extract::{JsonBody, Known, Me, Params, Segment},
};
use crate::{Caller, Error, Follower};

pub(super) async fn vocabulary() -> Answer {
    let mut vocabulary = mcp3_vcp::vocabulary();
    vocabulary["consent_fields"] = consent_fields().collect();
    Ok(Json(vocabulary))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `context`")]
pub(super) struct Parse {
    /// A wire string, or names such as `space=home company=children`.
    context: Context,
}

pub(super) async fn parse(_: Known, JsonBody(body): JsonBody<Parse>) -> Answer {
    Ok(Json(body.context.describe()))
}

pub(super) async fn own(State(gateway): App, Me(caller): Me) -> Answer {
    gateway.own_vcp(&caller).await.map(Json)
}

pub(super) async fn update(
    State(gateway): App,
    Me(caller): Me,
    JsonBody(update): JsonBody<Update>,
) -> Answer {
    gateway.update_vcp(&caller, update).await.map(Json)
}

pub(super) async fn history(State(gateway): App, Me(caller): Me) -> Answer {
    gateway.vcp_history(&caller).await.map(Json)
}

pub(super) async fn preview(State(gateway): App, Me(caller): Me, params: Params) -> Answer {
    let params = params.only(&["audience", "fields"])?;
    let fields = params.all("fields").flat_map(|list| list.split(',')).map(str::trim);
    let fields: Vec<_> = fields.filter(|field| !field.is_empty()).map(Into::into).collect();
    gateway.preview_vcp(&caller, params.required("audience")?, &fields).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `subject` and `id`")]
pub(super) struct Confirmation {
    /// An address or a DID.
    subject: String,
    /// The emergency's id, from the subject's `vcp` section.
    id: String,
}

pub(super) async fn confirm(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(body): JsonBody<Confirmation>,
) -> Answer {
    gateway.confirm_emergency(&caller, &body.subject, &body.id).await.map(Json)
}

/// A refusal on the way is the stream's last event.
pub(super) async fn transitions(
    State(gateway): App,
    caller: Caller,
    params: Params,
    headers: HeaderMap,
) -> Result<Sse<impl Stream<Item = Result<Event, Infallible>>>, Error> {
    let params = params.only(&["subject", "after"])?;
    let last_seen = headers.get("last-event-id").and_then(|id| id.to_str().ok()?.parse().ok());
    let after = last_seen.or(params.parsed("after", str::parse)?);
    let follower = gateway
        .follow(caller, bearer(&headers).map(Into::into), params.required("subject")?, after)
        .await?;
    let batches = stream::unfold(Some(follower), async |follower: Option<Follower>| {
        let mut follower = follower?;
        let event =
            |name, data: serde_json::Value| Event::default().event(name).data(data.to_string());
        Some(match follower.next().await.transpose()? {
            Ok(events) => {
                let events = events
                    .into_iter()
                    .map(|(id, data)| event("transition", data).id(id.to_string()));
                (events.collect(), Some(follower))
            }
            Err(error) => (vec![event("error", json!(error))], None),
        })
    });
    let opening = stream::iter([Event::default().comment("following")]);
    Ok(Sse::new(opening.chain(batches.flat_map(stream::iter)).map(Ok))
        .keep_alive(KeepAlive::default()))
}

pub(super) async fn put_manifest(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(manifest): JsonBody<PlatformManifest>,
) -> Answer {
    gateway.put_manifest(&caller, manifest).await.map(Json)
}

pub(super) async fn manifest(State(gateway): App, Segment(id): Segment) -> Answer {
    gateway.manifest(&id).await.map(Json)
}
