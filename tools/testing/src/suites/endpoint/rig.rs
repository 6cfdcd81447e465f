// SPDX-License-Identifier: GPL-2.0

//! Two end points, each with a group `pw0`, joined by the veth pairs `working` and `protection`.

use std::cell::RefCell;

use lab::guest::*;
use mwlb::endpoint::{Client, Group};
use proto::endpoint::config::{Config, Oam, PathConfig, Protocol};
use proto::endpoint::status::Path;
use proto::time::Nanos;
use proto::wire::mep::MepId;
use proto::wire::{ach, bfd};
use testing::on_debug_kernel;

/// Where an OAM frame's message starts.
const MESSAGE: usize = 26;
const CUSTOMER: &str = "ffffffffffff 02000000000c 88b6";

/// Labels 1000 and 1001, and 2000 for the pseudowire. The debug kernel gets slower sessions.
pub fn config() -> Config {
    let interval_us = if on_debug_kernel() { 50_000 } else { 3333 };
    let path = |label| PathConfig {
        label_in: label,
        label_out: label,
        tx_interval_us: interval_us,
        rx_interval_us: interval_us,
        ..PathConfig::default()
    };
    Config {
        working: path(1000),
        protection: Some(path(1001)),
        pw_label_in: 2000,
        pw_label_out: 2000,
        wtr_ms: 500,
        ..Config::default()
    }
}

/// As [`config`] under other protocols, with checks at `interval_us`.
pub fn speaking(oam: Oam, protocol: Protocol, interval_us: u32) -> Config {
    on_both_paths(
        Config {
            oam,
            protocol,
            ..config()
        },
        |path| {
            (path.tx_interval_us, path.rx_interval_us) = (interval_us, interval_us);
        },
    )
}

pub fn on_both_paths(mut config: Config, change: impl Fn(&mut PathConfig)) -> Config {
    change(&mut config.working);
    config.protection.iter_mut().for_each(change);
    config
}

pub fn mep(node: u8) -> MepId {
    format!("64496::192.0.2.{node}::7::1").parse().unwrap()
}

/// As [`config`], with MEP-IDs on the working path.
pub fn named(local: u8, remote: u8) -> Config {
    let mut config = config();
    config.working.local_mep = Some(mep(local));
    config.working.remote_mep = Some(mep(remote));
    config
}

pub struct End {
    pub ns: Ns,
    pub client: RefCell<Client>,
}

impl End {
    fn new(name: &str) -> Self {
        let ns = Ns::new(name);
        // The nodes' own chatter would take sequence numbers.
        ns.write("/proc/sys/net/ipv6/conf/default/disable_ipv6", 1);
        let client = ns.enter(Client::open).unwrap().into();
        Self { ns, client }
    }

    pub fn index(&self, dev: &str) -> u32 {
        self.ns.number(format!("/sys/class/net/{dev}/ifindex")) as u32
    }

    /// Makes `pw0`.
    pub fn create(&self, config: &Config) {
        self.ns.sh("ip link add pw0 up type mpls_tp");
        self.set(config);
    }

    /// Configures a group. A path that names no port gets the one of its own name.
    pub fn try_set(&self, dev: &str, config: &Config) -> mwlb::Result<()> {
        let mut config = *config;
        let paths = [Some(&mut config.working), config.protection.as_mut()];
        for (name, path) in Path::ALL.iter().zip(paths) {
            if let Some(path) = path.filter(|path| path.ifindex == 0) {
                path.ifindex = self.index(name.name());
            }
        }
        self.client.borrow_mut().set(self.index(dev), &config)
    }

    #[track_caller]
    pub fn set(&self, config: &Config) {
        self.try_set("pw0", config).unwrap();
    }

    pub fn status(&self) -> Group {
        self.client.borrow_mut().get(self.index("pw0")).unwrap()
    }

    pub fn working(&self) -> mwlb::endpoint::Path {
        self.status().working.unwrap()
    }

    #[track_caller]
    pub fn wait_for(&self, state: &str) {
        wait_until(state, secs(8), || self.status().state == state);
    }

    /// Loses all that this end sends on a path.
    pub fn cut(&self, path: &str) {
        self.ns
            .sh(format!("tc qdisc replace dev {path} root netem loss 100%"));
    }

    pub fn mend(&self, path: &str) {
        self.ns.sh(format!("tc qdisc del dev {path} root"));
    }

    /// Sends as the customer, and hears what the pseudowire delivers.
    pub fn customer(&self) -> Socket {
        self.ns.socket("pw0")
    }
}

pub struct Rig {
    pub a: End,
    pub z: End,
}

