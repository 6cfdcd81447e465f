// SPDX-License-Identifier: GPL-2.0

//! The messages of local repair. `Documentation/repair-messages.md` has their bytes.
//!
//! A [`Marker`] travels within an LSP and says where a stream of its frames begins or ends. It must
//! wait in every queue that they wait in, so it is not OAM. A [`Signal`] crosses one link against
//! the traffic. It should overtake every queue, so it is OAM.

use super::mpls::Entry;
use super::{ach, join, Error, Reader};

/// The extension label (RFC 7274), which makes the next label a special one.
pub const EXTENSION: u32 = 15;
/// The first of the extended special labels that are kept for experiments.
const MARKER_LABEL: u32 = 240;
/// The first of the associated channels that are kept for experiments (RFC 5586).
pub const CHANNEL: u16 = 0x7ff8;
/// It leaves the first four bits 0, which is how data begins under a pseudowire's label.
const VERSION: u8 = 1;
/// The traffic class of what a node sends to its neighbour.
const SECTION_CLASS: u8 = 7;

/// A place in a node at which two streams of one LSP become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Junction {
    /// A bypass rejoins the LSP.
    Bypass,
    /// The protection route rejoins it, at its egress.
    Protection,
    /// A node's own frames follow those that come back from downstream.
    Reversal,
}

impl Junction {
    /// All three, in the order in which a frame passes them.
    pub const ALL: [Self; 3] = [Self::Bypass, Self::Protection, Self::Reversal];
}

/// The junction that a marker is meant for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    /// Which junction.
    pub junction: Junction,
    /// The place of its node on the LSP, counted from the ingress.
    pub position: u8,
}

/// What a new stream waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum After {
    /// It does not wait.
    Nothing,
    /// The old stream's [`Marker::Break`] or [`Marker::End`].
    Break,
    /// Its [`Marker::End`] alone, since some of it comes by a detour round the break.
    End,
}

/// A message within an LSP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    /// The frames that follow are a new stream.
    Begin(Address, After),
    /// The stream ends here (SE). To a junction of reversal, this is the tag.
    End(Address),
    /// The stream ends here for every junction downstream, because its link is no longer used.
    Break,
    /// The LSP has a fault, so its ingress should not use it.
    Fault,
}

impl Marker {
    /// The bytes of the message alone.
    pub const BODY_LEN: usize = 5;
    /// The bytes that follow the LSP's label.
    pub const LEN: usize = 2 * Entry::LEN + Self::BODY_LEN;

    /// Reads what follows the LSP's label.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(bytes);
        let [extension, label] = [Entry(reader.u32()?), Entry(reader.u32()?)];
        let is_ours = (extension.label(), extension.is_bottom()) == (EXTENSION, false)
            && (label.label(), label.is_bottom()) == (MARKER_LABEL, true);
        match is_ours {
            true => Self::from_body(reader.array()?),
            false => Err(Error::Type),
        }
    }

    /// The inverse of [`Marker::body`].
    pub fn from_body(body: [u8; Self::BODY_LEN]) -> Result<Self, Error> {
        let [VERSION, kind, junction, position, after] = body else {
            return Err(Error::Version);
        };
        let junction = *Junction::ALL
            .get(usize::from(junction))
            .ok_or(Error::Field)?;
        let after = [After::Nothing, After::Break, After::End].get(usize::from(after));
        let (to, after) = (Address { junction, position }, *after.ok_or(Error::Field)?);
        match kind {
            1 => Ok(Self::Begin(to, after)),
            2 => Ok(Self::End(to)),
            3 => Ok(Self::Break),
            4 => Ok(Self::Fault),
            _ => Err(Error::Field),
        }
    }

    /// The message without its labels.
    pub fn body(self) -> [u8; Self::BODY_LEN] {
        match self {
            Self::Begin(to, after) => [VERSION, 1, to.junction as u8, to.position, after as u8],
            Self::End(to) => [VERSION, 2, to.junction as u8, to.position, 0],
            Self::Break => [VERSION, 3, 0, 0, 0],
            Self::Fault => [VERSION, 4, 0, 0, 0],
        }
    }

    /// All that follows the LSP's label.
    pub fn emit(self) -> [u8; Self::LEN] {
        join(&[
            &Entry::new(EXTENSION, 0, false, 1).emit(),
            &Entry::new(MARKER_LABEL, 0, true, 1).emit(),
            &self.body(),
        ])
    }
}

/// What a node may still send.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Grant {
    /// So many bytes, which is the b of NR(b).
    pub bytes: u32,
    /// In no more than so many frames.
    pub frames: u32,
}

/// What a node is asked to do with an LSP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ask {
    /// To send no more than this for now (NR).
    NotReady(Grant),
    /// To send as it likes (RD).
    Ready,
    /// To take it off this link, which has faded.
    Leave,
    /// To bring it back.
    Return,
}

/// A message to the node that sends an LSP on a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal {
    /// The label with which that node sends it.
    pub label: u32,
    /// What is asked.
    pub ask: Ask,
}

impl Signal {
    /// The bytes that follow the channel's header.
    pub const LEN: usize = 16;

    /// Reads what follows the channel's header.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(bytes);
        let [VERSION, kind, _, _] = reader.array()? else {
            return Err(Error::Version);
        };
        let (label, bytes, frames) = (reader.u32()?, reader.u32()?, reader.u32()?);
        let ask = match kind {
            1 => Ask::NotReady(Grant { bytes, frames }),
            2 => Ask::Ready,
            3 => Ask::Leave,
            4 => Ask::Return,
            _ => return Err(Error::Type),
        };
        Ok(Self { label, ask })
    }

    /// The message's bytes.
    pub fn emit(self) -> [u8; Self::LEN] {
        let (kind, grant) = match self.ask {
            Ask::NotReady(grant) => (1, grant),
            Ask::Ready => (2, Grant::default()),
            Ask::Leave => (3, Grant::default()),
            Ask::Return => (4, Grant::default()),
        };
        join(&[
            &[VERSION, kind, 0, 0],
            &self.label.to_be_bytes(),
            &grant.bytes.to_be_bytes(),
            &grant.frames.to_be_bytes(),
        ])
    }
}

/// All that comes between the ethertype and a message to the neighbour: the GAL and the header.
pub fn section_prefix(channel: u16) -> [u8; Entry::LEN + ach::LEN] {
    join(&[&Entry::gal(SECTION_CLASS).emit(), &ach::emit(channel)])
}
