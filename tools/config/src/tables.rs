// SPDX-License-Identifier: GPL-2.0

//! The tables of a node file, as they are both read and written.
//!
//! A struct holds a table's own keys. The modules' settings are not listed here, since each
//! table takes those of its module's own table of settings.

use proto::balance::key::{MAX_LABELS, MAX_VLANS};
use proto::balance::knobs;
use proto::balance::uapi::{MAX_CFM_LEVEL, MAX_LSPS};
use proto::endpoint::config::{Config, GroupSetting, PathConfig, PathSetting};
use proto::schema::{Kind, Setting, Settings, Unit};
use proto::uapi::endpoint::MAX_GROUPS;
use proto::wire::mpls::{MAX_LABEL, MIN_LABEL};
use serde::{Deserialize, Serialize};
use text::key::{Key, Keys};
use text::load::Table;
use text::value::{List, OneOrList, Whole};

use crate::agent::AgentKeys;
use crate::repair::RepairKeys;
use crate::values::{BridgeName, DeviceName, EpiPeer, Ethertype, LspName, MegName, Mep, Trail};
use crate::values::{Multihop, NextHop, Protects, Recall, Station, Way};

/// The most EPI devices, and the most balancers, in a file.
const MAX_PORTS: usize = 256;
/// The key that sets both of a path's intervals at once.
pub(crate) const INTERVAL: &str = "interval";

/// A service's rate by contract. It may be as high as any rate in a scenario.
pub(crate) const COMMITTED_RATE: Key = Key {
    name: "committed_rate",
    kind: Kind::Number(Unit::Kbit, 1, 400_000_000),
    is_bare: false,
};

pub(crate) type EpiTable = Table<EpiKeys>;
pub(crate) type BalancerTable = Table<BalancerKeys, BalancerKeys>;
pub(crate) type LspTable = Table<LspKeys, LspKeys>;
pub(crate) type GroupTable = Table<GroupKeys, GroupKeys>;
pub(crate) type PathTable = Table<PathKeys, PathKeys>;

type Mtu = Whole<68, 65_535>;
type Vlan = Whole<1, 4094>;
type CfmLevel = Whole<0, { MAX_CFM_LEVEL as u64 }>;
type Label = Whole<{ MIN_LABEL as u64 }, { MAX_LABEL as u64 }>;

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct NodeKeys {
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    pub epi: List<EpiTable, MAX_PORTS>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    pub balancer: List<BalancerTable, MAX_PORTS>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    pub group: List<GroupTable, MAX_GROUPS>,
    pub repair: Option<Table<RepairKeys>>,
    pub agent: Option<Table<AgentKeys>>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct EpiKeys {
    pub name: DeviceName,
    pub address: Option<Station>,
    pub mtu: Option<Mtu>,
    pub bridge: Option<BridgeName>,
    pub up: Option<bool>,
    pub link: DeviceName,
    pub peer: Option<EpiPeer>,
    pub ethertype: Option<Ethertype>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BalancerKeys {
    pub dev: DeviceName,
    pub build_qdisc: Option<bool>,
    pub poll: Option<Table<poll::Settings>>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    pub lsp: List<LspTable, MAX_LSPS>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LspKeys {
    pub name: LspName,
    pub vlans: Option<OneOrList<Vlan, Vlan, MAX_VLANS>>,
    pub labels: Option<OneOrList<Label, Label, MAX_LABELS>>,
    pub whole_port: Option<bool>,
    pub priority: Option<Whole<0, 255>>,
    pub pinned: Option<bool>,
    pub other_route: Option<bool>,
    pub cfm_level: Option<CfmLevel>,
    pub multihop: Option<Multihop>,
    pub path: Option<Protects>,
    pub direction: Option<Way>,
    pub recall: Option<Recall>,
    pub bypass: Option<bool>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GroupKeys {
    pub name: DeviceName,
    pub address: Option<Station>,
    pub mtu: Option<Mtu>,
    pub bridge: Option<BridgeName>,
    pub up: Option<bool>,
    pub customer: Option<DeviceName>,
    pub commanded: Option<bool>,
    pub service: Option<LspName>,
    pub working: PathTable,
    pub protection: Option<PathTable>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PathKeys {
    pub dev: DeviceName,
    pub peer: Option<NextHop>,
    pub local_mep: Option<Mep>,
    pub remote_mep: Option<Mep>,
    pub meg: Option<MegName>,
    pub local_ttsi: Option<Trail>,
    pub remote_ttsi: Option<Trail>,
}

/// A group's settings but for its customer's port, which the file gives by name.
pub(crate) fn group_settings() -> impl Iterator<Item = &'static Setting<Config>> {
    let port = GroupSetting::CustomerIfindex.number();
    Config::TABLE.iter().filter(move |one| one.number != port)
}

/// A path's settings but for its port, which the file gives by name.
pub(crate) fn path_settings() -> impl Iterator<Item = &'static Setting<PathConfig>> {
    let is_port = |setting: &Setting<_>| setting.number == PathSetting::Ifindex.number();
    PathConfig::TABLE.iter().filter(move |one| !is_port(one))
}

fn interval() -> Key {
    Key {
        name: INTERVAL,
        ..Key::of(PathSetting::TxIntervalUs.setting())
    }
}

impl Keys for BalancerKeys {
    fn keys() -> Vec<Key> {
        knobs::Config::TABLE.iter().map(Key::of).collect()
    }
}

impl Keys for LspKeys {
    fn keys() -> Vec<Key> {
        vec![COMMITTED_RATE]
    }
}

impl Keys for GroupKeys {
    fn keys() -> Vec<Key> {
        // A group may give both of its paths any setting that has a default.
        let shared = path_settings().filter(|setting| !setting.is_required());
        let own = group_settings().map(Key::of);
        own.chain([interval()]).chain(shared.map(Key::of)).collect()
    }
}

impl Keys for PathKeys {
    fn keys() -> Vec<Key> {
        path_settings().map(Key::of).chain([interval()]).collect()
    }
}
