//! The METTLE tools. None of them answers a challenge.

use mcp3_mettle::exam::{Answers, Suite};
use serde_json::{Value, json};

use super::{
    Refusal, Routes,
    arguments::{RoundAnswers, SessionId, Sitting, SuiteAnswers, read},
};

const SESSIONS: [&str; 3] = ["api", "mettle", "sessions"];
const ROUND: &str = "round-";

struct Session<'a> {
    routes: &'a (dyn Routes + 'static),
    id: String,
}

impl Session<'_> {
    async fn call(
        &self,
        path: &[&str],
        query: &[(&str, &str)],
        body: Option<Value>,
    ) -> Result<Value, Refusal> {
        self.routes.json(&[&SESSIONS[..], &[&*self.id], path].concat(), query, body.as_ref()).await
    }

    /// `step` is a suite's name, or a round.
    async fn submit(&self, step: &str, answers: Answers) -> Result<Value, Refusal> {
        match step.strip_prefix(ROUND) {
            Some(round) => {
                self.call(&["rounds", round, "answer"], &[], Some(json!({ "answers": answers })))
                    .await
            }
            None => {
                self.call(&["verify"], &[], Some(json!({ "suite": step, "answers": answers })))
                    .await
            }
        }
    }

    /// Its result, or while it has none its open challenges.
    async fn outcome(&self, include_vcp: bool) -> Result<Value, Refusal> {
        match self.call(&["result"], &[("include_vcp", &include_vcp.to_string())], None).await {
            Err(refusal) if refusal.code == "session_incomplete" => self.call(&[], &[], None).await,
            result => result,
        }
    }
}

pub(super) async fn call(
    routes: &(dyn Routes + 'static),
    name: &str,
    arguments: Value,
) -> Result<Value, Refusal> {
    let session = |id| Session { routes, id };
    match name {
        "mettle_start_session" => routes.json(&SESSIONS, &[], Some(&arguments)).await,
        "mettle_verify_suite" => {
            let SuiteAnswers { session_id, suite, answers } = read(arguments)?;
            session(session_id).submit(&suite, answers).await
        }
        "mettle_submit_round" => {
            let RoundAnswers { session_id, round, answers } = read(arguments)?;
            session(session_id).submit(&format!("{ROUND}{round}"), answers).await
        }
        "mettle_get_result" => {
            let SessionId { session_id, include_vcp } = read(arguments)?;
            session(session_id).outcome(include_vcp.unwrap_or(true)).await
        }
        _ => sit(routes, read(arguments)?).await,
    }
}

async fn sit(routes: &(dyn Routes + 'static), sitting: Sitting) -> Result<Value, Refusal> {
    let Sitting { suites, difficulty, entity_id, session_id, step, answers } = sitting;
    let Some(id) = session_id else {
        let request = json!({ "suites": suites, "difficulty": difficulty, "entity_id": entity_id });
        if let Some(result) = routes.examine_agent(&request).await {
            return result;
        }
        let opening = routes.json(&SESSIONS, &[], Some(&request)).await?;
        return Ok(match opening["challenges"][Suite::Social.name()].get("briefing") {
            None => next_step(opening, Value::Null),
            Some(briefing) => json!({
                "session_id": opening["session_id"],
                "status": opening["status"],
                "briefing": briefing,
                "next": "Remember the briefing. Call mettle_auto_verify again with this session_id.",
            }),
        });
    };
    let session = Session { routes, id };
    let previous = match (step, answers) {
        (Some(step), Some(answers)) => session.submit(&step, answers).await?,
        (None, None) => Value::Null,
        _ => return Err(Refusal::new("invalid_arguments", "`step` and `answers` go together")),
    };
    Ok(next_step(session.outcome(true).await?, previous))
}

/// The first open step of a session, or its result if there is none.
fn next_step(session: Value, mut previous: Value) -> Value {
    let Some(sheet) = Suite::ALL.iter().find_map(|suite| session["challenges"].get(suite.name()))
    else {
        return session;
    };
    previous.as_object_mut().map(|outcome| outcome.shift_remove("next_round_data"));
    json!({
        "session_id": session["session_id"],
        "status": session["status"],
        "previous": previous,
        "time_remaining_ms": session["time_remaining_ms"],
        "step": sheet.get("round").map_or(sheet["suite"].clone(), |round| format!("{ROUND}{round}").into()),
        "challenges": sheet["challenges"],
        "next": "Solve the challenges. Call mettle_auto_verify again with this session_id, this step and your answers.",
    })
}
