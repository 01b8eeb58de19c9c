//! Sessions that the gateway runs, and seeds for those that a client runs.

use std::time::{SystemTime, UNIX_EPOCH};

use mcp3_input::label::quote;
use mcp3_mco::Audience;
use mcp3_mettle::{
    Award, LIFETIME,
    exam::{
        Commission, ExamError, Feedback, PUZZLE_SET, Report, Seed, Session, SessionState, Status,
        Transcript,
    },
};
use mcp3_store::MettleSession;
use serde::{Deserialize, Serialize};

use super::{
    Candidate, SessionRequest,
    commission::{Ordered, agent_of},
    unprocessable,
};
use crate::{
    Caller, Error, Gateway, Reason,
    answers::{CancelledSession, GivenSeed, SessionOrSeed},
};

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
    /// If a relying party has opened it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    commission: Option<Commission>,
}

impl Sitting {
    fn report(&self, id: &str, now: u64) -> Result<Report, Error> {
        let mut report = self.session.as_ref().ok_or_else(|| not_found(id))?.report(now)?;
        self.commission.iter().for_each(|it| it.add_to_report(&mut report));
        Ok(report)
    }
}

fn now_ms() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as u64
}

fn not_found(id: &str) -> Error {
    Error::new(Reason::SessionNotFound, format!("Session not found or expired: {}", quote(id)))
}

impl Gateway {
    /// Opens a session, and returns its first challenges. Its clock is running.
    pub async fn open_session(
        &self,
        caller: &Caller,
        request: SessionRequest,
    ) -> Result<SessionState, Error> {
        let candidate = self.candidate(caller)?;
        let session = Session::new(Seed(rand::random()), request.plan(candidate)?, now_ms());
        let ordered = Ordered::read(request, caller)?;
        let mut opening = session.opening_state();
        let until = session.deadline_ms() / 1000;
        let commission =
            self.enter(candidate, &session.id(), until, Some(session), ordered).await?;
        commission.iter().for_each(|it| it.add_to_state(&mut opening));
        Ok(opening)
    }

    /// A seed for a session that the caller runs itself. It can be notarised once, within an hour.
    pub async fn issue_seed(&self, caller: &Caller) -> Result<GivenSeed, Error> {
        let (seed, expires) = (Seed(rand::random()), now_ms() / 1000 + HOUR);
        self.enter(self.candidate(caller)?, &seed.session_id(), expires, None, None).await?;
        Ok(GivenSeed {
            seed,
            session_id: seed.session_id(),
            puzzle_set: PUZZLE_SET,
            expires_at: expires,
        })
    }

