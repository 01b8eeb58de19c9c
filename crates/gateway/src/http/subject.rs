//! Signing in, and the routes under `/v1/me`.

use axum::{Json, extract::State};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{App, extract::JsonBody};
use crate::{Caller, Error, Session};

pub(super) async fn nonce(State(gateway): App) -> Result<Json<Value>, Error> {
    Ok(Json(json!({ "nonce": gateway.nonce().await? })))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `message` and `signature`")]
pub(super) struct SignIn {
    message: String,
    signature: String,
}

pub(super) async fn sign_in(
    State(gateway): App,
    JsonBody(body): JsonBody<SignIn>,
) -> Result<Json<Session>, Error> {
    gateway.sign_in(&body.message, &body.signature).await.map(Json)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `context`")]
pub(super) struct Vcp {
    context: String,
}

pub(super) async fn put_vcp(
    State(gateway): App,
    caller: Caller,
    body: Result<JsonBody<Vcp>, Error>,
) -> Result<Json<Value>, Error> {
    caller.require_subject()?;
    gateway.set_vcp_context(&caller, &body?.0.context).await.map(Json)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `credential`")]
pub(super) struct Attestation {
    credential: Value,
}

pub(super) async fn attach(
    State(gateway): App,
    caller: Caller,
    body: Result<JsonBody<Attestation>, Error>,
) -> Result<Json<Value>, Error> {
    caller.require_subject()?;
    // A credential in another format is passed on too, so that the refusal can name it.
    let token = match body?.0.credential {
        Value::String(token) => token,
        other => other.to_string(),
    };
    gateway.attach_credential(&caller, &token).await.map(Json)
}
