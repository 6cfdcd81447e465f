// SPDX-License-Identifier: GPL-2.0

//! What a frame at a tap is, and whose.

use proto::time::Nanos;
use proto::wire::ach::{self, channel};
use proto::wire::bfd;
use proto::wire::mpls::{Entry, OAM_ALERT};
use proto::wire::repair::Marker;
use proto::wire::y1711::{self, Function};
use proto::wire::y1731::{self, opcode};
use scenario::{Kind, Side};

use crate::guest::Slot;
use crate::run::labels;
use crate::run::peers::{datagram, plan};
use crate::run::source::{Stamp, VLAN_TAG_BYTES};

/// Single-hop BFD (RFC 5881).
const BFD_PORT: u16 = 3784;
/// The opcode of Y.1731's 1DM, which a receipt is.
const ONE_WAY_DELAY: u8 = 45;
/// After a pseudowire's label come the control word, and the customer's addresses and tag.
const CUSTOMER_TYPE_AT: usize = 4 + 12 + 4;

#[derive(Clone, Copy)]
pub enum What {
    /// With the control word's sequence number, or else the low bits of the source's.
    Data(u16),
    /// A continuity check, and the interval that it settles on, if it is not negotiating.
    Check {
        up: bool,
        interval_us: Option<u32>,
    },
    /// Y.1711's BDI. It says what that protocol's checks do not: that the sender has a defect.
    Complaint,
    /// PSC or APS, and the path that its sender is on.
    Psc(Side),
    Fault,
    /// A marker of local repair.
    Marker(Marker),
    OtherOam,
    /// A frame with which balancers measure a hop. It belongs to no LSP.
    Measurement,
    /// At a sink: one of the source's frames, one that is not as it was sent, or TCP.
    Stamped {
        number: u32,
        sent: Nanos,
    },
    Damaged,
    Unstamped,
}

/// The LSP, the path and the kind of a frame on a link.
pub fn on_path(kind: Kind, slot: &Slot) -> Option<(usize, Side, What)> {
    match kind {
        Kind::Mwlb => labelled(slot.head),
        _ => tagged(slot),
    }
}

/// Whether a frame is a marker, a probe or a receipt. No service in the lab is untagged.
pub fn is_measurement(slot: &Slot) -> bool {
    let typed = slot.head.get(12..).filter(|_| slot.vlan.is_none());
    matches!(
        typed,
        Some([0x88, 0xb6, ..] | [0x89, 0x02, _, ONE_WAY_DELAY, ..])
    )
}

fn tagged(slot: &Slot) -> Option<(usize, Side, What)> {
    let (vlan, typed) = match (slot.vlan, slot.head.get(12..)?) {
        (Some(vlan), typed) => (vlan, typed),
        (None, [0x81, 0, high, low, typed @ ..]) => (u16::from_be_bytes([high & 0xf, *low]), typed),
        _ => return None,
    };
    let (lsp, side) = plan::owner(vlan)?;
    // A router may send one service's data on another's VLAN.
    if let Some(stamp) = Stamp::parse_typed(typed) {
        return Some((
            plan::owner(stamp.vlan)?.0,
            side,
            What::Data(stamp.number as u16),
        ));
    }
    let what = match (datagram::parse(typed), typed) {
        (Some((BFD_PORT, body)), _) => bfd_check(body),
        (_, [0x89, 0x02, message @ ..]) => ccm(message),
        _ => None,
    };
    Some((lsp, side, what.unwrap_or(What::OtherOam)))
}

/// A frame's top label, and what follows it.
fn top_label(frame: &[u8]) -> Option<(Entry, &[u8])> {
    Entry::parse(frame.get(12..)?.strip_prefix(&[0x88, 0x47])?).ok()
}

fn labelled(frame: &[u8]) -> Option<(usize, Side, What)> {
    let (outer, rest) = top_label(frame).filter(|(outer, _)| !outer.is_bottom())?;
    let (lsp, side) = labels::owner(outer.label())?;
    Some((lsp, side, under_label(rest)?))
}