    async fn enter(
        &self,
        candidate: Candidate,
        id: &str,
        open_until: u64,
        session: Option<Session>,
        ordered: Option<Ordered>,
    ) -> Result<Option<Commission>, Error> {
        let (Candidate { owner, is_wallet }, now) = (candidate, now_ms() / 1000);
        let _lock = self.lock_in_process(owner).await;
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
                    return Err(Error::too_soon(Reason::TooManySessions, first + 1 - now, detail));
                }
            }
        }
        let mut commission = None;
        if let Some(ordered) = ordered {
            let failed = self.store.add_mettle_attempt(owner, ordered.agent).await?;
            commission = Some(ordered.after(failed));
        }
        let stored = MettleSession {
            owner,
            version: 1,
            open_until,
            sitting: Sitting { is_wallet, session, commission },
        };
        self.store.add_mettle_session(id, &stored, KEEP, now).await?;
        Ok(stored.sitting.commission)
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
        let is_opener =
            stored.owner == candidate.owner && stored.sitting.is_wallet == candidate.is_wallet;
        let is_agent = |it: &Commission| caller.is(&Audience::new(&it.terms().agent));
        if !is_opener && !stored.sitting.commission.as_ref().is_some_and(is_agent) {
            return Err(Error::new(
                Reason::NotYourSession,
                "this session was opened by another caller",
            ));
        }
        Ok(stored)
    }

    async fn own_session(&self, caller: &Caller, id: &str) -> Result<Session, Error> {
        self.own_sitting(caller, id).await?.sitting.session.ok_or_else(|| not_found(id))
    }

    /// Of changes that race, one is stored, and the others are then tried against its outcome.
    pub(super) async fn change_session<T>(
        &self,
        caller: &Caller,
        id: &str,
        change: impl Fn(&mut Session, Option<&mut Commission>, u64) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let now = now_ms();
        loop {
            let mut stored = self.own_sitting(caller, id).await?;
            let Sitting { session, commission, .. } = &mut stored.sitting;
            let session = session.as_mut().ok_or_else(|| not_found(id))?;
            let was_active = session.status(now) == Status::Active;
            let outcome = change(session, commission.as_mut(), now)?;
            if session.status(now) != Status::Active {
                stored.open_until = 0;
            }
            if !self.store.update_mettle_session(id, &stored).await? {
                continue;
            }
            if let Some(commission) = &stored.sitting.commission
                && was_active
                && stored.sitting.report(id, now).is_ok_and(|report| report.overall_passed)
            {
                self.store.pass_mettle_attempt(stored.owner, agent_of(commission)?).await?;
            }
            return Ok(outcome);
        }
    }

    /// A session's status, with the challenges that are open. That of a seed still to be used is `seeded`.
    pub async fn get_session(&self, caller: &Caller, id: &str) -> Result<SessionOrSeed, Error> {
        let (stored, now) = (self.own_sitting(caller, id).await?, now_ms());
        match stored.sitting.session {
            Some(session) => {
                let mut state = session.state(now);
                stored.sitting.commission.iter().for_each(|it| it.add_to_state(&mut state));
                Ok(SessionOrSeed::Session(state.into()))
            }
            None if now / 1000 <= stored.open_until => {
                Ok(SessionOrSeed::Seeded { session_id: id.into() })
            }
            None => Err(not_found(id)),
        }
    }

    /// Gives up a session, or a seed that has not been used.
    pub async fn end_session(&self, caller: &Caller, id: &str) -> Result<CancelledSession, Error> {
        let stored = MettleSession { open_until: 0, ..self.own_sitting(caller, id).await? };
        if stored.sitting.session.is_some()
            || !self.store.update_mettle_session(id, &stored).await?
        {
            self.change_session(caller, id, |session, _, now| Ok(session.cancel(now)?)).await?;
        }
        Ok(CancelledSession { session_id: id.into(), status: Status::Cancelled })
    }

    /// How a round went.
    pub async fn round_feedback(
        &self,
        caller: &Caller,
        id: &str,
        round: usize,
    ) -> Result<Feedback, Error> {
        self.own_session(caller, id).await?.feedback(round, now_ms()).map_err(|error| match error {
            ExamError::RoundOpen(_) => Error::new(Reason::FeedbackNotFound, error),
            _ => error.into(),
        })
    }

    /// A complete session's result, with its credential if it has earned one.
    pub async fn session_result(&self, caller: &Caller, id: &str) -> Result<Award, Error> {
        let report = self.own_sitting(caller, id).await?.sitting.report(id, now_ms())?;
        self.award(self.candidate(caller)?, report).await
    }

    /// Marks a session that the caller ran from one of our seeds, and uses the seed up.
    pub async fn notarize(
        &self,
        caller: &Caller,
        mut transcript: Transcript,
    ) -> Result<Award, Error> {
        let (id, now) = (transcript.seed.session_id(), now_ms());
        let mut stored =
            self.own_sitting(caller, &id).await.map_err(|error| match error.reason {
                Reason::SessionNotFound => Error::new(
                    Reason::SeedNotFound,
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
            return Err(Error::new(
                Reason::SeedUsed,
                "the seed has been used, cancelled or has expired; ask for another",
            ));
        }
        self.session_result(caller, &id).await
    }
}
