// SPDX-License-Identifier: GPL-2.0

//! A node with many LSPs.

use lab::guest::*;

use super::rig::{table, Managed, MPLS};

/// The tables of so many LSPs, of which half end here and half pass through.
fn lsps(count: u32) -> String {
    let path = |name, label| {
        format!("[group.{name}]\ndev = '{name}'\nlabel_in = {label}\nlabel_out = {label}\n")
    };
    let group = |number| {
        format!(
            "[[group]]\nname = 'pw{number}'\npw_label_in = 100\npw_label_out = 100\n{}{}",
            path("working", 1000 + number),
            path("protection", 2000 + number)
        )
    };
    let transit = |number| {
        let label = 3000 + number;
        format!("[[repair.lsp]]\nname = 'lsp{number}'\nlabel_in = {label}\nto = 'east'\nlabel_out = {label}\n")
    };
    let port = "[[repair.port]]\ndev = 'east'\npeer = '02:00:00:00:00:02'\nedge = true\n";
    let tables = (0..count / 4).map(group).chain([port.into()]);
    tables.chain((0..count / 2).map(transit)).collect()
}

pub fn a_walk_takes_linear_time() {
    let node = Managed::new();
    node.ns
        .sh("for dev in working protection east; do ip link add $dev up type dummy; done");
    let [few, many] = [100, 1000].map(|count| {
        node.apply(&lsps(count));
        let _daemons = node.serve();
        // The paths have no far end, and the notifications of that must be out of the way.
        wait_until("the notifications", secs(60), || {
            let sent = node.own("mwlbNotificationsSent");
            sent.at("mwlbNotificationsSent.0").parse::<u32>().unwrap() >= count / 2
        });
        let start = now();
        let ran = node.ask("snmpbulkwalk -OnQ -Cr50", MPLS);
        let took = now() - start;
        assert!(ran.ok(), "{}", ran.stderr);
        let names = format!("{MPLS}.{}.1.5.", table::TUNNEL);
        assert_eq!(
            ran.stdout
                .lines()
                .filter(|it| it.starts_with(&names))
                .count(),
            count as usize
        );
        let objects = ran.stdout.lines().count();
        println!("{count} LSPs: {objects} objects in {} ms", took / ms(1));
        took / u64::from(count)
    });
    assert!(
        many < few * 5 / 4,
        "{few} ns for each of few, and {many} ns for each of many"
    );
}
