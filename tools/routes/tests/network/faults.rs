// SPDX-License-Identifier: GPL-2.0

//! Lost messages, second failures, flapping links and restarts. The rig itself checks that no frame
//! loops or comes twice, and that every node comes to rest.

use std::collections::HashMap;

use fastrand::Rng;
use proto::time::{MILLISECOND, SECOND};
use proto::wire::repair::{Ask, Marker, Signal};

use crate::graphs::{ladder, only, METHODS};
use crate::rig::{Event, Network, Payload};

#[test]
fn the_loss_of_every_message_of_one_kind_costs_no_frame() {
    let kinds: [fn(Payload) -> bool; 5] = [
        |it| matches!(it, Payload::Marker(Marker::Begin(..))),
        |it| matches!(it, Payload::Marker(Marker::End(_))),
        |it| matches!(it, Payload::Marker(Marker::Break)),
        |it| {
            matches!(
                it,
                Payload::Signal(Signal {
                    ask: Ask::Ready,
                    ..
                })
            )
        },
        |it| {
            matches!(
                it,
                Payload::Signal(Signal {
                    ask: Ask::NotReady(_),
                    ..
                })
            )
        },
    ];
    let mut timeouts = 0;
    for method in METHODS {
        let keys = [("w2-w3", "cuts = [[1, 2]]"), ("w3-w4", "delay_ms = 150")];
        let text = ladder(
            4,
            &format!("repair = '{method}'\nbackpressure = true"),
            only(&keys),
        );
        let text = text + "[[node]]\nname = 'w4'\nbuffer_frames = 12";
        let sound = Network::new(&text).run();
        for (kind, loses) in kinds.into_iter().enumerate() {
            let outcome = Network::new(&text).losing(loses).run();
            assert_eq!(outcome.lost, sound.lost, "{method}, kind {kind}");
            assert!(
                outcome.longest_delay < 3 * SECOND,
                "{method}, kind {kind}: {outcome:?}"
            );
            timeouts += outcome.timeouts;
        }
    }
    assert!(timeouts > 10);
}

#[test]
fn a_request_that_is_not_repeated_lapses() {
    let text = ladder(3, "repair = 'ordered'", only(&[]));
    let outcome = Network::new(&text)
        .with(SECOND, Event::Balancer(1, Ask::Leave))
        .run();
    assert_eq!(
        (outcome.lost.len(), outcome.reordered, outcome.repairs),
        (0, 0, 2)
    );
}

#[test]
fn after_any_trouble_every_frame_arrives_again() {
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let (last, mut cuts) = (rng.usize(2..6), HashMap::new());
        for _ in 0..rng.usize(1..5) {
            let (row, at) = (rng.choice(['w', 'w', 'p']).unwrap(), rng.usize(..last));
            let (from, period) = (rng.u32(500..1500), rng.u32(40..700));
            let flaps = (0..rng.u32(1..4)).map(|flap| from + flap * period);
            let spans =
                Vec::from_iter(flaps.map(|ms| [ms, ms + period / 2].map(|ms| f64::from(ms) / 1e3)));
            cuts.insert(
                format!("{row}{at}-{row}{}", at + 1),
                format!("cuts = {spans:?}"),
            );
        }
        let lsp = format!(
            "repair = '{}'\nbackpressure = {}",
            METHODS[seed as usize % 6],
            rng.bool()
        );
        let mut text = ladder(last, &lsp, |name| {
            cuts.get(name).cloned().unwrap_or_default()
        });
        for at in 0..=last {
            text += &format!(
                "[[node]]\nname = 'w{at}'\nbuffer_frames = {}\n",
                rng.choice([0, 3, 20, 999]).unwrap()
            );
        }
        let mut network = Network::new(&text);
        for _ in 0..rng.usize(..4) {
            let events = [
                Event::Restart(rng.usize(..2 * last)),
                Event::Balancer(rng.usize(..last), Ask::Leave),
            ];
            network = network.with(
                rng.u64(500..3000) * MILLISECOND,
                rng.choice(events).unwrap(),
            );
        }
        let odds = rng.u8(..100);
        let outcome = network
            .losing(move |it| !matches!(it, Payload::Data(_)) && rng.u8(..) < odds)
            .run();
        assert!(
            outcome.lost.iter().all(|&sent| sent < 9 * SECOND),
            "seed {seed}: {outcome:?}"
        );
        assert!(
            outcome.longest_delay < 3 * SECOND,
            "seed {seed}: {outcome:?}"
        );
    }
}
