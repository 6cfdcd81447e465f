// SPDX-License-Identifier: GPL-2.0

//! A node that forwards the frames of some services, and shapes its port.

use std::net::Ipv4Addr;

use lab::guest::frames::{self, NEIGHBOUR};
use lab::guest::{hex, ms, sh, sleep, veth, write, Ns, Socket};
use mwlb::balancer::{Balancer, Client};
use proto::balance::key::Key;
use proto::balance::knobs::Knob;
use proto::mac::Mac;
use proto::wire::mpls::Entry;

use crate::meter::{customer_frame, node, Way};
use crate::options::Options;

/// So high that no frame waits, even on real hardware.
pub const NOMINAL_KBIT: u32 = 100_000_000;
const FIRST_LABEL_IN: u32 = 1000;
const FIRST_LABEL_OUT: u32 = 5000;
const FIRST_VLAN: u16 = 10;

/// What the services are, and so what the node does with their frames.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// It swaps the labels of LSPs.
    Lsp,
    /// It routes IP onto VLANs, which BFD watches.
    Ip,
    /// It bridges VLANs, which CFM watches.
    Cfm,
}

/// `source ─ in [switch] out`, where `out` is a dummy device with the qdisc tree.
pub struct Switch {
    pub source: Ns,
    pub switch: Ns,
    kind: Kind,
    services: u16,
}

fn label(first: u32, service: u16) -> u32 {
    first + u32::from(service)
}

fn vlan(service: u16) -> u16 {
    FIRST_VLAN + service
}

/// A station in the network that a service leads to.
fn station(service: u16, number: u8) -> Ipv4Addr {
    let [high, low] = service.to_be_bytes();
    Ipv4Addr::new(10, high, low, number)
}

/// A frame of a service on its way in, with `rest` under its label.
fn labelled(service: u16, rest: &[u8]) -> Vec<u8> {
    let header = hex(&format!("{NEIGHBOUR} 020000000003 8847"));
    let label = Entry::new(label(FIRST_LABEL_IN, service), 0, false, 64).emit();
    [&header, &label[..], rest].concat()
}

impl Kind {
    /// What the node needs whatever its services are.
    fn setup(self, neighbour: Mac) -> String {
        match self {
            Self::Lsp => format!(
                "ip link set in address {neighbour}
                 echo 10000 >/proc/sys/net/mpls/platform_labels
                 echo 1 >/proc/sys/net/mpls/conf/in/input"
            ),
            Self::Ip => format!(
                "ip link set in address {neighbour}
                 ip address add 192.0.2.254/24 dev in
                 echo 1 >/proc/sys/net/ipv4/ip_forward"
            ),
            Self::Cfm => format!(
                "ip link add bridge up type bridge mcast_snooping 0
                 ip link set in master bridge
                 ip link set out master bridge
                 bridge fdb add {neighbour} dev out master static"
            ),
        }
    }

    /// The lines for `ip -batch` that lead a service to `out`.
    fn route(self, service: u16) -> String {
        let (vlan, address) = (vlan(service), station(service, 1));
        let [from, to] = [FIRST_LABEL_IN, FIRST_LABEL_OUT].map(|first| label(first, service));
        match self {
            Self::Lsp => format!("route add {from} as {to} via link 02:00:00:00:00:02 dev out\n"),
            Self::Ip => format!(
                "link add link out name out.{vlan} up type vlan id {vlan}\n\
                 address add {address}/24 dev out.{vlan}\n"
            ),
            Self::Cfm => String::new(),
        }
    }

