// SPDX-License-Identifier: GPL-2.0

//! What a fade moves, beside what it moves without agents.

use testing::scenario::{run, Protection, Run, Working};
use testing::Test;

use super::rig::{action, long, planned, short, status};

pub fn tests() -> Vec<Test> {
    vec![
        short(the_gate_moves_what_has_room_within_10_ms),
        long(ais_moves_it_within_1_ms),
        long(nothing_goes_to_a_path_that_is_down),
        long(nothing_goes_to_a_path_without_room_and_status_says_why),
        long(both_ends_of_a_hop_choose_the_same),
        long(hops_in_a_row_choose_the_same),
        long(two_hops_that_fade_at_once_do_not_count_on_the_same_room),
        long(a_committed_rate_counts_in_place_of_the_load),
        short(commanded_ends_move_and_return_and_no_session_falls),
    ]
}

/// What follows the third missed check: the sink tells the source, which waits for its next frame.
const SWITCHING_MS: f64 = 1.5;

/// Either LSP's leaving would do, and a balancer alone sheds the second. Only the first fits on the
/// protection path. Returns the time from the fade to its first frame there.
fn timed_fade(signal: &str) -> f64 {
    let run = planned(&format!(
        "duration_s = 2.8
         balancer.signal = '{signal}'
         working.rates = [[0, 20], [2.5, 7]]
         protection.rates = 5
         lsp = [{{ load = 3, frame_bytes = 150 }}, {{ load = 6 }}]"
    ));
    assert_eq!(run.moves(), [("lsp1", Protection)]);
    assert!(run.delivered_percent > 99.8);
    let took_ms = run.switches[0].took_ms;
    println!("by {signal}: {took_ms:.2} ms from the fade to the move");
    took_ms
}

fn the_gate_moves_what_has_room_within_10_ms() {
    assert!(timed_fade("gate") < 10.0 + SWITCHING_MS);
}

fn ais_moves_it_within_1_ms() {
    assert!(timed_fade("ais") < 1.0);
}

/// A scenario's runs with agents and without.
fn with_and_without(text: &str) -> [Run; 2] {
    let text = format!("ends.bfd_interval_ms = 20\n{text}");
    let runs = [planned(&text), run(&text)];
    let [with, without] = [0, 1].map(|at| (runs[at].delivered_percent, runs[at].moves()));
    println!("with agents {with:.2?}, and without {without:.2?}");
    runs
}

/// The LSPs that ended on their protection paths.
fn away(run: &Run) -> Vec<&str> {
    let lsps = run
        .lsps
        .iter()
        .filter(|(_, lsp)| lsp.final_path == Protection);
    lsps.map(|(name, _)| &**name).collect()
}

fn nothing_goes_to_a_path_that_is_down() {
    let [with, without] = with_and_without(
        "duration_s = 4
         working.rates = [[0, 10], [2.5, 3]]
         protection = { rates = 10, cuts = [[1, 9]] }
         lsp = [{ load = 2 }, { load = 2 }]",
    );
    let is_gated = |run: &Run| run.lab().session_drops.iter().any(|it| it.path == Working);
    assert!(!is_gated(&with) && is_gated(&without));
    assert_eq!(with.moves(), []);
}

fn nothing_goes_to_a_path_without_room_and_status_says_why() {
    let [with, without] = with_and_without(&format!(
        "duration_s = 4
         working.rates = [[0, 10], [2.5, 4]]
         protection.rates = 2
         lsp = [{{ load = 5 }}]
         action = [{}]",
        action(3.9, "sp", "mwlb status --json >/out/status.json")
    ));
    assert_eq!((away(&with), away(&without)), (vec![], vec!["lsp1"]));
    assert_eq!(with.moves(), []);
    assert!(with.delivered_percent > without.delivered_percent + 10.0);
    let service = &status(&with)["coordination"]["services"][0];
    assert_eq!(service["why"], "no-room");
    assert!((1500..2000).contains(&service["room_kbit"].as_u64().unwrap()));
}

/// The first LSP's leaving is enough in both directions. Each of the others' is enough in one.
fn both_ends_of_a_hop_choose_the_same() {
    let [with, without] = with_and_without(
        "duration_s = 3.5
         working.rates = [[0, 10], [2.5, 4.4]]
         lsp = [{ load = 3.2, reverse_load = 3.2 },
                { load = 3, reverse_load = 0.8 },
                { load = 0.8, reverse_load = 3 }]",
    );
    assert_eq!(with.moves(), [("lsp1", Protection)]);
    assert_eq!(away(&without), ["lsp2", "lsp3"]);
}

/// Either LSP's leaving is enough for the first hop, but only the larger one's for the second.
fn hops_in_a_row_choose_the_same() {
    let [with, without] = with_and_without(
        "duration_s = 9
         working = { rates = [[0, 10], [2.5, 4.6]], hop = [{ rates = [[0, 10], [2.5, 2]] }] }
         protection.rates = 10
         lsp = [{ load = 4 }, { load = 1 }]",
    );
    assert_eq!(
        (away(&with), away(&without)),
        (vec!["lsp1"], vec!["lsp1", "lsp2"])
    );
}

/// Both protection paths cross the radio from x to y, which has room for one.
fn two_hops_that_fade_at_once_do_not_count_on_the_same_room() {
    let [with, without] = with_and_without(
        "duration_s = 4
         link = [{ ends = ['a', 'b'], rates = [[0, 10], [2.5, 3]] },
                 { ends = ['c', 'd'], rates = [[0, 10], [2.5, 3]] },
                 { ends = ['x', 'y'], rates = 4.6 },
                 { ends = ['a', 'x'] }, { ends = ['c', 'x'] }, { ends = ['y', 'b'] }, { ends = ['y', 'd'] }]
         lsp = [{ load = 4, working = ['a', 'b'], protection = ['a', 'x', 'y', 'b'] },
                { load = 4, working = ['c', 'd'], protection = ['c', 'x', 'y', 'd'] }]",
    );
    assert_eq!((with.moves().len(), without.moves().len()), (1, 2));
    assert!(with.delivered_percent > without.delivered_percent + 5.0);
}

/// What is measured would fit. The second LSP's contract fits on neither path beside another LSP.
fn a_committed_rate_counts_in_place_of_the_load() {
    let fade = |contract: &str| {
        planned(&format!(
            "duration_s = 3
             ends.bfd_interval_ms = 20
             working.rates = [[0, 12], [2.5, 7]]
             protection.rates = 4
             lsp = [{{ load = 2 }}, {{ load = 1, {contract} }}]"
        ))
    };
    assert_eq!(fade("").moves(), []);
    assert_eq!(fade("committed_rate = 6").moves(), [("lsp1", Protection)]);
}

fn commanded_ends_move_and_return_and_no_session_falls() {
    let run = run("duration_s = 6
         ends = { commanded = true, bfd_interval_ms = 20 }
         working.rates = [[0, 6], [2.5, 2], [3, 6]]
         lsp = [{ load = 1.5, priority = 1 }, { load = 1.5 }]");
    assert_eq!(run.moves(), [("lsp2", Protection), ("lsp2", Working)]);
    assert_eq!(run.lab().session_drops, []);
    let [away, back] = [0, 1].map(|at| run.switches[at].took_ms);
    println!("by command: away {away:.1} ms after the fade, and back {back:.0} ms after its end");
}
