// SPDX-License-Identifier: GPL-2.0

//! Measuring the hop: sending markers, answering the far end's, and hearing its receipts.

use core::mem::MaybeUninit;

use knet::{Frame, Passing, Rcu, Skb};
use proto::balance::uapi::Counter;
use proto::gauge::Batch;
use proto::mac::Mac;
use proto::wire::eth::{ethertype, Header, Tag};
use proto::wire::measure::{Marker, Receipt};

use crate::decide::decide;
use crate::monitor::Monitor;
use crate::steer;

/// Our own frames come by the egress hook with this in the top of their priority, and with what the
/// shaper is to charge for them below it. A frame from the wire has no such priority.
const OURS: u32 = 0x88b0_0000;
const CHARGE: u32 = 0x000f_ffff;
const RECEIPT_LEN: usize = Header::LEN + Receipt::LEN;
/// Enough for either frame behind a tag.
const HEAD_LEN: usize = RECEIPT_LEN + Tag::LEN;
const VLAN_ID: u16 = 0xfff;

/// A frame of measurement, as far as it could be read.
enum Heard {
    Marker(Marker),
    Receipt(Receipt),
    Malformed,
}

impl Heard {
    /// What an untagged frame says, if it is one of measurement, and its sender.
    #[inline(always)]
    fn from(frame: Frame<'_>) -> Option<(Self, Mac)> {
        let kind = frame.array(12).map(u16::from_be_bytes)?;
        let may_be = matches!(kind, Marker::ETHERTYPE | Receipt::ETHERTYPE);
        (may_be || ethertype::is_vlan(kind)).then(|| Self::read(frame))?
    }

    #[inline(never)]
    fn read(frame: Frame<'_>) -> Option<(Self, Mac)> {
        let mut scratch = MaybeUninit::<[u8; HEAD_LEN]>::uninit();
        let (header, mut body) = Header::parse(frame.start(&mut scratch)).ok()?;
        let (mut kind, mut control) = (header.ethertype, frame.tag().map(|tag| tag.control));
        // A leaving frame may have its outer tag in its bytes.
        if control.is_none() && ethertype::is_vlan(kind) {
            let (tag, rest) = Tag::parse(body).ok()?;
            (kind, control, body) = (tag.ethertype, Some(tag.tci), rest);
        }
        // A tag that holds only a priority belongs to no VLAN.
        if control.is_some_and(|control| control & VLAN_ID != 0) {
            return None;
        }
        let heard = match kind {
            Marker::ETHERTYPE if Marker::is_in(body) => Marker::parse(body).map(Self::Marker),
            Receipt::ETHERTYPE if Receipt::is_in(body) => Receipt::parse(body).map(Self::Receipt),
            _ => return None,
        };
        Some((heard.unwrap_or(Self::Malformed), header.source))
    }
}

/// Counts a frame that has arrived, and gives it back unless it is one of measurement.
#[inline(always)]
pub(crate) fn receive<'a>(
    monitor: &Monitor,
    passing: Passing<'a>,
    rcu: &Rcu,
) -> Option<Passing<'a>> {
    let (now, (frames, bytes)) = (knet::now(), passing.frame().as_received());
    monitor.meter.tally.count(now, frames, bytes);
    let Some((heard, from)) = Heard::from(passing.frame()) else {
        return Some(passing);
    };
    if take(monitor, now, heard, from, rcu) {
        passing.consume();
    } else {
        monitor.count(Counter::MeasureRefused);
        passing.discard();
    }
    None
}

/// Acts on a frame that arrived at `now`, and says whether it was the far end's.
#[inline(never)]
fn take(monitor: &Monitor, now: u64, heard: Heard, from: Mac, rcu: &Rcu) -> bool {
    let meter = &monitor.meter;
    let mut ends = meter.ends.lock();
    let answer = match heard {
        _ if ends.gauge.outlook().peer != Some(from) => return false,
        Heard::Malformed => return false,
        Heard::Marker(marker) => ends.witness.marker(now, &marker, &meter.tally),
        Heard::Receipt(receipt) => {
            // Another CPU may have given the gauge a later time than `now`.
            (ends.gauge).receipt(knet::now(), receipt, steer::sent_frames(&monitor.dev, rcu));
            None
        }
    };
    meter.set_timer(&mut ends);
    let has_news = ends.gauge.has_news();
    drop(ends);
    follow_up(monitor, from, answer, has_news);
    true
}

/// The timer's call.
pub(crate) fn tick(monitor: &Monitor) {
    let (meter, sender) = (&monitor.meter, steer::sender(&monitor.dev, &Rcu::lock()));
    let mut ends = meter.ends.lock();
    let now = knet::now();
    let batch = ends.gauge.poll(now, sender);
    let answer = ends.witness.poll(now, &meter.tally);
    ends.forget_timer();
    meter.set_timer(&mut ends);
    let (peer, has_news) = (ends.gauge.outlook().peer, ends.gauge.has_news());
    drop(ends);
    if let Some(peer) = peer {
        if let Some(batch) = batch {
            send_batch(monitor, peer, batch);
        }
        follow_up(monitor, peer, answer, has_news);
    }
}

fn follow_up(monitor: &Monitor, peer: Mac, answer: Option<Receipt>, has_news: bool) {
    if let Some(receipt) = answer {
        let len = RECEIPT_LEN as u16;
        send(
            monitor,
            (peer, Receipt::ETHERTYPE),
            &receipt.emit(),
            len,
            len.into(),
        );
    }
    if has_news {
        // Every decision ends by hearing the gauge.
        decide(monitor, |_, _, _| ());
    }
}

fn send_batch(monitor: &Monitor, peer: Mac, mut batch: Batch) {
    while let Some(piece) = batch.take(knet::now()) {
        let body = piece.marker.emit();
        send(
            monitor,
            (peer, Marker::ETHERTYPE),
            &body,
            piece.len,
            piece.charge,
        );
    }
}

/// A frame that cannot be made or sent is as one that was lost on the way.
fn send(
    monitor: &Monitor,
    (destination, ethertype): (Mac, u16),
    body: &[u8],
    len: u16,
    charge: u32,
) {
    let header = Header {
        destination,
        source: Mac(monitor.dev.address()),
        ethertype,
    };
    let fill = |bytes: &mut [u8]| {
        let parts = header.emit().into_iter().chain(body.iter().copied());
        bytes
            .iter_mut()
            .zip(parts)
            .for_each(|(to, from)| *to = from);
    };
    if let Some(mut frame) = Skb::new(len, fill) {
        frame.set_priority(OURS | charge.min(CHARGE));
        frame.transmit(&monitor.dev);
    }
}

/// Gives a leaving frame back unless it is one of measurement. Our own go ahead of data. Any other
/// is dropped, since the far end would take a customer's forgery for ours.
#[inline(always)]
pub(crate) fn leave<'a>(monitor: &Monitor, mut passing: Passing<'a>) -> Option<Passing<'a>> {
    let priority = passing.frame().priority();
    if Heard::from(passing.frame()).is_none() {
        return Some(passing);
    }
    if priority & !CHARGE == OURS {
        passing.set_charge(priority & CHARGE);
        monitor.rules.send_first(&mut passing);
    } else {
        monitor.count(Counter::MeasureRefused);
        passing.discard();
    }
    None
}
