//! Sessions that the gateway runs, and seeds for those that a client runs.

use std::time::{SystemTime, UNIX_EPOCH};

use mcp3_input::label::quote;
use mcp3_mettle::{
    Award, LIFETIME,
    exam::{
        Answers, ExamError, Feedback, PUZZLE_SET, Seed, Session, Status, SuiteResult, Transcript,
    },
};
use mcp3_store::MettleSession;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Candidate, SessionRequest, unprocessable};
use crate::{Caller, Error, Gateway};

const HOUR: u64 = 3600;
/// A session is kept for as long as its credential may need to be revoked.
const KEEP: u64 = LIFETIME + 2 * HOUR;
/// These keep anyone from trying until a pass comes by luck.
const MOST_OPEN: usize = 5;
const MOST_IN_AN_HOUR: usize = 100;

#[derive(Serialize, Deserialize)]
pub(super) struct Sitting {
    is_wallet: bool,
    /// `None` for a seed whose answers have not come. The seed itself is then not kept.
    session: Option<Session>,
}

fn now_ms() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as u64
}

fn not_found(id: &str) -> Error {
    Error::not_found("session_not_found", format!("Session not found or expired: {}", quote(id)))
}

impl Gateway {
    /// Opens a session, and returns its first challenges. Its clock is running.
    pub async fn start_session(
        &self,
        caller: &Caller,
        request: SessionRequest,
    ) -> Result<Value, Error> {
        let candidate = self.candidate(caller)?;
        let session = Session::new(Seed(rand::random()), request.plan(candidate)?, now_ms());
        let opening = session.opening();
        self.enter(candidate, &session.id(), session.deadline_ms() / 1000, Some(session)).await?;
        Ok(opening)
    }

    /// A seed for a session that the caller runs itself. It can be notarised once, within an hour.
    pub async fn give_seed(&self, caller: &Caller) -> Result<Value, Error> {
        let (seed, expires) = (Seed(rand::random()), now_ms() / 1000 + HOUR);
        self.enter(self.candidate(caller)?, &seed.session_id(), expires, None).await?;
        Ok(
            json!({ "seed": seed, "session_id": seed.session_id(), "puzzle_set": PUZZLE_SET, "expires_at": expires }),
        )
    }

    async fn enter(
        &self,
        candidate: Candidate,
        id: &str,
        open_until: u64,
        session: Option<Session>,
    ) -> Result<(), Error> {
        let (Candidate { owner, is_wallet }, now) = (candidate, now_ms() / 1000);
        let _turn = self.turn(owner).await;
        if self.options.rate_limit > 0 {
            let recent = self.store.mettle_sessions_of(owner, now - HOUR).await?;
            let open: Vec<_> =
                recent.iter().map(|&(_, until)| until).filter(|&until| until >= now).collect();
            let hourly: Vec<_> = recent.iter().map(|&(created, _)| created + HOUR).collect();
            for (ends, most, what) in [
                (open, MOST_OPEN, "open; finish or cancel one"),
                (hourly, MOST_IN_AN_HOUR, "in an hour"),
            ] {
                if let Some(first) = ends.iter().min().filter(|_| ends.len() >= most) {
                    let detail = format!("a caller may have {most} sessions and seeds {what}");
                    return Err(Error::too_soon("too_many_sessions", first + 1 - now, detail));
                }
            }
        }
        let stored = MettleSession {
            owner,
            version: 1,
            open_until,
            sitting: Sitting { is_wallet, session },
        };
        Ok(self.store.add_mettle_session(id, &stored, KEEP, now).await?)
    }

    pub(super) async fn own_sitting(
        &self,
        caller: &Caller,
        id: &str,
    ) -> Result<MettleSession<Sitting>, Error> {
        let candidate = self.candidate(caller)?;
        let stored =
            self.store.mettle_session::<Sitting>(id).await?.ok_or_else(|| not_found(id))?;
        // A signed request has its account's principal, and must not act in that wallet's session.
        if stored.owner != candidate.owner || stored.sitting.is_wallet != candidate.is_wallet {
            return Err(Error::forbidden(
                "not_your_session",
                "this session was opened by another caller",
            ));
        }
        Ok(stored)
    }

    async fn own_session(&self, caller: &Caller, id: &str) -> Result<Session, Error> {
        self.own_sitting(caller, id).await?.sitting.session.ok_or_else(|| not_found(id))
    }

