// SPDX-License-Identifier: GPL-2.0

//! Whether an LSP's session is alive, and how soon a gate would end it.
//!
//! All of this is read from the checks that pass the port, whichever protocol they belong to.

use super::meter::Tally;
use crate::balance::port::{Check, Sample};
use crate::balance::shaper::MIN_FRAME;
use crate::balance::tuning::{
    JITTER_ALLOWANCE, MEAN_CHECK_GAP, PROTECTION_MEMORY, SLOWER_PACE, SLOW_DETECTION,
};
use crate::balance::uapi::Gateable;
use crate::units::{Duration, Instant, Rate};

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::balance) struct Liveness {
    latest: Option<Check>,
    heard_at: Instant,
    interval: Duration,
    /// What a check costs. Other OAM is counted with them, so this is the least that was seen.
    check_bytes: Option<u64>,
    /// The interval when the session was last up, to which it will return.
    interval_when_up: Duration,
    protection_until: Instant,
    has_other_oam: bool,
}

impl Liveness {
    /// Takes the counters of this tick, beside those of the tick before.
    #[inline]
    pub(super) fn update(&mut self, now: Instant, before: &Sample, sample: &Sample) {
        let checks = sample.checks.wrapping_sub(before.checks);
        if checks != 0 {
            let wanted = sample.check.interval();
            let gap = (now - self.heard_at) / checks.into();
            let is_slower = self.latest == Some(sample.check) && gap > wanted * SLOWER_PACE;
            self.interval = match is_slower {
                true => gap + gap * JITTER_ALLOWANCE,
                false => wanted,
            };
            (self.latest, self.heard_at) = (Some(sample.check), now);
            if sample.check.state == Check::UP {
                let bytes = sample.oam_bytes.wrapping_sub(before.oam_bytes) / u64::from(checks);
                // The two counters are not read at one instant, so a check may come without its bytes.
                if bytes >= MIN_FRAME.into() {
                    self.check_bytes = Some(self.check_bytes.unwrap_or(bytes).min(bytes));
                }
                self.interval_when_up = self.interval;
            }
        } else if sample.oam_bytes != before.oam_bytes {
            self.has_other_oam = true;
        }
        if sample.psc != before.psc {
            self.protection_until = now + PROTECTION_MEMORY;
        }
    }

    pub(in crate::balance) fn latest(&self) -> Option<Check> {
        self.latest
    }

    /// Whether routers or switches check it, as a VLAN or a port and not as an LSP.
    #[inline]
    pub(in crate::balance) fn is_routed(&self) -> bool {
        self.latest.is_some_and(|check| !check.protocol.is_mpls())
    }

    /// The load of the checks alone while the session is up, if it ever was.
    #[inline(never)] // Few LSPs go by it, and its divisions would crowd every pass over all of them.
    pub(in crate::balance) fn load(&self) -> Option<Rate> {
        Some(Tally::new(self.check_bytes?, self.interval_when_up * MEAN_CHECK_GAP).rate())
    }

    /// Whether there is such a load.
    pub(super) fn has_load(&self) -> bool {
        self.check_bytes.is_some()
    }

    /// How long the far end takes to notice that the checks have stopped.
    pub(in crate::balance) fn detection(&self) -> Duration {
        (self.latest).map_or(SLOW_DETECTION, |check| check.detection(self.interval))
    }

    /// Whether there is a session, and it has failed or its checks have stopped.
    pub(in crate::balance) fn is_down(&self, now: Instant) -> bool {
        let has_failed = |check: Check| check.state != Check::UP;
        (self.latest)
            .is_some_and(|check| has_failed(check) || now - self.heard_at > self.detection())
    }

    /// When the session is down if no further check comes, if there is a session.
    pub(super) fn fails_at(&self) -> Option<Instant> {
        (self.latest).map(|_| self.heard_at + self.detection() + Duration::from_nanos(1))
    }

    /// Whether this is a protection LSP, which a gate would only force traffic away from.
    pub(in crate::balance) fn is_protection(&self, now: Instant) -> bool {
        now < self.protection_until
    }

    #[cold]
    fn has_timed_out(&self, at: Instant) -> bool {
        at - self.heard_at > self.detection()
    }

    /// Whether a gate would move the LSP, whose data was last seen at `data_at`.
    #[inline]
    pub(super) fn gateable(&self, now: Instant, data_at: Option<Instant>) -> Gateable {
        // The first comparison nearly always settles it, which spares a plan the second.
        let outlived_checks =
            |at: Instant| at - self.heard_at > SLOW_DETECTION && self.has_timed_out(at);
        match (self.latest, data_at) {
            _ if self.is_protection(now) => Gateable::Protection,
            (Some(_), Some(at)) if outlived_checks(at) => Gateable::NoCc,
            (Some(_), _) => Gateable::Yes,
            (None, _) if self.has_other_oam => Gateable::OtherOam,
            (None, Some(_)) => Gateable::NoCc,
            (None, None) => Gateable::Unseen,
        }
    }
}
