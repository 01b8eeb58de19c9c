//! Signing in and out, and what a subject stores about itself.

use aide::axum::routing::{delete_with, get_with, post_with};
use axum::{extract::State, http::HeaderMap};
use mcp3_facts::MettleCredential;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::{
    Answer, App, Json, Routes,
    admit::bearer,
    extract::{JsonBody, Me},
    openapi::about,
};
use crate::{
    Session,
    answers::{Detached, Nonce, SignedOut},
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route("/v1/auth/nonce", get_with(nonce, about("getNonce", "A nonce for one sign-in")))
        .api_route("/v1/auth/siwe", post_with(sign_in, about("signIn", "Sign in with Ethereum")))
        .api_route("/v1/auth/session", delete_with(sign_out, about("signOut", "End this session")))
        .api_route(
            "/v1/me/attestations",
            post_with(
                attach,
                about("attachCredential", "Attach a METTLE credential, for anyone to read"),
            )
            .delete_with(detach, about("detachCredentials", "Take every METTLE credential off")),
        )
}

async fn nonce(State(gateway): App) -> Answer<Nonce> {
    Ok(Json(Nonce { nonce: gateway.nonce().await? }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `message` and `signature`")]
struct SignIn {
    message: String,
    signature: String,
}

async fn sign_in(State(gateway): App, JsonBody(body): JsonBody<SignIn>) -> Answer<Session> {
    gateway.sign_in(&body.message, &body.signature).await.map(Json)
}

async fn sign_out(State(gateway): App, Me(caller): Me, headers: HeaderMap) -> Answer<SignedOut> {
    gateway.sign_out(&caller, bearer(&headers).unwrap_or_default()).await?;
    Ok(Json(SignedOut { signed_out: true }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `credential`")]
struct Attestation {
    /// A JWT, or a `vcp_attestation` object.
    credential: Value,
}

async fn attach(
    State(gateway): App,
    Me(caller): Me,
    JsonBody(body): JsonBody<Attestation>,
) -> Answer<MettleCredential> {
    let token = match body.credential {
        Value::String(token) => token,
        other => other.to_string(),
    };
    gateway.add_credential(&caller, &token).await.map(Json)
}

async fn detach(State(gateway): App, Me(caller): Me) -> Answer<Detached> {
    gateway.remove_credentials(&caller).await.map(Json)
}
