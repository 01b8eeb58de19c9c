//! What each tool takes. The comments are what a model reads.

use mcp3_mettle::exam::{Answers, Difficulty, Suite};
use mcp3_vcp::economic::{Action, Concern, Counterparty, Mandate};
use schemars::JsonSchema;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;

use super::Refusal;
use crate::ops::extras::Chains;

macro_rules! arguments {
    ($($(#[$whole:meta])* $name:ident { $($(#[$about:meta])* $field:ident: $kind:ty,)* })*) => {$(
        #[derive(Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        $(#[$whole])*
        pub(super) struct $name { $($(#[$about])* pub(super) $field: $kind,)* }
    )*};
}

arguments! {
    SchemaId {
        /// Such as erc20-mcp, or NAME@latest
        id: String,
        /// Refuse anyone else's
        publisher: Option<String>,
        /// Refuse other content
        sha256: Option<String>,
    }
    Search {
        query: Option<String>,
        /// intent: it makes transactions
        tag: Option<String>,
        publisher: Option<String>,
        limit: Option<u32>,
        /// The last page's next
        cursor: Option<String>,
    }
    Instance {
        id: String,
        #[schemars(extend("type" = "object"))]
        instance: Value,
        publisher: Option<String>,
        sha256: Option<String>,
    }
    Intent {
        /// The schema's id
        id: String,
        /// Amounts are decimal strings. An address may be an ENS name
        intent: serde_json::Map<String, Value>,
        /// The sender, to simulate it
        from: Option<String>,
        /// Only if the user names one
        publisher: Option<String>,
        sha256: Option<String>,
    }
    Subject {
        /// Address, DID or ENS name
        subject: String,
        #[schemars(extend("items" = { "type": "string", "enum": mcp3_mco::Scope::ALL }))]
        scopes: Vec<String>,
        /// Who will verify it
        audience: Option<String>,
        nonce: Option<String>,
        /// More contracts to read; likewise nfts and governors
        tokens: Option<Vec<String>>,
        nfts: Option<Vec<String>>,
        governors: Option<Vec<String>>,
        /// Also find unlisted holdings. Beware of lookalikes
        discover: Option<bool>,
        /// all, or ids with commas
        #[schemars(with = "Option<String>")]
        chains: Option<Chains>,
    }
    Question {
        /// Address, DID or ENS name
        subject: String,
        /// {token: address or native, min: decimal string}, {nft, min?, id?}, {governor, min?}, {attester, schema}, {has: ens or farcaster} or {to, function, arguments: [$account], min?}; each takes chain_id, block and delegated. Join with {all: []}, {any: []} and {not}
        #[schemars(extend("type" = "object"))]
        rule: Value,
        audience: Option<String>,
        nonce: Option<String>,
    }
    Presented {
        /// Whole and unchanged
        #[schemars(extend("type" = "object"))]
        mco: Value,
        audience: Option<String>,
        nonce: Option<String>,
        #[schemars(extend("enum" = ["gateway", "subject", "delegate"]))]
        signed_by: Option<String>,
        account: Option<String>,
        chain_id: Option<u64>,
        /// In seconds
        max_age: Option<u64>,
        /// For a check: your own rule, to which it must say yes. It needs account and chain_id
        rule: Option<serde_json::Map<String, Value>>,
    }
    #[expect(dead_code, reason = "the route reads it")]
    Spend {
        economic_action: Action,
        /// A mandate that your owner has stored.
        mandate_id: Option<String>,
        fiduciary_mandate: Option<Mandate>,
        counterparty_profile: Option<Counterparty>,
        /// Your own doubts about the action.
        agent_concerns: Option<Vec<Concern>>,
        /// Judge it without counting it.
        dry_run: Option<bool>,
    }
    #[expect(dead_code, reason = "the route reads it")]
    SpendUnderMandate {
        economic_action: Action,
        /// Your own doubts about the action.
        agent_concerns: Option<Vec<Concern>>,
    }
    VcpContext {
        /// A VCP string of emoji, or names such as `space=home company=children`.
        context: String,
    }
    #[expect(dead_code, reason = "the route reads it")]
    OwnSession {
        /// Suites by name, or ["basic"] for the first five. All ten by default.
        suites: Option<Vec<String>>,
        /// `standard` by default.
        difficulty: Option<Difficulty>,
        /// Your name.
        entity_id: Option<String>,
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

pub(super) fn read<T: DeserializeOwned>(arguments: Value) -> Result<T, Refusal> {
    mcp3_vcp::from_json(arguments).map_err(|error| Refusal::new("invalid_arguments", error))
}