    /// Of changes that race, one is stored, and the others are then tried against its outcome.
    async fn change_session<T>(
        &self,
        caller: &Caller,
        id: &str,
        change: impl Fn(&mut Session, u64) -> Result<T, ExamError>,
    ) -> Result<T, Error> {
        let now = now_ms();
        loop {
            let mut stored = self.own_sitting(caller, id).await?;
            let session = stored.sitting.session.as_mut().ok_or_else(|| not_found(id))?;
            let outcome = change(session, now)?;
            if session.status(now) != Status::Active {
                stored.open_until = 0;
            }
            if self.store.update_mettle_session(id, &stored).await? {
                return Ok(outcome);
            }
        }
    }

    /// A session's status, with the challenges that are open. That of a seed still to be used is `seeded`.
    pub async fn session(&self, caller: &Caller, id: &str) -> Result<Value, Error> {
        let (stored, now) = (self.own_sitting(caller, id).await?, now_ms());
        match stored.sitting.session {
            Some(session) => Ok(session.standing(now)),
            None if now / 1000 <= stored.open_until => {
                Ok(json!({ "session_id": id, "status": "seeded" }))
            }
            None => Err(not_found(id)),
        }
    }

    /// Gives up a session, or a seed that has not been used.
    pub async fn cancel_session(&self, caller: &Caller, id: &str) -> Result<Value, Error> {
        let stored = MettleSession { open_until: 0, ..self.own_sitting(caller, id).await? };
        if stored.sitting.session.is_some()
            || !self.store.update_mettle_session(id, &stored).await?
        {
            self.change_session(caller, id, Session::cancel).await?;
        }
        Ok(json!({ "session_id": id, "status": Status::Cancelled }))
    }

    /// The one attempt at one of suites 1 to 9.
    pub async fn answer_suite(
        &self,
        caller: &Caller,
        id: &str,
        suite: &str,
        answers: &Answers,
    ) -> Result<SuiteResult, Error> {
        let suite = suite.parse()?;
        self.change_session(caller, id, |session, now| session.answer_suite(suite, answers, now))
            .await
    }

    /// The one attempt at a round of suite 10.
    pub async fn answer_round(
        &self,
        caller: &Caller,
        id: &str,
        round: usize,
        answers: &Answers,
    ) -> Result<Feedback, Error> {
        self.change_session(caller, id, |session, now| session.answer_round(round, answers, now))
            .await
    }

    /// How a round went.
    pub async fn round_feedback(
        &self,
        caller: &Caller,
        id: &str,
        round: usize,
    ) -> Result<Feedback, Error> {
        self.own_session(caller, id).await?.feedback(round, now_ms()).map_err(|error| match error {
            ExamError::RoundOpen(_) => Error::not_found("feedback_not_found", error),
            _ => error.into(),
        })
    }

    /// A complete session's result, with its credential if it has earned one.
    pub async fn session_result(&self, caller: &Caller, id: &str) -> Result<Award, Error> {
        let report = self.own_session(caller, id).await?.report(now_ms())?;
        self.award(self.candidate(caller)?, report).await
    }

    /// Marks a session that the caller ran from one of our seeds, and uses the seed up.
    pub async fn notarize(
        &self,
        caller: &Caller,
        mut transcript: Transcript,
    ) -> Result<Award, Error> {
        let (id, now) = (transcript.seed.session_id(), now_ms());
        let mut stored = self.own_sitting(caller, &id).await.map_err(|error| match error.code {
            "session_not_found" => Error::not_found(
                "seed_not_found",
                "this notary did not give out that seed; ask for one at notarize/seed",
            ),
            _ => error,
        })?;
        let name = transcript.entity_id.map(TryInto::try_into).transpose();
        let name = name.map_err(|why| unprocessable(format!("entity_id: {why}")))?;
        transcript.entity_id = self.candidate(caller)?.named(name)?;
        let is_fresh = stored.sitting.session.is_none() && now / 1000 <= stored.open_until;
        (stored.sitting.session, stored.open_until) = (Some(transcript.replay(now)?), 0);
        if !(is_fresh && self.store.update_mettle_session(&id, &stored).await?) {
            return Err(Error::invalid(
                "seed_used",
                "the seed has been used, cancelled or has expired; ask for another",
            ));
        }
        self.session_result(caller, &id).await
    }
}
