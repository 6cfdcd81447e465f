// SPDX-License-Identifier: GPL-2.0

//! Writes a node file.

use std::fmt;

use proto::balance::{key, knobs};
use proto::endpoint::config::PathConfig;
use proto::mac::Mac;
use proto::schema::{Setting, Settings};
use serde::Serialize;
use text::key::Key;
use text::load::Table;
use text::value::{List, OneOrList, Whole};

use crate::node::{Balancer, Epi, Group, Lsp, Node};
use crate::tables::{
    group_settings, path_settings, BalancerKeys, EpiKeys, GroupKeys, LspKeys, NodeKeys, PathKeys,
};
use crate::tables::{BalancerTable, EpiTable, GroupTable, LspTable, PathTable, COMMITTED_RATE};
use crate::values::{BridgeName, DeviceName, EpiPeer, Ethertype, LspName, MegName, Mep, Trail};
use crate::values::{Multihop, NextHop, Protects, Recall, Station, Way};
use crate::{repair, rows};

/// Makes the tables of a file.
#[derive(Clone, Copy)]
pub(crate) struct Writer {
    /// Whether a key is written even if it has its default value.
    pub with_defaults: bool,
}

impl Writer {
    fn unless<T: PartialEq>(self, value: T, default: T) -> Option<T> {
        (self.with_defaults || value != default).then_some(value)
    }

    fn settings<'a, S: 'a>(
        self,
        rows: impl IntoIterator<Item = &'a Setting<S>>,
        source: &S,
    ) -> Vec<(Key, u64)> {
        rows::written(rows, source, self.with_defaults)
    }

    fn bridge(self, name: &Option<String>) -> Option<BridgeName> {
        self.unless(name.clone()?, String::new()).map(BridgeName)
    }

    pub(crate) fn epi(self, epi: &Epi) -> EpiTable {
        let keys = EpiKeys {
            name: DeviceName(epi.device.name.clone()),
            address: epi.device.address.map(Station),
            mtu: epi.device.mtu.map(|mtu| Whole(mtu.into())),
            bridge: self.bridge(&epi.device.bridge),
            up: self.unless(epi.device.up, true),
            link: DeviceName(epi.link.clone()),
            peer: self.unless(epi.peer, Mac::BROADCAST).map(EpiPeer),
            ethertype: epi.ethertype.map(Ethertype),
        };
        Table::new(keys, Vec::new())
    }

    pub(crate) fn balancer(self, balancer: &Balancer) -> BalancerTable {
        let keys = BalancerKeys {
            dev: DeviceName(balancer.dev.clone()),
            build_qdisc: self.unless(balancer.build_qdisc, !balancer.knobs.observes_only()),
            poll: (balancer.poll.clone()).map(|keys| Table::new(keys, Vec::new())),
            lsp: List(balancer.lsps.iter().map(|lsp| self.lsp(lsp)).collect()),
        };
        Table::new(keys, self.settings(knobs::Config::TABLE, &balancer.knobs))
    }

    pub(crate) fn lsp(self, lsp: &Lsp) -> LspTable {
        let vlans = lsp.key.vlans().map(|vlan| Whole(vlan.into())).collect();
        let labels = lsp.key.labels().map(|label| Whole(label.into())).collect();
        let keys = LspKeys {
            name: LspName(lsp.name.clone()),
            vlans: self.unless(vlans, Vec::new()).map(OneOrList::List),
            labels: self.unless(labels, Vec::new()).map(OneOrList::List),
            priority: self.unless(lsp.priority.into(), 0).map(Whole),
            pinned: self.unless(lsp.pinned, false),
            whole_port: self.unless(lsp.key == key::Key::PORT, false),
            other_route: self.unless(lsp.other_route, false),
            cfm_level: lsp.cfm_level.map(|level| Whole(level.into())),
            multihop: lsp.multihop.map(Multihop),
            path: self.unless(lsp.protects, false).map(Protects),
            direction: lsp.direction.map(Way),
            bypass: self.unless(lsp.bypass, false),
            recall: match lsp.recall_after.is_empty() {
                true => self.unless(lsp.recall, false).map(Recall::Allowed),
                false => Some(Recall::After(lsp.recall_after.clone())),
            },
        };
        let committed = (COMMITTED_RATE, lsp.committed_kbit.into());
        Table::new(
            keys,
            Vec::from_iter((lsp.committed_kbit != 0).then_some(committed)),
        )
    }

