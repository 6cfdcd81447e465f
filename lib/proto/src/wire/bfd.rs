// SPDX-License-Identifier: GPL-2.0

//! The BFD control packet (RFC 5880 section 4.1).

use super::{join, Error, Reader};
use crate::named;

named! {
    /// The state of a session.
    State: u32 {
        /// An operator holds the session down.
        AdminDown = 0, "admin-down";
        /// The session is down, or has just been made.
        Down = 1, "down";
        /// This end hears the peer, which does not hear it yet.
        Init = 2, "init";
        /// Each end hears the other.
        Up = 3, "up";
    }
}

/// Why a session last changed state. Codes without a name are kept as they came.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Diag(pub u8);

impl Diag {
    /// No diagnostic.
    pub const NONE: Self = Self(0);
    /// The detection time expired.
    pub const TIMEOUT: Self = Self(1);
    /// The peer said that it was down.
    pub const NEIGHBOR_DOWN: Self = Self(3);
    /// The path is down.
    pub const PATH_DOWN: Self = Self(5);
    /// The operator took the session down.
    pub const ADMIN_DOWN: Self = Self(7);
    /// The LSP is misconnected (RFC 6428).
    pub const MISCONNECTED: Self = Self(9);

    /// The code's name.
    pub const fn name(self) -> &'static str {
        match self.0 {
            0 => "none",
            1 => "detection-time-expired",
            2 => "echo-failed",
            3 => "neighbor-down",
            4 => "forwarding-plane-reset",
            5 => "path-down",
            6 => "concatenated-path-down",
            7 => "admin-down",
            8 => "reverse-concatenated-path-down",
            9 => "misconnected",
            _ => "reserved",
        }
    }
}

/// A control packet, less any authentication section.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet {
    /// Why the sender last changed state.
    pub diag: Diag,
    /// The sender's state.
    pub state: State,
    /// The flags: [`Packet::POLL`] and the like.
    pub flags: u8,
    /// How many of the sender's packets may go missing in a row, plus one.
    pub detect_mult: u8,
    /// The sender's name for the session.
    pub my_discriminator: u32,
    /// The receiver's name for the session, or 0.
    pub your_discriminator: u32,
    /// How fast the sender would like to send.
    pub desired_min_tx_us: u32,
    /// How fast the sender can receive; 0 asks for no periodic packets.
    pub required_min_rx_us: u32,
    /// How fast the sender can loop echo packets; 0 if it can't.
    pub required_min_echo_rx_us: u32,
}

impl Packet {
    /// Bytes on the wire, without authentication.
    pub const LEN: usize = 24;

    /// Asks for a packet with [`Packet::FINAL`].
    pub const POLL: u8 = 0x20;
    /// Answers [`Packet::POLL`].
    pub const FINAL: u8 = 0x10;
    /// The sender's BFD doesn't share fate with its control plane.
    pub const INDEPENDENT: u8 = 0x08;
    /// An authentication section follows.
    pub const AUTHENTICATED: u8 = 0x04;
    /// The sender wants no periodic packets while both ends are up.
    pub const DEMAND: u8 = 0x02;
    const MULTIPOINT: u8 = 0x01;

    /// Whether `flag` is set.
    #[inline]
    pub const fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    /// Splits off a packet, making those checks of section 6.8.6 that need no session. In a CV
    /// message the rest starts with the sender's [MEP-ID](super::mep).
    #[inline]
    pub fn parse(bytes: &[u8]) -> Result<(Self, &[u8]), Error> {
        let mut reader = Reader(bytes);
        let [first, second, detect_mult, len] = reader.array()?;
        if first >> 5 != 1 {
            return Err(Error::Version);
        }
        let packet = Self {
            diag: Diag(first & 0x1f),
            state: State::from_number((second >> 6).into()).ok_or(Error::Field)?,
            flags: second & 0x3f,
            detect_mult,
            my_discriminator: reader.u32()?,
            your_discriminator: reader.u32()?,
            desired_min_tx_us: reader.u32()?,
            required_min_rx_us: reader.u32()?,
            required_min_echo_rx_us: reader.u32()?,
        };
        let shortest = Self::LEN
            + if packet.has(Self::AUTHENTICATED) {
                2
            } else {
                0
            };
        if usize::from(len) < shortest {
            return Err(Error::Length);
        }
        let rest = bytes.get(len.into()..).ok_or(Error::Length)?;
        if detect_mult == 0
            || packet.has(Self::MULTIPOINT)
            || packet.my_discriminator == 0
            || (packet.your_discriminator == 0 && matches!(packet.state, State::Init | State::Up))
        {
            return Err(Error::Field);
        }
        Ok((packet, rest))
    }

    /// The packet's bytes.
    #[inline]
    pub fn emit(&self) -> [u8; Self::LEN] {
        join(&[
            &[
                0x20 | (self.diag.0 & 0x1f),
                ((self.state as u8) << 6) | (self.flags & 0x3f),
                self.detect_mult,
                Self::LEN as u8,
            ],
            &self.my_discriminator.to_be_bytes(),
            &self.your_discriminator.to_be_bytes(),
            &self.desired_min_tx_us.to_be_bytes(),
            &self.required_min_rx_us.to_be_bytes(),
            &self.required_min_echo_rx_us.to_be_bytes(),
        ])
    }
}
