// SPDX-License-Identifier: GPL-2.0

//! OSPF and IS-IS, whose hellos are continuity checks too, if slow ones.

use super::message::{Message, Role, Scope};
use super::part::Part;
use crate::balance::port::Check;
use crate::balance::uapi::Protocol;

/// The LLC header of ISO's network layer, and the first byte of IS-IS.
pub(super) const ISIS_START: u32 = 0xfefe_0383;
const LLC_LEN: usize = 3;
/// How many hellos fit in the time-out where the hello does not say. It is the usual default.
const USUAL_MULTIPLIER: u32 = 3;

/// The check of a router that is given up `dead_s` after its last hello.
fn hello(protocol: Protocol, interval_s: u32, dead_s: u32) -> Option<Role> {
    let multiplier = dead_s.checked_div(interval_s).unwrap_or(USUAL_MULTIPLIER);
    let multiplier = multiplier.clamp(1, u8::MAX.into());
    let interval_us = (u64::from(dead_s) * 1_000_000).div_ceil(multiplier.into());
    (dead_s != 0).then_some(Role::Check(Check {
        protocol,
        state: Check::UP,
        multiplier: multiplier as u8,
        interval_us: interval_us.try_into().unwrap_or(u32::MAX),
    }))
}

/// The role of an OSPF packet of version 2 or 3.
pub(super) fn ospf(packet: Part<'_>) -> Option<Role> {
    const HELLO: u8 = 1;
    const LAST_TYPE: u8 = 5;
    let (version, len) = (packet.byte(0)?, usize::from(packet.half(2)?));
    let header_len = match version {
        2 => 24,
        3 => 16,
        _ => return None,
    };
    let body = packet.cut_to(len, header_len)?.after(header_len)?;
    match (packet.byte(1)?, version) {
        (HELLO, 2) => hello(Protocol::Ospf, body.half(4)?.into(), body.word(8)?),
        (HELLO, _) => hello(Protocol::Ospf, body.half(8)?.into(), body.half(10)?.into()),
        (HELLO..=LAST_TYPE, _) => Some(Role::Companion),
        _ => None,
    }
}

/// Reads IS-IS, from its LLC header on.
pub(super) fn isis(frame: Part<'_>) -> Option<Message> {
    let pdu = frame.after(LLC_LEN)?;
    let (header_len, kind) = (usize::from(pdu.byte(1)?), pdu.byte(4)? & 0x1f);
    // Version 1, with the system identifier of six bytes on which the offsets below rest.
    if pdu.byte(2)? != 1 || !matches!(pdu.byte(3)?, 0 | 6) {
        return None;
    }
    let (role, len) = match kind {
        // The hellos of levels 1 and 2 on a LAN, and of a point-to-point link.
        15..=17 => (
            hello(Protocol::Isis, 0, pdu.half(15)?.into())?,
            pdu.half(17)?,
        ),
        // Link states, and the complete and partial lists of them.
        18 | 20 | 24..=27 => (Role::Companion, pdu.half(8)?),
        _ => return None,
    };
    pdu.cut_to(len.into(), header_len)?;
    Some(Message {
        role,
        scope: Scope::Link(None),
        session: kind.into(),
    })
}
