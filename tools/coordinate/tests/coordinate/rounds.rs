// SPDX-License-Identifier: GPL-2.0

//! What two coordinators ask of their kernels as time passes. One service waits to be recalled.

use coordinate::{Coordinator, Counsel, Kernel, PathReading, PortReading, Side};
use proto::balance::knobs::Config;
use proto::balance::uapi::{Gateable, Protocol, Radio, Reason, State, Switching};
use proto::balance::Settings;
use proto::time::{Nanos, MILLISECOND, SECOND};

const ROUND: Nanos = 50 * MILLISECOND;

/// The times of a kernel's requests.
#[derive(Default)]
struct Requests {
    now: Nanos,
    refuses: bool,
    advised: Vec<(Nanos, bool)>,
    promised: Vec<Nanos>,
    /// Each with the time of its question.
    recalled: Vec<(Nanos, Nanos)>,
}

impl Kernel for Requests {
    fn advise(&mut self, _: usize, counsel: Option<&Counsel>) -> bool {
        self.advised.push((self.now, counsel.is_some()));
        true
    }

    fn promise(&mut self, _: usize, _: usize) -> bool {
        self.promised.extend((!self.refuses).then_some(self.now));
        !self.refuses
    }

    fn recall(&mut self, _: usize, _: usize, asked_at: Nanos) {
        self.recalled.push((self.now, asked_at));
    }

    fn steer(&mut self, _: usize, _: Side) {
        unreachable!("there is no end");
    }
}

fn reading(protects: bool, load_kbit: u32) -> PortReading {
    let path = PathReading {
        name: "a".into(),
        settings: Settings {
            protects,
            recall: true,
            ..Settings::default()
        },
        direction: None,
        recall_after: vec!["w".into()],
        state: match protects {
            true => (State::Carried, Reason::Started, 0),
            false => (State::Returning, Reason::Nominal, 0),
        },
        gated: false,
        manual: false,
        gateable: Gateable::Yes,
        protocol: Some(Protocol::Bfd),
        load_kbit: Some(load_kbit),
        checks_kbit: Some(230),
        session_up: true,
        switching: Switching::Free,
        promised: false,
    };
    PortReading {
        id: if protects { "p" } else { "w" }.into(),
        config: Config::DEFAULT,
        radio: Radio::Nominal,
        rate_kbit: Some(140_000),
        unmanaged_kbit: 0,
        backlog_bytes: 0,
        draining: false,
        paths: vec![path],
    }
}

/// The working path's node, and then the protection path's.
struct Pair([(Coordinator, Requests); 2]);

impl Pair {
    fn new() -> Self {
        Self([1, 1000].map(|number| (Coordinator::new(number), Requests::default())))
    }

    /// Each node `hears` the other's latest report or none.
    fn run(&mut self, span: Nanos, hears: bool) -> [&Requests; 2] {
        for _ in 0..span / ROUND {
            let told = [1, 0].map(|other| self.0[other].0.report().clone());
            for (node, (coordinator, kernel)) in self.0.iter_mut().enumerate() {
                kernel.now += ROUND;
                let peers = &[&told[node]][..usize::from(hears)];
                coordinator.observe(kernel.now, vec![reading(node == 1, 30_000)], Vec::new());
                coordinator.replan(peers);
                coordinator.act(kernel.now, peers, kernel);
            }
        }
        self.0.each_ref().map(|node| &node.1)
    }
}

#[test]
fn one_promise_is_made_between_the_question_and_the_recall() {
    let mut pair = Pair::new();
    let [working, protection] = pair.run(2 * SECOND, true);
    let (&[promised], &[(recalled, asked)]) = (&working.promised[..], &protection.recalled[..])
    else {
        panic!("{:?} {:?}", working.promised, protection.recalled);
    };
    assert!(SECOND / 2 < asked && asked < promised && promised < recalled);
}

#[test]
fn without_a_promise_there_is_no_recall() {
    let mut pair = Pair::new();
    pair.0[0].1.refuses = true;
    assert_eq!(pair.run(20 * SECOND, true)[1].recalled, []);
    pair.0[0].1.refuses = false;
    assert_eq!(pair.run(20 * SECOND, true)[1].recalled.len(), 1);
}

#[test]
fn ends_that_do_not_return_are_disturbed_ever_less_often() {
    let mut pair = Pair::new();
    let recalled = &pair.run(800 * SECOND, true)[1].recalled;
    let gaps: Vec<_> = recalled
        .windows(2)
        .map(|it| (it[1].0 - it[0].0) / SECOND)
        .collect();
    assert_eq!(gaps, [2, 4, 8, 16, 32, 64, 128, 256, 256]);
}

#[test]
fn the_plan_is_renewed_each_second_and_withdrawn_when_the_peer_is_lost() {
    let mut pair = Pair::new();
    let given = pair.run(10 * SECOND, true)[0].advised.clone();
    assert!(given[1..].iter().all(|it| it.1) && given.len() < 15);
    assert!(given.windows(2).all(|it| it[1].0 - it[0].0 <= SECOND));
    let later = &pair.run(10 * SECOND, false)[0].advised[given.len()..];
    assert_eq!(later, [(10 * SECOND + ROUND, false)]);
}

#[test]
fn noise_in_a_load_is_no_news() {
    let mut coordinator = Coordinator::new(0);
    let loads = [30_000, 30_290, 29_200, 30_310, 29_500, 29_300];
    let is_news = loads.map(|kbit| coordinator.observe(0, vec![reading(true, kbit)], Vec::new()));
    assert_eq!(is_news, [true, false, false, true, false, true]);
}
