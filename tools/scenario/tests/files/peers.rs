// SPDX-License-Identifier: GPL-2.0

//! Scenarios with other makers' ends.

use proto::time::MILLISECOND;
use scenario::Kind;

use crate::refusal::parse;

fn file(ends: &str, lsp: &str) -> String {
    format!("duration_s = 1\nworking.rates = 9\n[ends]\n{ends}\n[[lsp]]\nload = 1\n{lsp}")
}

#[test]
fn they_check_every_100_ms_and_do_not_wait_to_restore() {
    let scenario = parse(&file("kind = 'frr-bgp'\nwtr_s = 9", "")).unwrap();
    assert_eq!(scenario.kind, Kind::FrrBgp);
    assert_eq!(scenario.ends.bfd_interval(), 100 * MILLISECOND);
    assert_eq!(scenario.ends.wtr(), 0);
    assert!(scenario.notes[0].contains("wtr_s is not used"));
}

#[test]
fn what_a_kind_cannot_do_is_refused() {
    for (kind, ends, lsp, why) in [
        ("frr-ospf", "mode = '1+1'", "", "only the mode"),
        ("frr-ospf", "hitless = true", "", "cannot be hitless"),
        ("frr-isis", "revertive = false", "", "always revertive"),
        ("frr-isis", "hold_off_ms = 5", "", "no hold-off"),
        ("bird-ospf", "bfd_interval_ms = 5", "", "from 10 to 1000"),
        ("bird-ospf", "bfd_interval_ms = 10.5", "", "a whole"),
        ("frr-bgp", "bfd_multiplier = 1", "", "2 or more"),
        ("ovs-cfm", "bfd_interval_ms = 20", "", "10, 100 or 1000"),
        ("ovs-cfm", "bfd_multiplier = 5", "", "3.5 periods"),
        ("ovs-bfd", "", "traffic = 'tcp'", "carry only"),
        ("ovs-bfd", "", "frame_bytes = 60", "64 or more"),
    ] {
        let error = parse(&file(&format!("kind = '{kind}'\n{ends}"), lsp)).unwrap_err();
        assert!(error.contains(kind) && error.contains(why), "{error}");
        parse(&file(&format!("kind = 'mwlb'\n{ends}"), lsp)).unwrap();
    }
}
