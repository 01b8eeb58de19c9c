//! How fast one node may be asked, as learnt from its refusals.
//!
//! Providers count credits, not calls, so the unit here is the price of an ordinary call.

use std::{collections::VecDeque, time::Duration};

use tokio::time::Instant;

const SECOND: Duration = Duration::from_secs(1);
/// No provider allows less, so a run of stray refusals cannot stop the index.
const LOWEST_LIMIT: f64 = 4.0;
/// A limit may have been a passing one, so it doubles in this time. Each test of it ends in a refusal
/// that a request can meet, so one that is met again grows ever more slowly.
const FIRST_DOUBLING_TIME: Duration = Duration::from_secs(8);
const LONGEST_DOUBLING_TIME: Duration = Duration::from_secs(120);
/// Requests keep to a limit for this long after a refusal. Later they try their luck.
const REQUESTS_HEED_FOR: Duration = Duration::from_secs(10);
/// Background work starts at this pace, and gains a unit a second for each unit that it sends.
const FIRST_BACKGROUND_PACE: f64 = 6.0;
/// The last three replies, as bits.
const RECENT_REPLIES: u8 = 0b111;

#[derive(Debug)]
pub(super) struct Pace {
    /// What was sent in the last second and not refused.
    sent: VecDeque<(Instant, u32)>,
    load: u32,
    highest_load: u32,
    /// A bit for each recent reply, set for a refusal.
    refusals: u8,
    limit: Option<Limit>,
    /// When the last of the requests that wait in line will have gone.
    line_ends_at: Option<Instant>,
    background_pace: f64,
    background_free_at: Option<Instant>,
}

#[derive(Debug, Clone, Copy)]
struct Limit {
    units_a_second: f64,
    learnt_at: Instant,
    doubling_time: Duration,
}

impl Default for Pace {
    fn default() -> Self {
        Self {
            sent: VecDeque::new(),
            load: 0,
            highest_load: 0,
            refusals: 0,
            limit: None,
            line_ends_at: None,
            background_pace: FIRST_BACKGROUND_PACE,
            background_free_at: None,
        }
    }
}

impl Pace {
    /// The units a second that the node is believed to allow, if it has ever said no.
    pub(super) fn limit(&self, now: Instant) -> Option<f64> {
        let limit = self.limit?;
        let doublings = (now - limit.learnt_at).div_duration_f64(limit.doubling_time).min(32.0);
        Some(limit.units_a_second * doublings.exp2())
    }

    /// The units a second that background work may use. It leaves half of a limit to requests.
    pub(super) fn background_share(&self, starts_gently: bool, now: Instant) -> Option<f64> {
        let half = self.limit(now).map(|limit| limit / 2.0);
        half.or(starts_gently.then_some(self.background_pace))
    }

    /// Gives a request of `units` the next place in line, and returns when it can go without being
    /// refused. `None`, and no place, if that is after `latest`.
    pub(super) fn place_in_line(
        &mut self,
        units: u32,
        now: Instant,
        latest: Instant,
    ) -> Option<Instant> {
        let line_ends_at = self.line_ends_at.filter(|&end| end > now);
        let is_recent = self.limit.is_some_and(|limit| now - limit.learnt_at < REQUESTS_HEED_FOR);
        let Some(limit) = self.limit(now).filter(|_| is_recent || line_ends_at.is_some()) else {
            return Some(now);
        };
        let room_at = self.room_at(units, now);
        let moment = room_at.max(line_ends_at.unwrap_or(now));
        if moment > latest {
            return None;
        }
        if moment > now {
            self.line_ends_at = Some(moment + SECOND.mul_f64(f64::from(units) / limit));
        }
        Some(moment)
    }

    /// When background work of `units` can go.
    pub(super) fn background_slot(&mut self, units: u32, now: Instant) -> Instant {
        self.room_at(units, now).max(self.background_free_at.unwrap_or(now))
    }

    /// Keeps background work back until `moment`.
    pub(super) fn hold_background(&mut self, moment: Instant) {
        self.background_free_at = self.background_free_at.max(Some(moment));
    }

    pub(super) fn send(&mut self, units: u32, now: Instant) {
        self.expire(now);
        self.sent.push_back((now, units));
        self.load += units;
    }

    pub(super) fn send_in_background(&mut self, units: u32, starts_gently: bool, now: Instant) {
        self.send(units, now);
        if let Some(share) = self.background_share(starts_gently, now) {
            self.hold_background(now + SECOND.mul_f64(f64::from(units) / share));
        }
        self.background_pace += f64::from(units);
    }

