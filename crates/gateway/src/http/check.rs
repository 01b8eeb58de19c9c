//! The route that answers a rule.

use aide::axum::routing::post_with;
use axum::extract::State;
use mcp3_facts::Rule;
use mcp3_mco::PassTarget;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::{Answer, App, Json, Routes, extract::JsonBody, openapi::about};
use crate::{Caller, CheckRequest, SignedMessage, answers::Checked};

pub(super) fn routes() -> Routes {
    let summary = "Whether a wallet meets a rule, as a signed yes, no or unknown";
    Routes::new().api_route("/v1/check", post_with(check, about("check", summary)))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `subject` and `rule`")]
struct CheckBody {
    /// An address, a DID or an ENS name.
    subject: String,
    // Read apart, so that a mistake in it has its own code and pointer.
    #[schemars(with = "Rule")]
    rule: Value,
    /// Whom the MCO is for.
    audience: Option<String>,
    /// The verifier's challenge.
    nonce: Option<String>,
    /// The contract for which a yes also gives a pass.
    pass: Option<PassTarget>,
    /// A message that the subject must have signed. The MCO then holds its hash as `signed_in`.
    sign_in: Option<SignedMessage>,
    /// Also send the witness of the answer, which reveals the balances that it rests on.
    witness: Option<bool>,
}

async fn check(
    State(gateway): App,
    caller: Caller,
    JsonBody(body): JsonBody<CheckBody>,
) -> Answer<Checked> {
    let request = CheckRequest {
        subject: body.subject,
        rule: body.rule.try_into()?,
        audience: body.audience.unwrap_or_default(),
        nonce: body.nonce.unwrap_or_default(),
        pass: body.pass,
        sign_in: body.sign_in,
        witness: body.witness.unwrap_or(false),
    };
    gateway.check(&caller, request).await.map(Json)
}
