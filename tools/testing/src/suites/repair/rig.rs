// SPDX-License-Identifier: GPL-2.0

//! Three nodes that `mwlb routes` has written the files for, with a socket beyond each edge.
//!
//! ```text
//! source ─ lan [a] ab ──────────── ba [b] lan ─ sink
//!               ax ─ xa [x] xb ─ bx
//! ```

use lab::guest::*;
use mwlb::repair::Repair;
use mwlb::status::Status;
use proto::mac::Mac;
use proto::time::Nanos;
use proto::wire::mpls::Entry;

/// The LSP's labels before `a`, between the two, and after `b`; and that of its bypass at `b`.
pub const LABELS: [u32; 3] = [1000, 1001, 1002];
pub const MERGE_LABEL: u32 = 100_000;
pub const PATIENCE: Nanos = secs(60);
/// An edit that leaves the links without BFD.
pub const CARRIER_ONLY: &str = "/^peer/a bfd = false";
/// Keys that add an LSP which is not repaired, and crosses `x`; and its labels on each stretch.
pub const WITH_LONG_LSP: &str =
    "repair = 'one-to-one'\n[[lsp]]\nname = 'long'\nload = 1\nworking = ['a', 'x', 'b']\n";
pub const LONG_LABELS: [u32; 4] = [1005, 1006, 1007, 1008];
const CABLES: [[&str; 2]; 3] = [["ab", "ba"], ["ax", "xa"], ["xb", "bx"]];

/// Each port of a cable has its own name in its address. All at the edges have `lan`.
pub fn address(dev: &str) -> Mac {
    Mac([2, 0, 0, 0, dev.as_bytes()[0], dev.as_bytes()[1]])
}

/// A frame for the port `dev`, with this after its ethertype.
pub fn to(dev: &str, parts: &[&[u8]]) -> Vec<u8> {
    let mut frame = [
        &address(dev).0[..],
        &hex("020000000099 8847"),
        &parts.concat(),
    ]
    .concat();
    frame.resize(frame.len().max(60), 0);
    frame
}

pub fn label(label: u32) -> [u8; 4] {
    Entry::new(label, 0, false, 64).emit()
}

/// A pseudowire's frame with a number.
pub fn data(dev: &str, top: u32, number: u32) -> Vec<u8> {
    to(
        dev,
        &[
            &label(top),
            &hex("000641ff 00000000"),
            &number.to_be_bytes(),
        ],
    )
}

/// The numbers of the frames of data among these.
pub fn numbers(frames: &[Frame]) -> Vec<u32> {
    let number = |frame: &Frame| {
        let rest = frame
            .bytes
            .get(18..)?
            .strip_prefix(&hex("000641ff 00000000")[..])?;
        Some(u32::from_be_bytes(*rest.first_chunk()?))
    };
    frames.iter().filter_map(number).collect()
}

pub struct Triangle {
    pub a: Ns,
    pub b: Ns,
    pub x: Ns,
    pub outside: Ns,
}

impl Triangle {
    /// `keys` are the further keys of the LSP, and `edit` is a script for `sed` on each node's file.
    pub fn new(keys: &str, edit: &str) -> Self {
        let port = |dev| format!("{{ dev = '{dev}', address = '{}' }}", address(dev));
        let link = |[near, far]: [&'static str; 2]| {
            format!(
                "[[link]]\nends = ['{}', '{}']\nports = [{}, {}]\n",
                &near[..1],
                &far[..1],
                port(near),
                port(far)
            )
        };
        let node = |name| {
            format!(
                "[[node]]\nname = '{name}'\nedge = {{ dev = 'lan', peer = '{}' }}\n",
                address("lan")
            )
        };
        write(
            "/tmp/graph.toml",
            format!(
                "duration_s = 1\nends.wtr_s = 0.3\n{}{}[[lsp]]\nname = 'video'\nload = 1\nworking = ['a', 'b']\n{keys}",
                CABLES.map(link).concat(),
                ["a", "b"].map(node).concat()
            ),
        );
        // The debug kernel is too slow for checks every few milliseconds.
        let slow = if on_debug_kernel() && !edit.contains("interval") {
            "/^peer/a interval = '200ms'"
        } else {
            ""
        };
        sh(format!("mwlb routes /tmp/graph.toml --out /tmp/nodes; sed -i -e \"{slow}\" -e \"{edit}\" /tmp/nodes/*.toml"));
        let [a, b, x, outside] = ["a", "b", "x", "outside"].map(Ns::existing);
        let rig = Self { a, b, x, outside };
        rig.mend();
        rig
    }

