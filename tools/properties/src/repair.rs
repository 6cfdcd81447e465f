// SPDX-License-Identifier: GPL-2.0

//! One node of a repaired LSP, under any neighbours: it keeps to its buffer, a timer is set for all
//! that it holds, and once it is left alone every frame has left it once.

mod trace;

use std::collections::VecDeque;

use proto::repair::uapi::{Health, Input, LspConfig, Method, State, Way};
use proto::repair::{Arrival, Item, Loopback, Lsp, Node, Queue, Source, Surroundings};
use proto::time::{MICROSECOND, NEVER, SECOND};
use proto::wire::repair::{Address, After, Ask, Grant, Junction, Marker, Signal};

use crate::choices::Choices;

/// Frames that wait, in a host's memory.
pub struct Waiting<F>(VecDeque<Item<F>>);

impl<F> Default for Waiting<F> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<F> Queue for Waiting<F> {
    type Frame = F;

    fn push(&mut self, item: Item<F>) {
        self.0.push_back(item);
    }

    fn first_bytes(&self) -> Option<u32> {
        Some(self.0.front()?.bytes)
    }

    fn pop(&mut self) -> Option<Item<F>> {
        self.0.pop_front()
    }
}

/// How often each frame has left, and whether it is a marker.
struct Exits {
    frames: Vec<(u8, bool)>,
    has_memory: bool,
}

impl Exits {
    fn item(&mut self, bytes: u32, marker: Option<Marker>) -> Item<usize> {
        self.frames.push((0, marker.is_some()));
        Item {
            frame: self.frames.len() - 1,
            bytes,
            marker,
        }
    }
}

impl Node<usize> for Exits {
    fn send(&mut self, _: Way, frame: usize) {
        self.frames[frame].0 += 1;
    }

    fn consume(&mut self, frame: usize) {
        assert!(self.frames[frame].1, "data was thrown away");
        self.frames[frame].0 += 1;
    }

    fn marker(&mut self, marker: Marker) -> Option<Item<usize>> {
        self.has_memory.then(|| self.item(60, Some(marker)))
    }

    fn signal(&mut self, _: u16, _: Signal) {}

    fn ais(&mut self, _: bool, _: bool) {}
}

/// The first settings that are valid, of those that the choices give.
fn any_config(choices: &mut Choices) -> LspConfig {
    let plain = LspConfig {
        label_in: 16,
        to: 1,
        label_out: 16,
        ..LspConfig::DEFAULT
    };
    let mut attempts = (0..16).map(|_| {
        let (method, position) = (choices.among(Method::ALL), choices.below(3) as u32);
        let (is_global, is_repaired) = (method.moves_the_ingress(), method != Method::None);
        let mut label = |label: u32, suits: bool| label * u32::from(suits && choices.below(4) > 0);
        let bypass = label(
            20,
            is_repaired && (position == 0 || !method.tells_upstream()),
        );
        let back = label(21, is_global && position > 0);
        LspConfig {
            bypass_label_in: label(17, is_repaired),
            protection_label_in: label(18, is_global),
            back_label_in: label(19, is_global),
            from: label(4, true),
            method,
            position,
            merge_position: 2,
            bypass,
            bypass_label_out: bypass,
            back,
            back_label_out: back,
            backpressure: choices.flag(),
            asks_first: choices.flag(),
            buffer_frames: choices.within(0, 40) as u32,
            wait_ms: choices.within(1, 60_000) as u32,
            catch_up_kbit: choices.within(0, 400_000_000) as u32,
            ..plain
        }
    });
    attempts
        .find(|config| config.validate().is_ok())
        .unwrap_or(plain)
}

fn any_marker(choices: &mut Choices) -> Marker {
    let to = Address {
        junction: choices.among(&Junction::ALL),
        position: choices.below(3) as u8,
    };
    let begin = Marker::Begin(
        to,
        choices.among(&[After::Break, After::End, After::Nothing]),
    );
    choices.among(&[begin, begin, Marker::End(to), Marker::Break, Marker::Fault])
}

fn any_ask(choices: &mut Choices) -> Ask {
    let grant = Grant {
        bytes: choices.word(),
        frames: choices.word(),
    };
    choices.among(&[Ask::NotReady(grant), Ask::Ready, Ask::Leave, Ask::Return])
}

/// Plays any history.
pub fn check(input: &[u8]) {
    trace::check(input);
    let choices = &mut Choices(input);
    let config = any_config(choices);
    let inputs = Vec::from_iter(config.inputs().map(|it| it.0));
    let mut lsp = Lsp::<Waiting<usize>>::new(config);
    let node = &mut Exits {
        frames: Vec::new(),
        has_memory: true,
    };
    let mut at = Surroundings {
        now: SECOND,
        health: [Health::Sound; 4],
        rate_kbit: [choices.within(1, 400_000_000) as u32; 4],
        is_egress: choices.below(4) == 3,
        room: 30,
    };
    while !choices.is_empty() {
        match choices.below(11) {
            0 => at.health[choices.below(4)] = choices.among(Health::ALL),
            1 => at.now += choices.within(0, 3_000_000) * MICROSECOND,
            2 => (at.room, node.has_memory) = (choices.within(0, 60) as u32, choices.below(4) > 0),
            3 => lsp.obey(choices.among(&Way::ALL), any_ask(choices), &at, node),
            10 => {
                let loopback = Loopback {
                    is_returned: choices.flag(),
                    until: at.now + choices.within(0, 60 * SECOND),
                };
                lsp.loop_back((choices.below(4) > 0).then_some(loopback), &at, node);
            }
            kind => {
                let (input, marker): (Input, _) = (
                    choices.among(&inputs),
                    (kind < 6).then(|| any_marker(choices)),
                );
                let source = Source {
                    port: choices.below(2) as u16,
                    label: 16,
                    round_trip: choices.within(0, 3 * SECOND),
                };
                let arrival = Arrival {
                    input,
                    source: (choices.below(4) > 0).then_some(source),
                    is_oam: kind == 6,
                    item: node.item(choices.within(14, 65_535) as u32, marker),
                };
                lsp.receive(arrival, &at, node);
            }
        }
        lsp.advance(&at, node);
        if let Some(Loopback { until, .. }) = lsp.loopback() {
            assert!(at.now < until && lsp.due() <= until && lsp.is_busy());
        }
        assert!(lsp.held() <= at.room.min(config.buffer_frames));
        assert!(
            lsp.held() == 0 || lsp.due() != NEVER && lsp.is_busy(),
            "frames are stranded"
        );
    }

    // A frame may wait at three joins and an outlet, and the backlog is then worked off. Each held
    // beginning of a stream waits once more for its end, and once for the answer if the node asks first.
    let waits = 4 + u64::from(lsp.held()) * (1 + u64::from(config.asks_first));
    let limit = at.now + waits * 60 * SECOND + 200 * SECOND;
    at.health = [Health::Sound; 4];
    for calls in 0.. {
        lsp.advance(&at, node);
        if lsp.due() == NEVER {
            break;
        }
        at.now = at.now.max(lsp.due());
        assert!(calls < 1000 && at.now < limit, "it does not come to rest");
    }
    assert_eq!(
        (lsp.state(), lsp.is_busy(), lsp.held()),
        ((State::Normal, None), false, 0)
    );
    assert!(
        node.frames.iter().all(|frame| frame.0 == 1),
        "{:?}",
        node.frames
    );
}
