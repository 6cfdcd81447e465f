// SPDX-License-Identifier: GPL-2.0

//! A network with every module but `mpls_repair` in it, which can be mended after any damage.
//!
//! ```text
//! a ─ eth0 [sp: br0, balancer] epi0 ═ epi0 [pt: radio] eth1 ─ eth0 b    working
//! a ─ eth1 ────────────────────────────────────────────────── eth1 b    protection
//! ```

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lab::guest::*;
use mwlb::link::{self, Link, Setting};
use mwlb::qdisc::{self, Shape, Tree};
use mwlb::{balancer, endpoint, netlink};
use nix::errno::Errno;
use nix::net::if_::if_nametoindex;
use proto::balance::key::Key;
use proto::balance::knobs::{self, Knob};
use proto::endpoint::config::{Config, PathConfig};
use proto::time::Nanos;

use super::inject::Roaming;

pub const MODULES: [&str; 4] = ["epi_drv", "pt_sim", "lb_monitor", "mpls_tp"];
/// Each LSP's group, which is its name at the balancer too, and its label on the working path.
pub const LSPS: [(&str, u32); 2] = [("pw0", 1001), ("pw1", 1002)];
pub const PW_LABEL: u32 = 100;
pub const NOMINAL_KBIT: u32 = 140_000;
/// How long anything may take, on the slowest kernel and a busy host.
pub const PATIENCE: Nanos = secs(120);

pub const BALANCER: &str = "/sys/class/net/epi0/lb_monitor";
pub const RADIO: &str = "/sys/class/net/epi0/pt_sim";

pub struct Network {
    pub a: Ns,
    pub sp: Ns,
    pub pt: Ns,
    pub b: Ns,
    interval_us: u32,
}

pub fn lsp(name: &str, label: u32) -> mwlb::config::Lsp {
    mwlb::config::Lsp::new(name, Key::new(&[], &[label]).unwrap())
}

/// The settings of a group on these ports. An even label makes it hitless.
pub fn group(ports: [u32; 2], label: u32, interval_us: u32) -> Config {
    let [working, protection] = ports.map(|ifindex| PathConfig {
        ifindex,
        label_in: label,
        label_out: label,
        tx_interval_us: interval_us,
        rx_interval_us: interval_us,
        ..PathConfig::default()
    });
    Config {
        working,
        protection: Some(protection),
        pw_label_in: PW_LABEL,
        pw_label_out: PW_LABEL,
        wtr_ms: 100,
        hitless: label % 2 == 0,
        ..Config::default()
    }
}

#[track_caller]
pub fn index(dev: &str) -> u32 {
    if_nametoindex(dev).expect(dev)
}

pub fn customer(len: usize) -> Vec<u8> {
    let header = hex("020000000099 020000000098 88b6");
    header
        .into_iter()
        .chain((1..=251).cycle())
        .take(len)
        .collect()
}

/// Makes a device unless it exists, and brings it up.
fn ensure(name: &str, kind: &str, lower: Option<&str>) -> Link {
    let route = &mut netlink::Socket::route().unwrap();
    if if_nametoindex(name).is_err() {
        link::add(route, name, kind, lower.map(index)).unwrap();
    }
    link::set(route, name, &Setting::Up(true)).unwrap();
    link::get(route, name).unwrap()
}

#[track_caller]
fn unless_it_exists(result: mwlb::Result<()>) {
    assert!(
        result
            .as_ref()
            .err()
            .is_none_or(|it| it.errno() == Some(Errno::EEXIST)),
        "{result:?}"
    );
}

impl Network {
    /// Builds it with that BFD interval, and waits until both LSPs are on the working path.
    pub fn new(interval_us: u32) -> Self {
        let [a, sp, pt, b] = ["a", "sp", "pt", "b"].map(Ns::existing);
        let network = Self {
            a,
            sp,
            pt,
            b,
            interval_us,
        };
        network.mend();
        network.await_paths(["working"; 2]);
        network
    }

    /// Makes whatever is missing, and touches nothing else.
    pub fn mend(&self) {
        for module in MODULES {
            if !Path::new("/sys/module").join(module).exists() {
                sh(format!("modprobe {module}"));
            }
        }
        let Self { a, sp, pt, b, .. } = self;
        for node in [a, sp, pt, b] {
            if !Path::new("/run/netns").join(node.name()).exists() {
                sh(format!("ip netns add {}", node.name()));
            }
        }
        let has = |node: &Ns, dev: &str| node.enter(|| if_nametoindex(dev).is_ok());
        for (left, near, right, far) in [
            (a, "eth0", sp, "eth0"),
            (sp, "eth1", pt, "eth0"),
            (pt, "eth1", b, "eth0"),
            (a, "eth1", b, "eth1"),
        ] {
            // A deleted namespace takes its links with it a little later.
            wait_until("half a link to go", PATIENCE, || {
                has(left, near) == has(right, far)
            });
            if !has(left, near) {
                let (left, right) = (left.name(), right.name());
                sh(format!(
                    "ip -n {left} link add {near} mtu 1600 type veth peer name {far} mtu 1600 netns {right}"
                ));
            }
            left.enter(|| ensure(near, "veth", None));
            right.enter(|| ensure(far, "veth", None));
        }
        sp.enter(mend_switch);
        pt.enter(|| ensure("epi0", "epi", Some("eth0")));
        if !Path::new(&pt.path(RADIO)).exists() {
            pt.write("/sys/module/pt_sim/attach", "epi0 eth1");
        }
        for end in [a, b] {
            end.enter(|| self.mend_end());
        }
    }

