// SPDX-License-Identifier: GPL-2.0

//! The two frames with which balancers measure a hop. `Documentation/measuring.md` lays them out.
//!
//! A marker must wait in the radio's buffer as data does, so it is no OAM frame, which a radio
//! would send ahead. A receipt must not wait, so it is one: Y.1731's one-way delay measurement
//! (1DM), with our fields in its Data TLV.

use super::{join, Error, Reader};
use crate::time::{Nanos, MICROSECOND, SECOND};

/// Begins our fields in both frames: "mw", and the version.
const SIGNATURE: [u8; 3] = [b'm', b'w', 1];

/// What a marker is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It is answered only if it is late.
    Watch = 0,
    /// It is always answered, which shows how long the hop usually takes.
    Ask = 1,
    /// It follows a pause in the data, and is always answered.
    Hush = 2,
    /// It only fills a train of probes, and is never answered.
    Fill = 3,
    /// It begins the timed part of a train.
    Start = 4,
    /// It ends a train.
    End = 5,
    /// Only in a receipt: the marker has not come, although data has.
    Overdue = 6,
}

impl Purpose {
    fn parse(number: u8) -> Result<Self, Error> {
        use Purpose::*;
        let all = [Watch, Ask, Hush, Fill, Start, End, Overdue];
        all.get(usize::from(number)).copied().ok_or(Error::Type)
    }
}

/// A marker's time of arrival less its time of sending. The two are on different clocks, so only
/// the difference between two transits means anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transit(pub i64);

impl Transit {
    /// The transit of a marker with these times.
    pub fn between(sent: Nanos, arrived: Nanos) -> Self {
        Self(arrived.wrapping_sub(sent) as i64)
    }

    /// How much longer it is than `other`, or 0.
    pub fn over(self, other: Self) -> Nanos {
        self.0.saturating_sub(other.0).max(0) as Nanos
    }

    /// A transit that is so much longer.
    pub fn plus(self, span: Nanos) -> Self {
        Self(self.0.saturating_add_unsigned(span))
    }
}

/// A frame that is sent among the data, and whose delay shows the radio's backlog.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Marker {
    /// What it is for.
    pub purpose: Purpose,
    /// When it was sent, on the sender's clock.
    pub sent: Nanos,
    /// How many frames the sender's port had sent by then. The count wraps.
    pub sent_frames: u32,
    /// It is late if its transit is longer than this.
    pub bar: Transit,
    /// How soon the next marker will be sent, at the latest.
    pub next: Nanos,
}

impl Marker {
    /// The second of IEEE 802's two types for local use.
    pub const ETHERTYPE: u16 = 0x88b6;
    /// Bytes after the ethertype, before any padding.
    pub const LEN: usize = 28;

    /// Whether these bytes after the ethertype claim to be a marker, of any version.
    pub fn is_in(bytes: &[u8]) -> bool {
        bytes.first_chunk::<2>() == SIGNATURE.first_chunk()
    }

    /// Reads all that follows the ethertype.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(bytes);
        let purpose = match signed_purpose(&mut reader)? {
            Purpose::Overdue => return Err(Error::Type),
            purpose => purpose,
        };
        Ok(Self {
            purpose,
            sent: u64::from_be_bytes(reader.array()?),
            sent_frames: reader.u32()?,
            bar: Transit(i64::from_be_bytes(reader.array()?)),
            next: Nanos::from(reader.u32()?) * MICROSECOND,
        })
    }

    /// All that follows the ethertype.
    pub fn emit(&self) -> [u8; Self::LEN] {
        join(&[
            &SIGNATURE,
            &[self.purpose as u8],
            &self.sent.to_be_bytes(),
            &self.sent_frames.to_be_bytes(),
            &self.bar.0.to_be_bytes(),
            &micros(self.next),
        ])
    }
}

/// What has arrived at a port. The totals wrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Arrivals {
    /// When the latest frame came, on the receiver's clock.
    pub at: Nanos,
    /// All frames so far.
    pub frames: u32,
    /// Their bytes, with short frames padded.
    pub bytes: u64,
    /// The longest time between two frames since the last receipt.
    pub longest_gap: Nanos,
    /// The longest frame since the last receipt.
    pub longest_frame: u16,
    /// The longest aggregate since the last receipt. The receiver holds frames back to join them, so
    /// the totals may lack as much.
    pub longest_aggregate: u16,
}

/// The far end's answer to a marker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Receipt {
    /// The marker's purpose.
    pub purpose: Purpose,
    /// Changes when the far end restarts.
    pub epoch: u32,
    /// Counts the receipts, and the markers that needed none. It wraps.
    pub number: u16,
    /// When the marker was sent, or was to be.
    pub sent: Nanos,
    /// The marker's count of frames.
    pub sent_frames: u32,
    /// What had arrived, up to and including the marker.
    pub arrivals: Arrivals,
}

impl Receipt {
    /// The type of all Ethernet OAM.
    pub const ETHERTYPE: u16 = 0x8902;
    /// Bytes after the ethertype.
    pub const LEN: usize = 66;
    /// Level 7, which the radios' own maintenance points let pass; 1DM; no flags; two timestamps.
    const HEADER: [u8; 4] = [7 << 5, 45, 0, 16];
    /// The Data TLV's type and length.
    const DATA: [u8; 3] = [3, 0, 42];
    /// Where the TLV begins.
    const DATA_AT: usize = 20;

