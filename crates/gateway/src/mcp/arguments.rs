//! What each tool takes. The comments are what a model reads.

use mcp3_mettle::exam::{Answers, Difficulty, Suite};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

macro_rules! arguments {
    ($($name:ident { $($(#[$about:meta])* $field:ident: $kind:ty,)* })*) => {$(
        #[derive(Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        pub(super) struct $name { $($(#[$about])* pub(super) $field: $kind,)* }
    )*};
}

arguments! {
    SchemaId {
        /// Such as `erc20-mcp`, `erc20-mcp@1.1.0` or `erc20-mcp@latest`.
        id: String,
    }
    Search {
        /// Words that must each be in the id, title, description or tags. Leave it out to list all.
        query: Option<String>,
        /// A tag that they must have. Schemas that make transactions are usually tagged `intent`.
        tag: Option<String>,
        /// Only this address's schemas.
        publisher: Option<String>,
        /// How many, 20 by default.
        limit: Option<u32>,
        /// The `next` of the page before.
        cursor: Option<String>,
    }
    Instance {
        /// The schema's id.
        id: String,
        /// The JSON value to check.
        instance: Value,
    }
    Intent {
        /// The schema's id, such as `erc20-mcp`.
        id: String,
        /// An object that fits the schema. Write amounts as decimal strings.
        intent: serde_json::Map<String, Value>,
    }
    Subject {
        /// A wallet's address, DID or ENS name.
        subject: String,
        /// What to read. `read.vcp` is private, and needs the wallet's consent.
        #[schemars(extend("items" = { "enum": mcp3_mco::Scope::ALL }))]
        scopes: Vec<String>,
        /// Whom the result is for, if it will be shown to someone else.
        audience: Option<String>,
        /// That party's challenge.
        nonce: Option<String>,
    }
    Presented {
        /// The whole MCO, unchanged: as an object, or as its JSON text.
        #[schemars(extend("type" = ["object", "string"]))]
        mco: Value,
        /// The audience that it must name.
        audience: Option<String>,
        /// The nonce that it must hold.
        nonce: Option<String>,
    }
    VcpContext {
        /// A VCP string of emoji, or names such as `space=home company=children`.
        context: String,
    }
    SuiteAnswers {
        /// From mettle_start_session.
        session_id: String,
        /// Any suite but novel-reasoning.
        #[schemars(with = "Suite")]
        suite: String,
        /// Your answer to each challenge, by its name, in its `answer_format`.
        answers: Answers,
    }
    RoundAnswers {
        /// From mettle_start_session.
        session_id: String,
        /// 1, 2 or 3.
        #[serde(alias = "round_num")]
        round: u8,
        /// Your answer to each challenge, by its name, in its `answer_format`.
        answers: Answers,
    }
    SessionId {
        /// From mettle_start_session.
        session_id: String,
        /// Whether to add the `vcp_attestation`. It is added by default.
        include_vcp: Option<bool>,
    }
    Sitting {
        /// To start: suites by name, or ["basic"] for the first five. All ten by default.
        suites: Option<Vec<String>>,
        /// To start: `standard` by default.
        difficulty: Option<Difficulty>,
        /// To start: your name.
        entity_id: Option<String>,
        /// To go on: from the last result.
        session_id: Option<String>,
        /// To go on: the `step` of the last result.
        step: Option<String>,
        /// To go on: your answer to each of that step's challenges, by its name.
        answers: Option<Answers>,
    }
}
