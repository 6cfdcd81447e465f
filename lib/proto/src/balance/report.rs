// SPDX-License-Identifier: GPL-2.0

//! A radio's report, and what is believed of the radio.

use super::knobs::{Config, Feed, Knob, ANY};
use super::uapi::{Measuring, Radio, Source};
use crate::mac::Mac;
use crate::radio::{bn::Notification, epi::Condition};
use crate::time::{Nanos, MILLISECOND};

/// A report of either kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Report {
    /// Its kind.
    pub source: Source,
    /// The present rate.
    pub rate_kbit: u32,
    /// The rate in clear weather; 0 if the radio does not say.
    pub nominal_kbit: u32,
    /// The time until the next report.
    pub period: Nanos,
}

fn matches(config: &Config, knob: Knob, value: u64) -> bool {
    [ANY, value].contains(&config.get(knob))
}

fn accepts(config: &Config, feed: Feed, from: Mac) -> bool {
    [Feed::Any as u64, feed as u64].contains(&config.get(Knob::Feed))
        && matches(config, Knob::Peer, from.to_bits())
}

impl Report {
    /// The report in a condition frame, unless the knobs filter it out. The sequence number
    /// plays no part: a radio that restarts is believed.
    pub fn from_epi(config: &Config, from: Mac, condition: &Condition) -> Option<Self> {
        accepts(config, Feed::Epi, from).then_some(Self {
            source: Source::Epi,
            rate_kbit: condition.rate_kbit,
            nominal_kbit: condition.nominal_kbit,
            period: Nanos::from(condition.period_ms) * MILLISECOND,
        })
    }

    /// The report in an ETH-BN message on `vlan` (0 if untagged), unless the knobs filter it out.
    pub fn from_bn(config: &Config, from: Mac, vlan: u16, message: &Notification) -> Option<Self> {
        let wanted = accepts(config, Feed::EthBn, from)
            && matches(config, Knob::BnVlan, vlan.into())
            && matches(config, Knob::BnLevel, message.level.into())
            && matches(config, Knob::BnPortId, message.port_id.into());
        wanted.then_some(Self {
            source: Source::EthBn,
            rate_kbit: message.current_mbit.saturating_mul(1000),
            nominal_kbit: message.nominal_mbit.saturating_mul(1000),
            period: message.period.nanos(),
        })
    }
}

/// What is believed of the radio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Belief {
    /// Its state.
    pub radio: Radio,
    /// Where the rate came from.
    pub source: Source,
    /// The rate to shape to, if there is any.
    pub rate_kbit: Option<u32>,
    /// The rate in clear weather, if it is known.
    pub nominal_kbit: Option<u32>,
}

impl Belief {
    /// Whether LSPs may be shed.
    pub fn is_degraded(&self) -> bool {
        matches!(self.radio, Radio::Degraded | Radio::Down)
    }
}

/// How measurement stands beside the radio's reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Measurement {
    /// Whether it works.
    pub state: Measuring,
    /// The rate that the radio has reported or been polled for, while that is fresh.
    pub reported_kbit: Option<u32>,
    /// Whether that rate is not followed, because reports disagreed with what was measured.
    pub doubts_reports: bool,
}
