// SPDX-License-Identifier: GPL-2.0

//! Reads a balancer's `[[balancer.lsp]]` tables, and makes the checks between their keys.

use std::collections::{HashMap, HashSet};

use proto::balance::key::Key;
use text::load::Fault;

use crate::node::{Balancer, Lsp};
use crate::tables::{LspTable, COMMITTED_RATE};
use crate::values::Recall;

/// The services of a balancer that follows the `earlier` ones in its file.
pub(crate) fn read(tables: &[LspTable], earlier: &[Balancer]) -> Result<Vec<Lsp>, Fault> {
    let mut gated_on = HashMap::new();
    for balancer in earlier {
        let routed = balancer.lsps.iter().filter(|lsp| lsp.other_route);
        gated_on.extend(routed.map(|lsp| (&lsp.name, &balancer.dev)));
    }
    let (mut names, mut keys) = (HashSet::new(), HashMap::new());
    let read = |table: &LspTable| {
        let name = table.name.0.clone();
        if !names.insert(name.clone()) {
            return Err(table.fault("name", "another LSP of this balancer has the same name"));
        }
        let (key, place) = key(table)?;
        if let Some(other) = keys.insert(key, name.clone()) {
            return Err(table.fault(place, format_args!("\"{other}\" already has {key}")));
        }
        let protects = table.path.as_ref().is_some_and(|path| path.0);
        let (recall, recall_after) = recall(table, protects)?;
        let lsp = Lsp {
            name,
            key,
            priority: table.priority.unwrap_or_default().get(),
            pinned: table.pinned.unwrap_or(false),
            other_route: table.other_route.unwrap_or(false),
            cfm_level: table.cfm_level.map(|level| level.get()),
            multihop: table.multihop.as_ref().map(|pair| pair.0),
            protects,
            direction: table.direction.as_ref().map(|way| way.0),
            committed_kbit: table.setting(COMMITTED_RATE.name).unwrap_or(0) as u32,
            recall,
            recall_after,
            bypass: table.bypass.unwrap_or(false),
        };
        check_bypass(table, &lsp)?;
        refuse_on_protection(table, &lsp)?;
        refuse_with_labels(table, &lsp)?;
        match gated_on.get(&lsp.name).filter(|_| lsp.other_route) {
            None => Ok(lsp),
            Some(dev) => Err(table.fault(
                "other_route",
                format_args!(
                    "\"{}\" already declares it on {dev}; a service is gated on only one of its \
                     paths, or a fade of both would cut it off",
                    lsp.name
                ),
            )),
        }
    };
    tables.iter().map(read).collect()
}

/// What a service is known by, and the key of its table that says so.
fn key(table: &LspTable) -> Result<(Key, &'static str), Fault> {
    let vlans = table.vlans.as_deref().unwrap_or_default().iter();
    let vlans: Vec<_> = vlans.map(|vlan| vlan.get()).collect();
    let labels = table.labels.as_deref().unwrap_or_default().iter();
    let labels: Vec<_> = labels.map(|label| label.get()).collect();
    let place = if labels.is_empty() { "vlans" } else { "labels" };
    match (Key::new(&vlans, &labels), table.whole_port == Some(true)) {
        (Ok(key), false) => Ok((key, place)),
        (Err(_), true) => Ok((Key::PORT, "whole_port")),
        (Ok(_), true) => Err(table.fault(
            "whole_port",
            format_args!("it stands in place of labels and vlans, and this service has {place}"),
        )),
        (Err(_), false) => Err(Fault::new(
            table.span(),
            "an LSP needs labels or vlans, such as labels = [1001], or else whole_port = true",
        )),
    }
}

/// Whether the balancer takes part in a recall, and whose promises it then needs.
fn recall(table: &LspTable, protects: bool) -> Result<(bool, Vec<String>), Fault> {
    match (&table.recall, protects) {
        (None | Some(Recall::Allowed(false)), _) => Ok((false, Vec::new())),
        (Some(Recall::Allowed(true)), false) => Ok((true, Vec::new())),
        (Some(Recall::After(ports)), true) => Ok((true, ports.clone())),
        (Some(Recall::Allowed(true)), true) => Err(table.fault(
            "recall",
            "on a protection path it lists every balancer of the working path, such as \
             [\"north:epi0\", \"south:eth1\"]",
        )),
        (Some(Recall::After(_)), false) => Err(table.fault(
            "recall",
            "on a working path it is true or false; a list needs path = \"protection\"",
        )),
    }
}

/// Refuses the keys that decide when a service is shed, since a protection path never is.
fn refuse_on_protection(table: &LspTable, lsp: &Lsp) -> Result<(), Fault> {
    let given = [
        ("pinned", lsp.pinned),
        ("other_route", lsp.other_route),
        (COMMITTED_RATE.name, lsp.committed_kbit != 0),
    ];
    match given.into_iter().find(|&(_, is_given)| is_given) {
        Some((key, _)) if lsp.protects => Err(table.fault(
            key,
            "it belongs to the service's working path, and this is its protection path",
        )),
        _ => Ok(()),
    }
}

/// Refuses the keys of IP and Ethernet services in the table of an LSP.
fn refuse_with_labels(table: &LspTable, lsp: &Lsp) -> Result<(), Fault> {
    let given = [
        ("other_route", lsp.other_route),
        ("cfm_level", lsp.cfm_level.is_some()),
        ("multihop", lsp.multihop.is_some()),
    ];
    match given.into_iter().find(|&(_, is_given)| is_given) {
        Some((key, _)) if lsp.key.labels().next().is_some() => Err(table.fault(
            key,
            "it is for a VLAN or the whole port, and this service has labels",
        )),
        _ => Ok(()),
    }
}

/// Refuses `bypass` where it could do nothing.
fn check_bypass(table: &LspTable, lsp: &Lsp) -> Result<(), Fault> {
    let why = match () {
        () if !lsp.bypass => return Ok(()),
        () if lsp.recall => "an LSP with a bypass returns at once, so leave recall out",
        () if lsp.key.labels().next().is_none() || lsp.key.vlans().next().is_some() => {
            "it is for an LSP with labels and no VLANs"
        }
        () => return Ok(()),
    };
    Err(table.fault("bypass", why))
}
