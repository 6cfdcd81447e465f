// SPDX-License-Identifier: GPL-2.0

//! A fade under each kind of OAM, with each protection protocol that goes with it.

use testing::scenario::{run, Protection, Working};
use testing::{Target, Test};

use super::helpers::{assert_moves, assert_sessions_held, departures, lsps, timed};

pub fn tests() -> Vec<Test> {
    vec![
        timed(g8113_with_aps),
        timed(y1711_with_y1720),
        timed(the_other_pairings).target(Target::Long),
    ]
}

/// The radio falls from 4 to 2.4 Mbit/s, which leaves room for the more important LSP alone.
fn assert_a_fade_moves_the_right_lsp(ends: &str, signal: &str) {
    let run = run(&format!(
        "duration_s = 7\nworking.rates = [[0, 4], [0.5, 2.4], [1.5, 4]]\n\
         [balancer]\nsignal = '{signal}'\n\
         [ends]\nwtr_s = 0.5\nbfd_interval_ms = 10\n{}\n{}",
        ends.replace("; ", "\n"),
        lsps(["load = 1.4; priority = 9", "load = 1.4; reverse_load = 0.1"])
    ));
    assert_moves(&run, &[("lsp2", Protection), ("lsp2", Working)]);
    assert!(departures(&run)[0].1 < 50.0, "{ends}: {:?}", run.switches);
    assert_eq!(run.flow("lsp1").lost, 0, "{ends}");
    assert_sessions_held(&run);
}

fn g8113_with_aps() {
    assert_a_fade_moves_the_right_lsp(
        "oam = 'g8113'; protocol = 'aps'; oam_channel = 0x7FFA",
        "gate",
    );
}

fn y1711_with_y1720() {
    assert_a_fade_moves_the_right_lsp("oam = 'y1711'; protocol = 'y1720'", "ais");
}

fn the_other_pairings() {
    let pairings = [
        ("bfd", "psc-aps"),
        ("bfd", "aps"),
        ("g8113", "psc"),
        ("g8113", "psc-aps"),
        ("g8113", "aps"),
    ];
    for (oam, protocol) in pairings {
        assert_a_fade_moves_the_right_lsp(
            &format!("oam = '{oam}'; protocol = '{protocol}'"),
            "gate",
        );
    }
}
