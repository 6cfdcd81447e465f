// SPDX-License-Identifier: GPL-2.0

//! How long it takes to remove the groups of a large node.

use lab::guest::{now, write};
use proto::time::MILLISECOND;

use crate::ends::{Ends, PORTS};
use crate::figure::Figure;

/// So slow that the sessions leave the guest's one CPU to the command.
const INTERVAL_US: u32 = 1_000_000;

/// The table of a node file for the group with that number.
fn table(group: u32) -> String {
    let label = 1000 + group;
    let [working, protection] = PORTS.map(|port| {
        format!(
            "{{ dev = \"{port}\", label_in = {label}, label_out = {label}, \
             tx_interval = \"{INTERVAL_US}us\", rx_interval = \"{INTERVAL_US}us\" }}"
        )
    });
    format!(
        "[[group]]\nname = \"pw{group}\"\npw_label_in = 100\npw_label_out = 100\nwtr = \"100ms\"\n\
         working = {working}\nprotection = {protection}\n"
    )
}

/// `mwlb down` at one end, while the sessions of all its groups are up.
pub fn groups(groups: u32) -> Figure {
    let ends = Ends::new();
    write("/run/node.toml", String::from_iter((0..groups).map(table)));
    for end in &ends.0 {
        end.sh("mwlb apply --quiet /run/node.toml");
    }
    assert!(ends.come_up(INTERVAL_US), "the sessions stay down");
    let start = now();
    ends.0[0].sh("mwlb down");
    let span = now() - start;
    assert_eq!(ends.groups().len(), groups as usize, "groups are left");
    Figure::alone(span as f64 / MILLISECOND as f64)
}
