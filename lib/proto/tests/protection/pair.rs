// SPDX-License-Identifier: GPL-2.0

//! Two ends, whose messages take a millisecond and are lost when they are told to be.

use std::collections::VecDeque;

use proto::endpoint::config::Config;
use proto::endpoint::group::Refused;
use proto::endpoint::status::{Path, State};
use proto::oam::psc::Steering;
use proto::time::{Nanos, SECOND};

use crate::end::{spell, End, MS};

pub const A: usize = 0;
pub const Z: usize = 1;

pub struct Pair {
    pub ends: [End; 2],
    /// How many of each end's next messages are lost.
    pub lose: [usize; 2],
    /// Each end's working path is the other's protection path.
    pub crossed: bool,
    cut: [bool; 2],
    forwarded: [usize; 2],
    /// The arrival, the receiver, the channel and the bytes.
    flying: VecDeque<(Nanos, usize, u16, Vec<u8>)>,
}

impl Pair {
    pub fn start(configs: [Config; 2]) -> Self {
        Self {
            ends: configs.map(End::new),
            lose: [0; 2],
            crossed: false,
            cut: [false; 2],
            forwarded: [0; 2],
            flying: VecDeque::new(),
        }
    }

    /// Two ends that have heard each other.
    pub fn with(configs: [Config; 2]) -> Self {
        let mut pair = Self::start(configs);
        pair.run(SECOND);
        pair
    }

    pub fn now(&self) -> Nanos {
        self.ends[A].now
    }

    /// Gives one end an input, and lets the burst and its answer pass.
    #[track_caller]
    pub fn give(&mut self, end: usize, input: &str) {
        self.ends[end].give(input).unwrap();
        self.run(30 * MS);
    }

    /// Gives both ends an input at the same instant.
    #[track_caller]
    pub fn give_both(&mut self, [a, z]: [&str; 2]) {
        self.ends[A].give(a).unwrap();
        self.give(Z, z);
    }

    pub fn steer(&mut self, end: usize, wish: Steering) -> Result<(), Refused> {
        let end = &mut self.ends[end];
        let result = end.protection.steer(wish, true, end.now);
        end.advance();
        self.run(30 * MS);
        result
    }

    /// Cuts a path or mends it, which both ends see.
    pub fn cut(&mut self, path: Path, cut: bool) {
        *path.of_mut(&mut self.cut) = cut;
        let inputs = [["SFc-W", "SFc-P"], ["SF-W", "SF-P"]][usize::from(cut)];
        self.give_both([path, self.at_far_end(path)].map(|it| *it.of(&inputs)));
    }

    fn at_far_end(&self, path: Path) -> Path {
        match self.crossed {
            true => path.other(),
            false => path,
        }
    }

    fn is_cut(&self, from: usize, path: Path) -> bool {
        *[path, self.at_far_end(path)][from].of(&self.cut)
    }

    pub fn states(&self) -> [State; 2] {
        self.ends.each_ref().map(End::state)
    }

    pub fn selected(&self) -> [Path; 2] {
        self.ends.each_ref().map(|end| end.protection.selected())
    }

    /// Whether a frame of each customer reaches the other exactly once.
    pub fn delivers(&self) -> bool {
        [A, Z].into_iter().all(|from| {
            let [sender, receiver] = [from, 1 - from].map(|end| &self.ends[end].protection);
            let copies = Path::ALL.iter().filter(|&&path| {
                (sender.duplicates() || sender.selected() == path)
                    && !self.is_cut(from, path)
                    && (receiver.takes_both() || receiver.selected() == self.at_far_end(path))
            });
            copies.count() == 1
        })
    }

    /// All that an end has said, without repetitions.
    pub fn story(&self, end: usize) -> String {
        let sent = self.ends[end].sent.iter();
        let mut said: Vec<_> = sent.map(|(_, channel, it)| spell(*channel, it)).collect();
        said.dedup();
        said.join(" ")
    }

    pub fn run(&mut self, span: Nanos) {
        let stop = self.now() + span;
        loop {
            self.forward();
            let timers = self.ends.iter().map(|end| end.protection.due());
            let next = timers.chain(self.flying.front().map(|it| it.0)).min();
            let now = next.unwrap().min(stop);
            self.ends.iter_mut().for_each(|end| end.now = now);
            if self.flying.front().is_some_and(|it| it.0 == now) {
                let (_, to, channel, bytes) = self.flying.pop_front().unwrap();
                let path = self.at_far_end(Path::Protection);
                self.ends[to].hear(path, channel, &bytes);
                continue;
            }
            self.ends.iter_mut().for_each(End::advance);
            if now == stop {
                return self.forward();
            }
        }
    }

    fn forward(&mut self) {
        for from in [A, Z] {
            let is_cut = self.is_cut(from, Path::Protection);
            let sent = &self.ends[from].sent;
            for (at, channel, bytes) in &sent[self.forwarded[from]..] {
                match self.lose[from] {
                    _ if is_cut => {}
                    0 => (self.flying).push_back((at + MS, 1 - from, *channel, bytes.clone())),
                    _ => self.lose[from] -= 1,
                }
            }
            self.forwarded[from] = sent.len();
        }
    }
}
