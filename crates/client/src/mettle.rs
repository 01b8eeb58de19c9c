//! A METTLE session. One that a signed-in subject opens gives a credential for that wallet.

use serde_json::{Value, json};

use crate::{Client, Result};

impl Client {
    /// Opens a session with `{suites, difficulty, entity_id}`, and returns its challenges.
    pub async fn mettle_start(&self, request: &Value) -> Result<Value> {
        self.post(&["api", "mettle", "sessions"], request).await
    }

    /// A session's status and open challenges, among them those about its briefing.
    pub async fn mettle_session(&self, session: &str) -> Result<Value> {
        self.get(&["api", "mettle", "sessions", session], &[]).await
    }

    /// Answers one of suites 1 to 9.
    pub async fn mettle_verify_suite(
        &self,
        session: &str,
        suite: &str,
        answers: &Value,
    ) -> Result<Value> {
        self.post(
            &["api", "mettle", "sessions", session, "verify"],
            &json!({ "suite": suite, "answers": answers }),
        )
        .await
    }

    /// Answers a round of suite 10.
    pub async fn mettle_submit_round(
        &self,
        session: &str,
        round: usize,
        answers: &Value,
    ) -> Result<Value> {
        let path = ["api", "mettle", "sessions", session, "rounds", &round.to_string(), "answer"];
        self.post(&path, &json!({ "answers": answers })).await
    }

    /// The result of a session that is complete, with its credential and attestation.
    pub async fn mettle_result(&self, session: &str) -> Result<Value> {
        self.get(&["api", "mettle", "sessions", session, "result"], &[("include_vcp", "true")])
            .await
    }
}
