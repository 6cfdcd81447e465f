// SPDX-License-Identifier: GPL-2.0

//! Recognising a frame that a pseudowire has sent already, and that has come back as a customer's.
//!
//! A loop through a queue cannot be seen in the calls that lead to a send. But each round wraps
//! the frame once more, so it carries its own history.

use crate::mac::Mac;
use crate::wire::eth::{self, ethertype};
use crate::wire::mpls::Entry;
use crate::wire::pw::ControlWord;
use crate::wire::Reader;

/// How many groups may stand on each other, and so how many wrappings are looked through.
const DEEPEST: usize = 4;
/// The VLAN tags of one wrapping that are looked past.
const MOST_TAGS: usize = 2;

/// How much of a frame's start [`wrappings`] may need.
pub const HEAD_LEN: usize =
    DEEPEST * (eth::Header::LEN + MOST_TAGS * eth::Tag::LEN + 2 * Entry::LEN + ControlWord::LEN);

/// Who has wrapped a frame: the address of its port, and the label of its LSP.
pub type Sender = (Mac, u32);

/// The senders of the LSPs that a frame is wrapped in, outermost first.
pub fn wrappings(mut frame: &[u8]) -> impl Iterator<Item = Sender> + '_ {
    let unwrap = move || {
        let (header, mut rest) = eth::Header::parse(frame).ok()?;
        let mut kind = header.ethertype;
        for _ in 0..MOST_TAGS {
            if ethertype::is_vlan(kind) {
                let (tag, inner) = eth::Tag::parse(rest).ok()?;
                (kind, rest) = (tag.ethertype, inner);
            }
        }
        let mut stack = Reader(rest);
        let (lsp, pseudowire) = (Entry(stack.u32().ok()?), Entry(stack.u32().ok()?));
        if kind != ethertype::MPLS || lsp.is_bottom() || !pseudowire.is_bottom() {
            return None;
        }
        // Our control words begin with two zero bytes, as hardly any address does.
        frame = match stack.0 {
            [0, 0, _, _, inner @ ..] | inner => inner,
        };
        Some((header.source, lsp.label()))
    };
    core::iter::from_fn(unwrap).take(DEEPEST)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wrap(source: u8, label: u32, tags: &[u8], word: &[u8], inner: &[u8]) -> Vec<u8> {
        let labels = [
            Entry::new(label, 0, false, 255),
            Entry::new(101, 0, true, 255),
        ];
        let labels = labels.map(Entry::emit).concat();
        [
            &[2; 6],
            &[source; 6][..],
            tags,
            &[0x88, 0x47],
            &labels,
            word,
            inner,
        ]
        .concat()
    }

    #[test]
    fn each_wrapping_names_its_sender() {
        let plain = [[2; 12].as_slice(), &[8, 0], &[0x45; 46]].concat();
        let once = wrap(4, 1001, &[], &[0, 0, 0, 9], &plain);
        let twice = wrap(6, 1002, &[0x81, 0, 0, 5], &[], &once);
        let thrice = wrap(8, 1003, &[], &[0, 0, 0, 1], &twice);
        assert_eq!(wrappings(&plain).count(), 0);
        let senders = [(8, 1003), (6, 1002), (4, 1001)].map(|(at, label)| (Mac([at; 6]), label));
        assert_eq!(Vec::from_iter(wrappings(&thrice)), senders);
        assert_eq!(wrappings(&thrice[..30]).count(), 1);
    }
}
