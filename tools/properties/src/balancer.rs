// SPDX-License-Identifier: GPL-2.0

//! The balancer, under any reports, traffic, knobs and commands:
//!
//! - a gate is closed only for a managed LSP that is not pinned, and never while it only observes;
//! - a promised gate does not close, and that of a protection path only within a recall's window;
//! - it never asks for a tick that is already past, or for a rate of 0;
//! - at the nominal rate every gate opens in the end, and on detaching at once;
//! - it decides the same when its counters wrap and its clock is a century on.

use proto::balance::knobs::{Config, Kind, Knob, ANY};
use proto::balance::uapi::{Measuring, Protocol, Source, Wish};
use proto::balance::{Advice, Ladder, PROMISE, RECALL_WINDOW};
use proto::balance::{
    Balancer, Candidate, Check, Event, Lsp, Port, Queue, QueueShare, Report, Sample, Settings,
};
use proto::time::{bytes_in, Nanos, MILLISECOND, NEVER, SECOND};

use crate::choices::Choices;

const SLOTS: usize = 6;

#[derive(Default)]
struct Flow {
    sample: Sample,
    load_kbit: u32,
    gated: bool,
    /// Whether its traffic stays although it is gated.
    stubborn: bool,
    silent: bool,
    /// Until when its gate must be open, and until when a recall may keep it closed.
    promised_until: Nanos,
    recalled_until: Nanos,
}

#[derive(Default)]
struct Model {
    flows: [Flow; SLOTS],
    unmanaged: (u64, u32),
    queue: Option<Queue>,
    /// Each change of a gate, with the count of events before it.
    record: Vec<(usize, usize, bool)>,
    events: usize,
}

impl Port for Model {
    fn sample(&mut self, slot: usize) -> Sample {
        self.flows[slot].sample
    }

    fn unmanaged_bytes(&mut self) -> u64 {
        self.unmanaged.0
    }

    fn queue(&mut self) -> Option<Queue> {
        self.queue
    }

    fn set_gate(&mut self, slot: usize, closed: bool) {
        self.flows[slot].gated = closed;
        self.record.push((self.events, slot, closed));
    }

    fn set_queue_share(&mut self, _: usize, share: QueueShare) {
        assert!(share.admits(1, 4), "an LSP is shut out of the queue");
    }

    fn send_ais(&mut self, slot: usize, clear: bool) {
        assert!(clear || self.flows[slot].gated, "AIS for an open gate");
    }

    fn ask_bypass(&mut self, slot: usize, returns: bool) {
        assert!(returns || !self.flows[slot].gated, "a bypass behind a gate");
    }

    fn event(&mut self, _: &Event) {
        self.events += 1;
    }
}

struct World {
    balancer: Balancer<Vec<Lsp>, Vec<Candidate>>,
    port: Model,
    now: Nanos,
}

fn any_value(knob: Knob, choices: &mut Choices) -> u64 {
    match knob.kind() {
        Kind::Number(_, least, most) => choices.within(least, most),
        Kind::Switch => choices.flag().into(),
        Kind::Choice(names) => choices.below(names.len()) as u64,
        Kind::Set(_) => choices.byte().into(),
        Kind::Filter(_) | Kind::Address => ANY,
    }
}

/// Mostly a rate at which the LSPs compete.
fn any_kbit(choices: &mut Choices) -> u32 {
    match choices.byte() {
        mbit @ 0..=140 => u32::from(mbit) * 1000,
        _ => choices.word(),
    }
}

fn any_settings(choices: &mut Choices) -> Settings {
    let protects = choices.below(4) == 3;
    Settings {
        protects,
        recall: choices.flag(),
        bypass: choices.below(8) == 7,
        committed_kbit: choices.among(&[0, 0, 0, 30_000, u32::MAX]),
        priority: choices.among(&[0, 0, 1, 255]),
        pinned: choices.below(5) == 4,
        order: choices.among(&[0, 1, 2, u32::MAX]),
        other_route: choices.below(4) != 3,
    }
}

