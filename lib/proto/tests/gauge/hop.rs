// SPDX-License-Identifier: GPL-2.0

//! A pretend hop that carries single frames: a source, a shaper, a radio and a far end.

use std::collections::VecDeque;

use proptest::prelude::Rng as _;
use proptest::test_runner::{RngAlgorithm, TestRng};
use proto::balance::knobs::{Config, Knob};
use proto::balance::uapi::{EventKind, Reason};
use proto::balance::{Balancer, Candidate, Event, Lsp, Port, Queue, QueueShare, Sample};
use proto::gauge::{Gauge, Sender, Tally, Witness};
use proto::time::{bytes_in, time_to_send, Nanos, MILLISECOND, NEVER, SECOND};
use proto::wire::measure::{Marker, Receipt};

const OVERHEAD: u64 = 24;
const FRAME: u32 = 1426;
/// How long the far end's clock has run when ours starts.
const FAR_UPTIME: Nanos = 123_456 * SECOND;

pub const fn ms(count: u64) -> Nanos {
    count * MILLISECOND
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Traffic {
    Paced,
    /// So many paced streams of slightly different rates, whose frames sometimes collide.
    Streams(u64),
    /// Frames of mixed sizes, in bursts about 10 ms apart.
    Bursty,
}

#[derive(Clone, Copy)]
struct Frame {
    len: u32,
    charge: u32,
    marker: Option<Marker>,
}

impl Frame {
    fn cost(&self) -> u64 {
        u64::from(self.len) + OVERHEAD
    }
}

#[derive(Default)]
pub struct Log(pub Vec<Event>);

impl Port for Log {
    fn sample(&mut self, _: usize) -> Sample {
        Sample::default()
    }
    fn unmanaged_bytes(&mut self) -> u64 {
        0
    }
    fn queue(&mut self) -> Option<Queue> {
        Some(Queue::default())
    }
    fn set_gate(&mut self, _: usize, _: bool) {}
    fn set_queue_share(&mut self, _: usize, _: QueueShare) {}
    fn send_ais(&mut self, _: usize, _: bool) {}
    fn event(&mut self, event: &Event) {
        self.0.push(*event);
    }
}

pub struct Hop {
    pub now: Nanos,
    pub rate_kbit: u32,
    pub load_kbit: u32,
    pub traffic: Traffic,
    pub buffer: Nanos,
    pub delay: Nanos,
    pub jitter: Nanos,
    pub loss: f64,
    pub is_cut: bool,
    pub far_ppm: i64,
    /// The time that the sender takes for each probe.
    pub send_time: Nanos,
    /// Until when the sender's timer does not run, although its data flows.
    pub stalled_until: Nanos,
    /// A load in the shaper's first band.
    pub oam_kbit: u32,
    pub witness: Option<Witness>,
    pub balancer: Balancer<Vec<Lsp>, Vec<Candidate>>,
    pub log: Log,
    /// The cost of all markers, probes and receipts, and the data that the radio has dropped.
    pub spent: u64,
    pub dropped: u64,

    gauge: Gauge,
    tally: Tally,
    dice: TestRng,
    sources: Vec<Nanos>,
    oam_at: Nanos,
    /// The shaper's bands, each frame with the time at which it joins.
    bands: [VecDeque<(Nanos, Frame)>; 2],
    shaper_free: Nanos,
    sent_frames: u32,
    sent_bytes: u64,
    radio: VecDeque<Frame>,
    radio_bytes: u64,
    on_air: Option<(Nanos, Frame)>,
    outward: VecDeque<(Nanos, Frame)>,
    homeward: VecDeque<(Nanos, Receipt)>,
}

impl Hop {
    pub fn new(nominal_kbit: u32, load_kbit: u32, seed: u8) -> Self {
        let mut config = Config::DEFAULT;
        config.set(Knob::Measure, 1).unwrap();
        config.set(Knob::MeasurePeer, 2).unwrap();
        config.set(Knob::NominalKbit, nominal_kbit.into()).unwrap();
        Self {
            now: SECOND,
            rate_kbit: nominal_kbit,
            load_kbit,
            traffic: Traffic::Paced,
            buffer: ms(20),
            delay: 0,
            jitter: 0,
            loss: 0.0,
            is_cut: false,
            far_ppm: 0,
            send_time: 1000,
            stalled_until: 0,
            oam_kbit: 0,
            oam_at: 0,
            witness: Some(Witness::new(1)),
            balancer: Balancer::new(0, config, Vec::new(), Vec::new()),
            log: Log::default(),
            spent: 0,
            dropped: 0,
            gauge: Gauge::default(),
            tally: Tally::default(),
            dice: TestRng::from_seed(RngAlgorithm::XorShift, &[seed.max(1); 16]),
            sources: Vec::new(),
            bands: Default::default(),
            shaper_free: 0,
            sent_frames: 0,
            sent_bytes: 0,
            radio: VecDeque::new(),
            radio_bytes: 0,
            on_air: None,
            outward: VecDeque::new(),
            homeward: VecDeque::new(),
        }
    }

    pub fn believed(&self) -> u32 {
        self.balancer.figures().belief.rate_kbit.unwrap()
    }

    /// How far the believed rate is from the true one, in percent.
    pub fn error(&self) -> f64 {
        100.0 * (f64::from(self.believed()) / f64::from(self.rate_kbit) - 1.0).abs()
    }

    pub fn reasons(&self, kind: EventKind) -> Vec<Reason> {
        let events = self.log.0.iter().filter(|event| event.kind == kind);
        events.filter_map(|event| event.reason).collect()
    }

    pub fn run(&mut self, span: Nanos) {
        self.run_until(span, |_| false);
    }

    /// Runs until `done`, and says how long that took, or for `span` at the most.
    pub fn run_until(&mut self, span: Nanos, done: impl Fn(&Self) -> bool) -> Option<Nanos> {
        let (start, end) = (self.now, self.now + span);
        self.confer();
        while !done(self) {
            self.step();
            self.now = self.next_event().clamp(self.now, end);
            if self.now == end {
                return None;
            }
        }
        Some(self.now - start)
    }

    fn far_clock(&self) -> Nanos {
        (FAR_UPTIME + self.now).wrapping_add_signed(self.now as i64 / 1_000_000 * self.far_ppm)
    }

    fn next_event(&self) -> Nanos {
        let waiting = self.bands.iter().filter_map(|band| band.front());
        let overdue = self.witness.as_ref().map_or(NEVER, Witness::deadline);
        let times = [
            waiting.map(|(at, _)| self.shaper_free.max(*at)).min(),
            self.on_air.map(|(at, _)| at),
            self.outward.front().map(|(at, _)| *at),
            self.homeward.front().map(|(at, _)| *at),
            self.sources.iter().copied().min(),
            Some(
                self.now
                    .saturating_add(overdue.saturating_sub(self.far_clock())),
            ),
            Some(self.gauge.deadline().max(self.stalled_until)),
            (self.oam_kbit > 0).then_some(self.oam_at),
            Some(self.balancer.next_tick()),
        ];
        times.into_iter().flatten().min().unwrap()
    }

    fn step(&mut self) {
        let now = self.now;
        self.offer_data();
        while self.oam_kbit > 0 && self.oam_at <= now {
            let check = Frame {
                len: 60,
                charge: 60,
                marker: None,
            };
            self.oam_at = self.oam_at.max(now) + time_to_send(check.cost(), self.oam_kbit);
            self.bands[0].push_back((now, check));
        }
        let is_due = now >= self.gauge.deadline().max(self.stalled_until);
        if let Some(mut batch) = is_due
            .then(|| self.gauge.poll(now, self.sender()))
            .flatten()
        {
            let mut at = now;
            while let Some(piece) = batch.take(at) {
                let (len, charge, marker) = (piece.len.into(), piece.charge, Some(piece.marker));
                self.bands[0].push_back((
                    at,
                    Frame {
                        len,
                        charge,
                        marker,
                    },
                ));
                self.spent += u64::from(len) + OVERHEAD;
                at += self.send_time;
            }
        }
        self.shape();
        self.transmit();
        self.receive();
        while self.homeward.front().is_some_and(|(at, _)| *at <= now) {
            let (_, receipt) = self.homeward.pop_front().unwrap();
            self.gauge.receipt(now, receipt, self.sent_frames);
        }
        if now >= self.balancer.next_tick() {
            self.balancer.tick(now, &mut self.log);
            self.confer();
        } else if self.gauge.has_news() {
            self.confer();
        }
    }

    fn sender(&self) -> Sender {
        Sender {
            sent_frames: self.sent_frames,
            sent_bytes: self.sent_bytes,
            waiting_frames: self.bands[0].len() as u32,
            waiting_bytes: self.bands[0].iter().map(|(_, frame)| frame.charge).sum(),
            longest_frame: 1514,
        }
    }

    fn confer(&mut self) {
        self.gauge.follow(self.now, self.balancer.outlook(true));
        (self.balancer).hear_gauge(self.now, self.gauge.news(), &mut self.log);
        self.gauge.follow(self.now, self.balancer.outlook(true));
    }

    fn offer_data(&mut self) {
        let streams = match self.traffic {
            _ if self.load_kbit == 0 => 0,
            Traffic::Streams(count) => count,
            _ => 1,
        };
        let shaped_frames = self.believed() as usize / 100;
        self.sources.resize(streams as usize, self.now);
        for stream in 0..streams {
            // The shares run from 90% to 110% of an equal one.
            let share = 90 + (20 * stream + 10) / streams;
            let kbit = (u64::from(self.load_kbit) * share / 100 / streams) as u32;
            let (mut due, is_bursty) = (
                self.sources[stream as usize],
                self.traffic == Traffic::Bursty,
            );
            let ahead = if is_bursty {
                self.dice.random_range(ms(5)..ms(15))
            } else {
                0
            };
            let until = if due <= self.now { self.now + ahead } else { 0 };
            while due <= until {
                let len = if is_bursty {
                    self.dice.random_range(90..=FRAME)
                } else {
                    FRAME
                };
                let frame = Frame {
                    len,
                    charge: len,
                    marker: None,
                };
                due += time_to_send(frame.cost(), kbit);
                if self.bands[1].len() < 100 + shaped_frames {
                    self.bands[1].push_back((self.now, frame));
                }
            }
            self.sources[stream as usize] = due;
        }
    }

    /// As HTB does, it sends while it has no debt, and may save up one frame.
    fn shape(&mut self) {
        let (now, shaping) = (self.now, self.balancer.shaping().unwrap());
        while self.shaper_free <= now {
            let is_ready = |band: &&mut VecDeque<(Nanos, Frame)>| {
                band.front().is_some_and(|(at, _)| *at <= now)
            };
            let Some((_, frame)) = self
                .bands
                .iter_mut()
                .find(is_ready)
                .and_then(VecDeque::pop_front)
            else {
                return;
            };
            let burst = time_to_send(shaping.burst_bytes(1514), shaping.rate_kbit);
            let charge = time_to_send(u64::from(frame.charge) + OVERHEAD, shaping.rate_kbit);
            self.shaper_free = self.shaper_free.max(now - burst) + charge;
            self.sent_frames += 1;
            self.sent_bytes += u64::from(frame.charge);
            if self.radio.is_empty()
                || self.radio_bytes + frame.cost() <= bytes_in(self.buffer, self.rate_kbit)
            {
                self.radio_bytes += frame.cost();
                self.radio.push_back(frame);
            } else if frame.marker.is_none() {
                self.dropped += 1;
            }
        }
    }

    /// When a frame that sets out now arrives, if it does. It overtakes no other.
    fn crossing(&mut self, latest: Option<Nanos>) -> Option<Nanos> {
        let at = self.now + self.delay + self.dice.random_range(0..=self.jitter);
        (!self.is_cut && !self.dice.random_bool(self.loss)).then(|| at.max(latest.unwrap_or(0)))
    }

    fn transmit(&mut self) {
        if let Some((_, frame)) = self.on_air.take_if(|(at, _)| *at <= self.now) {
            let at = self.crossing(self.outward.back().map(|(at, _)| *at));
            self.outward.extend(at.map(|at| (at, frame)));
        }
        if self.on_air.is_none() {
            self.on_air = self.radio.pop_front().map(|frame| {
                self.radio_bytes -= frame.cost();
                (self.now + time_to_send(frame.cost(), self.rate_kbit), frame)
            });
        }
    }

    fn receive(&mut self) {
        let (clock, mut receipts) = (self.far_clock(), Vec::new());
        while self.outward.front().is_some_and(|(at, _)| *at <= self.now) {
            let (_, frame) = self.outward.pop_front().unwrap();
            self.tally.count(clock, 1, frame.len);
            if let (Some(marker), Some(witness)) = (frame.marker, &mut self.witness) {
                let marker = Marker::parse(&marker.emit()).unwrap();
                receipts.extend(witness.marker(clock, &marker, &self.tally));
            }
        }
        receipts
            .extend((self.witness.as_mut()).and_then(|witness| witness.poll(clock, &self.tally)));
        for receipt in receipts {
            self.spent += 14 + Receipt::LEN as u64 + OVERHEAD;
            let at = self.crossing(self.homeward.back().map(|(at, _)| *at));
            self.homeward
                .extend(at.map(|at| (at, Receipt::parse(&receipt.emit()).unwrap())));
        }
    }
}
