// SPDX-License-Identifier: GPL-2.0

//! The deployment guide's networks, set up by the guide's own commands, and traffic across them.
//!
//! ```text
//! a ── node ── radio ── b
//! └─────────────────────┘
//! ```

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use lab::guest::*;
use mwlb::status::Status;

pub const GUIDE: &str = "Documentation/deployment.md";
/// A rate that has room for one of the two flows.
pub const FADE_KBIT: u32 = 7000;
pub const FRAME_BYTES: usize = 500;

/// The blocks of code in a language, less their indentation.
pub fn blocks(page: &str, language: &str) -> Vec<String> {
    let block = |text: &str| {
        let indent = &text[text.rfind('\n')? + 1..];
        let lines = text.strip_prefix(language)?.strip_prefix('\n')?.lines();
        let lines = lines.map(|line| line.strip_prefix(indent).unwrap_or(line));
        Some(lines.collect::<Vec<_>>().join("\n").trim_end().to_owned())
    };
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(block).collect()
}

/// The guide's block in a language whose first line is `first`.
#[track_caller]
pub fn block(language: &str, first: &str) -> String {
    let mut blocks = blocks(&read(format!("/src/{GUIDE}")), language).into_iter();
    let block = blocks.find(|block| block.lines().next() == Some(first));
    block.expect("such a block")
}

/// Runs the guide's block of commands whose first line is that comment.
#[track_caller]
pub fn follow(node: &Ns, title: &str) -> String {
    node.sh(format!("cd /src\n{}", block("sh", &format!("# {title}"))))
}

#[track_caller]
pub fn status(node: &Ns) -> Status {
    serde_json::from_str(&node.sh("mwlb status --json")).expect("the status as JSON")
}

/// The text of one of the examples.
pub fn example(name: &str) -> String {
    read(format!("/src/examples/{name}.toml")) + "\n"
}

#[track_caller]
pub fn try_apply(node: &Ns, options: &str, file: &str) -> Ran {
    write("/tmp/node.toml", file);
    node.try_sh(format!("mwlb apply {options} /tmp/node.toml"))
}

/// Applies a file, and returns the changes that were printed.
#[track_caller]
pub fn apply(node: &Ns, file: &str) -> String {
    let ran = try_apply(node, "", file);
    assert!(ran.ok(), "{ran:?}");
    ran.stdout.trim_end().into()
}

/// Asserts that a command ended with `status`, and said `words` on either of its outputs.
#[track_caller]
pub fn ends_with(ran: Ran, status: i32, words: &str) {
    let said = ran.stdout.contains(words) || ran.stderr.contains(words);
    assert!(ran.status == status && said, "no {words:?} in {ran:#?}");
}

/// A command, run by a user with no privilege.
pub fn as_nobody(command: &str) -> String {
    format!("setpriv --reuid 65534 --regid 65534 --clear-groups {command}")
}

/// A node whose `eth0` and `eth1` lead to a namespace with nothing in it.
pub fn lone_node() -> Ns {
    let (node, far) = (Ns::new("node"), Ns::new("far"));
    for port in ["eth0", "eth1"] {
        veth(&node, port, &far, port);
    }
    node
}

pub struct Network {
    pub a: Ns,
    pub b: Ns,
    /// The one with the balancer.
    pub node: Ns,
    pub radio: Ns,
}

impl Network {
    /// The four nodes and their cables, with nothing set up.
    pub fn wired() -> Self {
        let [a, b, node, radio] = ["a", "b", "node", "radio"].map(Ns::new);
        cable(&a, "eth0", &node, "eth0");
        cable(&node, "eth1", &radio, "eth0");
        cable(&radio, "eth1", &b, "eth0");
        cable(&a, "eth1", &b, "eth1");
        // The guide asks for this, of a card that obeys PAUSE.
        if node.try_sh("ethtool -a eth1").ok() {
            node.sh("ethtool -A eth1 autoneg off rx off");
            node.wait_for_carrier("eth1");
        }
        Self { a, b, node, radio }
    }

    pub fn sp_and_pt() -> Self {
        let network = Self::wired();
        follow(&network.node, "On the SP");
        follow(&network.radio, "On the PT");
        network.with_ends("A Linux SP and PT")
    }

