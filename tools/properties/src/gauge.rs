// SPDX-License-Identifier: GPL-2.0

//! A gauge and a witness under any history, with a far end that may say anything.

use proto::balance::uapi::Measuring;
use proto::gauge::{Gauge, Outlook, Sender, Tally, Witness};
use proto::mac::Mac;
use proto::time::{Nanos, MICROSECOND, MILLISECOND, SECOND};
use proto::units::{Duration, Rate};
use proto::wire::measure::{Marker, Purpose, Receipt, Transit};

use crate::choices::Choices;

/// The most frames in one batch.
const LONGEST_TRAIN: usize = 128;

fn any_outlook(choices: &mut Choices) -> Outlook {
    let rate = Rate::from_kbit(choices.among(&[20_000, 64, u32::MAX.into()]));
    Outlook {
        peer: Some(Mac::from_bits(2)),
        obstacle: (choices.below(8) == 7).then_some(Measuring::NotShaping),
        rate,
        shaped: rate,
        nominal: Rate::from_kbit(choices.word().into()),
        wants_a_rise: choices.flag(),
        overhead_bytes: choices.within(0, 1000),
        detection: Duration::from_nanos(choices.within(0, u64::MAX)),
    }
}

/// Changes one field of a receipt to anything.
fn forge(receipt: &mut Receipt, choices: &mut Choices) {
    let (any, arrivals) = (choices.within(0, u64::MAX), &mut receipt.arrivals);
    match choices.below(10) {
        0 => receipt.purpose = choices.among(&[Purpose::Overdue, Purpose::Start, Purpose::End]),
        1 => receipt.epoch = any as u32,
        2 => receipt.sent = any,
        3 => receipt.sent_frames = any as u32,
        4 => arrivals.at = any,
        5 => arrivals.frames = any as u32,
        6 => arrivals.bytes = any,
        7 => arrivals.longest_gap = any,
        8 => arrivals.longest_aggregate = any as u16,
        _ => arrivals.longest_frame = any as u16,
    }
}

struct World {
    now: Nanos,
    gauge: Gauge,
    witness: Witness,
    tally: Tally,
    /// How long markers take, and by how much that grows with each.
    delay: (Nanos, Nanos),
    /// The data frames between two markers.
    data_frames: u32,
    sender: Sender,
}

impl World {
    /// Sends the next batch, and lets `tamper` at each receipt.
    fn exchange(&mut self, mut tamper: impl FnMut(&mut Receipt)) {
        self.now = (self.gauge.deadline()).clamp(self.now, self.now + SECOND);
        self.sender.sent_bytes += u64::from(self.data_frames) * 1500;
        let (now, mut frames) = (self.now, 0);
        let mut batch = self.gauge.poll(now, self.sender);
        while let Some(piece) = batch.as_mut().and_then(|batch| batch.take(now)) {
            frames += 1;
            assert!(frames <= LONGEST_TRAIN && (60..=1514).contains(&piece.len));
            self.delay.0 += self.delay.1;
            let arrived = now + self.delay.0;
            self.sender.sent_frames = self.sender.sent_frames.wrapping_add(self.data_frames + 1);
            self.tally
                .count(arrived, self.data_frames, self.data_frames * 1500);
            self.tally.count(arrived, 1, piece.len.into());
            let overdue = self.witness.poll(arrived, &self.tally);
            let answer = self.witness.marker(arrived, &piece.marker, &self.tally);
            for mut receipt in overdue.into_iter().chain(answer) {
                tamper(&mut receipt);
                self.gauge.receipt(now, receipt, self.sender.sent_frames);
            }
        }
        let news = self.gauge.news();
        assert!(news
            .finding
            .is_none_or(|_| news.state == Measuring::Working));
        assert!(self.gauge.deadline() > now, "the timer spins");
    }

    fn step(&mut self, choices: &mut Choices) {
        match choices.below(11) {
            0..=2 => (0..choices.below(40)).for_each(|_| self.exchange(|_| ())),
            3 | 4 => self.exchange(|receipt| forge(receipt, choices)),
            5 => self.gauge.follow(self.now, any_outlook(choices)),
            6 => {
                self.delay = (
                    choices.within(0, SECOND),
                    choices.within(0, 1000) * MICROSECOND,
                )
            }
            7 => {
                (self.data_frames, self.sender.longest_frame) =
                    (choices.byte().into(), choices.word())
            }
            9 => {
                (self.sender.waiting_frames, self.sender.waiting_bytes) =
                    (choices.word(), choices.word())
            }
            8 => self.now += choices.within(0, 100_000) * MILLISECOND,
            _ => {
                let marker = Marker {
                    purpose: Purpose::Watch,
                    sent: choices.within(0, u64::MAX),
                    sent_frames: 0,
                    bar: Transit(choices.within(0, u64::MAX) as i64),
                    next: choices.within(0, u64::MAX),
                };
                self.witness.marker(self.now, &marker, &self.tally);
                assert!(self.witness.deadline() > self.now, "the timer spins");
            }
        }
    }
}

pub fn check(input: &[u8]) {
    let mut choices = Choices(input);
    let mut world = World {
        now: SECOND,
        gauge: Gauge::default(),
        witness: Witness::new(0),
        tally: Tally::default(),
        delay: (0, 0),
        data_frames: 2,
        sender: Sender {
            sent_frames: u32::MAX - 100,
            longest_frame: 1514,
            ..Sender::default()
        },
    };
    world.gauge.follow(world.now, any_outlook(&mut choices));
    while !choices.is_empty() {
        world.step(&mut choices);
    }
    // Whatever came before, a far end that falls silent is given up.
    world.gauge.poll(world.now + 60 * SECOND, world.sender);
    assert_ne!(world.gauge.news().state, Measuring::Working);
}