fn any_advice(choices: &mut Choices) -> Advice {
    Advice {
        wish: choices.among(Wish::ALL),
        rank: choices.among(&[0, 1, 2, u16::MAX]),
        rungs: choices.byte().into(),
    }
}

impl World {
    /// `before_wrap` is how far every counter is from wrapping.
    fn new(now: Nanos, before_wrap: u64) -> Self {
        let start = before_wrap.wrapping_neg();
        let mut port = Model::default();
        port.unmanaged.0 = start;
        for flow in &mut port.flows {
            flow.load_kbit = 40_000;
            flow.sample = Sample {
                data_bytes: start,
                oam_bytes: start,
                checks: start as u32,
                psc: start as u32,
                check: Check {
                    state: Check::UP,
                    multiplier: 3,
                    interval_us: 3333,
                    ..Check::default()
                },
            };
        }
        let (lsps, scratch) = (
            vec![Lsp::default(); SLOTS],
            vec![Candidate::default(); SLOTS],
        );
        let mut balancer = Balancer::new(now, Config::DEFAULT, lsps, scratch);
        for _ in 0..3 {
            balancer.add(now, Settings::default(), &mut port);
        }
        Self {
            balancer,
            port,
            now,
        }
    }

    /// Lets traffic pass for `span`, and then ticks.
    fn pass(&mut self, span: Nanos) {
        self.now += span;
        let add = |count: &mut u64, kbit| *count = count.wrapping_add(bytes_in(span, kbit));
        add(&mut self.port.unmanaged.0, self.port.unmanaged.1);
        for flow in &mut self.port.flows {
            if !flow.gated || flow.stubborn {
                add(&mut flow.sample.data_bytes, flow.load_kbit);
            }
            if !flow.silent {
                add(&mut flow.sample.oam_bytes, 200);
                let checks = span.div_ceil(3 * MILLISECOND) as u32;
                flow.sample.checks = flow.sample.checks.wrapping_add(checks);
            }
        }
        self.balancer.tick(self.now, &mut self.port);
        assert!(self.balancer.next_tick() > self.now, "the timer would spin");
        assert!(self.balancer.next_deadline() > self.now);
        self.check_gates();
    }

    fn check_gates(&self) {
        let acts = !self.balancer.config().observes_only();
        for (slot, flow) in self.port.flows.iter().enumerate() {
            let lsp = self.balancer.lsp(slot);
            assert_eq!(
                flow.gated,
                acts && lsp.is_some_and(Lsp::withholds_checks),
                "slot {slot}"
            );
            let may_be_gated = |lsp: &Lsp| match lsp.settings() {
                settings if settings.protects => self.now < flow.recalled_until,
                settings => lsp.is_gated() && !settings.pinned && self.now >= flow.promised_until,
            };
            assert!(!flow.gated || lsp.is_some_and(may_be_gated));
        }
        if let Some(shaping) = self.balancer.shaping() {
            assert!(shaping.rate_kbit > 0 && shaping.burst_bytes(1522) >= 1522);
            assert!(shaping
                .queue_limit_bytes(1522)
                .is_none_or(|limit| limit >= 1522));
        }
    }