    /// The cheapest filter that puts the services' checks in the first band.
    fn filter(self) -> &'static str {
        match self {
            Self::Lsp => "protocol mpls_uc u32 match u32 0x0000d100 0xfffff100 at 4",
            Self::Ip => "protocol 802.1q u32 match ip dport 3784 0xffff",
            Self::Cfm => "protocol 802.1q u32 match u16 0x8902 0xffff at -2",
        }
    }

    fn service(self, service: u16) -> mwlb::config::Lsp {
        let key = match self {
            Self::Lsp => Key::new(&[], &[label(FIRST_LABEL_OUT, service)]),
            Self::Ip | Self::Cfm => Key::new(&[vlan(service)], &[]),
        };
        mwlb::config::Lsp {
            other_route: self != Self::Lsp,
            ..mwlb::config::Lsp::new(format!("lsp{service}"), key.unwrap())
        }
    }

    fn data(self, service: u16) -> Vec<u8> {
        match self {
            Self::Lsp => labelled(
                service,
                &[hex("000641ff 00000000"), customer_frame(64)].concat(),
            ),
            Self::Ip => frames::datagram(frames::UNTAGGED, station(service, 2)),
            Self::Cfm => frames::datagram(vlan(service), station(service, 2)),
        }
    }

    /// A check of a session that is up. That of an LSP lasts for a minute.
    fn check(self, service: u16) -> Vec<u8> {
        match self {
            Self::Lsp => labelled(
                service,
                &hex("0000d101 10000022 20c0 0318 00000001 00000001 01312d00 01312d00 00000000"),
            ),
            Self::Ip => frames::bfd(vlan(service)),
            Self::Cfm => frames::ccm(vlan(service), 0),
        }
    }
}

impl Switch {
    pub fn new(kind: Kind, services: u16) -> Self {
        sh("modprobe lb_monitor; modprobe -q mpls_router || true");
        let (source, switch) = (node("source"), node("switch"));
        veth(&source, "eth0", &switch, "in");
        let routes = (0..services).map(|service| kind.route(service));
        write("/run/routes", String::from_iter(routes));
        let setup = kind.setup(Mac(hex(NEIGHBOUR).try_into().unwrap()));
        let family = if kind == Kind::Lsp { "mpls" } else { "inet" };
        switch.sh(format!(
            "ip link add out up type dummy
             {setup}
             ip -f {family} -batch /run/routes
             mwlb qdisc add out {NOMINAL_KBIT}kbit"
        ));
        Self {
            source,
            switch,
            kind,
            services,
        }
    }

    /// A data frame of each service.
    pub fn frames(&self) -> Vec<Vec<u8>> {
        Vec::from_iter((0..self.services).map(|service| self.kind.data(service)))
    }

    /// Gives `work` the balancer's client and the port's index.
    pub fn control<T>(&self, work: impl FnOnce(&mut Client, u32) -> Result<T, mwlb::Error>) -> T {
        let out = || nix::net::if_::if_nametoindex("out").unwrap();
        (self.switch.enter(|| work(&mut Client::open()?, out()))).unwrap()
    }

    pub fn state(&self) -> Balancer {
        self.control(|client, _| client.list()).remove(0)
    }

    /// Starts a balancer that manages every service, each with a session that is up.
    pub fn balance(&self, rate_kbit: u32) {
        self.control(|client, out| {
            client.attach(out, &[(Knob::NominalKbit, NOMINAL_KBIT.into())])?;
            for service in 0..self.services {
                client.add_lsp(out, &self.kind.service(service), None)?;
            }
            client.set_rate(out, Some(rate_kbit), None)
        });
        self.check();
    }

    /// Sends a check of each service, and lets the balancer take note. A router's are its own.
    pub fn check(&self) {
        let socket = match self.kind {
            Kind::Ip => self.switch.enter(|| Socket::sender("out")),
            Kind::Lsp | Kind::Cfm => self.source.enter(|| Socket::sender("eth0")),
        };
        (0..self.services).for_each(|service| socket.send(&self.kind.check(service)));
        sleep(ms(200));
    }

    /// The work for one data frame.
    pub fn cost(&self, title: &str, options: &Options) -> f64 {
        let way = Way {
            title,
            from: (&self.source, "eth0"),
            to: (&self.switch, "out", "tx_packets"),
        };
        way.cost(&self.frames(), options)
    }

    /// The same while a filter, and no balancer, sorts the frames into bands.
    pub fn cost_with_a_filter(&self, options: &Options) -> f64 {
        let filter = self.kind.filter();
        (self.switch).sh(format!(
            "tc filter add dev out parent 11: {filter} flowid 11:1"
        ));
        let cost = self.cost("with a tc filter", options);
        self.switch.sh("tc filter delete dev out parent 11:");
        cost
    }
}
