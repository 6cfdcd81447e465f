// SPDX-License-Identifier: GPL-2.0

//! How an LSP is repaired, and the ways round that this needs.

use proto::repair::uapi::Method;
use proto::time::Nanos;
use serde::{Deserialize, Serialize};

use crate::ends::Ends;
use crate::network::Leg;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Repair {
    /// The number of its [`Method`].
    pub(crate) method: u32,
    pub backpressure: bool,
    /// By direction, in the order of their first nodes.
    pub bypasses: [Vec<Bypass>; 2],
    /// The longest that a node waits for a message.
    pub wait: Nanos,
    /// The settings of the LSP's end points, which leave repair the time that it needs.
    pub ends: Ends,
}

/// A way from one node of a working path to a later one. A node's position counts from 0, in the
/// direction of the traffic.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bypass {
    pub from: usize,
    pub to: usize,
    pub legs: Vec<Leg>,
}

impl Repair {
    /// The same for a model, in which end points that switch at once stand for the nodes.
    pub fn as_a_switch(&self) -> Self {
        let mut ends = Ends::default();
        ends.0.wtr_ms = 0;
        Self {
            ends,
            ..self.clone()
        }
    }

    pub fn method(&self) -> Method {
        Method::from_number(self.method).unwrap_or(Method::None)
    }

    /// The bypass that begins at a position. At the ingress it may be the protection route.
    pub fn bypass(&self, direction: usize, position: usize) -> Option<&Bypass> {
        (self.bypasses[direction].iter()).find(|bypass| bypass.from == position)
    }

    /// The bypass that ends up carrying the traffic when the link after `position` fails.
    pub fn after_failure(&self, direction: usize, position: usize) -> Option<&Bypass> {
        self.bypass(
            direction,
            if self.method().moves_the_ingress() {
                0
            } else {
                position
            },
        )
    }

    /// The same when that link fades. A detour then stays, since nobody tells the egress.
    pub fn after_fade(&self, direction: usize, position: usize) -> Option<&Bypass> {
        self.bypass(
            direction,
            if self.method().tells_upstream() {
                0
            } else {
                position
            },
        )
    }
}
