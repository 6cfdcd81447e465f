// SPDX-License-Identifier: GPL-2.0

//! What must hold for every kind of end. The lines that begin with `figure:` are the table in
//! Documentation/peers.md.

use testing::scenario::{Protection, Working};
use testing::{host, Target, Test};

use super::rig::*;

/// How much later than after a cut a VLAN may move in a fade.
const MARGIN_MS: f64 = 50.0;
/// A return takes the balancer's hold-up time, a hello, and the routers' own delays.
const RETURN_S: f64 = 15.0;
/// The queue that has built up by the time of a move is gone this much later.
const DRAIN_S: f64 = 0.5;

/// Makes a module of tests for each kind, with the interval at which its reaction is timed. That is
/// short, since where an event falls between two checks shifts the reaction by up to an interval.
macro_rules! kinds {
    ($($module:ident: $kind:literal, $interval_ms:literal, $unloading:ident;)*) => {
        $(mod $module {
            pub fn moves_as_fast_as_after_a_cut() {
                super::reaction($kind, $interval_ms);
            }

            pub fn stays_away_for_two_minutes() {
                super::long_fade($kind);
            }

            pub fn holds_in_overload_and_returns_on_unloading() {
                super::overload_and_unloading($kind);
            }
        })*

        pub fn tests() -> Vec<Test> {
            let tests = [$(
                host($module::moves_as_fast_as_after_a_cut).target(Target::Long),
                host($module::stays_away_for_two_minutes).target(Target::Long),
                host($module::holds_in_overload_and_returns_on_unloading).target(Target::$unloading),
            )*];
            tests.map(Test::not_on_debug).into()
        }
    };
}

kinds! {
    bird_ospf: "bird-ospf", 20, Default;
    frr_ospf: "frr-ospf", 20, Default;
    frr_isis: "frr-isis", 20, Long;
    frr_bgp: "frr-bgp", 20, Long;
    ovs_bfd: "ovs-bfd", 20, Long;
    ovs_cfm: "ovs-cfm", 10, Default;
}

fn reaction(kind: &'static str, interval_ms: u32) {
    const EVENT_S: f64 = 0.3;
    const DURATION_S: f64 = 1.0;
    // Each VLAN has a frame every 2 ms, which is the grain of the times.
    let trial = || Trial {
        interval_ms,
        scale: 10.0,
        ..Trial::new(kind, DURATION_S)
    };
    let cut = Trial {
        actions: vec![(
            EVENT_S,
            "sp",
            format!("bridge vlan del dev eth0 vid {BULK_VLAN}"),
        )],
        ..trial()
    }
    .run();
    assert_eq!(cut.moves(), [(BULK, Protection)]);
    // The command takes a while, so the cut counts from the first frame that it took.
    let after_cut_ms = 1e3 * (cut.switches[0].at_s - cut.flow(BULK).losses[0].from_s);

    let fade = Trial {
        fade_s: Some((EVENT_S, DURATION_S)),
        ..trial()
    }
    .run();
    assert_eq!(fade.moves(), [(BULK, Protection)]);
    assert_only_bulk_fell(&fade, 1);
    let in_fade_ms = fade.switches[0].took_ms;
    println!(
        "figure: {kind} moves {after_cut_ms:.0} ms after a cut, {in_fade_ms:.0} ms into a fade"
    );
    assert!(in_fade_ms <= after_cut_ms + MARGIN_MS);
}

fn long_fade(kind: &'static str) {
    let (from_s, to_s) = (1.0, 121.0);
    // At this low rate, one padded hello of IS-IS is more than the radio's usual buffer holds.
    let buffer = if kind == "frr-isis" {
        "buffer_ms = 100"
    } else {
        ""
    };
    let run = Trial {
        fade_s: Some((from_s, to_s)),
        working: buffer.into(),
        ..Trial::new(kind, to_s + RETURN_S)
    }
    .run();
    assert_eq!(run.moves(), [(BULK, Protection), (BULK, Working)]);
    assert_only_bulk_fell(&run, 1);
    let (left_s, back_s) = (run.switches[0].at_s, run.switches[1].at_s);
    let lost = ["voice", "office", BULK].map(|name| run.flow(name).lost);
    println!(
        "figure: {kind} leaves {:.2} s into a long fade, is back {:.1} s after it, and loses {lost:?}",
        left_s - from_s,
        back_s - to_s
    );
    assert!(back_s > to_s, "{back_s}");
    for name in ["voice", "office"] {
        let losses = &run.flow(name).losses;
        assert!(
            losses.iter().all(|loss| loss.to_s <= left_s + DRAIN_S),
            "{losses:?}"
        );
    }
}

fn overload_and_unloading(kind: &'static str) {
    const OVERLOAD: f64 = 5.0;
    let (from_s, to_s, unload_s) = (1.0, 6.0, 7.0);
    let flood = OVERLOAD * FADED;
    let run = Trial {
        // The rain outlasts the module, so that it is not the balancer that opens the gate.
        fade_s: Some((from_s, unload_s + 0.5)),
        voice_load: Some(format!(
            "[[0, {LOAD}], [{from_s}, {flood}], [{to_s}, {LOAD}]]"
        )),
        pinned: true,
        actions: vec![(unload_s, "sp", "rmmod lb_monitor".into())],
        ..Trial::new(kind, unload_s + RETURN_S / 2.0)
    }
    .run();
    assert_eq!(run.moves(), [(BULK, Protection), (BULK, Working)]);
    assert_only_bulk_fell(&run, 1);
    let voice = run.flow("voice");
    assert!(
        voice.lost > voice.received,
        "there was no overload: {voice:?}"
    );
    let back_s = run.switches[1].at_s - unload_s;
    println!("figure: {kind} is back {back_s:.1} s after the unloading");
    assert!(back_s > 0.0);
}
