// SPDX-License-Identifier: GPL-2.0

//! The VLANs, devices and addresses of each service.

use std::net::Ipv4Addr;

use proto::mac::Mac;
use proto::time::MILLISECOND;
use scenario::{Scenario, Side};

use crate::run::labels;

/// A protection path's VLAN is this far above its working path's.
const VLANS_TO_A_SIDE: u16 = 1000;
/// The length of every network's prefix.
pub const PREFIX: u8 = 24;
/// The routers' costs, by path.
pub const COSTS: [u32; 2] = [10, 100];
/// Hellos are frequent, so that a run need not wait long for an adjacency.
pub const HELLO_S: u32 = 1;
/// An adjacency or a BGP session outlasts this many hellos.
pub const HELLOS_MISSED: u32 = 4;

/// The addresses of the source or sink, and of the end's device that faces it.
pub const HOST_MAC: Mac = Mac([2, 0, 0, 0, 0xfd, 1]);
pub const LAN_MAC: Mac = Mac([2, 0, 0, 0, 0xfd, 2]);

pub fn vlan(lsp: usize, side: Side) -> u16 {
    labels::vlan(lsp) + side as u16 * VLANS_TO_A_SIDE
}

/// The LSP and the path that have `vlan`.
pub fn owner(vlan: u16) -> Option<(usize, Side)> {
    let side = Side::BOTH.get(usize::from(vlan / VLANS_TO_A_SIDE))?;
    let lsp = (vlan % VLANS_TO_A_SIDE).checked_sub(labels::vlan(0))?;
    Some((lsp.into(), *side))
}

/// One end of one LSP. The source's is end 0.
#[derive(Clone, Copy)]
pub struct Service {
    pub lsp: usize,
    pub end: usize,
}

impl Service {
    /// Counts from 1.
    pub fn number(self) -> usize {
        self.lsp + 1
    }

    pub fn far(self) -> Self {
        Self {
            end: 1 - self.end,
            ..self
        }
    }

    /// Its device on a path.
    pub fn device(self, side: Side) -> String {
        format!("{}{}", ["work", "prot"][side as usize], self.number())
    }

    /// The Ethernet address of those devices.
    pub fn mac(self) -> Mac {
        Mac([2, 0, 0, 0, 0xfe, 1 + self.end as u8])
    }

    /// Its address on a path.
    pub fn address(self, side: Side) -> Ipv4Addr {
        Ipv4Addr::new(10, 1 + side as u8, self.lsp as u8, 1 + self.end as u8)
    }

    /// Its device towards the customer.
    pub fn lan(self) -> String {
        format!("lan{}", self.number())
    }

    fn on_lan(self, host: u8) -> Ipv4Addr {
        Ipv4Addr::new(10, 101 + self.end as u8, self.lsp as u8, host)
    }

    /// The customer's network.
    pub fn network(self) -> Ipv4Addr {
        self.on_lan(0)
    }

    /// The router's address in that network.
    pub fn gateway(self) -> Ipv4Addr {
        self.on_lan(1)
    }

    /// The source's or the sink's.
    pub fn host(self) -> Ipv4Addr {
        self.on_lan(2)
    }
}

/// A node as the end of its services.
pub struct End<'a> {
    pub scenario: &'a Scenario,
    pub node: usize,
    pub namespace: &'a str,
}

impl End<'_> {
    pub fn services(&self) -> impl Iterator<Item = Service> + '_ {
        let lsps = self.scenario.lsps.iter().enumerate();
        lsps.filter_map(|(lsp, given)| {
            let end = given.ends.iter().position(|&node| node == self.node)?;
            Some(Service { lsp, end })
        })
    }

    /// The paths that a service uses.
    pub fn sides(&self, service: Service) -> impl Iterator<Item = Side> {
        self.scenario.lsps[service.lsp].sides().iter().copied()
    }

    pub fn router_id(&self) -> Ipv4Addr {
        Ipv4Addr::new(10, 255, self.node as u8, 1)
    }

    pub fn interval_ms(&self) -> u64 {
        self.scenario.ends.bfd_interval() / MILLISECOND
    }

    pub fn multiplier(&self) -> u32 {
        self.scenario.ends.working.multiplier
    }

    /// The name of a program's configuration among the run's files.
    pub fn file(&self, program: &str) -> String {
        format!("{program}-{}.conf", self.namespace)
    }

    /// Where its programs keep their sockets.
    pub fn folder(&self) -> String {
        format!("/run/ends/{}", self.namespace)
    }
}
