// SPDX-License-Identifier: GPL-2.0

//! Frames of routers and switches, written from the standards, and a sender of them.

use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use super::{hex, ms, now, run_first, sleep_until, Ns, Socket};

/// The address that frames for one station go to.
pub const NEIGHBOUR: &str = "02000000000b";
const OWN: &str = "02000000000a";
/// The VLAN of an untagged frame.
pub const UNTAGGED: u16 = 0;
/// A sender repeats its frames at this interval.
const ROUND_MS: u64 = 10;
/// What the radio counts beyond a frame's own bytes, by default.
const OVERHEAD_BYTES: usize = 24;

fn frame(to: &str, vlan: u16, rest: &str) -> Vec<u8> {
    match vlan {
        UNTAGGED => hex(&format!("{to} {OWN} {rest}")),
        _ => hex(&format!("{to} {OWN} 8100 {vlan:04x} {rest}")),
    }
}

/// The Internet checksum (RFC 1071).
fn checksum(digits: &str) -> u16 {
    let word = |pair: &[u8]| u32::from(u16::from_be_bytes([pair[0], pair[1]]));
    let sum: u32 = hex(digits).chunks(2).map(word).sum();
    !((sum % 0xffff) as u16)
}

/// The EtherType and a packet from 192.0.2.1.
fn ipv4(to: &str, ttl: u8, protocol: u8, payload: &str) -> String {
    let len = 20 + hex(payload).len();
    let header =
        |sum: u16| format!("45c0{len:04x} 00004000 {ttl:02x}{protocol:02x}{sum:04x} c0000201 {to}");
    format!("0800 {} {payload}", header(checksum(&header(0))))
}

/// Single-hop BFD that is up, at 100 ms times 3.
pub fn bfd(vlan: u16) -> Vec<u8> {
    let udp = "c0000ec8 00200000 20c00318 00000011 00000022 000186a0 000186a0 00000000";
    frame(NEIGHBOUR, vlan, &ipv4("c0000202", 255, 17, udp))
}

/// A customer's UDP packet for that address, in a frame of 64 bytes without its tag.
pub fn datagram(vlan: u16, to: Ipv4Addr) -> Vec<u8> {
    let udp = format!("c0001388 001e0000 {}", "00".repeat(22));
    let to = format!("{:08x}", to.to_bits());
    frame(NEIGHBOUR, vlan, &ipv4(&to, 64, 17, &udp))
}

/// An OSPFv2 hello with one neighbour, and a dead interval of 40 s.
pub fn ospf_hello(vlan: u16) -> Vec<u8> {
    let body = "fffffffc 000a0201 00000028 00000000 00000000 c0000202";
    let packet =
        |sum: u16| format!("02010030 c0000201 00000000 {sum:04x}0000 0000000000000000 {body}");
    let packet = packet(checksum(&packet(0)));
    frame("01005e000005", vlan, &ipv4("e0000005", 1, 89, &packet))
}

/// A continuity check message, every second.
pub fn ccm(vlan: u16, level: u8) -> Vec<u8> {
    let rest = "00".repeat(38 + 16 + 1);
    let message = format!(
        "8902 {:02x}010446 00000001 0001 0403646f6d 0203737663 {rest}",
        level << 5
    );
    frame(&format!("0180c200003{level}"), vlan, &message)
}

/// R-APS that tells of a signal fail on a ring (ITU-T G.8032).
pub fn ring_failure(vlan: u16) -> Vec<u8> {
    let rest = "00".repeat(24 + 1);
    frame(
        "0119a7000001",
        vlan,
        &format!("8902 61280020 b020 020000000001 {rest}"),
    )
}

/// BFD that is up on the associated channel of the LSP with label 1001, at 10 ms times 3.
pub fn lsp_check() -> Vec<u8> {
    let packet = "20c00318 00000011 00000022 00002710 00002710 00000000";
    frame(
        NEIGHBOUR,
        UNTAGGED,
        &format!("8847 003e90ff 0000d101 10000022 {packet}"),
    )
}

/// Data that makes a load of `kbit` if it is sent in each round.
pub fn data(vlan: u16, kbit: usize) -> Vec<u8> {
    let mut frame = frame(NEIGHBOUR, vlan, "88b6");
    frame.resize(kbit * ROUND_MS as usize / 8 - OVERHEAD_BYTES, 0);
    frame
}

/// ETH-BN from a radio that runs at 70 of 140 Mbit/s.
pub fn notification() -> Vec<u8> {
    let mut frame = hex("0180c2000030 020000000009 8902 0020040d 01 0000008c 00000046 00000000 00");
    frame.resize(60, 0);
    frame
}

/// Sends frames in rounds until it is dropped.
pub struct Sender(Arc<AtomicBool>, Option<JoinHandle<()>>);

impl Sender {
    pub fn start(node: &Ns, dev: &str, frames: Vec<Vec<u8>>) -> Self {
        let socket = node.enter(|| Socket::sender(dev));
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = stop.clone();
        let sender = thread::spawn(move || {
            run_first(1);
            let mut due = now();
            while !stopped.load(Relaxed) {
                // A full queue refuses a frame, and some tests mean to fill it.
                frames.iter().for_each(|frame| _ = socket.try_send(frame));
                due += ms(ROUND_MS);
                sleep_until(due);
            }
        });
        Self(stop, Some(sender))
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
        let _ = self.1.take().map(JoinHandle::join);
    }
}
