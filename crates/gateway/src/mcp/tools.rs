//! The tools, and the route behind each.

use std::sync::{Arc, LazyLock};

use mcp3_dmcp::Validation;
use mcp3_indexer::catalog::{BuiltTransaction, Page, Record};
use mcp3_mco::{Invalid, Mco, Verdict};
use mcp3_mettle::exam::{Feedback, SuiteResult};
use rmcp::model::{JsonObject, Tool, ToolAnnotations};
use schemars::{JsonSchema, Schema, generate::SchemaSettings, transform::RecursiveTransform};
use serde_json::{Value, json};

use super::{Refusal, Routes, ToolSet, arguments::*, exam, plain};
use crate::ops::extras::Chains;

/// With no `$ref` and no `format`, which some clients cannot read.
fn schema<T: JsonSchema>(rewrite: fn(&mut Schema)) -> Arc<JsonObject> {
    let rewrite = RecursiveTransform(move |schema: &mut Schema| {
        rewrite(schema);
        schema.remove("format");
    });
    let mut settings = SchemaSettings::draft2020_12();
    settings.inline_subschemas = true;
    settings.meta_schema = None;
    let mut schema = settings.with_transform(rewrite).into_generator().into_root_schema_for::<T>();
    schema.remove("title");
    Arc::new(std::mem::take(schema.ensure_object()))
}

fn reads<In: JsonSchema, Out: JsonSchema>(name: &'static str, description: &'static str) -> Tool {
    Tool::new(name, description, schema::<In>(plain::simplify))
        .with_raw_output_schema(schema::<Out>(|_| {}))
        .annotate(ToolAnnotations::new().read_only(true))
}

fn writes<In: JsonSchema, Out: JsonSchema>(name: &'static str, description: &'static str) -> Tool {
    reads::<In, Out>(name, description)
        .annotate(ToolAnnotations::new().read_only(false).destructive(false))
}

pub(super) static ALL: LazyLock<[(ToolSet, Vec<Tool>); 4]> = LazyLock::new(|| {
    let vcp = reads::<VcpContext, JsonObject>(
        "vcp_parse",
        "Explain a VCP context string, such as the `context` in an MCO's vcp section: its meaning in words and its risk.",
    );
    let spending = writes::<Spend, JsonObject>(
        "economic_evaluate",
        "Ask whether a spend fits a mandate: your owner's, by `mandate_id`, or else `fiduciary_mandate` exactly as your \
         operator wrote it. Go ahead only if `decision` is allow. An allowed spend is counted unless `dry_run` is true.",
    );
    [
        (ToolSet::Core, core()),
        (ToolSet::Vcp, vec![vcp]),
        (ToolSet::Spending, vec![spending]),
        (ToolSet::Mettle, mettle()),
    ]
});

/// In place of the tool for spends, where the server names the mandate.
pub(super) static UNDER_MANDATE: LazyLock<Tool> = LazyLock::new(|| {
    writes::<SpendUnderMandate, JsonObject>(
        "economic_evaluate",
        "Ask whether a spend fits your owner's limits. Go ahead only if `decision` is allow, and it is then counted. On \
         escalate the owner has been asked: tell the user, and later send the same action again.",
    )
});

/// A test holds these to 1,200 tokens.
fn core() -> Vec<Tool> {
    vec![
        reads::<Search, Page>(
            "search_schemas",
            "Find schemas by words, best first. Anyone can publish: compare publisher and trust.",
        ),
        reads::<SchemaId, Record>(
            "resolve_schema",
            "Get a JSON Schema, to learn an intent's fields. It has a document only if it matches its hash.",
        ),
        reads::<Instance, Validation>(
            "validate",
            "Check a JSON value against a schema. build_transaction does so itself.",
        ),
        reads::<Intent, BuiltTransaction>(
            "build_transaction",
            "Turn an intent into an unsigned transaction; erc20-mcp sends tokens. Show the user its summary, warnings and \
             simulation before a wallet signs.",
        ),
        reads::<Subject, Mco>(
            "get_context",
            "Get a wallet's tokens, NFTs, DAOs, profile or attestations as a signed object (MCO). An absent field is unknown, \
             not empty.",
        ),
        reads::<Question, JsonObject>(
            "check_wallet",
            "Ask whether a wallet meets a rule, instead of comparing amounts yourself. The answer is yes, no or unknown, \
             which is not no.",
        ),
        reads::<Presented, Verdict>(
            "verify_context",
            "Check an MCO that you were shown. Rely on it only if it is valid with signed_by gateway and your account. It \
             does not show who owns the wallet.",
        ),
    ]
}

