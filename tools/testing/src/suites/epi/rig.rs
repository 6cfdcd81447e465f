// SPDX-License-Identifier: GPL-2.0

//! Two nodes that speak EPI, and the frames that they exchange.

use lab::guest::{hex, sh, Ns};

/// The addresses of the two ends of [`pair`].
pub const A: &str = "02:00:00:00:00:0a";
pub const B: &str = "02:00:00:00:00:0b";
pub const ALL: &str = "ff:ff:ff:ff:ff:ff";

/// Two nodes, each with `epi0` on its end of the veth `eth0`.
pub fn pair() -> (Ns, Ns) {
    sh(format!(
        "modprobe epi_drv
         ip netns add a
         ip netns add b
         ip -n a link add eth0 address {A} up type veth peer name eth0 address {B} netns b
         ip -n b link set eth0 up
         ip -n a link add link eth0 name epi0 up type epi
         ip -n b link add link eth0 name epi0 up type epi"
    ));
    (Ns::existing("a"), Ns::existing("b"))
}

/// A customer's frame of `len` bytes, no two neighbours alike.
pub fn customer(len: usize) -> Vec<u8> {
    let header = hex("020000000002 020000000001 88b6");
    header
        .into_iter()
        .chain((1..=251).cycle())
        .take(len)
        .collect()
}

/// The number in a file under `/sys/class/net/epi0`.
#[track_caller]
pub fn count(node: &Ns, file: &str) -> u64 {
    node.number(format!("/sys/class/net/epi0/{file}"))
}
