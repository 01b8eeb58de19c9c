//! Handing in answers.

use mcp3_mettle::exam::{
    Answers, Commission, ExamError, Feedback, PRIVATE_STEP, Session, Status, SuiteResult,
};

use super::commission::check_signed;
use crate::{Caller, Error, Gateway, Reason, answers::PrivateResult};

/// The answers to one step.
#[derive(Clone, Copy)]
pub struct SignedAnswers<'a> {
    /// By the name of their challenge.
    pub answers: &'a Answers,
    /// The agent's, which a relying party's session needs.
    pub signature: Option<&'a str>,
}

impl SignedAnswers<'_> {
    fn check(
        self,
        session: &Session,
        commission: Option<&Commission>,
        step: &str,
    ) -> Result<(), Error> {
        let Some(commission) = commission else { return Ok(()) };
        if step != PRIVATE_STEP && !commission.is_answered() {
            return Err(Error::new(
                Reason::WrongRound,
                "the private challenges come first; answer them at `private`",
            ));
        }
        check_signed(commission, &session.id(), step, self.answers, self.signature)
    }
}

impl Gateway {
    /// The one attempt at one of suites 1 to 9.
    pub async fn answer_suite(
        &self,
        caller: &Caller,
        id: &str,
        suite: &str,
        answers: &Answers,
    ) -> Result<SuiteResult, Error> {
        self.submit_suite(caller, id, suite, SignedAnswers { answers, signature: None }).await
    }

    /// The one attempt at a round of suite 10.
    pub async fn answer_round(
        &self,
        caller: &Caller,
        id: &str,
        round: usize,
        answers: &Answers,
    ) -> Result<Feedback, Error> {
        self.submit_round(caller, id, round, SignedAnswers { answers, signature: None }).await
    }

    /// [`answer_suite`](Self::answer_suite), in any session.
    pub async fn submit_suite(
        &self,
        caller: &Caller,
        id: &str,
        name: &str,
        given: SignedAnswers<'_>,
    ) -> Result<SuiteResult, Error> {
        let suite: mcp3_mettle::exam::Suite = name.parse()?;
        self.change_session(caller, id, |session, commission, now| {
            given.check(session, commission.as_deref(), suite.name())?;
            Ok(session.answer_suite(suite, given.answers, now)?)
        })
        .await
    }

    /// [`answer_round`](Self::answer_round), in any session.
    pub async fn submit_round(
        &self,
        caller: &Caller,
        id: &str,
        round: usize,
        given: SignedAnswers<'_>,
    ) -> Result<Feedback, Error> {
        self.change_session(caller, id, |session, commission, now| {
            given.check(session, commission.as_deref(), &format!("round-{round}"))?;
            Ok(session.answer_round(round, given.answers, now)?)
        })
        .await
    }

    /// The one attempt at a relying party's own challenges. Late answers are wrong ones.
    pub async fn submit_private(
        &self,
        caller: &Caller,
        id: &str,
        given: SignedAnswers<'_>,
    ) -> Result<PrivateResult, Error> {
        self.change_session(caller, id, |session, commission, now| {
            given.check(session, commission.as_deref(), PRIVATE_STEP)?;
            let commission = commission.filter(|it| !it.is_answered()).ok_or_else(|| {
                Error::new(
                    Reason::AlreadyAnswered,
                    "this session has no private challenges that are open",
                )
            })?;
            match session.status(now) {
                Status::Active => commission.answer(given.answers),
                Status::Completed => commission.answer(&Answers::new()),
                Status::Cancelled => return Err(ExamError::Cancelled.into()),
            }
            let terms = commission.terms();
            Ok(PrivateResult { correct: terms.private_correct, total: terms.private_challenges })
        })
        .await
    }
}
