// SPDX-License-Identifier: GPL-2.0

//! What the tests of this suite share.

use testing::scenario::{Protection, Run, Side};
use testing::{host, Test};

/// A test of a scenario whose loads and times are beyond the debug kernel.
pub fn timed(body: impl Fn() + Send + Sync + 'static) -> Test {
    host(body).not_on_debug()
}

/// LSPs named lsp1, lsp2 and so on, each with these keys.
pub fn lsps<S: AsRef<str>>(keys: impl IntoIterator<Item = S>) -> String {
    let table = |keys: S| format!("\n[[lsp]]\n{}\n", keys.as_ref().replace("; ", "\n"));
    keys.into_iter().map(table).collect()
}

/// Each switch to the protection path: its LSP, and how long it took.
pub fn departures(run: &Run) -> Vec<(&str, f64)> {
    let away = run.switches.iter().filter(|switch| switch.to == Protection);
    away.map(|switch| (&*switch.lsp, switch.took_ms)).collect()
}

/// The switches are these and no others, in any order.
#[track_caller]
pub fn assert_moves(run: &Run, expected: &[(&str, Side)]) {
    let (mut moves, mut expected) = (run.moves(), expected.to_vec());
    moves.sort_by_key(|&(lsp, _)| lsp);
    expected.sort_by_key(|&(lsp, _)| lsp);
    assert_eq!(moves, expected);
}

/// No session fell but those that a balancer felled.
#[track_caller]
pub fn assert_sessions_held(run: &Run) {
    let drops = &run.lab().session_drops;
    assert!(drops.iter().all(|drop| drop.gated), "{drops:?}");
}
