// SPDX-License-Identifier: GPL-2.0

//! The ends' kind of check and their protection protocol.

use proto::time::MILLISECOND;

use crate::refusal::{parse, refuses_in};

const FILE: &str = "duration_s = 1\nworking.rates = [[0, 20]]\n[[lsp]]\nload = 1\n[ends]\n#";

#[test]
fn the_default_interval_becomes_the_shortest_of_y1711() {
    let scenario = parse(&FILE.replace('#', "oam = 'y1711'\nprotocol = 'y1720'")).unwrap();
    assert_eq!(scenario.ends.bfd_interval(), 10 * MILLISECOND);
}

#[test]
fn what_the_standards_do_not_allow_is_refused_with_the_reason() {
    let cases = [
        (
            "oam = 'y1711'",
            "6: ends.oam: oam y1711 needs protocol y1720",
        ),
        (
            "oam = 'y1711'\nprotocol = 'aps'",
            "7: ends.protocol: oam y1711 needs",
        ),
        (
            "protocol = 'y1720'",
            "6: ends.protocol: protocol y1720 needs oam y1711",
        ),
        (
            "oam = 'g8113'\nbfd_interval_ms = 50",
            "7: ends.bfd_interval_ms: g8113 sends every",
        ),
        (
            "oam = 'g8113'\nbfd_multiplier = 5",
            "7: ends.bfd_multiplier: the checks of g8113",
        ),
        (
            "oam_channel = 0x8847",
            "6: ends.oam_channel: oam_channel must be",
        ),
        (
            "oam = 'y1711'\nprotocol = 'y1720'\ncommanded = true",
            "8: ends.commanded: y1720 has no",
        ),
    ];
    for (keys, error) in cases {
        refuses_in(FILE, &[("#", keys, &format!("s.toml:{error}"))]);
    }
    let error = parse(&FILE.replace(
        '#',
        "kind = 'frr-bgp'\noam = 'g8113'\nbfd_interval_ms = 100",
    ));
    assert!(error.unwrap_err().contains("take no other oam or protocol"));
}
