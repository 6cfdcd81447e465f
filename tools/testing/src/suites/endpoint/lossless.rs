// SPDX-License-Identifier: GPL-2.0

//! Switching without loss, in the whole lab.

use testing::scenario::{example, run, Flow, Protection, Run, Working};
use testing::{host, Target, Test};

pub fn tests() -> Vec<Test> {
    let long = [
        host(rain_fade_by_gate_loses_nothing),
        host(rain_fade_by_ais_loses_nothing),
    ];
    let short = [
        host(a_fade_by_gate_loses_nothing_if_working_is_longer).also_on_cards(),
        host(a_fade_by_gate_loses_nothing_if_protection_is_longer),
        host(a_fade_by_ais_loses_nothing_if_working_is_longer),
        host(a_fade_by_ais_loses_nothing_if_protection_is_longer).also_on_cards(),
        host(a_hitless_cut_loses_only_what_was_sent_into_it),
        host(packet_one_plus_one_loses_nothing_to_cuts_of_either_path).also_on_cards(),
        host(a_cut_in_one_direction_leaves_both_ends_on_one_path),
    ];
    let all = short
        .into_iter()
        .chain(long.map(|it| it.target(Target::Long)));
    all.map(Test::not_on_debug).collect()
}

const WORKING_LONGER: (u32, u32) = (5, 0);
const PROTECTION_LONGER: (u32, u32) = (0, 5);

#[track_caller]
fn assert_faultless(run: &Run) {
    for flow in run.flows() {
        let Flow {
            lost,
            reordered,
            duplicated,
            ..
        } = *flow;
        assert_eq!((lost, reordered, duplicated), (0, 0, 0), "{flow:?}");
        assert!(flow.sent > 1000);
    }
}

/// The fades of rain-fade, once each and close together.
fn fade(signal: &str, (working_ms, protection_ms): (u32, u32)) {
    let run = run(&format!(
        "duration_s = 3.6
         working = {{ rates = [[0, 140], [0.2, 70], [0.4, 30], [0.6, 140]], delay_ms = {working_ms} }}
         protection = {{ delay_ms = {protection_ms} }}
         balancer = {{ policy = 'rate', signal = '{signal}' }}
         ends = {{ wtr_s = 0.3, hitless = true }}
         lsp = [{{ name = 'lsp1', load = 50 }}, {{ name = 'lsp2', load = 30 }}]"
    ));
    assert_faultless(&run);
    for lsp in ["lsp1", "lsp2"] {
        let moves: Vec<_> = run.switches_of(lsp).iter().map(|it| it.to).collect();
        assert_eq!(moves, [Protection, Working], "{lsp}");
    }
}

fn a_fade_by_gate_loses_nothing_if_working_is_longer() {
    fade("gate", WORKING_LONGER);
}

fn a_fade_by_gate_loses_nothing_if_protection_is_longer() {
    fade("gate", PROTECTION_LONGER);
}

fn a_fade_by_ais_loses_nothing_if_working_is_longer() {
    fade("ais", WORKING_LONGER);
}

fn a_fade_by_ais_loses_nothing_if_protection_is_longer() {
    fade("ais", PROTECTION_LONGER);
}

fn rain_fade(signal: &str) {
    for (working_ms, protection_ms) in [WORKING_LONGER, PROTECTION_LONGER] {
        let text = example("rain-fade")
            .replace("\"queue-growth\"", &format!("'rate'\nsignal = '{signal}'"))
            .replace("[ends]", "[ends]\nhitless = true")
            .replace(
                "[working]",
                &format!(
                    "[protection]\ndelay_ms = {protection_ms}\n[working]\ndelay_ms = {working_ms}"
                ),
            );
        let run = run(&text);
        assert_faultless(&run);
        assert_eq!(run.switches.len(), 10);
    }
}

fn rain_fade_by_gate_loses_nothing() {
    rain_fade("gate");
}

fn rain_fade_by_ais_loses_nothing() {
    rain_fade("ais");
}

fn a_hitless_cut_loses_only_what_was_sent_into_it() {
    let run = run("duration_s = 2
         working = { rates = [[0, 140]], cuts = [[0.3, 0.5]] }
         protection = { delay_ms = 5 }
         ends = { wtr_s = 0.3, hitless = true }
         lsp = [{ name = 'lsp1', load = 20 }]");
    assert_eq!(run.moves(), [("lsp1", Protection), ("lsp1", Working)]);
    let flow = run.flow("lsp1");
    assert_eq!((flow.reordered, flow.duplicated), (0, 0));
    let [loss] = &flow.losses[..] else {
        panic!("{flow:?}")
    };
    assert!(loss.from_s >= 0.299 && loss.to_s <= 0.311, "{loss:?}");
    assert!(flow.max_gap_ms < 30.0, "{flow:?}");
}

fn packet_one_plus_one_loses_nothing_to_cuts_of_either_path() {
    // The last two cuts come while BFD is still down on the other path.
    let run = run("duration_s = 3
         working = { rates = [[0, 140]], cuts = [[0.2, 0.4], [2.3, 2.5]] }
         protection = { delay_ms = 5, cuts = [[2, 2.2], [2.6, 2.8]] }
         ends = { wtr_s = 0.3, mode = 'packet-1+1' }
         lsp = [{ name = 'lsp1', load = 20, reverse_load = 5 }]");
    assert_faultless(&run);
    assert!(run.flow("lsp1").max_delay_ms < 7.0);
}

fn a_cut_in_one_direction_leaves_both_ends_on_one_path() {
    let run = run("duration_s = 0.6
         working = { rates = [[0, 140]], reverse_cuts = [[0.2, 0.6]] }
         lsp = [{ name = 'lsp1', load = 10, reverse_load = 10 }]");
    let lsp = &run.lsps["lsp1"];
    assert_eq!(
        (lsp.final_path, lsp.far_final_path),
        (Protection, Protection)
    );
    assert!(run.flows().all(|flow| flow.max_gap_ms < 13.0));
}
