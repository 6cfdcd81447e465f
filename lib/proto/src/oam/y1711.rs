// SPDX-License-Identifier: GPL-2.0

//! One end of an LSP under Y.1711: the source of one direction, and the sink of the other.
//!
//! The sink looks at the checks of the last three intervals:
//!
//! | Expected | Others | Defect |
//! |---|---|---|
//! | none | some | mismatch |
//! | some | some | mismerge |
//! | none | none | loss |
//! | one | none | as before |
//! | two to four | none | none |
//! | five or more, for a second | none | excess |

use super::pace::{Beat, Heard, Lapse, Lease, Vigil};
use crate::agenda::Window;
use crate::time::{Nanos, MICROSECOND, SECOND};
use crate::uapi::endpoint::config::PathConfig;
use crate::uapi::endpoint::status::Defect;
use crate::wire::y1711::{defect, Function, Indication, Packet, Rate, Ttsi};

/// How many intervals the sink looks back.
const INTERVALS: Nanos = 3;
/// This many checks in that time are too many.
const EXCESS: usize = 5;
/// They must go on being so for this long. A queue that drains after a fade also delivers checks
/// faster than they were sent, but cannot keep that up.
const EXCESS_PERSISTENCE: Nanos = SECOND;
/// FDI and BDI are sent at this interval.
const INDICATION_INTERVAL: Nanos = SECOND;
/// How long either stands.
pub const INDICATION_LIFETIME: Nanos = INTERVALS * INDICATION_INTERVAL;

fn interval(rate: Rate) -> Nanos {
    Nanos::from(rate.interval_us()) * MICROSECOND
}

/// One end of an LSP.
#[derive(Clone, Debug)]
pub struct Trail {
    own: Ttsi,
    expected: Option<Ttsi>,
    rate: Rate,
    checks: Beat,
    backward: Beat,
    /// What our BDI says, while we send any.
    complaint: Option<Indication>,
    /// A new end sends no BDI before checks could have come, since one stands for seconds.
    newness: Lease,

    /// The far end's interval, as its checks give it.
    spacing: Nanos,
    vigil: Vigil,
    /// When the latest expected checks came, newest first. The first `counted` are of use.
    arrivals: [Nanos; EXCESS],
    counted: usize,
    /// When the latest run of too many checks began, and when it last had too many.
    crowded: (Nanos, Nanos),
    stranger: Lease,
    excess: Lease,
    defect: Option<Defect>,

    upstream: Lease,
    /// What the latest FDI said.
    cause: Indication,
    far_end: Lease,
}

impl Trail {
    /// An end that has lost its checks until the first ones come.
    pub fn new(config: &PathConfig, now: Nanos) -> Self {
        let mut trail = Self {
            own: Ttsi::default(),
            expected: None,
            rate: Rate::CV,
            checks: Beat::STOPPED,
            backward: Beat::STOPPED,
            complaint: None,
            newness: Lease::default(),
            spacing: 0,
            vigil: Vigil::SILENT,
            arrivals: [0; EXCESS],
            counted: 0,
            crowded: (0, 0),
            stranger: Lease::default(),
            excess: Lease::default(),
            defect: Some(Defect::LossOfContinuity),
            upstream: Lease::default(),
            cause: Indication::default(),
            far_end: Lease::default(),
        };
        trail.configure(config, now);
        trail.newness.extend(INTERVALS * trail.interval(), now);
        trail
    }

    /// Takes on other settings. A new rate is announced at once, before the old one runs out.
    pub fn configure(&mut self, config: &PathConfig, now: Nanos) {
        let by_label = Ttsi {
            lsr: 0,
            lsp: config.label_out,
        };
        self.own = config.local_ttsi.unwrap_or(by_label);
        if core::mem::replace(&mut self.expected, config.remote_ttsi) != self.expected {
            self.stranger = Lease::default();
        }
        self.rate = Rate::of(config.tx_interval_us).unwrap_or(Rate::CV);
        self.checks.run(Some(interval(self.rate)), now);
    }

    /// The time between our checks.
    pub fn interval(&self) -> Nanos {
        self.checks.interval()
    }

    /// How long the far end's checks may stay away; 0 until it has been heard.
    pub fn detection(&self) -> Nanos {
        INTERVALS * self.spacing
    }

    /// Takes a packet.
    #[inline]
    pub fn receive(&mut self, packet: &Packet, now: Nanos) -> Heard {
        match packet.function {
            Function::Check(rate) if self.expected.is_some() && packet.ttsi != self.expected => {
                let span = INTERVALS * interval(rate).max(self.spacing);
                self.stranger.extend(span, now);
                return Heard::Stranger;
            }
            Function::Check(rate) => return self.check(interval(rate), now),
            Function::Forward(cause) => {
                self.cause = cause;
                self.upstream.extend(INDICATION_LIFETIME, now);
            }
            Function::Backward(_) if self.is_about_another(packet) => return Heard::Stranger,
            Function::Backward(_) => self.far_end.extend(INDICATION_LIFETIME, now),
        }
        Heard::News
    }

