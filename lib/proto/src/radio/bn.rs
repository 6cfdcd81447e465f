// SPDX-License-Identifier: GPL-2.0

//! ETH-BN, the bandwidth notification of ITU-T G.8013/Y.1731.

use crate::mac::Mac;
use crate::time::{Nanos, SECOND};

/// The ethertype of all Ethernet OAM.
pub const ETHERTYPE: u16 = 0x8902;

const GENERIC_NOTIFICATION: u8 = 32;
const VENDOR_SPECIFIC: u8 = 51;
const BANDWIDTH: u8 = 1;
const FIRST_TLV_OFFSET: u8 = 13;

/// Whether all that follows the ethertype is a vendor's own message, as Cisco's older bandwidth
/// message is.
pub fn is_vendor_specific(bytes: &[u8]) -> bool {
    bytes.get(1) == Some(&VENDOR_SPECIFIC)
}

/// How often a radio repeats its notification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Period {
    /// Every second.
    Second = 4,
    /// Every ten seconds.
    TenSeconds = 5,
    /// Every minute.
    Minute = 6,
}

impl Period {
    /// The period's length.
    pub fn nanos(self) -> Nanos {
        match self {
            Self::Second => SECOND,
            Self::TenSeconds => 10 * SECOND,
            Self::Minute => 60 * SECOND,
        }
    }
}

/// Why a frame is not a valid notification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// It is some other kind of Ethernet OAM, which is no fault.
    OtherOam,
    /// It ends before its fields do.
    Truncated,
    /// Its first TLV would overlap its fields.
    Offset,
    /// Its period is none of the three.
    Period,
}

/// A bandwidth notification message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Notification {
    /// The maintenance level, 0 to 7.
    pub level: u8,
    /// How often it is repeated.
    pub period: Period,
    /// The rate in clear weather.
    pub nominal_mbit: u32,
    /// The present rate.
    pub current_mbit: u32,
    /// Which of the radio's ports it describes; 0 when unused.
    pub port_id: u32,
}

impl Notification {
    /// The length of a message with its End TLV.
    pub const LEN: usize = 18;

    /// The group address for notifications at `level`.
    pub fn group_address(level: u8) -> Mac {
        Mac([0x01, 0x80, 0xc2, 0, 0, 0x30 | level & 7])
    }

    /// Reads a message from all that follows the ethertype. Ethernet OAM only ever appends
    /// fields, so a later version is read as ours.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let (&[level, opcode, flags, offset], rest) =
            bytes.split_first_chunk().ok_or(Error::Truncated)?;
        if opcode != GENERIC_NOTIFICATION || rest.first().is_some_and(|&sub| sub != BANDWIDTH) {
            return Err(Error::OtherOam);
        }
        let [_, n0, n1, n2, n3, c0, c1, c2, c3, p0, p1, p2, p3] =
            *rest.first_chunk().ok_or(Error::Truncated)?;
        if offset < FIRST_TLV_OFFSET {
            return Err(Error::Offset);
        }
        Ok(Self {
            level: level >> 5,
            period: match flags & 7 {
                4 => Period::Second,
                5 => Period::TenSeconds,
                6 => Period::Minute,
                _ => return Err(Error::Period),
            },
            nominal_mbit: u32::from_be_bytes([n0, n1, n2, n3]),
            current_mbit: u32::from_be_bytes([c0, c1, c2, c3]),
            port_id: u32::from_be_bytes([p0, p1, p2, p3]),
        })
    }

    /// All that follows the ethertype.
    pub fn emit(&self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[..5].copy_from_slice(&[
            self.level << 5,
            GENERIC_NOTIFICATION,
            self.period as u8,
            FIRST_TLV_OFFSET,
            BANDWIDTH,
        ]);
        bytes[5..9].copy_from_slice(&self.nominal_mbit.to_be_bytes());
        bytes[9..13].copy_from_slice(&self.current_mbit.to_be_bytes());
        bytes[13..17].copy_from_slice(&self.port_id.to_be_bytes());
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BYTES: [u8; 18] = [
        0x40, 32, 5, 13, 1, 0, 0, 0x01, 0x51, 0, 0, 0, 0x48, 0, 0, 0, 9, 0,
    ];
    const MESSAGE: Notification = Notification {
        level: 2,
        period: Period::TenSeconds,
        nominal_mbit: 337,
        current_mbit: 72,
        port_id: 9,
    };

    fn with(at: usize, value: u8) -> Result<Notification, Error> {
        let mut bytes = BYTES;
        bytes[at] = value;
        Notification::parse(&bytes)
    }

    #[test]
    fn a_message_has_the_standard_bytes() {
        assert_eq!(MESSAGE.emit(), BYTES);
        assert_eq!(Notification::parse(&BYTES), Ok(MESSAGE));
        assert_eq!(
            Notification::group_address(2).to_string(),
            "01:80:c2:00:00:32"
        );
    }

    #[test]
    fn faults_are_told_from_other_oam() {
        assert_eq!(with(1, 1), Err(Error::OtherOam));
        assert_eq!(with(4, 2), Err(Error::OtherOam));
        assert_eq!(with(2, 3), Err(Error::Period));
        assert_eq!(with(3, 12), Err(Error::Offset));
        for len in 0..17 {
            assert_eq!(Notification::parse(&BYTES[..len]), Err(Error::Truncated));
        }
    }
}