    /// Whether these bytes after the ethertype claim to be a receipt, of any version.
    pub fn is_in(bytes: &[u8]) -> bool {
        let value = bytes.get(Self::DATA_AT + Self::DATA.len()..);
        bytes.starts_with(&Self::HEADER)
            && bytes.get(Self::DATA_AT) == Self::DATA.first()
            && value.is_some_and(Marker::is_in)
    }

    /// Reads all that follows the ethertype.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(bytes);
        if reader.array()? != Self::HEADER {
            return Err(Error::Type);
        }
        let at = Nanos::from(reader.u32()?) * SECOND + Nanos::from(reader.u32()?);
        reader.array::<8>()?;
        if reader.array()? != Self::DATA {
            return Err(Error::Tlv);
        }
        Ok(Self {
            purpose: signed_purpose(&mut reader)?,
            epoch: reader.u32()?,
            number: reader.u16()?,
            sent: u64::from_be_bytes(reader.array()?),
            sent_frames: reader.u32()?,
            arrivals: Arrivals {
                at,
                frames: reader.u32()?,
                bytes: u64::from_be_bytes(reader.array()?),
                longest_gap: Nanos::from(reader.u32()?) * MICROSECOND,
                longest_frame: reader.u16()?,
                longest_aggregate: reader.u16()?,
            },
        })
    }

    /// All that follows the ethertype. The last byte is the End TLV.
    pub fn emit(&self) -> [u8; Self::LEN] {
        let arrivals = &self.arrivals;
        join(&[
            &Self::HEADER,
            &((arrivals.at / SECOND) as u32).to_be_bytes(),
            &((arrivals.at % SECOND) as u32).to_be_bytes(),
            &[0; 8],
            &Self::DATA,
            &SIGNATURE,
            &[self.purpose as u8],
            &self.epoch.to_be_bytes(),
            &self.number.to_be_bytes(),
            &self.sent.to_be_bytes(),
            &self.sent_frames.to_be_bytes(),
            &arrivals.frames.to_be_bytes(),
            &arrivals.bytes.to_be_bytes(),
            &micros(arrivals.longest_gap),
            &arrivals.longest_frame.to_be_bytes(),
            &arrivals.longest_aggregate.to_be_bytes(),
        ])
    }

    /// The marker's transit. For an overdue one, this is the least that it can be.
    pub fn transit(&self) -> Transit {
        Transit::between(self.sent, self.arrivals.at)
    }
}

fn signed_purpose(reader: &mut Reader<'_>) -> Result<Purpose, Error> {
    match reader.array()? {
        [m, w, version, purpose] if [m, w, version] == SIGNATURE => Purpose::parse(purpose),
        _ => Err(Error::Version),
    }
}

fn micros(span: Nanos) -> [u8; 4] {
    let count = u32::try_from(span / MICROSECOND).unwrap_or(u32::MAX);
    count.to_be_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MARKER: Marker = Marker {
        purpose: Purpose::Ask,
        sent: 0x0102_0304_0506_0708,
        sent_frames: 9,
        bar: Transit(-2),
        next: 2_500_000,
    };
    const RECEIPT: Receipt = Receipt {
        purpose: Purpose::Overdue,
        epoch: 0xaabb_ccdd,
        number: 0x0102,
        sent: 3,
        sent_frames: 4,
        arrivals: Arrivals {
            at: 5 * SECOND + 6,
            frames: 7,
            bytes: 8,
            longest_gap: 9_000,
            longest_frame: 1514,
            longest_aggregate: 10,
        },
    };

    #[test]
    fn both_frames_have_the_published_bytes() {
        let marker = *b"mw\x01\x01\x01\x02\x03\x04\x05\x06\x07\x08\0\0\0\x09\
            \xff\xff\xff\xff\xff\xff\xff\xfe\0\0\x09\xc4";
        assert_eq!(
            (MARKER.emit(), Marker::parse(&marker)),
            (marker, Ok(MARKER))
        );
        let receipt = *b"\xe0\x2d\0\x10\0\0\0\x05\0\0\0\x06\0\0\0\0\0\0\0\0\x03\0\x2a\
            mw\x01\x06\xaa\xbb\xcc\xdd\x01\x02\0\0\0\0\0\0\0\x03\0\0\0\x04\
            \0\0\0\x07\0\0\0\0\0\0\0\x08\0\0\0\x09\x05\xea\0\x0a\0";
        assert_eq!(RECEIPT.emit(), receipt);
        assert_eq!(Receipt::parse(&receipt), Ok(RECEIPT));
        assert!(Marker::is_in(&marker) && Receipt::is_in(&receipt));
    }

    #[test]
    fn a_later_version_is_known_and_refused() {
        let (mut marker, mut receipt) = (MARKER.emit(), RECEIPT.emit());
        (marker[2], receipt[25]) = (2, 2);
        assert!(Marker::is_in(&marker) && Receipt::is_in(&receipt));
        assert_eq!(Marker::parse(&marker), Err(Error::Version));
        assert_eq!(Receipt::parse(&receipt), Err(Error::Version));
    }

    #[test]
    fn somebody_elses_delay_measurement_is_no_receipt() {
        let mut plain = RECEIPT.emit();
        plain[23] = 0;
        assert!(!Receipt::is_in(&plain) && !Receipt::is_in(&plain[..21]));
    }
}
