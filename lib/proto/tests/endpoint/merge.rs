// SPDX-License-Identifier: GPL-2.0

use std::collections::VecDeque;
use std::ops::Range;

use proptest::prelude::*;
use proto::endpoint::config::Config;
use proto::endpoint::group::Selector;
use proto::endpoint::status::Counter;
use proto::endpoint::status::Path::{self, Protection, Working};
use proto::reorder::{Merge, Queue, Sink, Stamp};
use proto::time::{Nanos, MICROSECOND, NEVER};

use crate::pair::{config, MS};

/// A frame is its place in the stream, which never wraps.
type Frame = u64;
/// When a frame arrives, and by which path.
type Arrival = (Nanos, Path, Frame);

const SPACING: Nanos = 200 * MICROSECOND;

#[derive(Default)]
struct Frames(VecDeque<(Frame, Stamp)>);

impl Queue for Frames {
    type Frame = Frame;

    fn push(&mut self, frame: Frame, stamp: Stamp) {
        self.0.push_back((frame, stamp));
    }

    fn first(&self) -> Option<Stamp> {
        self.0.front().map(|&(_, stamp)| stamp)
    }

    fn pop(&mut self) -> Option<Frame> {
        self.0.pop_front().map(|(frame, _)| frame)
    }
}

#[derive(Default)]
struct Outcome {
    now: Nanos,
    delivered: Vec<Frame>,
    times: Vec<Nanos>,
    discarded: usize,
    counted: Vec<(Counter, u64)>,
    most_held: u32,
}

impl Sink<Frame> for Outcome {
    fn deliver(&mut self, frame: Frame) {
        self.delivered.push(frame);
        self.times.push(self.now);
    }

    fn discard(&mut self, _: Frame) {
        self.discarded += 1;
    }

    fn count(&mut self, counter: Counter, amount: u64) {
        self.counted.push((counter, amount));
    }
}

impl Outcome {
    fn counter(&self, counter: Counter) -> u64 {
        let own = self.counted.iter().filter(|it| it.0 == counter);
        own.map(|it| it.1).sum()
    }

    fn time_of(&self, frame: Frame) -> Nanos {
        self.times[self.delivered.iter().position(|&it| it == frame).unwrap()]
    }
}

/// Frames that were sent at the usual pace, and take `delay` along `path`.
fn stream(path: Path, frames: Range<Frame>, delay: Nanos) -> Vec<Arrival> {
    let arrival = |frame| (frame * SPACING + delay, path, frame);
    frames.map(arrival).collect()
}

fn run(config: &Config, selected: Path, duplicates: bool, streams: &[Vec<Arrival>]) -> Outcome {
    let mut arrivals = streams.concat();
    arrivals.sort_by_key(|&(at, ..)| at);
    let selector = Selector {
        takes_both: false,
        selected,
        duplicates,
        failed: [false; 2],
        blocked: [false; 2],
        locked: [false; 2],
        looped: [false; 2],
        carrier: true,
    };
    let (mut merge, mut outcome) = (Merge::<Frames>::default(), Outcome::default());
    merge.follow(config, &selector, 0);
    let wait = |merge: &mut Merge<Frames>, outcome: &mut Outcome, until| {
        while merge.due() < until {
            outcome.now = outcome.now.max(merge.due());
            merge.release(64, outcome.now, outcome);
        }
    };
    for &(at, path, frame) in &arrivals {
        wait(&mut merge, &mut outcome, at);
        outcome.now = at;
        merge.receive(path, (frame % 65_535) as u16 + 1, frame, at, &mut outcome);
        outcome.most_held = outcome.most_held.max(merge.held());
    }
    wait(&mut merge, &mut outcome, NEVER);
    assert_eq!(outcome.delivered.len() + outcome.discarded, arrivals.len());
    outcome
}

fn hitless(streams: &[Vec<Arrival>]) -> Outcome {
    run(&config(), Protection, false, streams)
}

fn all(ranges: &[Range<Frame>]) -> Vec<Frame> {
    ranges.iter().cloned().flatten().collect()
}

#[test]
fn a_loss_in_the_steady_state_delays_nothing() {
    let streams = [stream(Working, 0..100, 0), stream(Working, 105..200, 0)];
    let outcome = run(&config(), Working, false, &streams);
    assert_eq!(outcome.delivered, all(&[0..100, 105..200]));
    assert_eq!(outcome.time_of(105), 105 * SPACING);
    assert_eq!(outcome.counter(Counter::MergeHeld), 0);
    assert_eq!(outcome.counter(Counter::MergeSkipped), 5);
}

