//! The tools, and the route behind each.

use std::sync::{Arc, LazyLock};

use mcp3_dmcp::{UnsignedTransaction, Validation};
use mcp3_indexer::catalog::{Page, Record};
use mcp3_mco::{Invalid, Mco, Verdict};
use mcp3_mettle::exam::{Feedback, SuiteResult};
use rmcp::model::{JsonObject, Tool, ToolAnnotations};
use schemars::{JsonSchema, Schema, generate::SchemaSettings, transform::RecursiveTransform};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{Refusal, Routes, arguments::*, exam};
use crate::SessionRequest;

/// With no `$ref` and no `format`, which some clients cannot read.
fn schema<T: JsonSchema>() -> Arc<JsonObject> {
    let plain = RecursiveTransform(|schema: &mut Schema| drop(schema.remove("format")));
    let settings = SchemaSettings::draft2020_12()
        .with(|it| (it.inline_subschemas, it.meta_schema) = (true, None));
    let mut schema = settings.with_transform(plain).into_generator().into_root_schema_for::<T>();
    schema.remove("title");
    Arc::new(std::mem::take(schema.ensure_object()))
}

fn reads<In: JsonSchema, Out: JsonSchema>(name: &'static str, description: &'static str) -> Tool {
    Tool::new(name, description, schema::<In>())
        .with_raw_output_schema(schema::<Out>())
        .annotate(ToolAnnotations::new().read_only(true))
}

fn writes<In: JsonSchema, Out: JsonSchema>(name: &'static str, description: &'static str) -> Tool {
    reads::<In, Out>(name, description)
        .annotate(ToolAnnotations::new().read_only(false).destructive(false))
}

pub(super) static ALL: LazyLock<Vec<Tool>> = LazyLock::new(|| {
    vec![
        reads::<Search, Page>(
            "search_schemas",
            "Find schemas in the on-chain registry by words or tag, to learn their ids. Anyone can publish, so compare \
             `publisher` and `trust` before you choose one.",
        ),
        reads::<SchemaId, Record>(
            "resolve_schema",
            "Get a JSON Schema by its id. `document` is there only when `status` is verified, which means that it matches \
             its hash. Read it to learn the fields that validate and build_transaction expect.",
        ),
        reads::<Instance, Validation>(
            "validate",
            "Check a JSON value against a schema. Each error has the JSON pointer of what to fix.",
        ),
        reads::<Intent, UnsignedTransaction>(
            "build_transaction",
            "Turn an intent, such as sending tokens with erc20-mcp, into an unsigned transaction. Nothing is signed or sent. \
             Show the user `to`, `function` and `arguments` before a wallet signs.",
        ),
        reads::<Subject, Mco>(
            "get_context",
            "Get a wallet's tokens, NFTs, DAO activity, profile or attestations, as a signed object (MCO) whose facts are \
             under `context`. A field that is absent is unknown, not empty. A token's contract is in `token_balances`.",
        ),
        reads::<Presented, Verdict>(
            "verify_context",
            "Check an MCO that someone has shown you. Rely on its facts only if `valid` is true, `signed_by` is gateway and \
             `account` is the wallet you expect. It does not show that they own that wallet.",
        ),
        reads::<VcpContext, JsonObject>(
            "vcp_parse",
            "Explain a VCP context string, such as the `context` in an MCO's vcp section: its meaning in words and its risk.",
        ),
        writes::<mcp3_vcp::economic::Request, JsonObject>(
            "economic_evaluate",
            "Ask whether a spend fits a mandate. Go ahead only if `decision` is allow. An allowed spend is counted against \
             the budget unless `dry_run` is true; give an `action_id` so that a retry is not counted twice. Pass the mandate \
             exactly as your operator wrote it.",
        ),
        writes::<SessionRequest, JsonObject>(
            "mettle_start_session",
            "Start a timed METTLE test of yourself, and get its challenges. Remember the social suite's `briefing`, and call \
             mettle_get_result for the questions about it before you answer that suite.",
        ),
        writes::<SuiteAnswers, SuiteResult>(
            "mettle_verify_suite",
            "Hand in your answers to one of suites 1 to 9. There is one attempt.",
        ),
        writes::<RoundAnswers, Feedback>(
            "mettle_submit_round",
            "Hand in your answers to a round of novel-reasoning. There is one attempt. The next round is in `next_round_data`.",
        ),
        reads::<SessionId, JsonObject>(
            "mettle_get_result",
            "Get a METTLE session's tier and credential. While its `status` is active, you get the open challenges instead.",
        ),
        writes::<Sitting, JsonObject>(
            "mettle_auto_verify",
            "Take a whole METTLE test, one step at a time. Call it with no `session_id` to start, and then do as each \
             result's `next` says until `status` is completed. You answer the challenges yourself, unless this server was \
             given an agent to test.",
        ),
    ]
});