    /// Makes whatever is missing, applies the files, and waits until the LSP is at rest.
    pub fn mend(&self) {
        let mut script = String::from(
            "for node in a b x outside; do [ -e /run/netns/$node ] || ip netns add $node; done\n",
        );
        let cables = CABLES.map(|cable| cable.map(|dev| (&dev[..1], dev, dev)));
        let edges = [("a", "source"), ("b", "sink")]
            .map(|(node, dev)| [(node, "lan", "lan"), ("outside", dev, "lan")]);
        for [(here, near, mine), (there, far, theirs)] in cables.into_iter().chain(edges) {
            let (mine, theirs) = (address(mine), address(theirs));
            // A deleted namespace takes its links with it a little later.
            script += &format!(
                "if ! ip -n {here} link set dev {near} up; then
                     ! ip -n {there} link delete dev {far} || true
                     ip -n {here} link add name {near} address {mine} up type veth peer name {far} address {theirs} netns {there}
                 elif ! ip -n {there} link show dev {far} >/dev/null; then
                     ip -n {here} link delete dev {near} || true
                     ip -n {here} link add name {near} address {mine} up type veth peer name {far} address {theirs} netns {there}
                 fi
                 ip -n {there} link set dev {far} up\n"
            );
        }
        sh(script + "for node in a b x; do ip netns exec $node mwlb apply --quiet /tmp/nodes/node-$node.toml; done");
        self.await_rest();
    }

    #[track_caller]
    pub fn await_rest(&self) {
        let is_at_rest = |node: &Ns| {
            let repair = repair(node);
            let is_fast =
                |port: &mwlb::repair::Port| port.detection_us.is_none_or(|us| us < 1_000_000);
            repair.problems().next().is_none() && repair.ports.iter().all(is_fast)
        };
        let deadline = now() + PATIENCE;
        while ![&self.a, &self.b, &self.x].into_iter().all(is_at_rest) {
            assert!(
                now() < deadline,
                "{:#?}",
                [&self.a, &self.b, &self.x].map(repair)
            );
            sleep(ms(50));
        }
    }

    /// Sends numbered frames into the LSP, one every `gap`, and gives the numbers that come out.
    pub fn pass(&self, count: u32, gap: Nanos) -> Vec<u32> {
        let (source, sink) = (self.outside.socket("source"), self.outside.socket("sink"));
        for number in 0..count {
            source.send(&data("lan", LABELS[0], number));
            sleep(gap);
        }
        sleep(ms(100));
        numbers(&sink.drain())
    }

    #[track_caller]
    pub fn assert_passes(&self) {
        assert_eq!(self.pass(5, ms(1)), [0, 1, 2, 3, 4]);
    }

    /// Cuts the link from `a` to `b` silently in both directions, or mends it.
    pub fn cut(&self, is_cut: bool) {
        let how = if is_cut {
            "add dev $dev root netem loss 100%"
        } else {
            "delete dev $dev root"
        };
        sh(format!(
            "for dev in ab ba; do tc -n $(echo $dev | cut -c 1) qdisc {how}; done"
        ));
    }
}

pub fn repair(node: &Ns) -> Repair {
    node.enter(Status::read).unwrap().repair.unwrap_or_default()
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    let words = Vec::from_iter(text.split_whitespace()).join(" ");
    parts
        .iter()
        .for_each(|part| assert!(words.contains(part), "no \"{part}\" in:\n{text}"));
}
