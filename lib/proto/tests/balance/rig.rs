// SPDX-License-Identifier: GPL-2.0

//! A balancer on a pretend link, whose radio has a nominal rate of 140 Mbit/s.

use proto::balance::knobs::{Config, Knob};
use proto::balance::uapi::{EventKind, Reason, Source as Feed, State};
use proto::balance::{self, Balancer, Candidate, Event, Port, Queue, Report, Sample, Settings};
use proto::balance::{QueueShare, Shaping, Subject};
use proto::time::{Nanos, MICROSECOND, MILLISECOND, SECOND};

use crate::lsp::{Dice, Lsp, Source, FRAME};
use crate::recording;

const STEP: Nanos = 200 * MICROSECOND;
const REPORT_PERIOD: Nanos = 100 * MILLISECOND;
const NOMINAL_KBIT: u32 = 140_000;
const OVERHEAD: u64 = 24;

#[derive(Default)]
pub struct Link {
    pub lsps: Vec<Lsp>,
    /// Traffic of no managed LSP: what the balancer can count, and what it cannot.
    pub unmanaged: Source,
    pub hidden: Source,
    pub events: Vec<Event>,
    /// Each AIS message's slot, and whether it cleared.
    pub ais: Vec<(usize, bool)>,
    /// Whether it lets a reading of many LSPs stand, as a real port does.
    pub spares_readings: bool,
    /// The frames that wait in the bands ahead of the data.
    pub frames_ahead: u32,
    /// How often an LSP has been read.
    pub samples: u64,
    unmanaged_bytes: u64,
    frames: u64,
    drops: u32,
    /// Bytes that the shaper may send, in millionths.
    tokens: i64,
}

impl Port for Link {
    fn sample(&mut self, slot: usize) -> Sample {
        self.samples += 1;
        self.lsps[slot].sample
    }

    fn spares_readings(&self) -> bool {
        self.spares_readings
    }

    fn unmanaged_bytes(&mut self) -> u64 {
        self.unmanaged_bytes
    }

    fn queue(&mut self) -> Option<Queue> {
        Some(Queue {
            frames: self.frames as u32,
            bytes: (self.frames * (FRAME - OVERHEAD)) as u32,
            drops: self.drops,
        })
    }

    fn all_bands(&mut self) -> Option<Queue> {
        let frames = self.frames + u64::from(self.frames_ahead);
        Some(Queue {
            frames: frames as u32,
            bytes: (frames * (FRAME - OVERHEAD)) as u32,
            drops: 0,
        })
    }

    fn set_gate(&mut self, slot: usize, closed: bool) {
        self.lsps[slot].gated = closed;
    }

    fn set_queue_share(&mut self, slot: usize, share: QueueShare) {
        self.lsps[slot].share = share;
    }

    fn send_ais(&mut self, slot: usize, clear: bool) {
        self.lsps[slot].ais = !clear;
        self.ais.push((slot, clear));
    }

    fn event(&mut self, event: &Event) {
        self.events.push(*event);
    }
}

impl Link {
    /// Queues frames, and returns how many were dropped.
    fn offer(&mut self, frames: u64, limit: u64) -> u64 {
        let taken = frames.min(limit.saturating_sub(self.frames));
        self.frames += taken;
        self.drops += (frames - taken) as u32;
        frames - taken
    }

    fn step(&mut self, now: Nanos, shaping: Shaping, dice: &mut Dice) {
        let limit = u64::from(shaping.queue_limit_bytes(1514).unwrap()) / (FRAME - OVERHEAD);
        for slot in 0..self.lsps.len() {
            let lsp = &mut self.lsps[slot];
            self.tokens -= lsp.check(now, dice) as i64 * 1_000_000;
            let frames = lsp.source.frames(now, STEP, dice) * u64::from(lsp.here)
                + lsp.chatter.frames(now, STEP, dice);
            lsp.sample.data_bytes += frames * FRAME;
            let limit = limit * lsp.share.thousandths() / QueueShare::WHOLE.thousandths();
            self.lsps[slot].lost += self.offer(frames, limit);
        }
        let unmanaged = self.unmanaged.frames(now, STEP, dice);
        self.unmanaged_bytes += unmanaged * FRAME;
        let others = unmanaged + self.hidden.frames(now, STEP, dice);
        self.offer(others, limit);

        self.tokens += i64::from(shaping.rate_kbit) * STEP as i64 / 8;
        while self.frames > 0 && self.tokens > 0 {
            self.frames -= 1;
            self.tokens -= FRAME as i64 * 1_000_000;
        }
        self.tokens = self.tokens.min(FRAME as i64 * 1_000_000);
    }
}

pub struct Rig {
    pub balancer: Balancer<Vec<balance::Lsp>, Vec<Candidate>>,
    pub link: Link,
    pub now: Nanos,
    /// What the radio repeats, unless it is silent.
    pub report: Option<Report>,
    dice: Dice,
    recorded: bool,
}

pub const fn ms(count: u64) -> Nanos {
    count * MILLISECOND
}

pub const fn s(count: u64) -> Nanos {
    count * SECOND
}