    /// The node has answered everything that one message held.
    pub(super) fn accepted(&mut self) {
        self.refusals <<= 1;
        self.highest_load = self.highest_load.max(self.load);
    }

    /// The node has refused `units` of what was sent at `sent_at`. One refusal of a whole message
    /// may be a stray, and teaches nothing until another follows.
    pub(super) fn refused(&mut self, units: u32, in_part: bool, sent_at: Instant, now: Instant) {
        if let Some((_, sent)) = self.sent.iter_mut().rfind(|(at, _)| *at == sent_at) {
            let refund = units.min(*sent);
            *sent -= refund;
            self.load -= refund;
        }
        let is_pattern = in_part || self.refusals & RECENT_REPLIES != 0;
        self.refusals = self.refusals << 1 | 1;
        let is_news = self.limit.is_none_or(|limit| now - limit.learnt_at >= SECOND);
        if is_pattern && is_news {
            let before = self.limit(now).unwrap_or(f64::MAX).min(self.highest_load.into());
            let units_a_second = f64::from(self.load).max(before / 2.0).max(LOWEST_LIMIT);
            let doubling_time = self.limit.map_or(FIRST_DOUBLING_TIME, |limit| {
                LONGEST_DOUBLING_TIME.min(limit.doubling_time * 2)
            });
            self.limit = Some(Limit { units_a_second, learnt_at: now, doubling_time });
        } else if let Some(limit) = self.limit.as_mut().filter(|it| sent_at <= it.learnt_at) {
            // This was still under way when the limit was reckoned, and was counted as taken.
            limit.units_a_second = (limit.units_a_second - f64::from(units)).max(LOWEST_LIMIT);
        }
    }

    /// When enough of the last second has passed for `units` more.
    fn room_at(&mut self, units: u32, now: Instant) -> Instant {
        self.expire(now);
        let Some(limit) = self.limit(now) else { return now };
        let mut load = self.load;
        let mut moment = now;
        for &(at, sent) in &self.sent {
            if f64::from(load + units) <= limit {
                break;
            }
            load -= sent;
            moment = at + SECOND;
        }
        moment
    }

    fn expire(&mut self, now: Instant) {
        while let Some((_, units)) = self.sent.pop_front_if(|(at, _)| now - *at >= SECOND) {
            self.load -= units;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A node that has taken 50 units and refused 10 more of the same message.
    fn limited(now: Instant) -> Pace {
        let mut pace = Pace::default();
        pace.send(60, now);
        pace.refused(10, true, now, now);
        pace
    }

    #[test]
    fn the_limit_is_what_the_node_took_in_that_second() {
        let now = Instant::now();
        assert_eq!(limited(now).limit(now), Some(50.0));
    }

    #[test]
    fn one_stray_refusal_teaches_nothing() {
        let now = Instant::now();
        let mut pace = Pace::default();
        pace.send(1, now);
        pace.refused(1, false, now, now);
        assert_eq!(pace.limit(now), None);
        pace.send(1, now);
        pace.refused(1, false, now, now);
        assert_eq!(pace.limit(now), Some(LOWEST_LIMIT));
    }

    #[test]
    fn background_work_leaves_half_of_the_limit_to_requests() {
        let start = Instant::now();
        let mut pace = limited(start);
        let now = start + SECOND;
        pace.send_in_background(25, false, now);
        assert_eq!(pace.place_in_line(25, now, now), Some(now));
        assert!(pace.background_slot(1, now) > now + SECOND.mul_f64(0.9));
    }

    #[test]
    fn a_request_waits_for_room_only_while_the_refusal_is_recent() {
        let start = Instant::now();
        let mut pace = limited(start);
        assert_eq!(pace.place_in_line(1, start, start + SECOND), Some(start + SECOND));
        let later = start + REQUESTS_HEED_FOR;
        pace.send(500, later);
        assert_eq!(pace.place_in_line(1, later, later), Some(later));
    }

    #[test]
    fn requests_that_wait_go_one_after_another_and_a_hopeless_one_does_not_wait() {
        let now = Instant::now();
        let mut pace = limited(now);
        let places = [0; 3].map(|_| pace.place_in_line(50, now, now + 2 * SECOND));
        assert_eq!(places, [Some(now + SECOND), Some(now + 2 * SECOND), None]);
    }

    #[test]
    fn a_limit_that_is_not_met_again_grows() {
        let now = Instant::now();
        assert_eq!(limited(now).limit(now + FIRST_DOUBLING_TIME), Some(100.0));
    }
}
