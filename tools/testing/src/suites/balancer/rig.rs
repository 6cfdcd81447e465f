// SPDX-License-Identifier: GPL-2.0

//! A port with a balancer, and the wire that leads from it to its radio.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lab::guest::*;
use mwlb::balancer::{Balancer, Client};

pub const PORT: &str = "port";
pub const WIRE: &str = "wire";
pub const RADIO: &str = "020000000009";
pub const TO_B: &str = "02000000000b 02000000000a";

/// Up, 3.333 ms times 3.
pub const BFD_UP: &str = "20c00318 00000011 00000022 00000d05 00000d05 00000000";

pub struct Rig {
    /// Sends through the balancer's hook and the qdisc.
    pub port: Socket,
    /// The radio's end.
    pub wire: Socket,
}

impl Rig {
    /// A port with a tree for 140 Mbit/s, and a balancer loaded with these further parameters.
    pub fn new(parameters: &str) -> Self {
        let rig = Self::bare();
        sh(format!(
            "mwlb qdisc add {PORT} 140Mbit; modprobe lb_monitor dev={PORT} {parameters}"
        ));
        await_file("tree", "ok");
        rig
    }

    /// The port and the wire alone.
    pub fn bare() -> Self {
        sh(format!(
            "ip link add {PORT} up type veth peer name {WIRE}; ip link set {WIRE} up"
        ));
        Self {
            port: Socket::sender(PORT),
            wire: Socket::open(WIRE),
        }
    }

    /// Reports a rate out of a nominal 140 Mbit/s, and waits until the class can have followed.
    pub fn report(&self, kbit: u32) {
        self.wire.send(&condition(RADIO, kbit, 140_000));
        sleep(settling());
    }

    /// Whether a frame sent from the port reaches the wire.
    pub fn passes(&self, frame: &[u8]) -> bool {
        self.wire.drain();
        self.port.send(frame);
        let same = |heard: &Frame| heard.bytes == frame;
        self.wire.recv_matching(ms(150), same).is_some()
    }

    /// Whether the gate of the LSP with that label is closed, as the wire shows.
    pub fn is_gated(&self, label: u32) -> bool {
        // Unlike any check that may still be in the queue.
        !self.passes(&[check(label), now().to_be_bytes().into()].concat())
    }
}

/// Long enough for a report to reach the qdisc.
pub fn settling() -> u64 {
    ms(if on_debug_kernel() { 30 } else { 2 })
}

pub fn file(name: &str) -> String {
    format!("/sys/class/net/{PORT}/lb_monitor/{name}")
}

#[track_caller]
pub fn await_file(name: &str, value: &str) {
    let what = format!("{name} to be {value}");
    wait_until(&what, secs(2), || read(file(name)) == value);
}

/// The balancer as netlink shows it.
pub fn balancer() -> Balancer {
    Client::open().unwrap().list().unwrap().remove(0)
}

pub fn index() -> u32 {
    number(format!("/sys/class/net/{PORT}/ifindex")) as u32
}

/// Class 1:1 as `tc` shows it.
pub fn class() -> String {
    sh(format!("tc class show dev {PORT} classid 1:1"))
}

/// The rate of class 1:1 as `tc` shows it.
pub fn class_rate() -> String {
    let class = class();
    let mut words = class.split(' ').skip_while(|&word| word != "rate");
    words.nth(1).unwrap_or_default().into()
}

/// The longest gap between two neighbours among these times.
#[track_caller]
pub fn longest_gap(times: &[u64]) -> u64 {
    let gaps = times.windows(2).map(|pair| pair[1] - pair[0]);
    gaps.max().expect("at least two times")
}

/// A frame from hexadecimal digits, padded to `len` bytes.
pub fn padded(digits: &str, len: usize) -> Vec<u8> {
    let mut frame = hex(digits);
    frame.resize(len.max(frame.len()), 0);
    frame
}

pub fn condition(from: &str, kbit: u32, nominal_kbit: u32) -> Vec<u8> {
    let body = format!("01020010 00000001 {kbit:08x} {nominal_kbit:08x} 0010 0064");
    padded(&format!("ffffffffffff {from} 88b5 {body}"), 60)
}

/// ETH-BN out of a nominal 140 Mbit/s, sent every second.
pub fn notification(from: &str, tags: &str, level: u8, mbit: u32, port_id: u32) -> Vec<u8> {
    let body = format!(
        "{:02x}20040d 01 0000008c {mbit:08x} {port_id:08x} 00",
        level << 5
    );
    padded(&format!("0180c200003{level} {from} {tags} 8902 {body}"), 60)
}

/// A label that is not the last of its stack.
pub fn label(label: u32, class: u32) -> String {
    format!("{:08x}", label << 12 | class << 9 | 255)
}

/// An OAM message of the LSP with that label.
pub fn oam(lsp: u32, channel: &str, body: &str) -> Vec<u8> {
    let stack = format!("8847 {} 0000d101", label(lsp, 0));
    padded(&format!("{TO_B} {stack} 1000{channel} {body}"), 60)
}

pub fn check(lsp: u32) -> Vec<u8> {
    oam(lsp, "0022", BFD_UP)
}

pub fn data(lsp: u32, class: u32, len: usize) -> Vec<u8> {
    padded(&format!("{TO_B} 8847 {} 007d01ff", label(lsp, class)), len)
}

/// Calls `work` while each frame is sent from `device` at its own interval.
pub fn under_traffic<T>(device: &str, streams: &[(Vec<u8>, u64)], work: impl FnOnce() -> T) -> T {
    /// Ends the sender, also when a failed assertion unwinds.
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }

    let (socket, stopped) = (Socket::sender(device), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            run_first(50);
            let mut due = vec![now(); streams.len()];
            while !stopped.load(Relaxed) {
                let next = (0..streams.len()).min_by_key(|&at| due[at]).unwrap();
                sleep_until(due[next]);
                socket.send(&streams[next].0);
                // Two virtual CPUs take turns, and making up for a long wait would be a burst.
                due[next] = (due[next] + streams[next].1).max(now() - ms(5));
            }
        });
        let _stop = Stop(&stopped);
        work()
    })
}

/// The checks and the data of LSPs with these labels and loads, in kbit/s as the radio counts.
pub fn lsps(loads: &[(u32, u64)]) -> Vec<(Vec<u8>, u64)> {
    let streams = |&(lsp, kbit): &(u32, u64)| {
        let gap = 1500 * 8_000_000 / kbit;
        [(check(lsp), us(3333)), (data(lsp, 0, 1476), gap)]
    };
    loads.iter().flat_map(streams).collect()
}