#[test]
fn a_queue_that_takes_100_ms_to_drain_is_waited_for() {
    let queued = (1000..1020).map(|frame| (200 * MS + (frame - 999) * 5 * MS, Working, frame));
    let outcome = hitless(&[
        stream(Working, 0..1000, 0),
        queued.collect(),
        stream(Protection, 1020..3000, 0),
    ]);
    assert!(outcome.delivered.iter().copied().eq(0..3000));
    assert_eq!(outcome.time_of(1020), 300 * MS);
    assert_eq!(outcome.time_of(2000), 2000 * SPACING);
}

#[test]
fn a_silent_path_is_waited_for_only_as_long_as_the_skew() {
    let outcome = hitless(&[
        stream(Working, 0..1000, 0),
        stream(Protection, 1050..2000, 0),
    ]);
    assert_eq!(outcome.delivered, all(&[0..1000, 1050..2000]));
    assert_eq!(outcome.time_of(1050), 1050 * SPACING + 10 * MS);
}

#[test]
fn no_frame_is_held_beyond_the_limits() {
    let trickle = (1000..1100).map(|frame| (200 * MS + (frame - 999) * 5 * MS, Working, frame));
    let streams = [
        stream(Working, 0..1000, 0),
        trickle.collect(),
        stream(Protection, 1100..5000, 0),
    ];
    let outcome = hitless(&streams);
    assert_eq!(outcome.time_of(1100), 1100 * SPACING + 150 * MS);
    assert!(outcome.delivered.is_sorted());

    let small = Config {
        merge_frames: 16,
        ..config()
    };
    let outcome = run(&small, Protection, false, &streams);
    assert_eq!(outcome.most_held, 16);
    assert_eq!(outcome.counter(Counter::MergeOverflows), 1);
    assert!(outcome.delivered.is_sorted());
}

#[test]
fn frames_from_an_earlier_turn_of_the_count_do_not_derail_the_stream() {
    // A radio at rate 0 kept these for 12 s, and now their numbers seem to lie ahead.
    let stale = (0..50).map(|frame| (12_000 * MS + frame, Working, frame));
    let outcome = hitless(&[stream(Protection, 59_000..62_000, 0), stale.collect()]);
    assert!(outcome.delivered.iter().copied().eq(59_000..62_000));
}

#[test]
fn a_sender_that_starts_afresh_is_followed() {
    let streams = [
        stream(Working, 5000..6000, 0),
        stream(Working, 0..1000, 1200 * MS),
    ];
    let outcome = run(&config(), Working, false, &streams);
    assert_eq!(outcome.delivered, all(&[5000..6000, 750..1000]));
    assert_eq!(outcome.counter(Counter::SequenceRestarts), 1);
}

proptest! {
    #![proptest_config(crate::seeded(100))]

    #[test]
    fn switches_between_sound_paths_lose_nothing(
        first in prop_oneof![0..100u64, 64_000..65_535u64],
        delays in [0..10 * MS, 0..10 * MS],
        turns in prop::collection::vec(60..1000u64, 2..6),
    ) {
        let (mut streams, mut next, mut path) = (Vec::new(), first, Working);
        for turn in turns {
            streams.push(stream(path, next..next + turn, *path.of(&delays)));
            (next, path) = (next + turn, path.other());
        }
        prop_assert!(hitless(&streams).delivered.into_iter().eq(first..next));
    }

    #[test]
    fn packet_one_plus_one_delivers_whatever_either_path_did(
        first in prop_oneof![0..100u64, 64_000..65_535u64],
        delays in [0..9 * MS, 0..9 * MS],
        stretches in prop::collection::vec((prop_oneof![1..5u64, 1..1500u64], any::<[bool; 2]>()), 1..12),
    ) {
        let (mut streams, mut expected, mut next) = (Vec::new(), Vec::new(), first);
        for (len, sound) in [(100, [true; 2])].into_iter().chain(stretches) {
            for &path in Path::ALL.iter().filter(|path| *path.of(&sound)) {
                streams.push(stream(path, next..next + len, *path.of(&delays)));
            }
            if sound.contains(&true) {
                expected.extend(next..next + len);
            }
            next += len;
        }
        prop_assert_eq!(run(&config(), Working, true, &streams).delivered, expected);
    }
}
