// SPDX-License-Identifier: GPL-2.0

//! What a control frame means to a balancer, whatever its protocol.

use core::net::Ipv6Addr;

use super::part::stir;
use crate::balance::port::{Check, RingAlarm};

/// Two IP addresses. IPv4 addresses are mapped into IPv6.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pair([Ipv6Addr; 2]);

impl Pair {
    /// The bytes of a pair in netlink.
    pub const LEN: usize = 32;

    /// The pair of these two with the lower first, so that both directions give the same.
    pub fn new(one: Ipv6Addr, other: Ipv6Addr) -> Self {
        Self([one.min(other), one.max(other)])
    }

    /// The same pair as [`Pair::new`] gives it.
    pub(super) fn sorted(self) -> Self {
        Self::new(self.0[0], self.0[1])
    }

    /// From one address after the other. Zeros stand for no pair.
    pub fn from_bytes(bytes: &[u8; Self::LEN]) -> Option<Self> {
        let (one, other): ([u8; 16], [u8; 16]) = (*bytes.first_chunk()?, *bytes.last_chunk()?);
        (*bytes != [0; Self::LEN]).then(|| Self([one.into(), other.into()]))
    }

    /// The inverse of [`Pair::from_bytes`].
    pub fn to_bytes(self) -> [u8; Self::LEN] {
        crate::wire::join(&[&self.0[0].octets(), &self.0[1].octets()])
    }

    /// A number that stands for the pair, and is never 0.
    pub(super) fn fingerprint(self) -> u64 {
        stir(1, &self.to_bytes()) | 1
    }
}

/// What a frame does for its session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It is a continuity check. A gate withholds it.
    Check(Check),
    /// It would keep the session or the adjacency alive, or rebuild it. A gate withholds it too.
    Companion,
    /// It is PSC or APS, which marks a protection path.
    Protection {
        /// Whether its request is one that an operator's command, or a degraded signal, has made.
        is_commanded: bool,
    },
    /// It is R-APS, and says that a ring is blocked somewhere.
    RingAlarm(RingAlarm),
    /// It is any other OAM.
    Other,
}

/// How far a session reaches, which tells the link's own sessions from those in transit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// It runs between the ends of the LSP under whose label it travels.
    Lsp,
    /// It runs at this maintenance level of Ethernet.
    Level(u8),
    /// It cannot cross a router. Single-hop BFD also shows which addresses are neighbours.
    Link(Option<Pair>),
    /// It can cross routers, so only its addresses tell whose it is.
    Routed(Pair),
}

/// A frame of OAM or of a routing protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message {
    /// What it does.
    pub role: Role,
    /// How far it goes.
    pub scope: Scope,
    /// Tells its session from others of the same sender.
    pub(super) session: u32,
}

impl Message {
    pub(super) fn of_lsp(role: Role) -> Self {
        Self {
            role,
            scope: Scope::Lsp,
            session: 0,
        }
    }

    /// Whether a gate withholds it, if it is the service's own.
    pub fn sustains_session(&self) -> bool {
        matches!(self.role, Role::Check(_) | Role::Companion)
    }
}
