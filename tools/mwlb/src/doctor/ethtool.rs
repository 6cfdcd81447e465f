// SPDX-License-Identifier: GPL-2.0

//! What a card's driver says of it.

use crate::link::Link;
use crate::netlink::{Attrs, Family};
use crate::Result;

const MSG_LINKMODES_GET: u8 = 4;
const MSG_FEATURES_GET: u8 = 11;
const MSG_PAUSE_GET: u8 = 21;
/// Every request has its header first.
const A_HEADER: u16 = 1;
const A_HEADER_DEV_INDEX: u16 = 1;
const A_LINKMODES_SPEED: u16 = 5;
const A_FEATURES_ACTIVE: u16 = 4;
const A_PAUSE_RX: u16 = 3;
const A_BITSET_BITS: u16 = 3;
const A_BITSET_BIT_NAME: u16 = 2;
const SPEED_UNKNOWN: u32 = u32::MAX;

pub(super) struct Ethtool(Family);

impl Ethtool {
    /// `None` if the kernel has no such family.
    pub(super) fn open() -> Result<Option<Self>> {
        Ok(Family::open("ethtool", 1)?.map(Self))
    }

    fn get(&mut self, command: u8, link: &Link) -> Result<Attrs> {
        let header = Attrs::new().with_u32(A_HEADER_DEV_INDEX, link.index);
        self.0
            .request(command, &Attrs::new().with_nest(A_HEADER, header))
    }

    pub(super) fn active_features(&mut self, link: &Link) -> Result<Vec<String>> {
        let active = self.get(MSG_FEATURES_GET, link)?.nest(A_FEATURES_ACTIVE);
        let bits = active.nest(A_BITSET_BITS);
        Ok(bits
            .nests()
            .filter_map(|bit| bit.text(A_BITSET_BIT_NAME))
            .collect())
    }

    /// Whether it stops sending when it receives PAUSE. A driver that cannot say has no flow control.
    pub(super) fn obeys_pause(&mut self, link: &Link) -> bool {
        self.get(MSG_PAUSE_GET, link)
            .is_ok_and(|reply| reply.u8(A_PAUSE_RX) == Some(1))
    }

    /// The speed of its link, if the driver knows it.
    pub(super) fn speed_mbit(&mut self, link: &Link) -> Option<u32> {
        let speed = self
            .get(MSG_LINKMODES_GET, link)
            .ok()?
            .u32(A_LINKMODES_SPEED)?;
        (speed != 0 && speed != SPEED_UNKNOWN).then_some(speed)
    }
}