    pub fn bump() -> Self {
        let network = Self::wired();
        follow(&network.node, "On the bump in the wire");
        (network.radio).sh("ip link set eth0 mtu 1600; ip link set eth1 mtu 1600");
        network.with_radio().with_ends("A bump in the wire")
    }

    /// The bridge and the radio between two routers or switches, which are not set up.
    pub fn bridged() -> Self {
        let network = Self::wired();
        follow(&network.node, "On the machine in the cable");
        network.with_radio()
    }

    fn with_radio(self) -> Self {
        self.radio.sh("modprobe pt_sim
             echo eth0 eth1 feed=eth-bn nominal_kbit=140000 rate_kbit=140000 \
                 >/sys/module/pt_sim/attach");
        self
    }

    /// The ends get the addresses that the guide's table has for what is `between` them.
    fn with_ends(self, between: &str) -> Self {
        let guide = read(format!("/src/{GUIDE}"));
        let title = format!("| {between} |");
        let row = guide.lines().find(|line| line.starts_with(&title));
        let addresses = row.expect("such a row").split('`').skip(1).step_by(2);
        for ((end, name), address) in [(&self.a, "A"), (&self.b, "B")].iter().zip(addresses) {
            let commands = block("sh", &format!("# On {name}, with address from the table"));
            end.sh(format!("cd /src; address={address}\n{commands}"));
        }
        self.settle();
        self
    }

    /// Waits until both ends are on the working path with nothing to report.
    #[track_caller]
    pub fn settle(&self) {
        wait_until("the ends to settle", secs(20), || {
            sleep(ms(250));
            let script = "mwlb expire-wtr pw1 pw2 || true; mwlb status --check";
            [&self.a, &self.b].map(|end| end.try_sh(script).ok()) == [true; 2]
        });
    }

    /// Sets the rate of the radio in [`Network::bump`] or [`Network::bridged`].
    pub fn set_rate(&self, kbit: u32) {
        let knob = "/sys/class/net/eth0/pt_sim/rate_kbit";
        self.radio.write(knob, kbit);
    }

    /// Starts 4.5 Mbit/s into each pseudowire, and lets the balancer measure it.
    pub fn start_traffic(&self) -> [Flow; 2] {
        let flows = ["pw1", "pw2"].map(|dev| Flow::start(self, dev));
        sleep(ms(300));
        flows
    }

    /// The numbers of the LSPs whose traffic is seen on the protection path.
    pub fn on_protection(&self) -> Vec<u32> {
        let tap = self.b.socket("eth1");
        sleep(ms(20));
        let data = tap.drain().into_iter();
        let data = data.filter(|frame| frame.bytes.len() > FRAME_BYTES);
        let label = |frame: Frame| u32::from_be_bytes(*frame.bytes[14..].first_chunk().unwrap());
        let lsps: BTreeSet<_> = data.map(|frame| (label(frame) >> 12) - 3000).collect();
        lsps.into_iter().collect()
    }

    #[track_caller]
    pub fn wait_for_protection(&self, lsps: &[u32]) {
        let what = format!("{lsps:?} alone on the protection path");
        wait_until(&what, secs(2), || self.on_protection() == lsps);
    }
}

/// A frame each millisecond, from A to B.
pub struct Flow {
    stop: Arc<AtomicBool>,
    sender: JoinHandle<usize>,
    sink: Socket,
}

impl Flow {
    fn start(network: &Network, dev: &str) -> Self {
        let source = network.a.enter(|| Socket::sender(dev));
        let sink = network.b.socket(dev);
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = stop.clone();
        let sender = thread::spawn(move || {
            run_first(1);
            let mut frame = hex("ffffffffffff 020000000099 88b6");
            frame.resize(FRAME_BYTES, 0);
            let (start, mut sent) = (now(), 0);
            while !stopped.load(Relaxed) {
                source.send(&frame);
                sent += 1;
                sleep_until(start + ms(sent as u64));
            }
            sent
        });
        Self { stop, sender, sink }
    }

    /// Stops it, and returns how many frames did not arrive.
    pub fn lost(self) -> usize {
        self.stop.store(true, Relaxed);
        let sent = self.sender.join().unwrap();
        sleep(ms(150));
        sent - self.sink.drain().len()
    }
}
