// SPDX-License-Identifier: GPL-2.0

//! Telling this group's messages from those of a peer with another protocol, channel or level.

use super::report::Report;
use crate::time::Nanos;
use crate::uapi::endpoint::config::{Config, Protocol};
use crate::uapi::endpoint::status::Alarm;
use crate::wire::ach::channel;
use crate::wire::y1731::{opcode, Header};
use crate::wire::{aps, psc, Error};

/// A message of any protection protocol.
#[derive(Clone, Copy, Debug)]
pub(super) enum Message {
    Psc(psc::Message),
    /// With its channel.
    Aps(u16, aps::Message),
}

impl Message {
    pub(super) fn is_one(channel: u16, bytes: &[u8]) -> bool {
        let is_aps = || Header::parse(bytes).is_ok_and(|(header, _)| header.opcode == opcode::APS);
        channel == channel::PSC || (channel::is_y1731(channel) && is_aps())
    }

    /// Reads a message as an end that runs `protocol` does.
    pub(super) fn parse(protocol: Protocol, channel: u16, bytes: &[u8]) -> Result<Self, Error> {
        match (channel, protocol) {
            (channel::PSC, Protocol::Psc) => psc::Message::parse(bytes).map(Self::Psc),
            (channel::PSC, _) => psc::Message::parse_in_aps_mode(bytes).map(Self::Psc),
            _ => aps::Message::parse(bytes).map(|message| Self::Aps(channel, message)),
        }
    }

    pub(super) fn report(&self) -> Report {
        match self {
            Self::Psc(message) => Report::of_psc(message),
            Self::Aps(_, message) => Report::of_aps(message),
        }
    }
}

/// A peer whose messages are not for this group as it is configured.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stranger {
    pub(super) alarm: Alarm,
    pub(super) heard_at: Nanos,
    /// It sends its traffic on both paths.
    pub(super) duplicates: bool,
}

/// The messages that a group sends and expects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Psc,
    Aps { channel: u16, level: u8 },
    None,
}

impl Format {
    pub(super) fn of(config: &Config) -> Self {
        match config.protocol {
            Protocol::Psc | Protocol::PscAps => Self::Psc,
            Protocol::Aps => Self::Aps {
                channel: config.oam_channel as u16,
                level: config.oam_level as u8,
            },
            Protocol::Y1720 => Self::None,
        }
    }

    /// The sender of `message`, if that is not in this format.
    pub(super) fn stranger(self, message: &Message, now: Nanos) -> Option<Stranger> {
        let alarm = match (self, *message) {
            (Self::Psc, Message::Psc(_)) => return None,
            (Self::Aps { channel, level }, Message::Aps(on, message)) => {
                match (on == channel, message.level == level) {
                    (true, true) => return None,
                    (true, false) => Alarm::LevelMismatch,
                    (false, _) => Alarm::ChannelMismatch,
                }
            }
            _ => Alarm::ProtocolMismatch,
        };
        Some(Stranger {
            alarm,
            heard_at: now,
            duplicates: message.report().layout.is_some_and(|it| it.duplicates),
        })
    }

    /// Gives `send` the channel and the bytes of a message in this format.
    pub(super) fn send(self, report: Report, send: impl FnOnce(u16, &[u8])) {
        match self {
            Self::Psc => send(channel::PSC, &report.to_psc().emit_with_capabilities()),
            Self::Aps { channel, level } => send(channel, &report.to_aps(level).emit()),
            Self::None => {}
        }
    }
}
