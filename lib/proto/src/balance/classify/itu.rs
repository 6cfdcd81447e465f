// SPDX-License-Identifier: GPL-2.0

//! The ITU-T's OAM: Y.1731, on Ethernet and on the associated channel, and Y.1711.

use super::message::{Message, Role, Scope};
use super::part::Part;
use crate::balance::port::{Check, RingAlarm};
use crate::balance::uapi::Protocol;
use crate::wire::y1711::Rate;
use crate::wire::y1731::opcode::{APS, CCM};
use crate::wire::y1731::Period;

const RING_APS: u8 = 40;

/// A CCM's fixed fields after the common header, and the whole of the shortest CCM.
const CCM_FIELDS: u8 = 70;
const CCM_LEN: usize = 75;
/// The flag by which a CCM's sender says that it misses the far end's.
const REMOTE_DEFECT: u8 = 0x80;

/// The requests of APS that the ends make by themselves: none, do not revert, reverse request,
/// wait to restore, and a failure of either path.
const OWN_REQUESTS: [u8; 6] = [0, 1, 2, 5, 11, 14];

/// The requests of R-APS that block a span: manual switch, signal fail and forced switch.
const BLOCKING_REQUESTS: [u8; 3] = [7, 11, 13];
/// The flag of R-APS that says which of the node's two spans is blocked.
const BLOCKED_SPAN: u8 = 0x20;

const Y1711_LEN: usize = 44;
const CV: u8 = 1;
const FFD: u8 = 7;

/// How many checks the far end may miss, in both protocols.
const MULTIPLIER: u8 = 3;

/// Whether the Y.1731 message at `at` measures loss or delay: LMR, LMM, 1DM, DMR, DMM, 1SL, SLR, SLM.
pub(super) fn is_y1731_probe(frame: &[u8], at: usize) -> bool {
    matches!(frame.get(at + 1), Some(42 | 43 | 45..=47 | 53..=55))
}

fn ccm(message: Part<'_>, protocol: Protocol) -> Option<Check> {
    let flags = message.byte(2)?;
    let is_whole = message.len >= CCM_LEN && message.byte(3)? >= CCM_FIELDS;
    is_whole.then_some(Check {
        protocol,
        state: match flags & REMOTE_DEFECT {
            0 => Check::UP,
            _ => Check::DOWN,
        },
        multiplier: MULTIPLIER,
        interval_us: Period::of_flags(flags)?.interval_us(),
    })
}

fn ring_alarm(message: Part<'_>) -> Option<RingAlarm> {
    let node = u64::from(message.half(6)?) << 32 | u64::from(message.word(8)?);
    let alarm = RingAlarm::new(node, message.byte(5)? & BLOCKED_SPAN != 0);
    (BLOCKING_REQUESTS.contains(&(message.byte(4)? >> 4))).then_some(alarm)
}

/// The role of a Y.1731 message, whose CCM counts as one of `protocol`.
pub(super) fn y1731(message: Part<'_>, protocol: Protocol) -> Role {
    let role = match message.byte(1) {
        Some(CCM) => ccm(message, protocol).map(Role::Check),
        Some(APS) => Some(Role::Protection {
            is_commanded: !(message.byte(4)).is_some_and(|it| OWN_REQUESTS.contains(&(it >> 4))),
        }),
        Some(RING_APS) => ring_alarm(message).map(Role::RingAlarm),
        _ => None,
    };
    role.unwrap_or(Role::Other)
}

/// Reads Ethernet's OAM.
pub(super) fn cfm(message: Part<'_>) -> Option<Message> {
    let (role, level_and_opcode) = (y1731(message, Protocol::Cfm), message.half(0)?);
    let end_point = match role {
        Role::Check(_) => message.half(8)?,
        _ => 0,
    };
    Some(Message {
        role,
        scope: Scope::Level((level_and_opcode >> 13) as u8),
        session: u32::from(level_and_opcode) << 16 | u32::from(end_point),
    })
}

/// The check in what follows label 14, if it is one.
pub(super) fn y1711(message: Part<'_>) -> Option<Check> {
    let rate = match message.cut_to(Y1711_LEN, 0)?.byte(0)? {
        CV => Rate::CV,
        FFD => Rate::of_frequency(message.byte(24)?)?,
        _ => return None,
    };
    Some(Check {
        protocol: Protocol::Y1711,
        state: Check::UP,
        multiplier: MULTIPLIER,
        interval_us: rate.interval_us(),
    })
}
