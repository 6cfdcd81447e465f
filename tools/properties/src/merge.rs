// SPDX-License-Identifier: GPL-2.0

//! The receiver of a pseudowire, under any numbers: it keeps to its limits of frames and of time,
//! and each frame leaves it once.

use std::collections::VecDeque;

use proto::endpoint::config::Config;
use proto::endpoint::group::Selector;
use proto::endpoint::merge::{Merge, Queue, Sink, Stamp};
use proto::endpoint::sequence::Checker;
use proto::endpoint::status::{Counter, Path};
use proto::time::{MICROSECOND, MILLISECOND};

use crate::choices::Choices;

#[derive(Default)]
struct Lane(VecDeque<(usize, Stamp)>);

impl Queue for Lane {
    type Frame = usize;

    fn push(&mut self, frame: usize, stamp: Stamp) {
        self.0.push_back((frame, stamp));
    }

    fn first(&self) -> Option<Stamp> {
        Some(self.0.front()?.1)
    }

    fn pop(&mut self) -> Option<usize> {
        Some(self.0.pop_front()?.0)
    }
}

/// How often each frame has left.
struct Exits(Vec<u8>);

impl Sink<usize> for Exits {
    fn deliver(&mut self, frame: usize) {
        self.0[frame] += 1;
    }

    fn discard(&mut self, frame: usize) {
        self.0[frame] += 1;
    }

    fn count(&mut self, _: Counter, _: u64) {}
}

fn any_selector(choices: &mut Choices) -> Selector {
    Selector {
        takes_both: false,
        selected: choices.among(Path::ALL),
        duplicates: choices.flag(),
        failed: [choices.flag(), choices.flag()],
        blocked: [false; 2],
        locked: [false; 2],
        looped: [false; 2],
        carrier: true,
    }
}

pub(crate) fn check(mut choices: Choices) {
    let config = Config {
        merge_frames: 16,
        merge_skew_us: choices.within(100, 1_000_000) as u32,
        merge_hold_ms: choices.within(1, 1000) as u32,
        ..Config::default()
    };
    let (mut merge, checker) = (Merge::<Lane>::default(), Checker::default());
    let (mut exits, mut now, mut numbers) = (Exits(Vec::new()), 0, [65_500u16; 2]);
    merge.follow(&config, &any_selector(&mut choices), now);
    while !choices.is_empty() {
        let path = choices.among(Path::ALL);
        let number = path.of_mut(&mut numbers);
        match choices.below(8) {
            0 => merge.follow(&config, &any_selector(&mut choices), now),
            1 => *number = number.wrapping_add(choices.within(0, 65_535) as u16),
            2 => now += choices.within(0, 2_000_000) * MICROSECOND,
            3 if choices.flag() => {
                merge.doubt();
                checker.doubt();
            }
            3 => _ = merge.release(choices.below(20) as u32, now, &mut exits),
            _ => {
                for _ in 0..choices.below(24) {
                    *number = number.wrapping_add(1);
                    exits.0.push(0);
                    merge.receive(path, *number, exits.0.len() - 1, now, &mut exits);
                    checker.check(*number, 0, || now);
                    assert!(merge.held() <= config.merge_frames);
                }
            }
        }
    }
    let limit = now + u64::from(config.merge_hold_ms) * MILLISECOND;
    assert!(
        merge.held() == 0 || merge.due() <= limit,
        "no timer is set for what it holds"
    );
    merge.release(u32::MAX, limit, &mut exits);
    assert!(exits.0.iter().all(|&count| count == 1), "{:?}", exits.0);
}