    /// A BDI may name the LSP that it is about. Without a TTSI of our own, we take any.
    fn is_about_another(&self, packet: &Packet) -> bool {
        self.own.lsr != 0 && packet.ttsi.is_some_and(|named| named != self.own)
    }

    #[inline]
    fn check(&mut self, spacing: Nanos, now: Nanos) -> Heard {
        let window = INTERVALS * spacing;
        let is_same_rate = core::mem::replace(&mut self.spacing, spacing) == spacing;
        let [first, second, third, fourth, _] = self.arrivals;
        self.arrivals = [now, first, second, third, fourth];
        self.counted = if is_same_rate {
            EXCESS.min(self.counted + 1)
        } else {
            1
        };
        self.vigil = Vigil::until(now.saturating_add(window));
        if self.counted == EXCESS && now.saturating_sub(fourth) < window {
            let (since, last) = self.crowded;
            let since = if now.saturating_sub(last) < window {
                since
            } else {
                now
            };
            self.crowded = (since, now);
            if now.saturating_sub(since) >= EXCESS_PERSISTENCE {
                self.excess.extend(window, now);
                return Heard::News;
            }
        }
        match self.defect.is_none() && is_same_rate {
            true => Heard::Routine,
            false => Heard::News,
        }
    }

    /// Runs the timer that waits for checks. Call it before [`Trail::transmit`].
    #[inline]
    pub fn expire(&mut self, now: Nanos) -> Lapse {
        self.vigil.expire(self.window().due, self.spacing, now)
    }

    /// Derives the defects, as bits, and says when they may next change by themselves. With
    /// `server_failed`, this node knows that a layer under the LSP has failed.
    pub fn assess(&mut self, server_failed: bool, now: Nanos) -> (u32, Nanos) {
        let [_, second, ..] = self.arrivals;
        let is_steady = self.counted >= 2 && now.saturating_sub(second) < self.detection();
        let (stranger, excess) = (self.stranger.stands(now), self.excess.stands(now));
        self.defect = match (self.vigil.hears(), stranger) {
            (false, true) => Some(Defect::Mismatch),
            (true, true) => Some(Defect::Mismerge),
            (false, false) => Some(Defect::LossOfContinuity),
            (true, false) if excess => Some(Defect::Excess),
            (true, false) => self.defect.filter(|_| !is_steady),
        };
        let upstream = self.upstream.stands(now);
        let unknown = upstream && self.cause.defect == defect::UNKNOWN;
        let own = |defect| Indication {
            defect,
            location: 0,
        };
        self.complaint = match self.defect {
            _ if self.newness.stands(now) => None,
            Some(Defect::Mismatch) => Some(own(defect::MISMATCH)),
            Some(Defect::Mismerge) => Some(own(defect::MISMERGE)),
            Some(Defect::Excess) => Some(own(defect::EXCESS)),
            // A BDI mirrors the FDI that explains the loss.
            Some(_) if upstream => Some(self.cause),
            _ if unknown => Some(self.cause),
            _ if server_failed => Some(own(defect::SERVER)),
            lost => lost.map(|_| own(defect::LOSS)),
        };
        let backward = self.complaint.map(|_| INDICATION_INTERVAL);
        self.backward.run(backward, now);

        let defects = self.defect.map_or(0, Defect::bit)
            | Defect::Unknown.bit_if(unknown)
            | Defect::Ais.bit_if(upstream && !unknown)
            | Defect::RemoteDown.bit_if(self.far_end.stands(now));
        let leases = [
            self.stranger,
            self.excess,
            self.upstream,
            self.far_end,
            self.newness,
        ];
        (defects, Lease::first_due(&leases))
    }

    /// The next packet to send now, if there is one.
    #[inline]
    pub fn transmit(&mut self, now: Nanos) -> Option<Packet> {
        if self.checks.strikes(now) {
            return Some(Packet {
                function: Function::Check(self.rate),
                ttsi: Some(self.own),
            });
        }
        let complaint = self.complaint.filter(|_| self.backward.strikes(now))?;
        Some(Packet {
            function: Function::Backward(complaint),
            // It names the LSP that has failed, unless what we expect may be the very mistake.
            ttsi: self.expected.filter(|_| !self.stranger.is_raised()),
        })
    }

    /// When [`Trail::expire`] and [`Trail::transmit`] are to be called next.
    #[inline]
    pub fn window(&self) -> Window {
        let sending = self.checks.window().or(self.backward.window());
        sending.or(Window::at(self.vigil.due()))
    }
}