    fn mend_end(&self) {
        let mut client = endpoint::Client::open().unwrap();
        for (name, label) in LSPS {
            let config = group(["eth0", "eth1"].map(index), label, self.interval_us);
            let index = ensure(name, "mpls_tp", None).index;
            client.set(index, &config).unwrap();
            // It shrinks with a port's, and grows only by hand.
            let route = &mut netlink::Socket::route().unwrap();
            link::set(route, name, &Setting::Mtu(1500)).unwrap();
        }
    }

    /// Calls `work` with a client of the balancer, and its device's index.
    pub fn balancer<T>(
        &self,
        work: impl FnOnce(&mut balancer::Client, u32) -> mwlb::Result<T>,
    ) -> T {
        (self
            .sp
            .enter(|| work(&mut balancer::Client::open()?, index("epi0"))))
        .unwrap()
    }

    /// One of the balancer's files.
    #[track_caller]
    pub fn figure(&self, name: &str) -> u64 {
        self.sp.number(format!("{BALANCER}/{name}"))
    }

    pub fn set_rate(&self, kbit: u32) {
        self.pt.write(format!("{RADIO}/rate_kbit"), kbit);
    }

    /// The groups of both ends.
    pub fn groups(&self) -> Vec<endpoint::Group> {
        let list = |end: &Ns| end.enter(|| endpoint::Client::open()?.list()).unwrap();
        [&self.a, &self.b].into_iter().flat_map(list).collect()
    }

    /// Waits until both ends have each LSP at rest on that path, and a frame gets through.
    #[track_caller]
    pub fn await_paths(&self, paths: [&str; 2]) {
        let source = self.a.enter(Roaming::new);
        for ((name, _), path) in LSPS.into_iter().zip(paths) {
            let read = |end: &Ns, file| end.read(format!("/sys/class/net/{name}/{file}"));
            let rests = |end: &&Ns| match path {
                "working" => read(end, "mpls_tp/state") == "normal",
                _ => read(end, "mpls_tp/active") == path,
            };
            let received = || read(&self.b, "statistics/rx_packets");
            let (deadline, mut before) = (now() + PATIENCE, None);
            while before.is_none_or(|before| before == received()) {
                assert!(
                    now() < deadline,
                    "{name} is not on {path}: {:?}",
                    self.groups()
                );
                before = [&self.a, &self.b].iter().all(rests).then(received);
                source.send(name, &customer(100));
                sleep(ms(50));
            }
        }
    }

    /// Runs `work` while each LSP is offered a frame of `len` bytes every `gap`. A source that was
    /// held up sends what it owes at once.
    pub fn under_traffic(&self, len: usize, gap: Nanos, work: impl FnOnce()) {
        let stop = AtomicBool::new(false);
        let offer = || {
            let (frame, mut due) = (customer(len), now());
            let source = self.a.enter(Roaming::new);
            while !stop.load(Relaxed) {
                LSPS.iter().for_each(|(name, _)| source.send(name, &frame));
                due = (due + gap).max(now().saturating_sub(ms(100)));
                sleep_until(due);
            }
        };
        std::thread::scope(|scope| {
            scope.spawn(offer);
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
            stop.store(true, Relaxed);
            result.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        });
    }
}

fn mend_switch() {
    let route = &mut netlink::Socket::route().unwrap();
    ensure("br0", "bridge", None);
    let epi = ensure("epi0", "epi", Some("eth1"));
    for port in ["eth0", "epi0"] {
        link::set(route, port, &Setting::Master(Some("br0".into()))).unwrap();
    }
    if Tree::read(route, epi.index).unwrap().fault().is_some() {
        let mut knobs = knobs::Config::DEFAULT;
        knobs.set(Knob::NominalKbit, NOMINAL_KBIT.into()).unwrap();
        qdisc::build(route, epi.index, &Shape::new(&knobs, epi.mtu)).unwrap();
    }
    let mut client = balancer::Client::open().unwrap();
    unless_it_exists(client.attach(
        epi.index,
        &[(Knob::HoldUpMs, 100), (Knob::HoldUpMaxMs, 100)],
    ));
    for (name, label) in LSPS {
        unless_it_exists(client.add_lsp(epi.index, &lsp(name, label), None));
    }
}
