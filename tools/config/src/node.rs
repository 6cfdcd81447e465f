// SPDX-License-Identifier: GPL-2.0

//! What a node file means.

use std::net::IpAddr;

use proto::balance::key::Key;
use proto::balance::knobs;
use proto::endpoint::config as group;
use proto::mac::Mac;

use crate::agent::Agent;
use crate::repair::Repair;
use crate::values::Direction;

/// All that mwlb configures in one network namespace. It displays as a node file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Node {
    /// The `[[epi]]` tables.
    pub epis: Vec<Epi>,
    /// The `[[balancer]]` tables.
    pub balancers: Vec<Balancer>,
    /// The `[[group]]` tables.
    pub groups: Vec<Group>,
    /// The `[repair]` table.
    pub repair: Repair,
    /// The `[agent]` table.
    pub agent: Agent,
}

/// What an EPI device and a group's device have in common. `None` leaves a property alone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Device {
    /// Its name.
    pub name: String,
    /// Its address.
    pub address: Option<Mac>,
    /// Its MTU.
    pub mtu: Option<u32>,
    /// The bridge that it is a port of; empty for none.
    pub bridge: Option<String>,
    /// Whether it is administratively up.
    pub up: bool,
}

/// An EPI device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Epi {
    /// The device itself.
    pub device: Device,
    /// The port below it.
    pub link: String,
    /// Where its frames go.
    pub peer: Mac,
    /// Their type on the wire; `None` leaves the module's default.
    pub ethertype: Option<u16>,
}

/// A balancer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Balancer {
    /// The port towards the radio.
    pub dev: String,
    /// Whether mwlb builds the qdisc tree.
    pub build_qdisc: bool,
    /// Every knob.
    pub knobs: knobs::Config,
    /// How the agent polls its radio, if it does.
    pub poll: Option<poll::Settings>,
    /// The LSPs that it manages. Among equals the last is shed first.
    pub lsps: Vec<Lsp>,
}

/// A service that a balancer manages: an LSP, a VLAN or the whole port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lsp {
    /// Its name.
    pub name: String,
    /// Its tags and labels, or [`Key::PORT`].
    pub key: Key,
    /// Higher is shed later.
    pub priority: u8,
    /// Whether it is never shed.
    pub pinned: bool,
    /// Whether its traffic has another route. An IP or Ethernet service is gated only then.
    pub other_route: bool,
    /// The maintenance level of its CFM checks; `None` leaves it to be found by listening.
    pub cfm_level: Option<u8>,
    /// The two addresses, of one family, between which multihop BFD and BGP are withheld.
    pub multihop: Option<[IpAddr; 2]>,
    /// Whether this is the service's protection path, which is watched, and gated only to call the
    /// service back.
    pub protects: bool,
    /// The direction that this port sends. The kernel does not keep it.
    pub direction: Option<Direction>,
    /// The load to plan with in place of the measured one; 0 for none.
    pub committed_kbit: u32,
    /// Whether this balancer takes part in calling the service back.
    pub recall: bool,
    /// On a protection path: every balancer of the working path, as `node:dev`. The kernel does not
    /// keep it.
    pub recall_after: Vec<String>,
    /// Whether local repair moves it, and no gate. A protection path is then a bypass.
    pub bypass: bool,
}

/// A protection group and its pseudowire.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    /// The pseudowire's device.
    pub device: Device,
    /// The ports of the working and the protection path; empty where there is none.
    pub ports: [String; 2],
    /// The customer's port, whose failure is told to the far end.
    pub customer: Option<String>,
    /// The settings. Each index of a device in them is 0, since the fields above name those.
    pub config: group::Config,
    /// The service as which the agent moves it, if the agent may. The kernel does not keep it.
    pub commanded: Option<String>,
}

impl Device {
    /// A device that is up, and whose other properties are left alone.
    pub fn named(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            address: None,
            mtu: None,
            bridge: None,
            up: true,
        }
    }
}

impl Lsp {
    /// A service of the lowest priority, of which nothing more is declared.
    pub fn new(name: impl Into<String>, key: Key) -> Self {
        Self {
            name: name.into(),
            key,
            priority: 0,
            pinned: false,
            other_route: false,
            cfm_level: None,
            multihop: None,
            protects: false,
            direction: None,
            committed_kbit: 0,
            recall: false,
            recall_after: Vec::new(),
            bypass: false,
        }
    }

    /// Whether the balancer takes `other` for the same service, and so keeps its state.
    pub fn is_same_service(&self, other: &Self) -> bool {
        let identity = |it: &Self| {
            (
                it.key,
                it.other_route,
                it.cfm_level,
                it.multihop,
                it.protects,
                it.bypass,
            )
        };
        identity(self) == identity(other)
    }
}

impl Group {
    /// Each path with its port.
    pub fn paths(&self) -> impl Iterator<Item = (&str, &group::PathConfig)> {
        let paths = [Some(&self.config.working), self.config.protection.as_ref()];
        let ports = self.ports.iter().map(String::as_str);
        ports.zip(paths.into_iter().flatten())
    }
}

impl Node {
    /// Whether it has nothing for the kernel.
    pub fn is_empty(&self) -> bool {
        self.epis.is_empty()
            && self.balancers.is_empty()
            && self.groups.is_empty()
            && self.repair.ports.is_empty()
    }
}