/// The LSP's own label and the kind of a frame that local repair has relabelled.
pub fn on_trail(slot: &Slot) -> Option<(u32, What)> {
    let is_of_repair = |(entry, _): &(Entry, &[u8])| entry.label() >= labels::LABELS;
    let top = top_label(slot.head).filter(is_of_repair)?;
    let (own, rest) = Entry::parse(top.1).ok().filter(is_of_repair).unwrap_or(top);
    Some((own.label(), under_label(rest)?))
}

/// What follows an LSP's label.
fn under_label(bytes: &[u8]) -> Option<What> {
    if let Ok(marker) = Marker::parse(bytes) {
        return Some(What::Marker(marker));
    }
    let (inner, rest) = Entry::parse(bytes).ok()?;
    if inner.is_gal() {
        return Some(oam(rest).unwrap_or(What::OtherOam));
    }
    if inner.label() == OAM_ALERT {
        return Some(alert(rest).unwrap_or(What::OtherOam));
    }
    let stamp = || Stamp::parse_typed(rest.get(CUSTOMER_TYPE_AT..)?);
    Some(What::Data(
        match u16::from_be_bytes(*rest.get(2..)?.first_chunk()?) {
            0 => stamp().map_or(0, |stamp| stamp.number as u16),
            number => number,
        },
    ))
}

fn bfd_check(body: &[u8]) -> Option<What> {
    let (packet, _) = bfd::Packet::parse(body).ok()?;
    let negotiating = packet.has(bfd::Packet::POLL) || packet.has(bfd::Packet::FINAL);
    Some(What::Check {
        up: packet.state == bfd::State::Up,
        interval_us: (!negotiating).then_some(packet.desired_min_tx_us),
    })
}

fn oam(bytes: &[u8]) -> Option<What> {
    match ach::parse(bytes).ok()? {
        (channel::CC, body) => bfd_check(body),
        (channel::PSC, body) => {
            let [_, _, _, path, ..] = *body else {
                return None;
            };
            Some(What::Psc(*Side::BOTH.get(usize::from(path))?))
        }
        (channel::FAULT, _) => Some(What::Fault),
        (on, body) if channel::is_y1731(on) => match y1731::Header::parse(body).ok()? {
            // The requested signal is 1 while the sender selects the protection path.
            (header, &[_, requested, ..]) if header.opcode == opcode::APS => {
                Some(What::Psc(*Side::BOTH.get(usize::from(requested))?))
            }
            (header, _) if header.opcode == opcode::AIS => Some(What::Fault),
            _ => ccm(body),
        },
        _ => None,
    }
}

/// A tap keeps only the start of a frame, so this reads no more than the header.
fn ccm(message: &[u8]) -> Option<What> {
    let (header, _) = y1731::Header::parse(message).ok()?;
    (header.opcode == opcode::CCM).then(|| What::Check {
        up: header.flags & y1731::Ccm::RDI == 0,
        interval_us: header.period().ok().map(y1731::Period::interval_us),
    })
}

fn alert(start: &[u8]) -> Option<What> {
    let mut whole = [0; y1711::Packet::LEN];
    whole
        .iter_mut()
        .zip(start)
        .for_each(|(to, from)| *to = *from);
    Some(match y1711::Packet::parse(&whole).ok()?.function {
        Function::Check(rate) => What::Check {
            up: true,
            interval_us: Some(rate.interval_us()),
        },
        Function::Forward(_) => What::Fault,
        Function::Backward(_) => What::Complaint,
    })
}

/// What has come out at the end of an LSP.
pub fn at_sink(kind: Kind, lsp: usize, slot: &Slot) -> What {
    let vlan = labels::vlan(lsp);
    match Stamp::parse(slot.head) {
        // A router answers the source while it has no route.
        None if kind != Kind::Mwlb => What::OtherOam,
        _ if slot.vlan != (kind == Kind::Mwlb).then_some(vlan) => What::Damaged,
        Some(stamp)
            if stamp.vlan != vlan
                || u32::from(stamp.bytes) != slot.length as u32 + VLAN_TAG_BYTES =>
        {
            What::Damaged
        }
        Some(Stamp { number, sent, .. }) => What::Stamped { number, sent },
        None => What::Unstamped,
    }
}