impl Rig {
    /// The nodes and their links, with no group.
    pub fn bare() -> Self {
        sh("modprobe mpls_tp");
        let (a, z) = (End::new("a"), End::new("z"));
        for path in Path::ALL {
            cable(&a.ns, path.name(), &z.ns, path.name());
        }
        Self { a, z }
    }

    /// Both ends, at rest on the working path.
    pub fn with(a: &Config, z: &Config) -> Self {
        let rig = Self::bare();
        rig.a.create(a);
        rig.z.create(z);
        rig.settle();
        rig
    }

    pub fn new(config: &Config) -> Self {
        Self::with(config, config)
    }

    /// Waits until both ends are in the normal state, and their polls are over.
    #[track_caller]
    pub fn settle(&self) {
        for end in [&self.a, &self.z] {
            wait_until("the working path", secs(8), || !end.working().signal_fail);
            end.wait_for("normal");
        }
        sleep(ms(if on_debug_kernel() { 200 } else { 20 }));
    }

    /// The paths on which a frame of each customer travels to the other, who must get it once.
    #[track_caller]
    pub fn paths_in_use(&self) -> [Vec<&'static str>; 2] {
        [(&self.a, &self.z), (&self.z, &self.a)].map(|(from, to)| {
            let taps = ["working", "protection"].map(|path| (path, to.ns.socket(path)));
            let sink = to.customer();
            from.customer().send(&customer_frame(1, 100));
            sleep(ms(5));
            assert_eq!(numbers(&sink), [1], "from {}", from.ns.name());
            let used = taps.iter().filter(|(_, tap)| !data(tap).is_empty());
            used.map(|&(path, _)| path).collect()
        })
    }

    #[track_caller]
    pub fn assert_on(&self, path: &str) {
        assert_eq!(self.paths_in_use(), [[path]; 2]);
    }
}

/// A numbered frame of `len` bytes.
pub fn customer_frame(number: u32, len: usize) -> Vec<u8> {
    let mut frame = [hex(CUSTOMER), number.to_be_bytes().into()].concat();
    frame.resize(len, 0x5a);
    frame
}

/// The numbers of the [`customer_frame`]s that have arrived.
pub fn numbers(sink: &Socket) -> Vec<u32> {
    let frames = sink.drain().into_iter();
    let ours = frames.filter(|frame| frame.bytes.starts_with(&hex(CUSTOMER)));
    ours.map(|frame| u32::from_be_bytes(frame.bytes[14..18].try_into().unwrap()))
        .collect()
}

/// A frame with these labels and bytes after its Ethernet header.
pub fn labelled(stack: &str, rest: &[u8]) -> Vec<u8> {
    [
        &hex(&format!("01005e900000 020000000001 8847 {stack}")),
        rest,
    ]
    .concat()
}

/// A data frame of the working LSP.
pub fn data_frame(sequence: u16, customer: &[u8]) -> Vec<u8> {
    labelled(&format!("003e80ff 007d01ff 0000{sequence:04x}"), customer)
}

/// An OAM frame of the working LSP.
pub fn oam_frame(channel: u16, message: &[u8]) -> Vec<u8> {
    labelled(&format!("003e8eff 0000df01 1000{channel:04x}"), message)
}

/// The channel and the message of an OAM frame.
pub fn oam(frame: &Frame) -> Option<(u16, &[u8])> {
    let stack = frame.bytes.get(12..MESSAGE)?;
    let is_oam = stack[..2] == [0x88, 0x47] && stack[6..8] == [0, 0] && stack[8] >> 4 == 13;
    ach::parse(&frame.bytes[22..]).ok().filter(|_| is_oam)
}

/// The data frames that a tap has heard.
pub fn data(tap: &Socket) -> Vec<Vec<u8>> {
    let frames = tap.drain().into_iter();
    // A pseudowire's own OAM has a time to live of 1, and so has Y.1711's label.
    let is_data = |frame: &Frame| oam(frame).is_none() && frame.bytes.get(21) != Some(&1);
    let data = frames.filter(|frame| frame.bytes[12..14] == [0x88, 0x47] && is_data(frame));
    data.map(|frame| frame.bytes).collect()
}

/// The CC packets that a tap has heard.
pub fn checks(tap: &Socket) -> Vec<(Nanos, bfd::Packet)> {
    let check = |frame: &Frame| match oam(frame)? {
        (ach::channel::CC, message) => Some((frame.at, bfd::Packet::parse(message).unwrap().0)),
        _ => None,
    };
    tap.drain().iter().filter_map(check).collect()
}
