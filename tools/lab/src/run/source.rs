// SPDX-License-Identifier: GPL-2.0

//! The traffic source: numbered, time-stamped VLAN frames, put on the pseudowires. Other makers'
//! ends get UDP, and add the tag themselves.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use proto::time::{Nanos, MICROSECOND};
use scenario::results::Bins;
use scenario::{Kind, Scenario, Traffic};

use super::labels::{pseudowire, vlan};
use super::pacer::Pacer;
use super::peers::datagram;
use super::peers::plan::Service;
use super::topology::Topology;
use crate::guest::{hex, now, run_first, sleep_until, Ns, Socket};

/// The second of the two types that IEEE 802 keeps for experiments.
const ETHERTYPE: u16 = 0x88b6;
pub const VLAN_TAG_BYTES: u32 = 4;
/// Waking costs as much as sending, so frames that are due closer than this go together.
const SHORTEST_SLEEP: Nanos = 100 * MICROSECOND;

/// What the source writes in each frame.
#[derive(Clone, Copy)]
pub struct Stamp {
    pub number: u32,
    pub bytes: u16,
    pub vlan: u16,
    pub sent: Nanos,
}

impl Stamp {
    fn emit(self, payload: &mut [u8]) {
        payload[..4].copy_from_slice(&self.number.to_be_bytes());
        payload[4..6].copy_from_slice(&self.bytes.to_be_bytes());
        payload[6..8].copy_from_slice(&self.vlan.to_be_bytes());
        payload[8..16].copy_from_slice(&self.sent.to_be_bytes());
    }

    /// Reads it from a frame whose tag has been taken out, if that is one of the source's.
    pub fn parse(frame: &[u8]) -> Option<Self> {
        Self::parse_typed(frame.get(12..)?)
    }

    /// The same, from the frame's ethertype on.
    pub fn parse_typed(typed: &[u8]) -> Option<Self> {
        let payload = match datagram::parse(typed) {
            Some((datagram::PORT, payload)) => payload,
            _ => typed.strip_prefix(&ETHERTYPE.to_be_bytes())?,
        };
        let payload: &[u8; 16] = payload.first_chunk()?;
        Some(Self {
            number: u32::from_be_bytes(*payload.first_chunk()?),
            bytes: u16::from_be_bytes([payload[4], payload[5]]),
            vlan: u16::from_be_bytes([payload[6], payload[7]]),
            sent: u64::from_be_bytes(*payload.last_chunk()?),
        })
    }
}

/// Whether the source sends on an LSP in a direction.
pub fn sends(scenario: &Scenario, lsp: usize, direction: usize) -> bool {
    let lsp = &scenario.lsps[lsp];
    lsp.loads[direction].peak() > 0 && (direction == 1 || lsp.traffic != Traffic::Tcp)
}

/// What was sent on one LSP in one direction.
pub struct Sent {
    pub lsp: usize,
    pub direction: usize,
    pub frames: u32,
    /// In each bin.
    pub bytes: Vec<u64>,
    /// The most that a frame was late.
    pub lag: Nanos,
}

struct Stream<'a> {
    socket: Socket,
    pacer: Pacer<'a>,
    frame: Vec<u8>,
    sent: Sent,
}

pub struct Source<'a> {
    kind: Kind,
    bins: Bins,
    streams: Vec<Stream<'a>>,
}

impl<'a> Source<'a> {
    pub fn new(topology: &Topology<'a>) -> Self {
        let scenario = topology.scenario;
        let bins = Bins::new(scenario.duration);
        let stream = |(lsp, direction): (usize, usize)| {
            let (from, to, vlan) = (0xa + direction, 0xb - direction, vlan(lsp));
            let mut frame = hex(&format!(
                "02000000ff0{to:x} 02000000ff0{from:x} 8100 {vlan:04x} {ETHERTYPE:x}"
            ));
            frame.resize(scenario.lsps[lsp].frame_bytes as usize, 0);
            Stream {
                socket: Ns::existing(topology.namespace(scenario.lsps[lsp].ends[direction]))
                    .enter(|| Socket::sender(&pseudowire(lsp))),
                pacer: Pacer::new(scenario, lsp, direction),
                frame,
                sent: Sent {
                    lsp,
                    direction,
                    frames: 0,
                    bytes: vec![0; bins.count],
                    lag: 0,
                },
            }
        };
        let all = (0..scenario.lsps.len()).flat_map(|lsp| [(lsp, 0), (lsp, 1)]);
        let streams = all.filter(|&(lsp, direction)| sends(scenario, lsp, direction));
        Self {
            kind: scenario.kind,
            bins,
            streams: streams.map(stream).collect(),
        }
    }

    /// Sends every frame, with the scenario's time 0 at `zero`.
    pub fn run(&mut self, zero: Nanos) {
        run_first(50);
        let mut queue = BinaryHeap::new();
        for (index, stream) in self.streams.iter_mut().enumerate() {
            queue.extend(
                stream
                    .pacer
                    .next()
                    .map(|(due, size)| Reverse((due, index, size))),
            );
        }
        let mut woke = 0;
        while let Some(Reverse((due, index, size))) = queue.pop() {
            let mut time = now();
            if zero + due > time {
                woke = (zero + due).max(woke + SHORTEST_SLEEP);
                sleep_until(woke);
                time = now();
            }
            let Stream {
                socket,
                pacer,
                frame,
                sent,
            } = &mut self.streams[index];
            let stamp = Stamp {
                number: sent.frames,
                bytes: size as u16,
                vlan: vlan(sent.lsp),
                sent: time,
            };
            let (length, header) = match self.kind {
                Kind::Mwlb => (size, scenario::Lsp::CUSTOMER_HEADER_BYTES as usize),
                _ => (size - VLAN_TAG_BYTES, datagram::HEADER_BYTES),
            };
            let frame = &mut frame[..length as usize];
            if self.kind != Kind::Mwlb {
                let (lsp, end) = (sent.lsp, sent.direction);
                datagram::emit(frame, Service { lsp, end });
            }
            stamp.emit(&mut frame[header..]);
            // A frame that the pseudowire refuses is lost like any other.
            let _ = socket.try_send(frame);
            sent.frames += 1;
            sent.bytes[((due / self.bins.width) as usize).min(self.bins.count - 1)] +=
                u64::from(size);
            sent.lag = sent.lag.max(time - (zero + due));
            queue.extend(pacer.next().map(|(due, size)| Reverse((due, index, size))));
        }
    }

    pub fn finish(self) -> Vec<Sent> {
        self.streams.into_iter().map(|stream| stream.sent).collect()
    }
}