pub(super) fn read<T: DeserializeOwned>(arguments: Value) -> Result<T, Refusal> {
    mcp3_vcp::from_json(arguments).map_err(|error| Refusal::new("invalid_arguments", error))
}

fn given<'a, const N: usize>(
    parameters: [(&'a str, &'a Option<String>); N],
) -> Vec<(&'a str, &'a str)> {
    parameters.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?))).collect()
}

/// The result of one of [`ALL`], as JSON text.
pub(super) async fn call(
    routes: &(dyn Routes + 'static),
    name: &str,
    arguments: Value,
) -> Result<String, Refusal> {
    match name {
        "search_schemas" => {
            let Search { query, tag, publisher, limit, cursor } = read(arguments)?;
            let limit = Some(limit.unwrap_or(20).to_string());
            let query = given([
                ("q", &query),
                ("tag", &tag),
                ("publisher", &publisher),
                ("limit", &limit),
                ("cursor", &cursor),
            ]);
            routes.call(&["v1", "schemas"], &query, None).await
        }
        "resolve_schema" => {
            routes.call(&["v1", "schemas", &read::<SchemaId>(arguments)?.id], &[], None).await
        }
        "validate" => {
            let Instance { id, instance } = read(arguments)?;
            routes.call(&["v1", "schemas", &id, "validate"], &[], Some(&instance)).await
        }
        "build_transaction" => {
            let Intent { id, intent } = read(arguments)?;
            routes.call(&["v1", "schemas", &id, "transaction"], &[], Some(&intent.into())).await
        }
        "get_context" => {
            let Subject { subject, scopes, audience, nonce } = read(arguments)?;
            let (subject, scopes) = (Some(subject), Some(scopes.join(",")));
            let query = given([
                ("subject", &subject),
                ("scopes", &scopes),
                ("audience", &audience),
                ("nonce", &nonce),
            ]);
            routes.call(&["v1", "context"], &query, None).await
        }
        "verify_context" => {
            let Presented { mco, audience, nonce } = read(arguments)?;
            match mco
                .as_str()
                .map(|text| mcp3_input::json::parse_exact(text.as_bytes()))
                .unwrap_or(Ok(mco))
            {
                Ok(mco) => {
                    routes
                        .call(
                            &["v1", "verify"],
                            &given([("audience", &audience), ("nonce", &nonce)]),
                            Some(&mco),
                        )
                        .await
                }
                Err(error) => Ok(json!(Verdict::from(Invalid::from(error))).to_string()),
            }
        }
        "vcp_parse" => {
            routes
                .call(
                    &["v1", "vcp", "parse"],
                    &[],
                    Some(&json!({ "context": read::<VcpContext>(arguments)?.context })),
                )
                .await
        }
        "economic_evaluate" => routes.call(&["economic", "evaluate"], &[], Some(&arguments)).await,
        _ => exam::call(routes, name, arguments).await.map(|result| result.to_string()),
    }
}
