// SPDX-License-Identifier: GPL-2.0

//! How much IP and Ethernet control traffic may go ahead of data.
//!
//! Anyone can send frames that look like checks. So newcomers share one small allowance, and a
//! session gets its own only once it has run for a while with no flood going on. A flood then
//! takes nothing from the sessions that were there before it. Each managed service also has one
//! session that depends on no shared allowance at all. Frames use this without a lock.

use core::ops::Deref;
use core::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use super::bucket::Bucket;
use super::tuning::{
    ANCHOR_MEMORY, CONTROL_BURST, KNOWN_AFTER, KNOWN_SESSIONS_SHARE, SESSION_ALLOWANCE,
    SESSION_MEMORY,
};
use super::uapi::MAX_LSPS;
use crate::time::Nanos;
use crate::units::Share;

/// How many places are tried for a session.
const SEARCH: usize = 8;
/// The length of the table: BFD and a routing protocol for each service, in a table half full.
pub const SESSION_PLACES: usize = 4 * MAX_LSPS;
/// In place of the time at which a newcomer was first heard.
const KNOWN: Nanos = Nanos::MAX;

/// A place in the table of sessions. The default value is an empty one.
#[derive(Debug, Default)]
pub struct Session {
    identity: AtomicU64,
    since: AtomicU64,
    bucket: Bucket,
}

impl Session {
    /// Makes this the place of one session alone: the first that comes, for as long as it lasts.
    /// Says whether the frame is of that session, and within its allowance.
    pub fn anchors(&self, now: Nanos, identity: u64, cost: u64) -> bool {
        let busy_until = self.bucket.busy_until();
        if busy_until == 0 || now.saturating_sub(busy_until) > ANCHOR_MEMORY.as_nanos() {
            self.identity.store(identity, Relaxed);
        }
        self.identity.load(Relaxed) == identity && self.has_room(now, cost)
    }

    fn has_room(&self, now: Nanos, cost: u64) -> bool {
        let (kbit, burst) = (SESSION_ALLOWANCE.as_kbit32(), CONTROL_BURST.as_nanos());
        self.bucket.admits(now, cost, kbit, burst)
    }

    fn is_known(&self, now: Nanos) -> bool {
        self.since.load(Relaxed) == KNOWN
            && now.saturating_sub(self.bucket.busy_until()) < SESSION_MEMORY.as_nanos()
    }
}

/// One port's limit on control traffic.
#[derive(Debug)]
pub struct Allowance<S> {
    sessions: S,
    known: Bucket,
    newcomers: Bucket,
    /// For protection switching, whose messages are new whenever they matter. It is as large as
    /// that of the newcomers.
    switching: Bucket,
    /// The rates of the first two, or 0 while the link's rate is unknown.
    known_kbit: AtomicU32,
    newcomers_kbit: AtomicU32,
    /// Until when no session becomes known, because a frame was refused.
    wary_until: AtomicU64,
}

impl<S: Deref<Target = [Session]>> Allowance<S> {
    /// A limit that admits everything until it has a rate.
    pub fn new(sessions: S) -> Self {
        Self {
            sessions,
            known: Bucket::default(),
            newcomers: Bucket::default(),
            switching: Bucket::default(),
            known_kbit: AtomicU32::new(0),
            newcomers_kbit: AtomicU32::new(0),
            wary_until: AtomicU64::new(0),
        }
    }

    /// Takes the link's rate, and the percentage of it that newcomers may use.
    pub fn follow(&self, rate_kbit: u32, percent: u64) {
        let part = |share: Share| share.of(rate_kbit.into()) as u32;
        self.known_kbit.store(part(KNOWN_SESSIONS_SHARE), Relaxed);
        (self.newcomers_kbit).store(part(Share::percent(percent)), Relaxed);
    }

    /// Whether a protection switching message that costs so many bytes may go ahead of data.
    pub fn admits_switching(&self, now: Nanos, cost: u64) -> bool {
        let kbit = self.newcomers_kbit.load(Relaxed);
        kbit == 0 || (self.switching).admits(now, cost, kbit, CONTROL_BURST.as_nanos())
    }

