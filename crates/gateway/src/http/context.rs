//! The routes that make and judge MCOs.

use std::fmt::Display;

use aide::axum::routing::{get_with, post_with};
use axum::extract::State;
use mcp3_input::label::quote;
use mcp3_mco::{Mco, Verdict};
use mcp3_witness::{Witness, Witnessed};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    Answer, App, Json, Routes,
    extract::{Body, Flag, JsonBody, Known, Query},
    openapi::{about, taking},
};
use crate::{
    Caller, ContextRequest, Error, Expectations, Reason,
    answers::{IssuedMco, Metadata, VerifiableCredential},
    ops::extras::Chains,
};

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
    /// `json`, `eip712` for `{typed_data, mco, resource}`, `witness` for `{mco, witness}`, or `vc` for `{jwt}`.
    #[schemars(extend("enum" = ["json", "eip712", "witness", "vc"]))]
    format: Option<String>,
    /// Whom the MCO is for.
    audience: Option<String>,
    /// The verifier's challenge.
    nonce: Option<String>,
    /// Up to 50 ERC-20 tokens to read into `unlisted_tokens`.
    tokens: Option<Vec<String>>,
    /// Up to 50 collections to read into `unlisted_nfts`.
    nfts: Option<Vec<String>>,
    /// Up to 50 governors to read into `unlisted_memberships`.
    governors: Option<Vec<String>>,
    /// Also search for tokens, NFTs, governors, attestations and cold wallets that nobody has named.
    discover: Option<Flag>,
    /// Further chains to read into `wallet.other_chains`: their ids, or `all`.
    chains: Option<Vec<String>>,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum ContextAnswer {
    Plain(IssuedMco),
    /// With what a wallet needs to sign it again.
    Typed {
        typed_data: Option<Value>,
        mco: IssuedMco,
        resource: String,
    },
    /// With the evidence that proves it.
    Witnessed {
        mco: IssuedMco,
        witness: Witness,
    },
    Credential(VerifiableCredential),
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
    mco: IssuedMco,
}

#[derive(Serialize, JsonSchema)]
struct Finished {
    mco: Mco,
}

async fn get(
    State(gateway): App,
    caller: Caller,
    Query(query): Query<ContextQuery>,
) -> Answer<ContextAnswer> {
    let request = ContextRequest {
        subject: query.subject.unwrap_or_default(),
        scopes: query.scopes.unwrap_or_default(),
        audience: query.audience.unwrap_or_default(),
        nonce: query.nonce.unwrap_or_default(),
        tokens: query.tokens.unwrap_or_default(),
        nfts: query.nfts.unwrap_or_default(),
        governors: query.governors.unwrap_or_default(),
        discover: query.discover.is_some_and(|flag| flag.0),
        chains: query.chains.unwrap_or_default(),
    };
    Ok(Json(match query.format.as_deref() {
        None | Some("json") => {
            ContextAnswer::Plain(IssuedMco(gateway.context(&caller, request).await?))
        }
        Some("eip712") => {
            let mco = gateway.context(&caller, request).await?;
            let typed_data = mco.typed_data();
            ContextAnswer::Typed { typed_data, resource: mco.resource(), mco: IssuedMco(mco) }
        }
        Some("witness") => {
            let Witnessed { mco, witness } = gateway.context_with_witness(&caller, request).await?;
            ContextAnswer::Witnessed { mco: IssuedMco(mco), witness }
        }
        Some("vc") => ContextAnswer::Credential(
            Box::pin(gateway.context_as_credential(&caller, request)).await?,
        ),
        Some(other) => {
            let detail = format!("`format` is json, eip712, witness or vc, not {}", quote(other));
            return Err(Error::new(Reason::InvalidParameter, detail));
        }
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
    /// Up to 50 ERC-20 tokens to read into `unlisted_tokens`.
    tokens: Option<Vec<String>>,
    /// Up to 50 collections to read into `unlisted_nfts`.
    nfts: Option<Vec<String>>,
    /// Up to 50 governors to read into `unlisted_memberships`.
    governors: Option<Vec<String>>,
    /// Also search for tokens, NFTs, governors, attestations and cold wallets that nobody has named.
    discover: Option<bool>,
    /// Further chains to read into `wallet.other_chains`.
    chains: Option<Chains>,
}

async fn sign(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(body): JsonBody<SignRequest>,
) -> Answer<Signed> {
    let request = ContextRequest {
        subject: body.subject,
        scopes: body.scopes,
        audience: body.audience.unwrap_or_default(),
        nonce: body.nonce.unwrap_or_default(),
        tokens: body.tokens.unwrap_or_default(),
        nfts: body.nfts.unwrap_or_default(),
        governors: body.governors.unwrap_or_default(),
        discover: body.discover.unwrap_or(false),
        chains: body.chains.map(Chains::into_texts).unwrap_or_default(),
    };
    let mco = gateway.sign(&caller, request, body.delegated_signer_key.as_deref()).await?;
    Ok(Json(Signed { mco: IssuedMco(mco) }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct VerifyQuery {
    /// The audience that the MCO must name.
    audience: Option<String>,
    /// The nonce that it must hold.
    nonce: Option<String>,
    /// Use the nonce up, so that a second MCO with it is a replay. Any audience that it names must be yours.
    consume: Option<Flag>,
    /// Whose word it must be. Only a gateway's says anything about what an account holds.
    #[schemars(extend("enum" = ["gateway", "subject", "delegate"]))]
    signed_by: Option<String>,
    /// The address that it must be about.
    account: Option<String>,
    /// The chain that it must be about.
    #[schemars(with = "Option<u64>")]
    chain_id: Option<String>,
    /// How many seconds old it may be.
    #[schemars(with = "Option<u64>")]
    max_age: Option<String>,
    /// The rule, as JSON, to which it must be a gateway's yes. It needs `account` and `chain_id`.
    rule: Option<String>,
}

async fn verify(
    State(gateway): App,
    Known(caller): Known,
    Query(query): Query<VerifyQuery>,
    Body(document): Body,
) -> Answer<Verdict> {
    let expected = Expectations {
        audience: query.audience,
        nonce: query.nonce,
        consume: query.consume.is_some_and(|flag| flag.0),
        signed_by: required("signed_by", query.signed_by, str::parse)?,
        account: required("account", query.account, mcp3_input::address::parse)?,
        chain_id: required("chain_id", query.chain_id, str::parse)?,
        max_age: required("max_age", query.max_age, str::parse)?,
        rule: query.rule.as_deref().map(str::parse).transpose()?,
    };
    gateway.verify(&caller, &document, expected).await.map(Json)
}

/// A requirement that is given is read from its text, so that an empty one is an error and not none.
fn required<T, E: Display>(
    name: &str,
    text: Option<String>,
    parse: fn(&str) -> Result<T, E>,
) -> Result<Option<T>, Error> {
    let parsed = text.as_deref().map(parse).transpose();
    parsed.map_err(|why| Error::parameter(name, why))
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
) -> Answer<Finished> {
    let mco = gateway
        .finish(&caller, body.mco.to_string().as_bytes(), &body.signature, body.message)
        .await?;
    Ok(Json(Finished { mco }))
}

async fn metadata(State(gateway): App) -> Answer<Metadata> {
    gateway.describe().await.map(Json)
}