impl Rig {
    pub fn new(lsps: impl IntoIterator<Item = Lsp>) -> Self {
        Self::with(&[], lsps)
    }

    /// Sets knobs as sysfs takes them, and runs for a second in clear weather.
    pub fn with(knobs: &[(Knob, &str)], lsps: impl IntoIterator<Item = Lsp>) -> Self {
        let mut link = Link {
            lsps: lsps.into_iter().collect(),
            ..Link::default()
        };
        let (mut config, count) = (Config::DEFAULT, link.lsps.len());
        config.set(Knob::WtrS, link.lsps[0].wtr / SECOND).unwrap();
        for &(knob, text) in knobs {
            config.set(knob, knob.parse(text).unwrap()).unwrap();
        }
        let (lsps, scratch) = (balance::Lsp::default(), Candidate::default());
        let mut balancer = Balancer::new(0, config, vec![lsps; count], vec![scratch; count]);
        for slot in 0..count {
            let settings = Settings {
                order: slot as u32,
                ..link.lsps[slot].settings
            };
            assert_eq!(balancer.add(0, settings, &mut link), Some(slot));
        }
        let mut rig = Self {
            balancer,
            link,
            now: 0,
            report: None,
            dice: Dice(1),
            recorded: true,
        };
        rig.rate(140).run(SECOND);
        rig
    }

    /// Leaves its events out of the recording, as for one of many random histories.
    pub fn unrecorded(mut self) -> Self {
        self.recorded = false;
        self
    }

    /// The radio reports a new rate, in Mbit/s.
    pub fn rate(&mut self, mbit: u32) -> &mut Self {
        self.tell(Report {
            source: Feed::Epi,
            rate_kbit: mbit * 1000,
            nominal_kbit: NOMINAL_KBIT,
            period: REPORT_PERIOD,
        })
    }

    pub fn tell(&mut self, report: Report) -> &mut Self {
        self.report = Some(report);
        self.balancer.report(self.now, report, &mut self.link);
        self
    }

    pub fn load(&mut self, slot: usize, mbit: u64) -> &mut Self {
        self.link.lsps[slot].source.kbit = mbit * 1000;
        self
    }

    pub fn run(&mut self, span: Nanos) -> &mut Self {
        let own = Shaping::new(&Config::DEFAULT, NOMINAL_KBIT);
        for _ in 0..span / STEP {
            self.now += STEP;
            let shaping = self.balancer.shaping().unwrap_or(own);
            self.link.step(self.now, shaping, &mut self.dice);
            if let Some(report) = self.report.filter(|report| self.now % report.period == 0) {
                self.tell(report);
            }
            if self.now >= self.balancer.next_tick() {
                self.balancer.glance(self.now, &mut self.link);
            }
        }
        self
    }

    /// Runs until `done`, which must be within `limit`, and says how long that took.
    #[track_caller]
    pub fn until(&mut self, limit: Nanos, done: impl Fn(&Self) -> bool) -> Nanos {
        let start = self.now;
        while !done(self) {
            assert!(self.now - start < limit, "not in time");
            self.run(STEP);
        }
        self.now - start
    }

    fn slots(&self, which: impl Fn(&Lsp) -> bool) -> Vec<usize> {
        let slots = 0..self.link.lsps.len();
        slots.filter(|&slot| which(&self.link.lsps[slot])).collect()
    }

    pub fn gated(&self) -> Vec<usize> {
        self.slots(|lsp| lsp.gated)
    }

    pub fn away(&self) -> Vec<usize> {
        self.slots(|lsp| !lsp.here)
    }

    /// How often each LSP's traffic has left or come back.
    pub fn moves(&self) -> Vec<usize> {
        self.link.lsps.iter().map(|lsp| lsp.moves.len()).collect()
    }

    pub fn lost(&self) -> u64 {
        self.link.lsps.iter().map(|lsp| lsp.lost).sum()
    }

    pub fn state(&self, slot: usize) -> (State, Reason) {
        let (state, reason, _) = self.balancer.lsp(slot).unwrap().state();
        (state, reason)
    }

    /// Why each set of LSPs was shed.
    pub fn sheds(&self) -> Vec<Reason> {
        let events = self.link.events.iter();
        let sheds = events.filter(|event| event.kind == EventKind::Shed);
        sheds.filter_map(|event| event.reason).collect()
    }

    /// The latest events, for a test that fails.
    fn story(&self) -> String {
        let line = |event: &Event| {
            let subject = match event.subject {
                Subject::Lsp {
                    slot,
                    state,
                    load_kbit,
                    ..
                } => format!("{slot} {state} {load_kbit:?}"),
                other => format!("{other:?}"),
            };
            let (at, figures) = (event.at / MILLISECOND, event.figures);
            format!(
                "{at} ms: {} {:?} {subject}; {} of {} kbit/s\n",
                event.kind, event.reason, figures.offered_kbit, figures.capacity_kbit
            )
        };
        let events = &self.link.events;
        let latest = &events[events.len().saturating_sub(40)..];
        latest.iter().map(line).collect()
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!("{}", self.story());
        } else if self.recorded {
            recording::check(&self.link.events);
        }
    }
}