    fn step(&mut self, choices: &mut Choices) {
        let (now, slot) = (self.now, choices.below(SLOTS));
        let Self { balancer, port, .. } = self;
        let flow = &mut port.flows[slot];
        match choices.below(27) {
            0..=5 => {
                for _ in 0..choices.below(24) {
                    self.pass(self.balancer.next_tick().saturating_sub(self.now));
                }
            }
            6 => self.pass(choices.within(0, 100_000) * MILLISECOND),
            7..=9 => {
                let report = Report {
                    source: choices.among(&[Source::Epi, Source::EthBn]),
                    rate_kbit: any_kbit(choices),
                    nominal_kbit: choices.among(&[140_000, 140_000, 0, u32::MAX]),
                    period: choices.within(0, 65_535) * MILLISECOND,
                };
                balancer.report(now, report, port);
            }
            10 => {
                let rate = (any_kbit(choices), choices.among(&[NEVER, now + SECOND]));
                let rate = choices.flag().then_some(rate);
                match choices.below(4) {
                    0 => balancer.set_rate(now, rate, port),
                    1 => balancer.polled(now, rate, port),
                    2 => balancer.measured(now, rate.map(|(kbit, _)| kbit), port),
                    _ => balancer.set_measuring(now, choices.among(Measuring::ALL), port),
                }
                _ = balancer.outlook(true);
            }
            11 | 12 => {
                let (knob, mut config) = (choices.among(Knob::ALL), *balancer.config());
                config.set(knob, any_value(knob, choices)).unwrap();
                if config.check().is_ok() {
                    balancer.configure(now, config, port);
                }
            }
            13 => _ = balancer.add(now, any_settings(choices), port),
            14 => balancer.update(now, slot, any_settings(choices), port),
            15 => {
                flow.promised_until = 0;
                balancer.remove(now, slot, port);
            }
            16 if choices.flag() => _ = balancer.shed(now, slot, port),
            16 => _ = balancer.restore(now, slot, port),
            17 => balancer.drain(now, choices.below(4) == 1, port),
            18 => flow.load_kbit = any_kbit(choices),
            19 => port.unmanaged.1 = any_kbit(choices),
            20 => (flow.stubborn, flow.silent) = (choices.flag(), choices.below(4) == 1),
            21 if choices.flag() => flow.sample.psc = flow.sample.psc.wrapping_add(1),
            21 => {
                flow.sample.check = Check {
                    protocol: choices.among(Protocol::ALL),
                    state: choices.among(&[3, 3, 2, 1, 0]),
                    multiplier: choices.byte(),
                    interval_us: choices.word(),
                }
            }
            22 => {
                let [frames, bytes, drops] = [(); 3].map(|()| choices.word());
                port.queue = choices.flag().then_some(Queue {
                    frames,
                    bytes,
                    drops,
                });
            }
            23 => {
                let ladder =
                    Ladder::new([any_kbit(choices), any_kbit(choices)]).unwrap_or_default();
                let lapses = now + choices.within(0, 60_000) * MILLISECOND;
                let entries = (0..SLOTS).map(|slot| (slot, any_advice(choices)));
                balancer.advise(now, (ladder, lapses), entries, port);
            }
            24 if choices.flag() => balancer.withdraw_advice(now, port),
            24 => {
                if balancer.promise(now, slot).is_ok() {
                    flow.promised_until = now + PROMISE.as_nanos();
                }
            }
            25 => {
                let asked_at = now + SECOND - choices.within(0, 4000) * MILLISECOND;
                if balancer.recall(now, (slot, asked_at), port).is_ok() {
                    port.flows[slot].recalled_until = asked_at.min(now) + RECALL_WINDOW.as_nanos();
                }
            }
            _ => balancer.stalled(now),
        }
        self.check_gates();
    }

    fn recover(&mut self) {
        let Self {
            balancer,
            port,
            now,
        } = self;
        balancer.drain(*now, false, port);
        for slot in 0..SLOTS {
            if balancer.lsp(slot).is_some_and(Lsp::is_manual) {
                balancer.restore(*now, slot, port).unwrap();
            }
        }
        balancer.set_rate(*now, Some((u32::MAX, NEVER)), port);
        // The longest hold-up time is an hour.
        (0..30).for_each(|_| self.pass(600 * SECOND));
    }
}

fn play(mut choices: Choices, mut world: World) -> Vec<(usize, usize, bool)> {
    let detaches = choices.flag();
    while !choices.is_empty() {
        world.step(&mut choices);
    }
    match detaches {
        true => world.balancer.detach(world.now, &mut world.port),
        false => world.recover(),
    }
    assert!(
        world.port.flows.iter().all(|flow| !flow.gated),
        "a gate stays closed"
    );
    world.port.record
}

pub fn check(input: &[u8]) {
    let young = play(Choices(input), World::new(100_000 * SECOND, 0));
    let old = play(Choices(input), World::new(3_155_760_000 * SECOND, 50));
    assert_eq!(young, old, "a wrap changed a decision");
}
