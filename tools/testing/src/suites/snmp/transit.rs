// SPDX-License-Identifier: GPL-2.0

//! An LSP that passes through.

use lab::guest::*;

use super::rig::{index, table, Managed};

const ADDRESS: &str = "02:00:00:00:00:01";
/// It lies above the 16 bits of a tunnel's number.
const LABEL: u32 = 70_000;

pub fn a_repair_shows_in_the_cross_connects() {
    let (node, outside) = (Managed::new(), Ns::new("outside"));
    let mut tables = String::new();
    for dev in ["west", "east", "round"] {
        veth(&node.ns, dev, &outside, dev);
        tables +=
            &format!("[[repair.port]]\ndev = '{dev}'\npeer = '02:00:00:00:00:02'\nbfd = false\n");
    }
    node.ns.sh(format!("ip link set west address {ADDRESS}"));
    node.apply(&format!(
        "{tables}[[repair.lsp]]\nname = 'video'\nmethod = 'facility'\nlabel_in = {LABEL}\nto = 'east'\n\
         label_out = 1001\nbypass = 'round'\nbypass_label_out = 1002\ntunnel_label = 5000\n\
         merge_position = 1\n"
    ));
    let traps = node.snmptrapd();
    let _daemons = node.serve();

    let [(lsp, _), (usual, _), (bypass, stack)] = [0, 1, 2].map(|part| index(2, LABEL, part));
    let links = [&usual, &bypass].map(|out| format!("{lsp}.{lsp}.{out}"));
    let [east, round] = ["east", "round"].map(|dev| node.ifindex(dev).to_string());
    let tunnel = "4464.65521.0.0";
    let walk = node.mpls();
    assert_eq!(walk.row(table::IN_SEGMENT, &lsp, [2, 3]), ["0", "70000"]);
    assert_eq!(
        walk.row(table::OUT_SEGMENT, &usual, [2, 4]),
        [&east, "1001"]
    );
    assert_eq!(
        walk.row(table::OUT_SEGMENT, &bypass, [2, 4]),
        [&round, "5000"]
    );
    assert_eq!(
        walk.row(table::LABEL_STACK, &format!("{bypass}.1"), [3]),
        ["1002"]
    );
    assert_eq!(walk.row(table::XC, &links[0], [5, 10]), ["00", "1"]);
    assert_eq!(walk.row(table::XC, &links[1], [5, 10]), [&stack, "5"]);
    assert_eq!(
        walk.row(table::TUNNEL, tunnel, [5, 10, 15, 16, 35]),
        ["video", "2", "80", "2", "1"]
    );

    let tap = outside.socket("round");
    outside.sh("ip link set east down");
    let told = format!(
        "mwlbRepairName.{LABEL} = video, mwlbRepairState.{LABEL} = bypassed, \
         mwlbRepairCause.{LABEL} = failure"
    );
    traps.expect("mwlbRepairSwitched", &[told]);
    let mut frame = hex(&format!(
        "{ADDRESS} 020000000002 8847 {LABEL:05x}040 000641ff"
    ));
    frame.resize(100, 0);
    let source = outside.socket("west");
    (0..5).for_each(|_| source.send(&frame));

    let walk = node.mpls();
    assert_eq!(
        links.map(|link| walk.row(table::XC, &link, [10])),
        [["2"], ["1"]]
    );
    assert_eq!(walk.row(table::TUNNEL, tunnel, [16, 35]), ["1", "1"]);
    let is_data = |frame: &&Frame| frame.bytes.get(22..26) == Some(&hex("000641ff")[..]);
    assert_eq!(tap.drain().iter().filter(is_data).count(), 5);
    let walk = node.own("mwlbRepairTable");
    assert_eq!(walk.at(format!("mwlbRepairRepairedFrames.{LABEL}")), "5");
    assert_eq!(walk.at(format!("mwlbRepairRepairs.{LABEL}")), "1");

    node.apply(&tables);
    assert!(node.own("mwlbRepairTable").0.is_empty());
}