    pub(crate) fn group(self, group: &Group) -> GroupTable {
        let (config, [working, protection]) = (&group.config, &group.ports);
        let keys = GroupKeys {
            name: DeviceName(group.device.name.clone()),
            address: group.device.address.map(Station),
            mtu: group.device.mtu.map(|mtu| Whole(mtu.into())),
            bridge: self.bridge(&group.device.bridge),
            up: self.unless(group.device.up, true),
            customer: group.customer.clone().map(DeviceName),
            commanded: group.commanded.is_some().then_some(true),
            service: (group.commanded.clone())
                .filter(|service| *service != group.device.name)
                .map(LspName),
            working: self.path(working, &config.working),
            protection: config.protection.map(|path| self.path(protection, &path)),
        };
        Table::new(keys, self.settings(group_settings(), config))
    }

    fn path(self, port: &str, path: &PathConfig) -> PathTable {
        let keys = PathKeys {
            dev: DeviceName(port.into()),
            peer: (self.unless(path.peer, PathConfig::default().peer)).map(NextHop),
            local_mep: path.local_mep.map(Mep),
            remote_mep: path.remote_mep.map(Mep),
            meg: path.meg.map(MegName),
            local_ttsi: path.local_ttsi.map(Trail),
            remote_ttsi: path.remote_ttsi.map(Trail),
        };
        Table::new(keys, self.settings(path_settings(), path))
    }
}

impl fmt::Display for Node {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let writer = Writer {
            with_defaults: false,
        };
        let tables = NodeKeys {
            epi: List(self.epis.iter().map(|one| writer.epi(one)).collect()),
            balancer: List(Vec::from_iter(
                self.balancers.iter().map(|one| writer.balancer(one)),
            )),
            group: List(self.groups.iter().map(|one| writer.group(one)).collect()),
            repair: repair::table(&self.repair),
            agent: self.agent.table(),
        };
        (lines(&tables).iter()).try_for_each(|line| writeln!(out, "{line}"))
    }
}

/// Its table, as it follows that of its balancer.
impl fmt::Display for Lsp {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let writer = Writer {
            with_defaults: false,
        };
        writeln!(out, "[[balancer.lsp]]")?;
        (lines(&writer.lsp(self)).iter()).try_for_each(|line| writeln!(out, "{line}"))
    }
}

/// The lines of TOML that hold `tables`.
pub(crate) fn lines(tables: &impl Serialize) -> Vec<String> {
    let text = toml::to_string(tables).expect("TOML can hold every value of a node file");
    let (mut lines, mut entry) = (Vec::new(), String::new());
    for line in text.lines() {
        entry += line;
        // Text with a line break in it goes on in the next line.
        match entry
            .split_once(" = ")
            .map(|(key, value)| (key, value.parse()))
        {
            Some((_, Err(_))) => {
                entry.push('\n');
                continue;
            }
            Some((key, Ok(value))) => lines.push(format!("{key} = {}", respelt(key, &value))),
            None => lines.push(line.into()),
        }
        entry.clear();
    }
    lines
}

/// Spells two kinds of value in a way that the serializer cannot be asked for. An EtherType is in
/// hexadecimal. A character that would steer a terminal, or be read back as a plain space, is an
/// escape.
fn respelt(key: &str, value: &toml::Value) -> String {
    let is_hidden = |c: char| text::steers_terminal(c) || (c.is_whitespace() && c != ' ');
    let escape = |c: char| match is_hidden(c) || matches!(c, '"' | '\\') {
        true => format!("\\u{:04X}", u32::from(c)),
        false => c.into(),
    };
    match value {
        toml::Value::Integer(number) if key == "ethertype" => format!("{number:#06x}"),
        toml::Value::String(text) if text.contains(is_hidden) => {
            format!("\"{}\"", String::from_iter(text.chars().map(escape)))
        }
        toml::Value::Array(items) => {
            let items = items.iter().map(|item| respelt(key, item));
            format!("[{}]", Vec::from_iter(items).join(", "))
        }
        _ => value.to_string(),
    }
}
