//! Getting every call of a batch answered, at the pace and in the sizes that the node allows.

use std::{collections::VecDeque, time::Duration};

use tokio::time::{Instant, sleep_until};

use super::{
    Answer, Fault, Node, Request, RpcError,
    cadence::is_development_chain,
    fault::is_spent_quota,
    node::Urgency,
    wire::{self, Outcome},
};
use crate::{Limits, backoff, metrics};

const DEADLINE: Duration = Duration::from_secs(20);
/// A call waits this long for a rate limit to pass before it fails.
const PATIENCE: Duration = Duration::from_millis(2_500);
/// Background work that holds some answers waits longer, so as not to pay for them twice.
const PATIENCE_WITH_ANSWERS: Duration = Duration::from_secs(90);
/// The longest that a request waits in line, in all. It leaves time for the rest of a source's work.
const LONGEST_IN_LINE: Duration = Duration::from_secs(6);
/// The same where another node can be asked instead.
const LONGEST_IN_LINE_WITH_FAILOVER: Duration = Duration::from_secs(1);
/// The longest that our own estimate of a limit, which may be too low, keeps background work back.
const LONGEST_BACKGROUND_WAIT: Duration = Duration::from_secs(10);
/// How long background work stays back for a request that is about to try again.
const RIGHT_OF_WAY: Duration = Duration::from_millis(250);
const SPENT_QUOTA_REST: Duration = Duration::from_secs(60);
const LONGEST_REST: Duration = Duration::from_secs(600);

/// What one message brought.
struct Delivery {
    outcomes: Vec<Outcome>,
    retry_after: Option<Duration>,
}

impl Node {
    /// How many log queries one message of background work should hold, beside two headers and a
    /// check of the history.
    pub fn room_for_log_queries(&self) -> usize {
        let state = self.state();
        let share = state.pace.background_share(self.starts_gently(), Instant::now());
        let by_pace = share.map_or(usize::MAX, wire::log_queries_for);
        by_pace.min(state.learnt.max_batch().saturating_sub(3)).max(1)
    }

    pub(super) async fn exchange(&self, requests: &[Request]) -> Result<Vec<Answer>, RpcError> {
        let mut answers: Vec<Option<Answer>> = requests.iter().map(|_| None).collect();
        let mut open: VecDeque<usize> = (0..requests.len()).collect();
        let mut give_up_at = Instant::now() + self.patience(false);
        let leave_line_at = Instant::now() + self.patience_in_line();
        let mut most_calls = usize::MAX;
        let mut refusals = 0;
        while !open.is_empty() {
            let size = open.len().min(most_calls).min(self.state().learnt.max_batch());
            let places: Vec<usize> = open.drain(..size).collect();
            let calls: Vec<&Request> = places.iter().map(|&place| &requests[place]).collect();
            let units = calls.iter().map(|call| call.units()).sum();
            let arrived_at = Instant::now();
            let sent_at = self.turn(units, give_up_at, leave_line_at).await?;
            give_up_at += sent_at - arrived_at;
            let delivery = self.deliver(&calls, sent_at).await?;

            let mut too_soon = None;
            let mut answered = 0;
            for (place, outcome) in places.into_iter().zip(delivery.outcomes).rev() {
                match outcome {
                    Outcome::Answered(result) => {
                        answers[place] = Some(Answer { node: self.clone(), result });
                        answered += 1;
                        continue;
                    }
                    Outcome::RateLimited(words) => too_soon = Some(words),
                    Outcome::Unbatched { .. } => {}
                }
                open.push_front(place);
            }
            if answered > 0 {
                give_up_at = Instant::now() + self.patience(true);
                refusals = 0;
            }
            if let Some(words) = too_soon {
                refusals += 1;
                // A message that costs more than a second's worth would never be taken whole.
                if refusals > 3 {
                    most_calls = size.div_ceil(2);
                }
                self.sit_out(words, delivery.retry_after, refusals, give_up_at).await?;
            }
        }
        Ok(answers.into_iter().flatten().collect())
    }

    /// Sends one message, and learns from the reply.
    async fn deliver(&self, calls: &[&Request], sent_at: Instant) -> Result<Delivery, RpcError> {
        let http = &self.endpoint.http;
        let message = http
            .post(self.endpoint.url.clone())
            .header("content-type", "application/json")
            .body(wire::encode(calls));
        let chain = self.chain_label();
        for call in calls {
            metrics::CALLS.with_label_values(&[&chain, call.method()]).inc();
        }
        if let Some(meter) = &self.meter {
            meter.add(calls.iter().map(|call| u64::from(call.units())).sum());
        }
        let reply =
            http.send(message, Limits { deadline: DEADLINE, max_bytes: self.max_bytes }).await;
        let reply = reply.map_err(|error| self.fail(Fault::Unreachable(error)))?;
        let outcomes = wire::decode(&reply, calls.len()).map_err(|fault| self.fail(fault))?;

        let mut state = self.state();
        let answered = outcomes.iter().filter(|it| matches!(it, Outcome::Answered(_))).count();
        let refused_units: u32 = calls
            .iter()
            .zip(&outcomes)
            .filter(|(_, outcome)| matches!(outcome, Outcome::RateLimited(_)))
            .map(|(call, _)| call.units())
            .sum();
        match refused_units {
            0 => state.pace.accepted(),
            units => state.pace.refused(units, answered > 0, sent_at, Instant::now()),
        }
        if let Some(words) = outcomes.iter().find_map(|outcome| match outcome {
            Outcome::Unbatched { words } => Some(words.as_deref()),
            _ => None,
        }) {
            let named = words.and_then(|words| wire::named_batch_size(words, calls.len()));
            let size = named.unwrap_or(calls.len() / 2).max(answered);
            state.learnt.limit_batches(size, words.is_some());
        }
        if answered > 0 && state.chain_checked {
            state.failures = 0;
            state.answered_at = Some(Instant::now());
        }
        Ok(Delivery { outcomes, retry_after: reply.retry_after() })
    }

