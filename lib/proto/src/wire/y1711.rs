// SPDX-License-Identifier: GPL-2.0

//! The OAM packets of ITU-T Y.1711, which follow label 14 (RFC 3429).

use super::mpls::{Entry, OAM_ALERT};
use super::{join, Error, Reader};
use core::fmt;
use core::net::Ipv4Addr;
use core::str::FromStr;

/// The label under the LSP's own.
pub const ALERT: Entry = Entry::new(OAM_ALERT, 0, true, 1);

const CV: u8 = 1;
const FDI: u8 = 2;
const BDI: u8 = 3;
const FFD: u8 = 7;
/// What stands before an IPv4 address in the place of an IPv6 one.
const IPV4_PREFIX: [u8; 12] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff];

/// The defect types of FDI and BDI.
pub mod defect {
    /// A layer under MPLS has failed.
    pub const SERVER: u16 = 0x0101;
    /// Loss of connectivity verification.
    pub const LOSS: u16 = 0x0201;
    /// Only checks of another LSP arrive.
    pub const MISMATCH: u16 = 0x0202;
    /// Checks of another LSP arrive beside the LSP's own.
    pub const MISMERGE: u16 = 0x0203;
    /// Too many checks arrive.
    pub const EXCESS: u16 = 0x0204;
    /// A node has found a fault in itself.
    pub const UNKNOWN: u16 = 0x02ff;
}

/// A trail termination source identifier. As text it is `LSR:LSP`, such as `192.0.2.1:7`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ttsi {
    /// The IPv4 address that names the sender.
    pub lsr: u32,
    /// The LSP's number at the sender.
    pub lsp: u32,
}

impl Ttsi {
    /// The bytes of [`Ttsi::to_bytes`].
    pub const LEN: usize = 8;

    /// The address and the number, in network order.
    pub fn to_bytes(self) -> [u8; Self::LEN] {
        (u64::from(self.lsr) << 32 | u64::from(self.lsp)).to_be_bytes()
    }

    /// The inverse of [`Ttsi::to_bytes`].
    pub fn from_bytes(bytes: [u8; Self::LEN]) -> Self {
        let both = u64::from_be_bytes(bytes);
        Self {
            lsr: (both >> 32) as u32,
            lsp: both as u32,
        }
    }
}

impl fmt::Display for Ttsi {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", Ipv4Addr::from(self.lsr), self.lsp)
    }
}

/// Text that is not a TTSI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BadTtsi;

impl fmt::Display for BadTtsi {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("expected an IPv4 address and a number, such as 192.0.2.1:7")
    }
}

impl core::error::Error for BadTtsi {}

impl FromStr for Ttsi {
    type Err = BadTtsi;

    fn from_str(text: &str) -> Result<Self, BadTtsi> {
        let (lsr, lsp) = text.split_once(':').ok_or(BadTtsi)?;
        Ok(Self {
            lsr: lsr.parse::<Ipv4Addr>().map_err(|_| BadTtsi)?.into(),
            lsp: lsp.parse().map_err(|_| BadTtsi)?,
        })
    }
}

/// How often checks are sent: FFD's frequency code, or 0 for CV's one a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate(u8);

impl Rate {
    /// The rate of CV.
    pub const CV: Self = Self(0);
    const FASTEST_US: u32 = 10_000;
    /// The interval of each code.
    pub const INTERVALS_US: [u32; 7] =
        [1_000_000, 10_000, 20_000, 50_000, 100_000, 200_000, 500_000];

    /// The rate with that interval. One that is shorter than any gives the fastest.
    pub fn of(interval_us: u32) -> Option<Self> {
        let wanted = interval_us.max(Self::FASTEST_US);
        let code = Self::INTERVALS_US.iter().position(|&it| it == wanted)?;
        Some(Self(code as u8))
    }

    /// The rate that an FFD packet's frequency stands for.
    #[inline]
    pub fn of_frequency(code: u8) -> Option<Self> {
        (code != 0 && usize::from(code) < Self::INTERVALS_US.len()).then_some(Self(code))
    }

    /// The time between two checks.
    #[inline]
    pub fn interval_us(self) -> u32 {
        let interval = Self::INTERVALS_US.get(usize::from(self.0));
        interval.copied().unwrap_or(Self::FASTEST_US)
    }
}

/// What an FDI or a BDI says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Indication {
    /// See [`defect`].
    pub defect: u16,
    /// The autonomous system in which the defect was found, or 0.
    pub location: u32,
}

/// What a packet is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// Connectivity verification (CV), or fast failure detection (FFD).
    Check(Rate),
    /// Forward defect indication: the LSP has failed upstream.
    Forward(Indication),
    /// Backward defect indication: the other direction has failed.
    Backward(Indication),
}

/// A packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet {
    /// What it is for.
    pub function: Function,
    /// The LSP that it is about. It is `None` if the field is empty or has an IPv6 address.
    pub ttsi: Option<Ttsi>,
}

impl Packet {
    /// Bytes on the wire.
    pub const LEN: usize = 44;

    /// Reads a packet, whatever its parity.
    #[inline]
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(Reader(bytes).bytes(Self::LEN)?);
        let ([kind, _], defect) = (reader.array()?, reader.u16()?);
        let (prefix, ttsi) = (reader.array()?, Ttsi::from_bytes(reader.array()?));
        let location = reader.u32()?;
        let function = match kind {
            CV => Function::Check(Rate::CV),
            FFD => Function::Check(Rate::of_frequency((location >> 24) as u8).ok_or(Error::Field)?),
            FDI => Function::Forward(Indication { defect, location }),
            BDI => Function::Backward(Indication { defect, location }),
            _ => return Err(Error::Type),
        };
        let ttsi = (prefix == IPV4_PREFIX).then_some(ttsi);
        Ok(Self { function, ttsi })
    }

    /// The packet's bytes.
    #[inline]
    pub fn emit(&self) -> [u8; Self::LEN] {
        let (kind, defect, word) = match self.function {
            Function::Check(Rate::CV) => (CV, 0, 0),
            Function::Check(Rate(code)) => (FFD, 0, u32::from(code) << 24),
            Function::Forward(it) => (FDI, it.defect, it.location),
            Function::Backward(it) => (BDI, it.defect, it.location),
        };
        let mut bytes: [u8; Self::LEN] = join(&[
            &[kind, 0],
            &defect.to_be_bytes(),
            &self.ttsi.map_or([0; 12], |_| IPV4_PREFIX),
            &self.ttsi.unwrap_or_default().to_bytes(),
            &word.to_be_bytes(),
        ]);
        let [high, low] = parity(&bytes).to_be_bytes();
        let [.., first, second] = &mut bytes;
        (*first, *second) = (high, low);
        bytes
    }
}

/// The exclusive or of a packet's 16-bit words, which its BIP16 makes 0. No source at hand confirms
/// that this is how Y.1711 computes it.
#[inline]
pub fn parity(packet: &[u8]) -> u16 {
    let mut reader = Reader(packet.get(..Packet::LEN).unwrap_or(packet));
    core::iter::from_fn(|| reader.u16().ok()).fold(0, |sum, word| sum ^ word)
}
