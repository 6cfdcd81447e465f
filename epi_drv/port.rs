// SPDX-License-Identifier: GPL-2.0

//! The way in: EPI frames that arrive on the lower device.

use core::mem::MaybeUninit;

use knet::{Arc, DeviceRef, Frame, Ingress, Passing, Rcu, Recipient, Result, Skb, Unfit};
use proto::radio::epi;
use proto::wire::eth;

use crate::drops::{Reason, Tally};

/// All that goes before a frame: the outer Ethernet header, and EPI's.
pub(crate) const PREFIX_LEN: usize = eth::Header::LEN + epi::HEADER_LEN;

/// The prefix, and the inner frame's header or most of a report. No valid frame is shorter.
type Start = [u8; PREFIX_LEN + eth::Header::LEN];

pub(crate) struct Port {
    pub(crate) dev: DeviceRef,
    pub(crate) tally: Arc<Tally>,
}

/// Checks a frame of `len` bytes that begins with `start`.
#[inline(always)]
fn check(start: &[u8], len: u32) -> Result<epi::Header, Reason> {
    let body = start
        .get(eth::Header::LEN..)
        .and_then(<[u8]>::split_first_chunk);
    let (header, payload) = body.ok_or(Reason::Truncated)?;
    let header = epi::Header::parse(*header, (len as usize).wrapping_sub(PREFIX_LEN))?;
    match (header.kind, payload.get(12..14)) {
        // It would come up looking like the radio's own report.
        (epi::Kind::Data, Some(inner)) if *inner == epi::ETHERTYPE.to_be_bytes() => {
            Err(Reason::Nested)
        }
        _ => Ok(header),
    }
}

/// The header of nearly every frame: valid data whose start lies in one piece.
#[inline(always)]
fn usual_header(frame: Frame<'_>) -> Option<epi::Header> {
    let start: &Start = frame.head().first_chunk()?;
    let is_data = start[eth::Header::LEN..][..2] == [epi::VERSION, epi::Kind::Data as u8];
    is_data.then(|| check(start, frame.len()).ok())?
}

#[inline(always)]
fn decapsulate(skb: &mut Skb<'_>, header: epi::Header) -> Result<(), Unfit> {
    skb.trim(PREFIX_LEN as u32 + u32::from(header.len))?;
    match header.kind {
        epi::Kind::Data => skb.pull(PREFIX_LEN),
        // A report goes up whole, under the one ethertype that its readers know.
        epi::Kind::Condition => {
            let outer: &mut [u8; eth::Header::LEN] = skb.head_mut()?;
            outer[12..].copy_from_slice(&epi::ETHERTYPE.to_be_bytes());
            Ok(())
        }
    }
}

impl Port {
    /// Passes up what a valid frame carries.
    #[inline(always)]
    fn pass_up(&self, passing: Passing<'_>, header: epi::Header) {
        if let Some(mut skb) = passing.take() {
            if decapsulate(&mut skb, header).is_ok() {
                let len = skb.frame().len();
                if skb.receive(&self.dev) {
                    return self.tally.received(len);
                }
            }
        }
        let len = PREFIX_LEN as u32 + u32::from(header.len);
        self.tally.dropped(&self.dev, Reason::Undelivered, len);
    }

    #[inline(never)]
    fn take_unusual(&self, passing: Passing<'_>) {
        let (frame, mut scratch) = (passing.frame(), MaybeUninit::<Start>::uninit());
        let checked = match frame.recipient() {
            // A frame of a VLAN that has no device here is also marked as another station's.
            Recipient::Other => Err(Reason::OtherHost),
            _ => check(frame.start(&mut scratch), frame.len()),
        };
        match checked {
            Ok(header) => self.pass_up(passing, header),
            Err(reason) => {
                self.tally.dropped(&self.dev, reason, frame.len());
                passing.discard();
            }
        }
    }
}

impl Ingress for Port {
    #[inline(always)]
    fn ingress(&self, passing: Passing<'_>, _: &Rcu) {
        let frame = Some(passing.frame()).filter(|frame| frame.recipient() != Recipient::Other);
        match frame.and_then(usual_header) {
            Some(header) => self.pass_up(passing, header),
            None => self.take_unusual(passing),
        }
    }
}
