//! An MCO that this gateway has made.

use std::borrow::Cow;

use mcp3_facts::{Answer, Attestations, Check, Dao, Profile, RuleError, Vcp, Wallet};
use mcp3_mco::{Mco, Pass};
use mcp3_witness::Witness;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Serialize;

use super::answers;

/// An MCO, described with the sections that a gateway fills.
#[derive(Clone, Serialize)]
#[serde(transparent)]
pub struct IssuedMco(pub Mco);

/// The sections that were asked for. A field that is absent is unknown; it never means "none".
#[derive(JsonSchema)]
#[expect(dead_code, reason = "it only describes a document that is signed as text")]
pub(crate) struct Context {
    #[schemars(default, with = "Wallet", skip_serializing_if = "Option::is_none")]
    wallet: Option<Wallet>,
    #[schemars(default, with = "Dao", skip_serializing_if = "Option::is_none")]
    dao: Option<Dao>,
    #[schemars(default, with = "Profile", skip_serializing_if = "Option::is_none")]
    profile: Option<Profile>,
    #[schemars(default, with = "Attestations", skip_serializing_if = "Option::is_none")]
    attestations: Option<Attestations>,
    #[schemars(default, with = "Vcp", skip_serializing_if = "Option::is_none")]
    vcp: Option<Vcp>,
    #[schemars(default, with = "Check", skip_serializing_if = "Option::is_none")]
    check: Option<Check>,
}

answers! {
    /// Context as a W3C Verifiable Credential.
    pub struct VerifiableCredential {
        /// The credential. Its issuer must be a `did` that you trust.
        pub jwt: String,
    }

    /// Whether a wallet meets a rule.
    pub struct Checked {
        /// A copy of what the MCO says. Only the MCO is signed.
        pub answer: Answer,
        /// Its one section is `check`.
        pub mco: IssuedMco,
        /// For the contract that the request named, if the answer is yes.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        #[schemars(with = "Pass")]
        pub pass: Option<Pass>,
        /// If the answer is unknown, the leaves that could not be read.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub unknown: Vec<RuleError>,
        /// If it was asked for.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        #[schemars(with = "Witness")]
        pub witness: Option<Witness>,
    }
}

impl JsonSchema for IssuedMco {
    fn schema_name() -> Cow<'static, str> {
        "IssuedMco".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let sections = json_schema!({
            "type": "object",
            "properties": { "context": generator.subschema_for::<Context>() },
        });
        json_schema!({ "allOf": [generator.subschema_for::<Mco>(), sections] })
    }
}
