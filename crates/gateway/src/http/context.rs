//! The routes that make and judge MCOs.

use aide::axum::routing::{get_with, post_with};
use axum::{Json, extract::State};
use mcp3_input::label::quote;
use mcp3_mco::{Mco, Verdict};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    Answer, App, Routes,
    extract::{Body, Flag, JsonBody, Known, Query},
    openapi::{about, taking},
};
use crate::{Caller, ContextRequest, Error, Expectations};

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route(
            "/v1/context",
            get_with(get, about("getContext", "A signed context object (MCO) about a subject")),
        )
        .api_route(
            "/v1/sign",
            post_with(
                sign,
                about("sign", "An MCO signed by the gateway, or by a subject's delegate"),
            ),
        )
        .api_route(
            "/v1/verify",
            post_with(verify, taking::<Presented>("verify", "The verdict on an MCO")),
        )
        .api_route(
            "/v1/finish",
            post_with(finish, about("finish", "Put the subject's own signature on an MCO")),
        )
        .api_route(
            "/v1/metadata",
            get_with(
                metadata,
                about(
                    "getMetadata",
                    "Versions, proof types, scopes, signers, chains and registries",
                ),
            ),
        )
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ContextQuery {
    /// An address, a DID or an ENS name.
    #[schemars(required)]
    subject: Option<String>,
    /// Such as `read.tokens`: repeated, or with commas between.
    #[schemars(required)]
    scopes: Option<Vec<String>>,
    /// `json`, or `eip712` for `{typed_data, mco, resource}`.
    #[schemars(extend("enum" = ["json", "eip712"]))]
    format: Option<String>,
    /// Whom the MCO is for.
    audience: Option<String>,
    /// The verifier's challenge.
    nonce: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Context {
    Plain(Mco),
    /// With what a wallet needs to sign it again.
    Typed {
        typed_data: Option<Value>,
        mco: Mco,
        resource: String,
    },
}

/// An MCO. Any other JSON is judged to be a bad one.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "it only describes a body that is read as bytes")]
enum Presented {
    Mco(Mco),
    Other(Value),
}

#[derive(Serialize, JsonSchema)]
struct Signed {
    mco: Mco,
}

async fn get(
    State(gateway): App,
    caller: Caller,
    Query(query): Query<ContextQuery>,
) -> Result<Json<Context>, Error> {
    let typed = match query.format.as_deref() {
        None | Some("json") => false,
        Some("eip712") => true,
        Some(other) => {
            return Err(Error::invalid(
                "invalid_parameter",
                format!("`format` is json or eip712, not {}", quote(other)),
            ));
        }
    };
    let request = ContextRequest {
        subject: query.subject.unwrap_or_default(),
        scopes: query.scopes.unwrap_or_default(),
        audience: query.audience.unwrap_or_default(),
        nonce: query.nonce.unwrap_or_default(),
    };
    let mco = gateway.context(&caller, request).await?;
    Ok(Json(if typed {
        Context::Typed { typed_data: mco.typed_data(), resource: mco.resource(), mco }
    } else {
        Context::Plain(mco)
    }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `subject` and `scopes`")]
struct SignRequest {
    subject: String,
    scopes: Vec<String>,
    delegated_signer_key: Option<String>,
    audience: Option<String>,
    nonce: Option<String>,
}

async fn sign(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(body): JsonBody<SignRequest>,
) -> Result<Json<Signed>, Error> {
    let SignRequest { subject, scopes, delegated_signer_key, audience, nonce } = body;
    let request = ContextRequest {
        subject,
        scopes,
        audience: audience.unwrap_or_default(),
        nonce: nonce.unwrap_or_default(),
    };
    let mco = gateway.sign(&caller, request, delegated_signer_key.as_deref()).await?;
    Ok(Json(Signed { mco }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct VerifyQuery {
    /// The audience that the MCO must name.
    audience: Option<String>,
    /// The nonce that it must hold.
    nonce: Option<String>,
    /// Use the nonce up, so that a second MCO with it is a replay.
    consume: Option<Flag>,
}

async fn verify(
    State(gateway): App,
    Known(caller): Known,
    Query(query): Query<VerifyQuery>,
    Body(document): Body,
) -> Result<Json<Verdict>, Error> {
    let VerifyQuery { audience, nonce, consume } = query;
    let expected = Expectations { audience, nonce, consume: consume.is_some_and(|flag| flag.0) };
    gateway.verify(&caller, &document, expected).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `mco` and `signature`")]
struct Finish {
    #[schemars(with = "Mco")]
    mco: Value,
    signature: String,
    message: Option<String>,
}

async fn finish(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(body): JsonBody<Finish>,
) -> Result<Json<Signed>, Error> {
    let mco = gateway
        .finish(&caller, body.mco.to_string().as_bytes(), &body.signature, body.message)
        .await?;
    Ok(Json(Signed { mco }))
}

async fn metadata(State(gateway): App) -> Answer {
    gateway.metadata().await.map(Json)
}
