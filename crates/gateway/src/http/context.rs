//! The routes that make and judge MCOs.

use axum::{
    Json,
    extract::State,
    response::{IntoResponse, Response},
};
use mcp3_input::label::quote;
use mcp3_mco::Verdict;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    Answer, App,
    extract::{Body, JsonBody, Known, Params},
};
use crate::{Caller, ContextRequest, Error, Expectations};

pub(super) async fn get(
    State(gateway): App,
    caller: Caller,
    params: Params,
) -> Result<Response, Error> {
    let params = params.only(&["subject", "scopes", "format", "audience", "nonce"])?;
    let typed = match params.one("format")? {
        None | Some("json") => false,
        Some("eip712") => true,
        Some(other) => {
            return Err(Error::invalid(
                "invalid_parameter",
                format!("`format` is json or eip712, not {}", quote(other)),
            ));
        }
    };
    let text = |name| params.one(name).map(|value| value.unwrap_or_default().to_owned());
    let request = ContextRequest {
        subject: text("subject")?,
        scopes: params.all("scopes").map(Into::into).collect(),
        audience: text("audience")?,
        nonce: text("nonce")?,
    };
    let mco = gateway.context(&caller, request).await?;
    Ok(if typed {
        Json(json!({ "typed_data": mco.typed_data(), "mco": mco, "resource": mco.resource() }))
            .into_response()
    } else {
        Json(mco).into_response()
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `subject` and `scopes`")]
pub(super) struct SignRequest {
    subject: String,
    scopes: Vec<String>,
    delegated_signer_key: Option<String>,
    audience: Option<String>,
    nonce: Option<String>,
}

pub(super) async fn sign(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(body): JsonBody<SignRequest>,
) -> Answer {
    let SignRequest { subject, scopes, delegated_signer_key, audience, nonce } = body;
    let request = ContextRequest {
        subject,
        scopes,
        audience: audience.unwrap_or_default(),
        nonce: nonce.unwrap_or_default(),
    };
    let mco = gateway.sign(&caller, request, delegated_signer_key.as_deref()).await?;
    Ok(Json(json!({ "mco": mco })))
}

pub(super) async fn verify(
    State(gateway): App,
    Known(caller): Known,
    params: Params,
    Body(document): Body,
) -> Result<Json<Verdict>, Error> {
    let params = params.only(&["audience", "nonce", "consume"])?;
    let expected = Expectations {
        audience: params.one("audience")?.map(Into::into),
        nonce: params.one("nonce")?.map(Into::into),
        consume: params.parsed("consume", str::parse)?.unwrap_or(false),
    };
    gateway.verify(&caller, &document, expected).await.map(Json)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `mco` and `signature`")]
pub(super) struct Finish {
    mco: Value,
    signature: String,
    message: Option<String>,
}

pub(super) async fn finish(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(body): JsonBody<Finish>,
) -> Answer {
    let mco = gateway
        .finish(&caller, body.mco.to_string().as_bytes(), &body.signature, body.message)
        .await?;
    Ok(Json(json!({ "mco": mco })))
}

pub(super) async fn metadata(State(gateway): App) -> Answer {
    gateway.metadata().await.map(Json)
}