    /// Whether a frame of the session `identity`, which costs so many bytes, may go ahead of data.
    pub fn admits(&self, now: Nanos, identity: u64, cost: u64) -> bool {
        let fits = |bucket: &Bucket, kbit| {
            kbit == 0 || bucket.admits(now, cost, kbit, CONTROL_BURST.as_nanos())
        };
        let session = self
            .near(identity)
            .find(|each| each.identity.load(Relaxed) == identity);
        let has_own_room = session.is_some_and(|session| {
            let is_known = session.is_known(now);
            session.has_room(now, cost) && is_known
        });
        if has_own_room && fits(&self.known, self.known_kbit.load(Relaxed)) {
            return true;
        }
        if !fits(&self.newcomers, self.newcomers_kbit.load(Relaxed)) {
            (self.wary_until).store(now.saturating_add(KNOWN_AFTER.as_nanos()), Relaxed);
            return false;
        }
        if now >= self.wary_until.load(Relaxed) {
            self.get_to_know(now, identity, session);
        }
        true
    }

    fn near(&self, identity: u64) -> impl Iterator<Item = &Session> {
        let first = ((identity >> u32::BITS) as usize).checked_rem(self.sessions.len());
        let (before, after) = self.sessions.split_at(first.unwrap_or(0));
        after.iter().chain(before).take(SEARCH)
    }

    fn get_to_know(&self, now: Nanos, identity: u64, session: Option<&Session>) {
        if let Some(session) = session {
            if now.saturating_sub(session.since.load(Relaxed)) >= KNOWN_AFTER.as_nanos() {
                session.since.store(KNOWN, Relaxed);
            }
            return;
        }
        let spare = self.near(identity).filter(|each| !each.is_known(now));
        // A known session that has lapsed wraps round to be the oldest.
        if let Some(place) = spare.min_by_key(|each| each.since.load(Relaxed).wrapping_add(1)) {
            place.since.store(now, Relaxed);
            place.identity.store(identity, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::{MICROSECOND, SECOND};

    const RATE_KBIT: u32 = 10_000;
    const COST: u64 = 100;
    const STEP: Nanos = 20 * MICROSECOND;
    const REAL: u64 = 7 << 40;

    /// Runs a real session at 3.3 ms for 5 s, with 40 Mbit/s of lookalikes in the last three.
    /// Returns the real checks that were refused, and the kbit/s of lookalikes that were admitted.
    fn flood(identity: impl Fn(u64) -> u64) -> (u64, u64) {
        let sessions: Vec<_> = (0..SESSION_PLACES).map(|_| Session::default()).collect();
        let allowance = Allowance::new(sessions);
        allowance.follow(RATE_KBIT, 10);
        let (mut refused, mut admitted) = (0, 0);
        for step in 0..5 * SECOND / STEP {
            let now = SECOND + step * STEP;
            if now >= 3 * SECOND {
                admitted += u64::from(allowance.admits(now, identity(step), COST));
            }
            if step % 166 == 0 {
                refused += u64::from(!allowance.admits(now, REAL, COST));
            }
        }
        (refused, admitted * COST * 8 / 3000)
    }

    #[test]
    fn an_anchor_keeps_its_first_session_until_that_stops() {
        let anchor = Session::default();
        assert!(anchor.anchors(SECOND, REAL, COST));
        assert!(!anchor.anchors(2 * SECOND, 1, COST) && anchor.anchors(2 * SECOND, REAL, COST));
        assert!(anchor.anchors(6 * SECOND, 1, COST) && !anchor.anchors(6 * SECOND, REAL, COST));
    }

    #[test]
    fn a_flood_gets_its_share_and_takes_nothing_from_a_known_session() {
        for sessions in [1, 100, u64::MAX] {
            let (refused, kbit) =
                flood(|step| (step % sessions + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
            assert_eq!(refused, 0, "{sessions} sessions");
            assert!((990..1020).contains(&kbit), "{sessions} sessions: {kbit}");
        }
    }
}
