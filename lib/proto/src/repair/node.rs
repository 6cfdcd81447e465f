// SPDX-License-Identifier: GPL-2.0

//! What an LSP needs of the node that it is at.

use super::buffer::Item;
use super::tuning::{REACTION, SIGNAL_BYTES};
use crate::time::{time_to_send, Nanos, MICROSECOND};
use crate::uapi::repair::{Health, Input, PortConfig, Way};
use crate::wire::repair::{Marker, Signal};

/// How things stand at the node, for the length of one call.
#[derive(Clone, Copy, Debug)]
pub struct Surroundings {
    /// The time, which must not run backwards.
    pub now: Nanos,
    /// The health of each of the LSP's ports, by [`Way`]. One that it does not have is sound.
    pub health: [Health; 4],
    /// Their rates, likewise.
    pub rate_kbit: [u32; 4],
    /// Whether the LSP leaves the network here.
    pub is_egress: bool,
    /// The most frames that the node has room for, with those that the LSP holds already.
    pub room: u32,
}

impl Surroundings {
    pub(super) fn health(&self, way: Way) -> Health {
        (self.health.get(way as usize).copied()).unwrap_or(Health::Sound)
    }
}

/// The neighbour that a frame has come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    /// The caller's number for the port.
    pub port: u16,
    /// The frame's label.
    pub label: u32,
    /// How long frames keep coming after a signal has asked for them to stop.
    pub round_trip: Nanos,
}

impl Source {
    /// That of a frame with `label` on a port.
    pub fn new(port: u16, config: &PortConfig, label: u32) -> Self {
        let delay = Nanos::from(config.delay_us) * MICROSECOND;
        let sending = time_to_send(SIGNAL_BYTES, config.rate_kbit);
        Self {
            port,
            label,
            round_trip: sending.saturating_add(2 * delay + REACTION),
        }
    }
}

/// A frame that has reached the node.
#[derive(Debug)]
pub struct Arrival<F> {
    /// What its label stands for.
    pub input: Input,
    /// Where it has come from, unless that is an edge.
    pub source: Option<Source>,
    /// Whether it is the end points' OAM. That is never held, so that they see no failure.
    pub is_oam: bool,
    /// The frame.
    pub item: Item<F>,
}

/// What an LSP can have its node do. What is sent must leave in the order of the calls.
pub trait Node<F> {
    /// Gives a frame the labels for one of the LSP's ports, and sends it there.
    fn send(&mut self, way: Way, frame: F);
    /// Frees a marker that has served its purpose.
    fn consume(&mut self, frame: F);
    /// Makes a marker that can be sent like any frame, unless memory has run out.
    fn marker(&mut self, marker: Marker) -> Option<Item<F>>;
    /// Sends a signal on the port with that number.
    fn signal(&mut self, port: u16, signal: Signal);
    /// Sends the alarm of the LSP's OAM downstream, or any message that `clears` it.
    fn ais(&mut self, link_down: bool, clears: bool);
}
