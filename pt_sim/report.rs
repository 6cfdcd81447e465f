// SPDX-License-Identifier: GPL-2.0

//! Telling the switch the rate.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use knet::{Arc, Device, DeviceRef, Result, Skb, Work};
use proto::mac::Mac;
use proto::radio::bn::{self, Notification, Period};
use proto::radio::{air, epi};
use proto::time::{Nanos, MILLISECOND};
use proto::uapi::radio::{Feed, Knob};
use proto::wire::eth::{self, ethertype};

use crate::knobs::Knobs;

/// How often an ETH-BN radio says that it is back at its nominal rate before it falls silent.
const REPEATS_AT_NOMINAL: u32 = 3;
/// The VLAN priority of a tagged notification.
const NETWORK_CONTROL: u8 = 7;

pub(crate) struct Reporter {
    port: DeviceRef,
    knobs: Arc<Knobs>,
    pub(crate) work: Work,
    sequence: AtomicU32,
    /// The reports still owed for the last change.
    owed: AtomicU32,
    /// The state of the generator that loses reports. Its seed is fixed, so that runs repeat.
    dice: AtomicU32,
}

impl Reporter {
    pub(crate) fn new(port: &Device, knobs: &Arc<Knobs>) -> Result<Arc<Self>> {
        knet::arc(Self {
            port: port.hold(),
            knobs: knobs.clone(),
            work: Work::new()?,
            sequence: AtomicU32::new(0),
            owed: AtomicU32::new(0),
            dice: AtomicU32::new(1),
        })
    }

    /// Something has changed: report at once.
    pub(crate) fn announce(&self) {
        self.owed.store(REPEATS_AT_NOMINAL, Relaxed);
        self.work.kick();
    }

    /// A number from 0 to 99.
    fn roll(&self) -> u32 {
        let next = (self.dice.load(Relaxed).wrapping_mul(1_664_525)).wrapping_add(1_013_904_223);
        self.dice.store(next, Relaxed);
        ((next >> 16) * 100) >> 16
    }

    /// Sends one report of the rate `known`, and asks for the next.
    pub(crate) fn report(&self, known: u32) {
        if self.knobs.get(Knob::Feed) == Feed::Silent as u32 {
            return;
        }
        let nominal_kbit = self.knobs.get(Knob::NominalKbit).max(known);
        // A radio that flatters its rate does so at its nominal rate too.
        let scale = |kbit: u32| {
            let percent = self.knobs.get(Knob::ReportScalePercent);
            u32::try_from(u64::from(kbit) * u64::from(percent) / 100).unwrap_or(u32::MAX)
        };
        let (rate_kbit, nominal_kbit) = (scale(known), scale(nominal_kbit));
        let period_ms = self.knobs.get(Knob::ReportPeriodMs);
        let owed = self
            .owed
            .fetch_update(Relaxed, Relaxed, |owed| owed.checked_sub(1));

        let (frame, period) = if self.knobs.get(Knob::Feed) == Feed::EthBn as u32 {
            let silent = rate_kbit == nominal_kbit && self.knobs.get(Knob::BnAtNominal) == 0;
            if silent && owed.is_err() {
                return;
            }
            self.notification(rate_kbit, nominal_kbit, period_ms)
        } else {
            self.condition(rate_kbit, nominal_kbit, period_ms)
        };
        let lost = self.roll() < self.knobs.get(Knob::ReportLossPercent);
        if let (Some(frame), false) = (frame, lost) {
            // A report that the port refuses is made good by the next.
            frame.transmit(&self.port);
        }
        knet::trace!(pt_report(&*self.port, rate_kbit, lost));
        self.work.kick_after(period);
    }

    fn header(&self, destination: Mac, ethertype: u16) -> [u8; eth::Header::LEN] {
        let header = eth::Header {
            destination,
            source: Mac(self.port.address()),
            ethertype,
        };
        header.emit()
    }

    fn condition(&self, rate_kbit: u32, nominal_kbit: u32, period_ms: u32) -> Report {
        let condition = epi::Condition {
            sequence: self.sequence.fetch_add(1, Relaxed),
            rate_kbit,
            nominal_kbit,
            modulation: air::modulation(rate_kbit, nominal_kbit),
            period_ms: period_ms.try_into().unwrap_or(u16::MAX),
        };
        let header = self.header(Mac::BROADCAST, epi::ETHERTYPE);
        let frame = Skb::from_parts(&[&header, &condition.emit()]);
        (frame, Nanos::from(period_ms) * MILLISECOND)
    }

    fn notification(&self, rate_kbit: u32, nominal_kbit: u32, period_ms: u32) -> Report {
        let message = Notification {
            level: self.knobs.get(Knob::BnLevel) as u8,
            period: match period_ms {
                60_000.. => Period::Minute,
                10_000.. => Period::TenSeconds,
                _ => Period::Second,
            },
            nominal_mbit: nominal_kbit / 1000,
            current_mbit: rate_kbit / 1000,
            port_id: self.knobs.get(Knob::BnPortId),
        };
        let group = Notification::group_address(message.level);
        let frame = match self.knobs.get(Knob::BnVlan) as u16 {
            0 => Skb::from_parts(&[&self.header(group, bn::ETHERTYPE), &message.emit()]),
            vlan => Skb::from_parts(&[
                &self.header(group, ethertype::VLAN),
                &eth::Tag::new(vlan, NETWORK_CONTROL, bn::ETHERTYPE).emit(),
                &message.emit(),
            ]),
        };
        (frame, message.period.nanos())
    }
}

/// A frame, unless memory ran out, and the time until the next.
type Report = (Option<Skb<'static>>, Nanos);
