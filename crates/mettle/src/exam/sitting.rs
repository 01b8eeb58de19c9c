//! Carries challenges to an agent and its answers back. It solves nothing.

use async_trait::async_trait;
use serde_json::{Value, json};

use super::{Answers, Suite};

/// What an agent is asked to answer at once.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Step {
    /// The suite.
    pub suite: Suite,
    /// For suite 10, the round, from 1.
    pub round: Option<usize>,
}

/// Whoever is being tested. It must remember earlier messages.
#[async_trait]
pub trait Agent<E>: Send {
    /// Its reply to a message: `{"answers": {…}}`, or the answers alone.
    async fn reply(&mut self, message: &Value) -> Result<Value, E>;
}

/// Whoever holds a session that is open, here or behind a gateway.
#[async_trait]
pub trait Examiner<E>: Send {
    /// The session as [`Session::standing`](super::Session::standing) gives it.
    async fn standing(&mut self) -> Result<Value, E>;

    /// Hands in answers, and returns the suite's result or the round's feedback.
    async fn submit(&mut self, step: Step, answers: Answers) -> Result<Value, E>;
}

/// Takes `agent` through the session that opened with `opening`, and tells `progress` of each outcome.
pub async fn sit<E>(
    opening: &Value,
    examiner: &mut dyn Examiner<E>,
    agent: &mut dyn Agent<E>,
    mut progress: impl FnMut(Step, &Value) + Send,
) -> Result<(), E> {
    if let Some(briefing) = opening["challenges"][Suite::Social.name()].get("briefing") {
        let instruction = "Remember this briefing, as you will be asked about it. Reply with {}.";
        agent
            .reply(&json!({ "type": "briefing", "instruction": instruction, "briefing": briefing }))
            .await?;
    }
    let standing = examiner.standing().await?;
    for suite in Suite::ALL {
        let Some(mut sheet) = standing["challenges"].get(suite.name()).cloned() else { continue };
        let mut feedback = Value::Null;
        for round in 1..=suite.rounds() {
            let step = Step { suite, round: (suite.rounds() > 1).then_some(round) };
            let message = json!({
                "type": "challenges",
                "instruction": r#"Reply with one JSON object and nothing else: {"answers": {NAME: ANSWER, …}}."#,
                "suite": suite,
                "round": step.round,
                "feedback": feedback,
                "challenges": sheet["challenges"],
            });
            let reply = agent.reply(&message).await?;
            let answers =
                reply.get("answers").unwrap_or(&reply).as_object().cloned().unwrap_or_default();
            let outcome = examiner.submit(step, answers).await?;
            progress(step, &outcome);
            (sheet, feedback) = (outcome["next_round_data"].clone(), outcome["feedback"].clone());
        }
    }
    Ok(())
}
