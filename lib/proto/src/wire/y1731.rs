// SPDX-License-Identifier: GPL-2.0

//! The messages of ITU-T Y.1731 that G.8113.1 carries on the associated channel.

use super::{join, Error, Reader};
use core::fmt;
use core::str::FromStr;

/// The highest number of an end point.
pub const MAX_MEP_ID: u16 = 0x1fff;
/// The TLV that ends every message.
pub const END_TLV: u8 = 0;

/// Message types.
pub mod opcode {
    /// Continuity check message.
    pub const CCM: u8 = 1;
    /// Loopback reply.
    pub const LBR: u8 = 2;
    /// Loopback message.
    pub const LBM: u8 = 3;
    /// Alarm indication signal.
    pub const AIS: u8 = 33;
    /// Locked signal.
    pub const LCK: u8 = 35;
    /// Automatic protection switching.
    pub const APS: u8 = 39;
}

/// What every message begins with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The maintenance level, from 0 to 7.
    pub level: u8,
    /// See [`opcode`].
    pub opcode: u8,
    /// Their meaning depends on the opcode.
    pub flags: u8,
    /// The bytes of fixed fields between the header and the TLVs.
    pub fields_len: u8,
}

impl Header {
    /// Bytes on the wire.
    pub const LEN: usize = 4;

    /// Reads the header, and gives what follows. A later version keeps the fields of the first, so
    /// the version is ignored.
    #[inline]
    pub fn parse(bytes: &[u8]) -> Result<(Self, &[u8]), Error> {
        let mut reader = Reader(bytes);
        let [first, opcode, flags, fields_len] = reader.array()?;
        let header = Self {
            level: first >> 5,
            opcode,
            flags,
            fields_len,
        };
        Ok((header, reader.0))
    }

    /// The header's bytes.
    #[inline]
    pub const fn emit(self) -> [u8; Self::LEN] {
        [self.level << 5, self.opcode, self.flags, self.fields_len]
    }

    /// The period in the flags of a CCM, an AIS or an LCK.
    #[inline]
    pub fn period(self) -> Result<Period, Error> {
        Period::of_flags(self.flags).ok_or(Error::Field)
    }
}

/// How often a message is sent, as its code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period(u8);

impl Period {
    /// Once a second.
    pub const SECOND: Self = Self(4);
    const FASTEST_US: u32 = 3333;
    /// The intervals of the codes from 1 on.
    pub const INTERVALS_US: [u32; 7] = [
        Self::FASTEST_US,
        10_000,
        100_000,
        1_000_000,
        10_000_000,
        60_000_000,
        600_000_000,
    ];

    /// The period with that interval. One that is shorter than any gives the fastest.
    pub fn of(interval_us: u32) -> Option<Self> {
        let wanted = interval_us.max(Self::FASTEST_US);
        let index = Self::INTERVALS_US.iter().position(|&it| it == wanted)?;
        Some(Self(index as u8 + 1))
    }

    /// The period in a message's flags.
    #[inline]
    pub fn of_flags(flags: u8) -> Option<Self> {
        (flags & 7 != 0).then_some(Self(flags & 7))
    }

    /// The time between two messages.
    #[inline]
    pub fn interval_us(self) -> u32 {
        let interval = Self::INTERVALS_US.get(usize::from(self.0).wrapping_sub(1));
        interval.copied().unwrap_or(Self::FASTEST_US)
    }
}

/// A whole AIS or LCK, as `opcode` says, that is repeated once a second.
pub fn notice(opcode: u8, level: u8) -> [u8; Header::LEN + 1] {
    let header = Header {
        level,
        opcode,
        flags: Period::SECOND.0,
        fields_len: 0,
    };
    join(&[&header.emit(), &[END_TLV]])
}

/// The name of a maintenance entity group, in the form that begins with a carrier's code (ICC).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Meg([u8; Self::LEN]);

impl Meg {
    /// The most characters. A shorter name is padded with zeros.
    pub const LEN: usize = 13;
    /// What is sent where no name is configured.
    pub const UNNAMED: Self = Self(*b"MWLB\0\0\0\0\0\0\0\0\0");
    /// No domain's name, the ICC format, and the length.
    const PREFIX: [u8; 3] = [1, 32, Self::LEN as u8];

    /// Takes 1 to 13 printable ASCII characters without spaces, which zeros may follow.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let len = bytes.iter().take_while(|it| it.is_ascii_graphic()).count();
        let is_padded = bytes.iter().skip(len).all(|&it| it == 0);
        (len > 0 && is_padded && bytes.len() <= Self::LEN).then(|| Self(join(&[bytes])))
    }

    /// The name with its padding.
    pub fn to_bytes(self) -> [u8; Self::LEN] {
        self.0
    }
}

impl fmt::Display for Meg {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = core::str::from_utf8(&self.0).unwrap_or_default();
        out.write_str(text.trim_end_matches('\0'))
    }
}

/// Text that is not the name of a maintenance entity group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BadMeg;

impl fmt::Display for BadMeg {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("expected 1 to 13 ASCII characters without spaces, such as ACME01LINK007")
    }
}

impl core::error::Error for BadMeg {}

impl FromStr for Meg {
    type Err = BadMeg;

    fn from_str(text: &str) -> Result<Self, BadMeg> {
        Self::from_bytes(text.as_bytes()).ok_or(BadMeg)
    }
}

/// A continuity check message. Its loss counters are sent as 0, and not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ccm {
    /// The maintenance level.
    pub level: u8,
    /// Remote defect indication: the sender has a defect.
    pub rdi: bool,
    /// How often it is sent.
    pub period: Period,
    /// The sender's number.
    pub mep_id: u16,
    /// The sender's group. It is `None` for a name in another form.
    pub meg: Option<Meg>,
}

impl Ccm {
    /// Bytes on the wire, with no TLV but the last.
    pub const LEN: usize = 75;
    const FIELDS_LEN: u8 = 70;
    /// The flag of remote defect indication.
    pub const RDI: u8 = 0x80;

    /// Reads what follows the header of a CCM.
    #[inline]
    pub fn parse(header: Header, rest: &[u8]) -> Result<Self, Error> {
        if header.fields_len < Self::FIELDS_LEN {
            return Err(Error::Length);
        }
        let mut fields = Reader(Reader(rest).bytes(header.fields_len.into())?);
        let (_sequence, mep_id) = (fields.u32()?, fields.u16()?);
        let (prefix, name) = (fields.array()?, fields.array()?);
        Ok(Self {
            level: header.level,
            rdi: header.flags & Self::RDI != 0,
            period: header.period()?,
            mep_id: mep_id & MAX_MEP_ID,
            meg: (prefix == Meg::PREFIX).then_some(Meg(name)),
        })
    }

    /// The message's bytes.
    #[inline]
    pub fn emit(&self) -> [u8; Self::LEN] {
        let header = Header {
            level: self.level,
            opcode: opcode::CCM,
            flags: (u8::from(self.rdi) * Self::RDI) | self.period.0,
            fields_len: Self::FIELDS_LEN,
        };
        join(&[
            &header.emit(),
            &[0; 4],
            &self.mep_id.to_be_bytes(),
            &self.meg.map_or([0; 3], |_| Meg::PREFIX),
            &self.meg.map_or([0; Meg::LEN], Meg::to_bytes),
        ])
    }
}
