// SPDX-License-Identifier: GPL-2.0

//! A polled hop in a whole network.

use testing::scenario::{run, Protection, Run, Working};
use testing::{host, Target, Test};

pub fn tests() -> Vec<Test> {
    vec![
        host(a_polled_fall_moves_an_lsp_within_one_interval).not_on_debug(),
        host(a_figure_that_lags_delays_the_move_by_as_much).target(Target::Long),
        host(killing_the_agent_leaves_no_gate_closed_beyond_the_lease),
    ]
}

/// The gate, three missed checks, and the poll's own round trip.
const MOVE_MS: f64 = 20.0;

/// Two LSPs, of which only one fits once the radio has fallen at 1 s.
fn fade(seconds: u32, rise: &str, hop: &str, rest: &str) -> Run {
    run(&format!(
        "duration_s = {seconds}
         {rest}
         lsp = [{{ load = 4, priority = 1 }}, {{ load = 4 }}]
         [working]
         feed = 'snmp'
         rates = [[0, 12], [1, 6]{rise}]
         {hop}"
    ))
}

fn a_polled_fall_moves_an_lsp_within_one_interval() {
    let run = fade(9, ", [3, 12]", "", "ends.wtr_s = 1");
    assert_eq!(run.moves(), [("lsp2", Protection), ("lsp2", Working)]);
    let took_ms = run.switches[0].took_ms;
    println!("polled each second: {took_ms:.0} ms from the fall to the move");
    assert!(took_ms < 1000.0 + MOVE_MS);
}

fn a_figure_that_lags_delays_the_move_by_as_much() {
    let run = fade(2, "", "report_period_ms = 50\nreport_delay_ms = 400", "");
    assert_eq!(run.moves(), [("lsp2", Protection)]);
    let took_ms = run.switches[0].took_ms;
    println!("polled each 50 ms, 400 ms late: {took_ms:.0} ms from the fall to the move");
    assert!((400.0..460.0 + MOVE_MS).contains(&took_ms));
}

fn killing_the_agent_leaves_no_gate_closed_beyond_the_lease() {
    // The lease is three times the interval and the time-out of 2 s. It was renewed in its last quarter.
    let (killed_s, lease_s) = (2.0, 6.3);
    let gate = |at_s: f64, state: u8| {
        let run =
            format!("mwlb metrics | grep '^mwlb_lsp_gated.*lsp2.* {state}$' >/out/gate-{state}");
        format!("{{ at_s = {at_s}, node = 'sp', run = \"{run}\" }}")
    };
    let kill = "for id in $(ip netns pids sp); do ! grep -qa agent.*node- /proc/$id/cmdline || [ $id = $$ ] || kill -9 $id; done";
    let actions = format!(
        "action = [{{ at_s = {killed_s}, node = 'sp', run = '{kill}' }}, {}, {}]",
        gate(killed_s + lease_s / 2.0, 1),
        gate(killed_s + lease_s + 0.05, 0)
    );
    let run = fade(
        10,
        "",
        "report_period_ms = 100",
        &format!("ends = {{ wtr_s = 1, bfd_interval_ms = 30 }}\n{actions}"),
    );
    for state in [1, 0] {
        let seen = std::fs::read_to_string(run.out.join(format!("gate-{state}"))).unwrap();
        assert!(
            seen.ends_with(&format!(" {state}\n")),
            "the gate was not {state}"
        );
    }
    assert_eq!(run.moves(), [("lsp2", Protection), ("lsp2", Working)]);
}
