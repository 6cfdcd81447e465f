// SPDX-License-Identifier: GPL-2.0

//! A next-hop group, read and written by rtnetlink. `netlink-packet-route` has no such messages.

use netlink_packet_core::NLM_F_REPLACE;
use nix::errno::Errno;

use crate::error::Context;
use crate::netlink::{malformed, Attrs, Socket};
use crate::{Error, Result};

const RTM_NEWNEXTHOP: u16 = 104;
const RTM_GETNEXTHOP: u16 = 106;
/// The length of `struct nhmsg`. A request about a group leaves it all 0.
const HEADER_BYTES: usize = 8;

const NHA_ID: u16 = 1;
const NHA_GROUP: u16 = 2;
const NHA_GROUP_TYPE: u16 = 3;
const NHA_OIF: u16 = 5;
const NHA_RES_GROUP: u16 = 12;
const NHA_OP_FLAGS: u16 = 14;
const NHA_HW_STATS_ENABLE: u16 = 16;
const NHA_OP_FLAG_DUMP_STATS: u32 = 1;
const NHA_RES_GROUP_IDLE_TIMER: u16 = 2;
const NHA_RES_GROUP_UNBALANCED_TIMER: u16 = 3;
const NHA_RES_GROUP_UNBALANCED_TIME: u16 = 4;

/// The timers count in hundredths of a second.
const TICKS_A_SECOND: u32 = 100;
/// A radio drops traffic until its buckets have moved, so a longer wait is worth a warning.
const PROMPT_TICKS: u32 = 2 * TICKS_A_SECOND;

/// One next hop of a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Member {
    pub(crate) id: u32,
    /// At least 1.
    pub(crate) weight: u16,
}

impl Member {
    /// Reads a `struct nexthop_grp`, which holds the weight less one, with its low byte first.
    fn parse([a, b, c, d, low, high, ..]: [u8; 8]) -> Self {
        Self {
            id: u32::from_ne_bytes([a, b, c, d]),
            weight: u16::from_le_bytes([low, high]).saturating_add(1),
        }
    }

    fn emit(self) -> [u8; 8] {
        let [a, b, c, d] = self.id.to_ne_bytes();
        let [low, high] = self.weight.saturating_sub(1).to_le_bytes();
        [a, b, c, d, low, high, 0, 0]
    }

    /// The index of the device that it sends on, if it has one.
    pub(super) fn device(self, route: &mut Socket) -> Result<Option<u32>> {
        Ok(get(route, self.id)?.u32(NHA_OIF))
    }
}

/// A group as the kernel described it.
pub(crate) struct Group {
    id: u32,
    pub(crate) members: Vec<Member>,
    attrs: Attrs,
}

fn message(attrs: &Attrs) -> Result<Vec<u8>> {
    let mut bytes = vec![0; HEADER_BYTES];
    attrs.emit(&mut bytes)?;
    Ok(bytes)
}

fn get(route: &mut Socket, id: u32) -> Result<Attrs> {
    // Only with its statistics does a group say whether hardware is to keep them.
    let request =
        (Attrs::new().with_u32(NHA_ID, id)).with_u32(NHA_OP_FLAGS, NHA_OP_FLAG_DUMP_STATS);
    let replies = route.request(RTM_GETNEXTHOP, 0, &message(&request)?)?;
    let attrs = replies.first().and_then(|reply| reply.get(HEADER_BYTES..));
    attrs.and_then(Attrs::parse).ok_or_else(malformed)
}

impl Group {
    /// The group with this number.
    pub(crate) fn read(route: &mut Socket, id: u32) -> Result<Self> {
        let attrs = get(route, id).map_err(|error| match error.errno() {
            Some(Errno::ENOENT) => Error::new("there is no such group"),
            _ => error,
        })?;
        let members = attrs.list(NHA_GROUP, Member::parse);
        match members.is_empty() {
            true => Err(Error::new("it is a single next hop, and not a group")),
            false => Ok(Self { id, members, attrs }),
        }
    }

    /// The numbers of its members, in order.
    pub(crate) fn ids(&self) -> Vec<u32> {
        self.members.iter().map(|member| member.id).collect()
    }

    /// Whether buckets still wait to move to where the weights want them.
    pub(crate) fn is_unbalanced(&self) -> bool {
        let time = (self.attrs.nest(NHA_RES_GROUP)).u64(NHA_RES_GROUP_UNBALANCED_TIME);
        time.is_some_and(|ticks| ticks > 0)
    }

    /// Says how its timers keep traffic from following the weights, if they do.
    pub(crate) fn sluggishness(&self) -> Option<String> {
        let timers = self.attrs.nest(NHA_RES_GROUP);
        timers.u32(NHA_RES_GROUP_IDLE_TIMER).filter(|&it| it > 0)?;
        match timers.u32(NHA_RES_GROUP_UNBALANCED_TIMER)? {
            0 => Some("its timers never let a busy bucket leave a faded radio".into()),
            1..=PROMPT_TICKS => None,
            ticks => Some(format!(
                "its timers keep a busy bucket on a faded radio for {} s",
                ticks.div_ceil(TICKS_A_SECOND)
            )),
        }
    }

    /// Gives the members these weights, and says whether that was a change. It never makes a group,
    /// and the kernel keeps the buckets, the timers and the owner of the one that is there.
    pub(crate) fn set_weights(&self, route: &mut Socket, weights: &[u16]) -> Result<bool> {
        let weighted = |(member, &weight): (&Member, _)| Member { weight, ..*member };
        let members = Vec::from_iter(self.members.iter().zip(weights).map(weighted));
        if members == self.members {
            return Ok(false);
        }
        // The request names every member, so it would undo a change that came since they were read.
        let present = Self::read(route, self.id)?;
        if present.ids() != self.ids() {
            return Ok(false);
        }
        let kept = &present.attrs;
        let hardware_counts = kept.u32(NHA_HW_STATS_ENABLE).filter(|&on| on != 0);
        let attrs = (Attrs::new().with_u32(NHA_ID, self.id))
            .with(
                NHA_GROUP,
                Vec::from_iter(members.into_iter().flat_map(Member::emit)),
            )
            .with_some(NHA_GROUP_TYPE, kept.u16(NHA_GROUP_TYPE), Attrs::with_u16)
            .with_some(NHA_HW_STATS_ENABLE, hardware_counts, Attrs::with_u32);
        let replaced = route.request(RTM_NEWNEXTHOP, NLM_F_REPLACE, &message(&attrs)?);
        replaced.map(|_| true).context("setting the weights")
    }
}
