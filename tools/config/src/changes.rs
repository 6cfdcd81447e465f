// SPDX-License-Identifier: GPL-2.0

//! The differences between two versions of a table, in the words of the file.

use serde::Serialize;

use crate::node::{Balancer, Device, Epi, Group, Lsp};
use crate::repair::{lsp_table, port_table, RepairLsp, RepairPort};
use crate::write::{lines, Writer};

const WRITER: Writer = Writer {
    with_defaults: true,
};

/// A table that can be compared with a new version of itself.
pub trait Changes {
    /// What `new` changes, each as `key old -> new`. A balancer leaves its LSPs out, and every table
    /// the keys that only the agent reads.
    fn changes(&self, new: &Self) -> Vec<String>;
}

/// A `new` device, with the properties that it leaves alone as they are in `old`.
fn over(new: &Device, old: &Device) -> Device {
    Device {
        address: new.address.or(old.address),
        mtu: new.mtu.or(old.mtu),
        bridge: new.bridge.clone().or_else(|| old.bridge.clone()),
        ..new.clone()
    }
}

impl Changes for Epi {
    fn changes(&self, new: &Self) -> Vec<String> {
        let new = Self {
            device: over(&new.device, &self.device),
            ethertype: new.ethertype.or(self.ethertype),
            ..new.clone()
        };
        changes(self, &new, |epi| WRITER.epi(epi))
    }
}

impl Changes for Balancer {
    fn changes(&self, new: &Self) -> Vec<String> {
        changes(&self.knobs, &new.knobs, |&knobs| {
            WRITER.balancer(&Self {
                knobs,
                dev: String::new(),
                build_qdisc: true,
                poll: None,
                lsps: Vec::new(),
            })
        })
    }
}

impl Changes for Lsp {
    fn changes(&self, new: &Self) -> Vec<String> {
        changes(self, new, |lsp| {
            WRITER.lsp(&Self {
                direction: None,
                recall_after: Vec::new(),
                ..lsp.clone()
            })
        })
    }
}

impl Changes for Group {
    fn changes(&self, new: &Self) -> Vec<String> {
        let mut new = new.clone();
        new.device = over(&new.device, &self.device);
        new.commanded.clone_from(&self.commanded);
        let whole_path = match (self.config.protection, new.config.protection) {
            (None, Some(_)) => Some("gains a protection path".into()),
            (Some(_), None) => Some("loses its protection path".into()),
            _ => None,
        };
        if whole_path.is_some() {
            new.config.protection = self.config.protection;
            new.ports[1].clone_from(&self.ports[1]);
        }
        let keys = changes(self, &new, |group| WRITER.group(group));
        keys.into_iter().chain(whole_path).collect()
    }
}

impl Changes for RepairPort {
    fn changes(&self, new: &Self) -> Vec<String> {
        changes(self, new, |port| port_table(port, true))
    }
}

impl Changes for RepairLsp {
    fn changes(&self, new: &Self) -> Vec<String> {
        changes(self, new, |lsp| lsp_table(lsp, true))
    }
}

fn changes<T: PartialEq, S: Serialize>(old: &T, new: &T, table: impl Fn(&T) -> S) -> Vec<String> {
    if old == new {
        return Vec::new();
    }
    let (old, new) = (entries(&table(old)), entries(&table(new)));
    let value = |entries: &[(String, String)], key: &str| {
        let entry = entries.iter().find(|entry| entry.0 == key);
        entry.map_or("\"\"".into(), |entry| entry.1.clone())
    };
    let dropped = old
        .iter()
        .filter(|one| new.iter().all(|new| new.0 != one.0));
    let change = |(key, _): &(String, String)| {
        let (old, new) = (value(&old, key), value(&new, key));
        (old != new).then(|| format!("{key} {old} -> {new}"))
    };
    new.iter().chain(dropped).filter_map(change).collect()
}

/// The dotted keys of a table in the order of the file, each with its value as written.
fn entries(table: &impl Serialize) -> Vec<(String, String)> {
    let (mut entries, mut prefix) = (Vec::new(), String::new());
    for line in lines(table) {
        match line.split_once(" = ") {
            Some((key, value)) => entries.push((format!("{prefix}{key}"), value.into())),
            None => prefix = format!("{}.", line.trim_matches(['[', ']'])),
        }
    }
    entries
}
