// SPDX-License-Identifier: GPL-2.0

//! Scenarios whose balancers have agents.

use proto::balance::knobs::Knob;
use proto::balance::uapi::Policy;

use crate::refusal::{parse, refuses_in};

const FILE: &str = "duration_s = 1
working.rates = 90
protection.rates = 90
[balancer]
coordinate = true
[ends]
wtr_s = 7
[[lsp]]
load = 1
committed_rate = 50
[[lsp]]
load = 1
";

#[test]
fn commanded_ends_bring_agents_with_them() {
    let flags = |text: &str| {
        let it = parse(text).unwrap();
        [it.coordinate, it.recall, it.commanded]
    };
    let alone = FILE.replace("coordinate = true", "");
    assert_eq!(flags(&alone), [false, true, false]);
    assert_eq!(flags(FILE), [true, true, false]);
    let commanded = alone.replace("[ends]", "recall = false\n[ends]\ncommanded = true");
    assert_eq!(flags(&commanded), [true, false, true]);
}

#[test]
fn ends_that_cannot_be_commanded_are_refused() {
    refuses_in(
        &FILE.replace("wtr_s = 7", "commanded = true\n#"),
        &[
            (
                "#",
                "mode = '1+1'",
                "s.toml:7: ends.commanded: it needs the mode",
            ),
            (
                "#",
                "kind = 'frr-bgp'",
                "s.toml:7: ends.commanded: ends of the kind",
            ),
            (
                "true",
                "false",
                "s.toml:7: ends.commanded: the commands come",
            ),
        ],
    );
}

#[test]
fn a_committed_rate_is_counted_as_a_radio_counts_it() {
    let scenario = parse(FILE).unwrap();
    let kbit = [0, 1].map(|lsp| scenario.committed_kbit(&scenario.lsps[lsp], 24));
    // 50,000 * 1450 / 1400, and 343 checks of 84 bytes in a second.
    assert_eq!(kbit, [52_017, 0]);
}

#[test]
fn the_balancer_of_a_protection_path_knows_the_ends_and_only_shapes() {
    let scenario = parse(FILE).unwrap();
    let radio = scenario.network.radios().last().unwrap();
    let knobs = scenario.balancer_of(radio.hop, &scenario.crossings()[radio.leg.index()]);
    assert_eq!(
        (knobs.policy(), knobs.get(Knob::WtrS)),
        (Policy::ShapeOnly, 7)
    );
}
