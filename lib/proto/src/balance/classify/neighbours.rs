// SPDX-License-Identifier: GPL-2.0

//! Telling the sessions between a service's own ends from those that only cross it.
//!
//! Frames use this without a lock. A race can at worst let one frame pass, or take one check from
//! the wrong protocol.

use core::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use super::message::{Message, Pair, Role, Scope};
use crate::balance::tuning::{HIGHEST_OPERATOR_LEVEL, ROUTER_PATIENCE};
use crate::balance::uapi::{Protocol, MAX_CFM_LEVEL};
use crate::time::SECOND;

/// How long a kind of check counts after it was last heard.
const MEMORY_S: u32 = (ROUTER_PATIENCE.as_nanos() / SECOND) as u32;
/// The pairs of neighbours that are remembered: four routers with an address of each family.
const PAIRS: usize = 8;

/// What the operator says of a service without labels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Declared {
    /// Whether its traffic has another route.
    pub other_route: bool,
    /// The level of its own CFM, which also says that all IP in it is a customer's.
    pub cfm_level: Option<u8>,
    /// Two addresses whose sessions are its own although they could cross routers.
    pub multihop: Option<Pair>,
}

/// The kind of check that speaks for a service: the lowest level of CFM, or else BFD, or else
/// hellos. It holds a rank, counted down from the top so that 0 is none, and when it was heard.
#[derive(Debug, Default)]
pub struct Lead(AtomicU64);

/// Each level of CFM is a rank, and these follow.
const BFD_RANK: u8 = MAX_CFM_LEVEL + 1;
const HELLO_RANK: u8 = BFD_RANK + 1;

impl Lead {
    /// The rank that leads, which is the worst there is if none does.
    fn rank(&self, now_s: u32) -> u8 {
        let bits = self.0.load(Relaxed);
        match now_s.saturating_sub(bits as u32) {
            ..=MEMORY_S => !(bits >> u32::BITS) as u8,
            _ => u8::MAX,
        }
    }

    fn set(&self, rank: u8, now_s: u32) {
        (self.0).store(u64::from(!rank) << u32::BITS | u64::from(now_s), Relaxed);
    }

    /// Starts afresh.
    pub fn forget(&self) {
        self.0.store(0, Relaxed);
    }

    /// The level of CFM that leads, if any does.
    pub fn cfm_level(&self, now_s: u32) -> Option<u8> {
        Some(self.rank(now_s)).filter(|&rank| rank <= MAX_CFM_LEVEL)
    }

    /// Takes a message, and says whether it is a check that speaks for the service.
    ///
    /// A check that has stopped gives way to a lesser one in the end, but not while `is_gated`,
    /// since a router ends its BFD session with its adjacency.
    pub fn hear(&self, message: &Message, now_s: u32, is_gated: bool) -> bool {
        let rank = match (message.role, message.scope) {
            (Role::Check(_), Scope::Lsp) => return true,
            (Role::Check(_), Scope::Level(level)) => level,
            (Role::Check(check), _) if check.protocol == Protocol::IpBfd => BFD_RANK,
            (Role::Check(_), _) => HELLO_RANK,
            _ => return false,
        };
        let leader = self.rank(now_s);
        let leads = rank <= leader;
        if leads || is_gated {
            self.set(rank.min(leader), now_s);
        }
        leads
    }
}

/// What is known of one service's ends.
#[derive(Debug, Default)]
pub struct Neighbours {
    declared: Declared,
    lead: Lead,
    /// Until when a CCM of any level shows that it is an Ethernet service.
    ethernet_until_s: AtomicU32,
    /// The fingerprints of the pairs that run single-hop BFD, or 0.
    pairs: [AtomicU64; PAIRS],
}

impl Neighbours {
    /// Ends of which only this is known.
    pub fn new(declared: Declared) -> Self {
        Self {
            declared,
            ..Self::default()
        }
    }

    /// What the operator said.
    pub fn declared(&self) -> Declared {
        self.declared
    }

    /// The checks that speak for the service. Show it only messages that are the service's own.
    pub fn lead(&self) -> &Lead {
        &self.lead
    }

    /// Whether a message that has exactly the service's tags and labels is of its own ends.
    #[inline]
    pub fn own(&self, message: &Message, now_s: u32) -> bool {
        let chosen = self.declared.cfm_level;
        match message.scope {
            Scope::Lsp => true,
            Scope::Level(heard) => {
                if let Role::Check(check) = message.role {
                    let lasts = check.detection(check.interval());
                    let lasts_s = MEMORY_S.max((lasts.as_nanos() / SECOND) as u32);
                    (self.ethernet_until_s).fetch_max(now_s.saturating_add(lasts_s), Relaxed);
                }
                let highest = self.lead.cfm_level(now_s).unwrap_or(HIGHEST_OPERATOR_LEVEL);
                chosen.map_or(heard <= highest, |chosen| heard == chosen)
            }
            // An Ethernet service carries its customers' routers.
            _ if chosen.is_some() || now_s < self.ethernet_until_s.load(Relaxed) => false,
            Scope::Link(pair) => {
                pair.into_iter().for_each(|pair| self.learn(pair));
                true
            }
            Scope::Routed(pair) => {
                self.declared.multihop.map(Pair::sorted) == Some(pair) || self.knows(pair)
            }
        }
    }

    /// Whether a closed gate withholds one of the service's own messages.
    pub fn withholds(&self, message: &Message) -> bool {
        message.sustains_session() && (message.scope == Scope::Lsp || self.declared.other_route)
    }

    fn knows(&self, pair: Pair) -> bool {
        let wanted = pair.fingerprint();
        self.pairs.iter().any(|known| known.load(Relaxed) == wanted)
    }

    fn learn(&self, pair: Pair) {
        if self.knows(pair) {
            return;
        }
        let fingerprint = pair.fingerprint();
        let free = self.pairs.iter().find(|place| place.load(Relaxed) == 0);
        let any = self.pairs.get((fingerprint >> u32::BITS) as usize % PAIRS);
        if let Some(place) = free.or(any) {
            place.store(fingerprint, Relaxed);
        }
    }
}
