// SPDX-License-Identifier: GPL-2.0

//! That priorities hold however the link came to be as it is.

use testing::scenario::{run, Protection, Working};
use testing::Test;

use super::helpers::{assert_moves, lsps, timed};

pub fn tests() -> Vec<Test> {
    vec![
        timed(after_a_partial_recovery_the_higher_priority_displaces_the_lower),
        timed(when_the_backup_fails_the_lowest_priority_loses_the_frames),
        timed(idle_lsps_are_gated_when_their_checks_crowd_out_traffic),
    ]
}

fn after_a_partial_recovery_the_higher_priority_displaces_the_lower() {
    let run = run(&format!(
        "duration_s = 6\nworking.rates = [[0, 10], [0.5, 3], [1.5, 6]]\n\
         ends = {{ wtr_s = 1, bfd_interval_ms = 20 }}{}",
        lsps(["priority = 7; load = 4", "load = 2.5"])
    ));
    assert_eq!(
        run.moves(),
        [
            ("lsp1", Protection),
            ("lsp1", Working),
            ("lsp2", Protection)
        ]
    );
    let losses = &run.flow("lsp1").losses;
    assert!(losses.iter().all(|loss| loss.to_s < 1.0), "{losses:?}");
}

fn when_the_backup_fails_the_lowest_priority_loses_the_frames() {
    let run = run(&format!(
        "duration_s = 3\nworking.rates = [[0, 20], [1, 7]]\nprotection.cuts = [[0.3, 3]]\n\
         ends.bfd_interval_ms = 10{}",
        lsps([
            "priority = 7; load = 3",
            "priority = 3; load = 2",
            "load = 4"
        ])
    ));
    assert_moves(&run, &[]);
    let lost = ["lsp1", "lsp2", "lsp3"].map(|lsp| run.flow(lsp).lost);
    assert!(lost[..2] == [0, 0] && lost[2] > 300, "{lost:?}");
}

fn idle_lsps_are_gated_when_their_checks_crowd_out_traffic() {
    let keys = ["load = 1; priority = 7; pinned = true"]
        .into_iter()
        .chain(["load = 0"; 8]);
    let run = run(&format!(
        "duration_s = 1.5\nworking.rates = [[0, 20], [0.5, 2.5]]{}",
        lsps(keys)
    ));
    let gated = run.lab().session_drops.iter().filter(|drop| drop.gated);
    // Of 2,450 kbit/s the pinned LSP takes 1,266, which leaves room for five times 230.
    assert_eq!((gated.count(), run.flow("lsp1").lost), (3, 0));
}
