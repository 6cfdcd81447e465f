// SPDX-License-Identifier: GPL-2.0

//! What stands between the ethertype and an OAM message that an end point sends.

use super::mpls::Entry;
use super::{ach, y1711, Error, Reader, Writer};

/// The most bytes that [`Envelope::emit`] appends: two labels, the GAL and a channel's header.
pub const MAX_LEN: usize = 3 * Entry::LEN + ach::LEN;

/// How a message travels. The number is that of its associated channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Envelope {
    /// To the LSP's far end, ahead of data.
    Lsp(u16),
    /// The same, but to the node at which this time to live runs out.
    Hops(u16, u8),
    /// To the LSP's far end in line with the data, whose fate it is to share.
    InLine(u16),
    /// To the pseudowire's far end.
    Pseudowire(u16),
    /// Under label 14, with no channel.
    Alert,
}

/// The labels and the classes of what an end point sends on one path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Labels {
    /// The LSP's label.
    pub lsp: u32,
    /// The pseudowire's label.
    pub pseudowire: u32,
    /// The traffic class of data.
    pub data_class: u8,
    /// The traffic class of OAM.
    pub oam_class: u8,
    /// Whether data has a control word, from which a channel's header can be told.
    pub control_word: bool,
}

impl Envelope {
    /// The associated channel, if there is one.
    pub const fn channel(self) -> Option<u16> {
        match self {
            Self::Lsp(it) | Self::Hops(it, _) | Self::InLine(it) | Self::Pseudowire(it) => Some(it),
            Self::Alert => None,
        }
    }

    /// Appends the label stack, and the channel's header.
    pub fn emit(self, labels: &Labels, out: &mut Writer<'_>) -> Result<(), Error> {
        let (class, ttl) = match self {
            Self::InLine(_) => (labels.data_class, u8::MAX),
            Self::Hops(_, ttl) => (labels.oam_class, ttl),
            _ => (labels.oam_class, u8::MAX),
        };
        out.put(&Entry::new(labels.lsp, class, false, ttl).emit())?;
        let Some(channel) = self.channel() else {
            return out.put(&y1711::ALERT.emit());
        };
        // RFC 6478 section 5.4.1: the next end of the pseudowire takes it.
        let is_pseudowire = matches!(self, Self::Pseudowire(_));
        if is_pseudowire {
            out.put(&Entry::new(labels.pseudowire, class, labels.control_word, 1).emit())?;
        }
        if !(is_pseudowire && labels.control_word) {
            out.put(&Entry::gal(class).emit())?;
        }
        out.put(&ach::emit(channel))
    }
}

/// If what follows an LSP's label is OAM of the pseudowire with `label`, gives it from the channel's
/// header on. Without a control word, only the GAL can tell such a frame from data.
pub fn of_pseudowire(bytes: &[u8], label: u32, control_word: bool) -> Option<&[u8]> {
    let mut reader = Reader(bytes);
    let entry = reader.u32().ok().map(Entry)?;
    let is_oam = match entry.is_bottom() {
        true => control_word && reader.0.first()? >> 4 == 1,
        false => Entry(reader.u32().ok()?).is_gal(),
    };
    (is_oam && entry.label() == label).then_some(reader.0)
}
