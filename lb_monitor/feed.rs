// SPDX-License-Identifier: GPL-2.0

//! Hearing the radio: EPI condition frames and ETH-BN, on the way in.

use core::mem::MaybeUninit;

use knet::{Frame, Passing};
use proto::balance::knobs::Config;
use proto::balance::uapi::Counter;
use proto::balance::Report;
use proto::mac::Mac;
use proto::radio::{bn, epi};
use proto::wire::eth::{self, ethertype};

use crate::decide::decide;
use crate::monitor::Monitor;

/// Enough for either kind of report behind a second tag, whatever a later revision appends.
const HEAD_LEN: usize = 128;

/// A report as it came, before the knobs' filters.
enum Heard {
    Condition(epi::Condition),
    /// With its outer VLAN.
    Notification(bn::Notification, u16),
    Vendor,
    Malformed,
}

impl Heard {
    /// The report in a frame, if it is one, and its sender.
    fn from(frame: Frame<'_>) -> Option<(Self, Mac)> {
        let mut scratch = MaybeUninit::<[u8; HEAD_LEN]>::uninit();
        let (header, mut body) = eth::Header::parse(frame.start(&mut scratch)).ok()?;
        let (mut kind, vlan) = (header.ethertype, frame.tag().map(|tag| tag.control & 0xfff));
        if ethertype::is_vlan(kind) {
            let (inner, rest) = eth::Tag::parse(body).ok()?;
            (kind, body) = (inner.ethertype, rest);
        }
        let heard = match kind {
            // On the device below an EPI device, data frames have this type too.
            epi::ETHERTYPE
                if vlan.is_none() && body.get(1) == Some(&(epi::Kind::Condition as u8)) =>
            {
                epi::Condition::parse(body).map_or(Self::Malformed, Self::Condition)
            }
            bn::ETHERTYPE => match bn::Notification::parse(body) {
                Ok(message) => Self::Notification(message, vlan.unwrap_or(0)),
                Err(bn::Error::OtherOam) if bn::is_vendor_specific(body) => Self::Vendor,
                Err(bn::Error::OtherOam) => return None,
                Err(_) => Self::Malformed,
            },
            _ => return None,
        };
        Some((heard, header.source))
    }

    fn accepted(&self, config: &Config, from: Mac) -> Result<Report, Counter> {
        match self {
            Self::Condition(condition) => Report::from_epi(config, from, condition),
            Self::Notification(message, vlan) => Report::from_bn(config, from, *vlan, message),
            Self::Vendor | Self::Malformed => return Err(Counter::ReportsMalformed),
        }
        .ok_or(Counter::ReportsFiltered)
    }
}

#[inline(always)]
pub(crate) fn may_be_report(frame: Frame<'_>) -> bool {
    let kind = frame.array(12).map_or(0, u16::from_be_bytes);
    kind == epi::ETHERTYPE || kind == bn::ETHERTYPE || ethertype::is_vlan(kind)
}

#[inline(never)]
pub(crate) fn hear(monitor: &Monitor, passing: Passing<'_>) {
    let Some((heard, from)) = Heard::from(passing.frame()) else {
        return;
    };
    if matches!(heard, Heard::Vendor) {
        return monitor.count(Counter::ReportsVendor);
    }
    let taken = decide(monitor, |balancer, now, port| {
        let report = heard.accepted(balancer.config(), from)?;
        if balancer.report(now, report, port) {
            monitor.count(Counter::ReportsClamped);
        }
        Ok(!balancer.config().observes_only())
    });
    monitor.count(taken.err().unwrap_or(Counter::Reports));
    // A condition frame is for the switch alone. ETH-BN goes on to whoever else listens.
    if taken == Ok(true) && matches!(heard, Heard::Condition(_)) {
        passing.consume();
    }
}
