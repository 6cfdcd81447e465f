// SPDX-License-Identifier: GPL-2.0

//! What a node's file is called, and what it says first.

use std::collections::HashSet;
use std::net::Ipv4Addr;

use proto::time::MILLISECOND;
use scenario::{millis, Lane, Scenario};

use crate::site::Site;

/// Each name, made fit for a file and a shell. It keeps its letters, digits and inner `-` and `.`,
/// and anything else becomes `_`. One that would then be another's gets a number.
pub fn file_names<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let fit = |name: &str| -> String {
        let keeps = |at, c: char| c.is_alphanumeric() || (at > 0 && matches!(c, '-' | '.'));
        let each = name.char_indices();
        each.map(|(at, c)| if keeps(at, c) { c } else { '_' })
            .collect()
    };
    let mut fitted: Vec<_> = names.map(|name| (fit(name) != name, fit(name))).collect();
    let mut in_turn: Vec<_> = fitted.iter_mut().collect();
    in_turn.sort_by_key(|(has_changed, _)| *has_changed);
    let mut taken = HashSet::new();
    for (_, name) in in_turn {
        let (plain, mut number) = (name.clone(), 1);
        while !taken.insert(name.clone()) {
            number += 1;
            *name = format!("{plain}.{number}");
        }
    }
    fitted.into_iter().map(|(_, name)| name).collect()
}

/// The identifier with which a node answers a trace: its place in the graph, counted from 1.
pub fn node_id(node: usize) -> Ipv4Addr {
    Ipv4Addr::from(node as u32 + 1)
}

/// The comments at the top of a node's file, which say what its end points must be given.
pub fn preface(scenario: &Scenario, site: &Site, node: usize) -> String {
    let mut text = format!(
        "# The node {}, from mwlb routes.\n",
        scenario.network.nodes[node].name
    );
    for (index, lsp) in scenario.lsps.iter().enumerate() {
        let Some(direction) = lsp.ends.iter().position(|&end| end == node) else {
            continue;
        };
        let label = |&side| {
            format!(
                "{} on {side}",
                site.label(
                    Lane {
                        lsp: index,
                        side,
                        direction
                    },
                    0
                )
            )
        };
        let labels = Vec::from_iter(lsp.sides().iter().map(label)).join(" and ");
        text += &format!(
            "#\n# The end point of {} sends and receives the label {labels}.\n",
            lsp.name
        );
        if let Some(repair) = &lsp.repair {
            text += &format!(
                "# To leave repair its time, give it a BFD interval of {} ms and a hold-off of {} ms.\n",
                millis(repair.ends.bfd_interval()),
                repair.ends.hold_off() / MILLISECOND
            );
        }
    }
    text + "\n"
}
