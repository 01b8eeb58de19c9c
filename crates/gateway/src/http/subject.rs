//! Signing in and out, and what a subject stores about itself.

use axum::{Json, extract::State, http::HeaderMap};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    Answer, App,
    admit::bearer,
    extract::{JsonBody, Me},
};
use crate::{Error, Session};

pub(super) async fn nonce(State(gateway): App) -> Answer {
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

pub(super) async fn sign_out(State(gateway): App, Me(caller): Me, headers: HeaderMap) -> Answer {
    gateway.sign_out(&caller, bearer(&headers).unwrap_or_default()).await?;
    Ok(Json(json!({ "signed_out": true })))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `credential`")]
pub(super) struct Attestation {
    credential: Value,
}

pub(super) async fn attach(
    State(gateway): App,
    Me(caller): Me,
    JsonBody(body): JsonBody<Attestation>,
) -> Answer {
    // A credential in another format is passed on too, so that the refusal can name it.
    let token = match body.credential {
        Value::String(token) => token,
        other => other.to_string(),
    };
    gateway.attach_credential(&caller, &token).await.map(Json)
}
