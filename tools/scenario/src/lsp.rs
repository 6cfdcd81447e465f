// SPDX-License-Identifier: GPL-2.0

//! A service: its traffic, and its routes over the network.
//!
//! For an LSP, direction 0 is from its source to its sink, and direction 1 is back.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::network::Leg;
use crate::repair::Repair;
use crate::steps::Steps;

/// One of an LSP's two paths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    #[default]
    Working,
    Protection,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Working, Self::Protection];
}

impl fmt::Display for Side {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(["working", "protection"][*self as usize])
    }
}

/// One path of one LSP, in one of the LSP's directions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lane {
    pub lsp: usize,
    pub side: Side,
    pub direction: usize,
}

impl Lane {
    /// Whether a working path is among `lanes`.
    pub fn any_working(lanes: &[Self]) -> bool {
        lanes.iter().any(|lane| lane.side == Side::Working)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lsp {
    pub name: String,
    /// The nodes of its source and its sink.
    pub ends: [usize; 2],
    /// By path, from the source to the sink. Unless the LSP is `protected`, the second is not
    /// used and may be empty.
    pub routes: [Vec<Leg>; 2],
    /// By direction.
    pub loads: [Steps; 2],
    /// What the balancers plan with in place of its measured load, in either direction.
    pub committed_rate: Option<u64>,
    pub traffic: Traffic,
    pub frame_bytes: u32,
    pub priority: u8,
    pub pinned: bool,
    pub managed: bool,
    pub protected: bool,
    pub repair: Option<Repair>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Traffic {
    Paced,
    Bursty,
    Tcp,
}

impl Lsp {
    /// A customer's Ethernet header with its VLAN tag.
    pub const CUSTOMER_HEADER_BYTES: u32 = 18;

    /// What a customer's frame gains on a link: Ethernet, two labels and the control word.
    pub const ENCAPSULATION_BYTES: u32 = 26;

    /// The paths that it uses.
    pub fn sides(&self) -> &'static [Side] {
        &Side::BOTH[..1 + usize::from(self.protected)]
    }

    pub fn route(&self, side: Side) -> &[Leg] {
        &self.routes[side as usize]
    }

    /// The legs that its frames take on a path in a direction, in their order.
    pub fn legs(&self, side: Side, direction: usize) -> impl Iterator<Item = Leg> + '_ {
        let route = self.route(side);
        (0..route.len()).map(move |step| match direction {
            0 => route[step],
            _ => route[route.len() - 1 - step].reversed(),
        })
    }

    /// Whether it ever has traffic in a direction.
    pub fn is_loaded(&self, direction: usize) -> bool {
        self.loads[direction].peak() > 0 || (direction == 0 && self.traffic == Traffic::Tcp)
    }

    /// The sizes that its frames are drawn from, each equally likely.
    pub fn frame_sizes(&self) -> Vec<u32> {
        let largest = self.frame_bytes;
        match self.traffic {
            Traffic::Bursty => [64, 576, largest, largest]
                .map(|size| size.min(largest))
                .into(),
            _ => vec![largest],
        }
    }

    pub fn mean_frame_bytes(&self) -> f64 {
        let sizes = self.frame_sizes();
        f64::from(sizes.iter().sum::<u32>()) / sizes.len() as f64
    }
}
