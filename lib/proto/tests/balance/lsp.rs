// SPDX-License-Identifier: GPL-2.0

//! One LSP as a balancer meets it: a source of frames and checks, and ends that heed its gate.

use proto::balance::uapi::Protocol;
use proto::balance::{Check, QueueShare, Sample, Settings};
use proto::time::{Nanos, MICROSECOND, MILLISECOND, SECOND};

/// What a frame and a check cost the radio.
pub const FRAME: u64 = 1450;
pub const CHECK: u64 = 84;
/// In kbit/s times nanoseconds.
const FRAME_CREDIT: u64 = FRAME * 8 * MILLISECOND;

/// The same numbers every time.
#[derive(Clone)]
pub struct Dice(pub u64);

impl Dice {
    pub fn between(&mut self, least: u64, most: u64) -> u64 {
        self.0 = (self.0.wrapping_mul(6_364_136_223_846_793_005)).wrapping_add(1);
        least + (self.0 >> 33) % (most - least + 1)
    }
}

/// Frames at a rate, evenly or in bursts.
#[derive(Clone, Default)]
pub struct Source {
    pub kbit: u64,
    /// Sends in one third of cycles of about this length, or with 0 evenly.
    pub cycle: Nanos,
    credit: u64,
    burst: (Nanos, Nanos),
    cycle_end: Nanos,
}

impl Source {
    pub fn frames(&mut self, now: Nanos, step: Nanos, dice: &mut Dice) -> u64 {
        if self.cycle > 0 && now >= self.cycle_end {
            let third = dice.between(self.cycle / 6, self.cycle / 2) / step * step;
            let start = now + dice.between(0, 2 * third);
            (self.burst, self.cycle_end) = ((start, start + third), now + 3 * third);
        }
        let pace = match self.cycle {
            0 => 1,
            _ if (self.burst.0..=self.burst.1).contains(&now) && now != self.burst.0 => 3,
            _ => 0,
        };
        self.credit += pace * self.kbit * step;
        let frames = self.credit / FRAME_CREDIT;
        self.credit %= FRAME_CREDIT;
        frames
    }
}

#[derive(Clone)]
pub struct Lsp {
    pub source: Source,
    /// What it sends even while its traffic is away.
    pub chatter: Source,
    pub settings: Settings,
    pub protocol: Protocol,
    /// The interval of its checks, or with 0 it has none.
    pub interval: Nanos,
    /// How long news takes to reach its far end and come back.
    pub round_trip: Nanos,
    pub hold_off: Nanos,
    pub wtr: Nanos,
    /// Whether it has a protection path that works.
    pub protected: bool,
    /// Whether its source stops while the session is down, if it has no protection path.
    pub stops: bool,
    /// Whether its working path is broken further on.
    pub broken: bool,

    pub gated: bool,
    pub ais: bool,
    pub share: QueueShare,
    pub sample: Sample,
    pub here: bool,
    pub lost: u64,
    /// When its traffic left or came back.
    pub moves: Vec<Nanos>,
    up: bool,
    turned_at: Nanos,
    heard_at: Nanos,
    check_at: Nanos,
}

/// An LSP of so many Mbit/s on the wire, with fast ends and a wait-to-restore of 1 s.
pub fn lsp(mbit: f64) -> Lsp {
    Lsp {
        source: Source {
            kbit: (mbit * 1000.0) as u64,
            ..Source::default()
        },
        chatter: Source::default(),
        settings: Settings::default(),
        protocol: Protocol::Bfd,
        interval: 3333 * MICROSECOND,
        round_trip: 0,
        hold_off: 0,
        wtr: SECOND,
        protected: true,
        stops: false,
        broken: false,
        gated: false,
        ais: false,
        share: QueueShare::WHOLE,
        sample: Sample::default(),
        here: true,
        lost: 0,
        moves: Vec::new(),
        up: true,
        turned_at: 0,
        heard_at: 0,
        check_at: 0,
    }
}

impl Lsp {
    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn priority(self, priority: u8) -> Self {
        self.with(|lsp| lsp.settings.priority = priority)
    }

    /// Runs its session, and returns the bytes of checks that pass the gate.
    pub fn check(&mut self, now: Nanos, dice: &mut Dice) -> u64 {
        if self.interval == 0 {
            return 0;
        }
        let mut passed = 0;
        if now >= self.check_at {
            let (state, interval) = match self.up {
                true => (Check::UP, self.interval),
                false => (1, self.interval.max(SECOND)),
            };
            self.check_at += dice.between(interval * 3 / 4, interval);
            self.sample.checks = self.sample.checks.wrapping_add(1);
            self.sample.oam_bytes += CHECK;
            self.sample.check = Check {
                protocol: self.protocol,
                state,
                multiplier: 3,
                interval_us: (interval / MICROSECOND) as u32,
            };
            passed = if self.gated { 0 } else { CHECK };
            if !self.gated && !self.broken {
                self.heard_at = now;
            }
        }
        let holds = self.up && now - self.heard_at <= 3 * self.interval + self.round_trip;
        let up = !self.ais && (holds || self.heard_at == now);
        if up != self.up {
            (self.up, self.turned_at, self.check_at) = (up, now, now);
        }
        let wait = if up { self.wtr } else { self.hold_off };
        let here = match self.turned_at + wait {
            _ if !self.protected => up || !self.stops,
            at if now >= at => up,
            _ => self.here,
        };
        if here != self.here {
            self.here = here;
            self.moves.push(now);
        }
        passed
    }
}