    /// Waits until `units` may be sent, and returns that moment.
    async fn turn(
        &self,
        units: u32,
        give_up_at: Instant,
        leave_line_at: Instant,
    ) -> Result<Instant, RpcError> {
        while let Some(until) = self.closed_until(give_up_at)? {
            sleep_until(until).await;
        }
        match self.urgency {
            Urgency::Background => self.background_turn(units).await,
            _ => self.request_turn(units, leave_line_at).await?,
        }
        while let Some(until) = self.closed_until(give_up_at)? {
            sleep_until(until).await;
        }
        let now = Instant::now();
        match self.urgency {
            Urgency::Background => {
                self.state().pace.send_in_background(units, self.starts_gently(), now)
            }
            _ => self.state().pace.send(units, now),
        }
        Ok(now)
    }

    /// The end of a rest that the node has asked for. Fails if that is after `give_up_at`.
    fn closed_until(&self, give_up_at: Instant) -> Result<Option<Instant>, RpcError> {
        let now = Instant::now();
        match self.state().closed.clone().filter(|(until, _)| *until > now) {
            Some((until, words)) if until > give_up_at => {
                let words =
                    format!("{words}; resting for {} more seconds", (until - now).as_secs());
                Err(self.error(Fault::RateLimited(words)))
            }
            closed => Ok(closed.map(|(until, _)| until)),
        }
    }

    async fn request_turn(&self, units: u32, leave_line_at: Instant) -> Result<(), RpcError> {
        let now = Instant::now();
        let place = self.state().pace.place_in_line(units, now, leave_line_at.max(now));
        let words = "more requests are waiting than its pace allows";
        let moment = place.ok_or_else(|| self.error(Fault::RateLimited(words.into())))?;
        if moment > now {
            self.state().pace.hold_background(moment + RIGHT_OF_WAY);
            sleep_until(moment).await;
        }
        Ok(())
    }

    async fn background_turn(&self, units: u32) {
        let latest = Instant::now() + LONGEST_BACKGROUND_WAIT;
        loop {
            let now = Instant::now();
            let moment = self.state().pace.background_slot(units, now).min(latest);
            if moment <= now {
                return;
            }
            sleep_until(moment).await;
        }
    }

    /// Waits for a rate limit to pass, or fails if that would take too long.
    async fn sit_out(
        &self,
        words: String,
        retry_after: Option<Duration>,
        refusals: u32,
        give_up_at: Instant,
    ) -> Result<(), RpcError> {
        let now = Instant::now();
        let asked = retry_after.or(is_spent_quota(&words).then_some(SPENT_QUOTA_REST));
        let ours = backoff(Duration::from_millis(125), Duration::from_millis(500), refusals);
        let until = now + asked.unwrap_or_default().clamp(ours, LONGEST_REST);
        let gives_up = until > give_up_at;
        // A node that is answering others is busy, and not down.
        let is_busy = self.state().answered_at.is_some_and(|at| now - at < PATIENCE);
        let error = gives_up.then(|| match is_busy && self.urgency == Urgency::Request {
            true => self.error(Fault::RateLimited(words.clone())),
            false => self.fail(Fault::RateLimited(words.clone())),
        });
        {
            let mut state = self.state();
            if asked.is_some() {
                state.closed = Some((until, words));
                state.demoted_until = Some(until);
            } else if gives_up && !is_busy && self.urgency == Urgency::Request {
                // It has refused for seconds on end, and more requests would only keep it so.
                state.closed = state.demoted_until.map(|until| (until, words));
            }
            if self.urgency != Urgency::Background {
                state.pace.hold_background(until.min(give_up_at) + RIGHT_OF_WAY);
            }
        }
        match error {
            Some(error) => Err(error),
            None => {
                sleep_until(until).await;
                Ok(())
            }
        }
    }

    fn patience(&self, has_answers: bool) -> Duration {
        match self.urgency {
            Urgency::Failover if !has_answers => Duration::ZERO,
            Urgency::Background if has_answers => PATIENCE_WITH_ANSWERS,
            _ => PATIENCE,
        }
    }

    fn patience_in_line(&self) -> Duration {
        match self.urgency {
            Urgency::Failover => LONGEST_IN_LINE_WITH_FAILOVER,
            _ => LONGEST_IN_LINE,
        }
    }

    /// Until a limit is known, a backfill at full speed would take all of it from the first requests.
    fn starts_gently(&self) -> bool {
        self.endpoint.chain_id.get().is_some_and(|&id| !is_development_chain(id))
    }
}