fn mettle() -> Vec<Tool> {
    vec![
        writes::<OwnSession, JsonObject>(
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
    arguments: JsonObject,
    mandate: Option<&str>,
) -> Result<String, Refusal> {
    let mut arguments = Value::Object(arguments);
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
            let SchemaId { id, publisher, sha256 } = read(arguments)?;
            let query = given([("publisher", &publisher), ("sha256", &sha256)]);
            routes.call(&["v1", "schemas", &id], &query, None).await
        }
        "validate" => {
            let Instance { id, instance, publisher, sha256 } = read(arguments)?;
            let query = given([("publisher", &publisher), ("sha256", &sha256)]);
            routes.call(&["v1", "schemas", &id, "validate"], &query, Some(&instance)).await
        }
        "build_transaction" => {
            let Intent { id, intent, from, publisher, sha256 } = read(arguments)?;
            let query = given([("from", &from), ("publisher", &publisher), ("sha256", &sha256)]);
            routes.call(&["v1", "schemas", &id, "transaction"], &query, Some(&intent.into())).await
        }
        "get_context" => get_context(routes, read(arguments)?).await,
        "check_wallet" => {
            let Question { subject, rule, audience, nonce } = read(arguments)?;
            let body =
                json!({ "subject": subject, "rule": rule, "audience": audience, "nonce": nonce });
            routes.call(&["v1", "check"], &[], Some(&body)).await
        }
        "verify_context" => verify_context(routes, read(arguments)?).await,
        "vcp_parse" => {
            routes
                .call(
                    &["v1", "vcp", "parse"],
                    &[],
                    Some(&json!({ "context": read::<VcpContext>(arguments)?.context })),
                )
                .await
        }
        "economic_evaluate" => {
            if let Some(id) = mandate {
                read::<SpendUnderMandate>(arguments.clone())?;
                arguments["mandate_id"] = id.into();
            }
            routes.call(&["economic", "evaluate"], &[], Some(&arguments)).await
        }
        _ => exam::call(routes, name, arguments).await.map(|result| result.to_string()),
    }
}

async fn get_context(routes: &(dyn Routes + 'static), asked: Subject) -> Result<String, Refusal> {
    let joined = |list: Option<Vec<String>>| list.map(|list| list.join(","));
    let parameters = [
        ("subject", &Some(asked.subject)),
        ("scopes", &joined(Some(asked.scopes))),
        ("audience", &asked.audience),
        ("nonce", &asked.nonce),
        ("tokens", &joined(asked.tokens)),
        ("nfts", &joined(asked.nfts)),
        ("governors", &joined(asked.governors)),
        ("discover", &asked.discover.map(|flag| flag.to_string())),
        ("chains", &joined(asked.chains.map(Chains::into_texts))),
    ];
    routes.call(&["v1", "context"], &given(parameters), None).await
}

async fn verify_context(
    routes: &(dyn Routes + 'static),
    shown: Presented,
) -> Result<String, Refusal> {
    let from_text = shown.mco.as_str().map(|text| mcp3_input::json::parse_exact(text.as_bytes()));
    let mco = match from_text.unwrap_or(Ok(shown.mco)) {
        Ok(mco) => mco,
        Err(error) => return Ok(json!(Verdict::from(Invalid::from(error))).to_string()),
    };
    let parameters = [
        ("audience", &shown.audience),
        ("nonce", &shown.nonce),
        ("signed_by", &shown.signed_by),
        ("account", &shown.account),
        ("chain_id", &shown.chain_id.map(|id| id.to_string())),
        ("rule", &shown.rule.map(|rule| Value::from(rule).to_string())),
        ("max_age", &shown.max_age.map(|seconds| seconds.to_string())),
    ];
    routes.call(&["v1", "verify"], &given(parameters), Some(&mco)).await
}
