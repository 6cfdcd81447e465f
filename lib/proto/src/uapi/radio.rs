// SPDX-License-Identifier: GPL-2.0

//! What `pt_sim`, the simulated radio, publishes.

use crate::named;
use crate::schema::{settings, Kind, Phrase};

const MAX_U32: u64 = u32::MAX as u64;

named! {
    /// How the radio reports its rate.
    Feed: u8 {
        /// It sends EPI condition frames.
        Epi = 0, "epi";
        /// It sends ETH-BN messages.
        EthBn = 1, "eth-bn";
        /// It sends no reports.
        Silent = 2, "silent";
    }
}

const fn expected(_name: &str, kind: Kind) -> Phrase {
    let start = Phrase::EMPTY.text("expected ");
    match kind {
        Kind::Choice(names) => start.list(names, " or "),
        _ => kind.describe(start),
    }
}

settings! {
    /// A value for every knob, each within its range.
    struct Config {}
    /// A knob of a simulated radio. Its name is that of its sysfs file, and its number is its
    /// place in the table.
    enum Knob;
    refusal expected;

    /// Sets the rate of the air link. Writing it stops the timeline.
    RateKbit = 0, rate_kbit: u32 = 140_000, Number(Kbit, 0, MAX_U32);
    /// Gives the rate in clear weather. With 0, a new radio takes its first rate. A present rate
    /// that is higher is reported in its place.
    NominalKbit = 1, nominal_kbit: u32 = 0, Number(Kbit, 0, MAX_U32), key "nominal_rate";
    /// Selects the kind of report that the radio sends.
    Feed = 2, feed: Feed = Feed::Epi, Choice(Feed::NAMES);
    /// The buffer holds what the air link sends in this time at its present rate.
    BufferUs = 3, buffer_us: u32 = 20_000, Number(Us, 0, 10_000_000);
    /// With 1, OAM overtakes data in the buffer.
    OamPriority = 4, oam_priority: bool = true, Switch;
    /// The air link adds this much to each frame.
    OverheadBytes = 5, overhead_bytes: u32 = 24, Number(Bytes, 0, 1000);
    /// The radio reports at this interval.
    ReportPeriodMs = 6, report_period_ms: u32 = 100, Number(Ms, 10, 60_000);
    /// After a change, the reports keep to the old rate for this long. Up to 32 changes can wait,
    /// and beyond that the newest replaces the one before it.
    ReportDelayUs = 7, report_delay_us: u32 = 0, Number(Us, 0, 60_000_000);
    /// This share of the reports is lost. The pattern is the same in each run.
    ReportLossPercent = 8, report_loss_percent: u32 = 0, Number(Percent, 0, 100);
    /// The present and the nominal rate are reported as this share of the true ones.
    ReportScalePercent = 9, report_scale_percent: u32 = 100, Number(Percent, 1, 1000);
    /// ETH-BN messages are sent at this maintenance level.
    BnLevel = 10, bn_level: u32 = 0, Number(Plain, 0, 7);
    /// ETH-BN messages carry this port identifier.
    BnPortId = 11, bn_port_id: u32 = 0, Number(Plain, 0, MAX_U32);
    /// ETH-BN messages are sent on this VLAN, with priority 7. With 0, they have no tag.
    BnVlan = 12, bn_vlan: u32 = 0, Number(Plain, 0, 4094);
    /// With 1, ETH-BN messages go on while the radio is at its nominal rate.
    BnAtNominal = 13, bn_at_nominal: bool = false, Switch;
}
