// SPDX-License-Identifier: GPL-2.0

//! The balancer's knobs.

use super::status::{Policy, Signal};
use crate::named;
use crate::schema::{settings, Phrase};
use crate::time::Nanos;

pub use crate::schema::{Invalid as Error, Kind, Unit, ANY};

const MAX_U32: u64 = u32::MAX as u64;

named! {
    /// What the shaper does when the radio falls silent.
    OnSilence: u8 {
        /// It returns to the nominal rate.
        Nominal = 0, "nominal";
        /// It holds the last rate.
        Hold = 1, "hold";
    }
}

named! {
    /// Which reports the balancer takes.
    Feed: u8 {
        /// It takes both kinds.
        Any = 0, "any";
        /// It takes only EPI condition frames.
        Epi = 1, "epi";
        /// It takes only ETH-BN messages.
        EthBn = 2, "eth-bn";
        /// It takes neither, so the rate must be measured, polled or set by hand.
        None = 3, "none";
    }
}

const fn takes(name: &str, kind: Kind) -> Phrase {
    kind.describe(Phrase::EMPTY.text(name).text(" takes "))
}

settings! {
    /// A value for every knob, each within its range.
    struct Config {}
    /// A knob. Its name is that of its sysfs file and of its module parameter.
    enum Knob;
    refusal takes;

    /// Selects how the balancer chooses the LSPs to shed.
    Policy = 1, policy: Policy = Policy::Rate, Choice(Policy::NAMES);
    /// Selects how an end point learns that its LSP is shed.
    Signal = 2, signal: Signal = Signal::Gate, Choice(Signal::NAMES);
    /// With 1, the balancer shapes nothing and gates nothing, and reports what it would have done.
    ObserveOnly = 3, observe_only: bool = false, Switch;
    /// Gives the radio's rate in clear weather. With 0, that rate is taken from the reports.
    NominalKbit = 4, nominal_kbit: u32 = 0, Number(Kbit, 0, MAX_U32), key "nominal_rate";
    /// A reported rate that is lower than this counts as this.
    MinRateKbit = 5, min_rate_kbit: u32 = 0, Number(Kbit, 0, MAX_U32);
    /// A reported rate that is higher than this counts as this.
    MaxRateKbit = 6, max_rate_kbit: u32 = u32::MAX, Number(Kbit, 1, MAX_U32);
    /// Gives the share of its reported rate that the radio really carries.
    UsablePercent = 7, usable_percent: u32 = 100, Number(Percent, 1, 100);
    /// The radio adds this much to each frame, after padding the frame to 60 bytes.
    OverheadBytes = 8, overhead_bytes: u32 = 24, Number(Bytes, 0, 1000);
    /// The LSPs that stay on the link must leave this share of its rate free.
    HeadroomPercent = 9, headroom_percent: u32 = 2, Number(Percent, 0, 50);
    /// An LSP returns only if this further share of the rate stays free.
    HysteresisPercent = 10, hysteresis_percent: u32 = 2, Number(Percent, 0, 50);
    /// The queue is read at this interval while the radio is below its nominal rate.
    TickUs = 11, tick_us: u32 = 3333, Number(Us, 500, 1_000_000);
    /// The policy `queue-growth` sheds an LSP once the queue has grown for this many ticks in a row.
    GrowthTicks = 12, growth_ticks: u32 = 6, Number(Plain, 1, 1000);
    /// A backlog is too long if it would take more than this time to send.
    ThresholdUs = 13, threshold_us: u32 = 10_000, Number(Us, 100, 10_000_000);
    /// The data queue is limited to what the link sends in this time. With 0, its limit is left
    /// alone.
    QueueLimitUs = 14, queue_limit_us: u32 = 100_000, Number(Us, 0, 10_000_000);
    /// A shed LSP must have fitted on the link for this long before its gate opens.
    HoldUpMs = 15, hold_up_ms: u32 = 1000, Number(Ms, 0, 3_600_000);
    /// An LSP's hold-up time doubles when it is shed again soon after its gate opened, but it never
    /// grows past this.
    HoldUpMaxMs = 16, hold_up_max_ms: u32 = 32_000, Number(Ms, 0, 3_600_000);
    /// Gives the end points' hold-off time. A gated LSP is allowed this much longer to leave.
    HoldOffMs = 17, hold_off_ms: u32 = 0, Number(Ms, 0, 60_000);
    /// Gives the end points' wait-to-restore time. Room is kept for a returning LSP for this long.
    WtrS = 18, wtr_s: u32 = 300, Number(S, 0, 86_400);
    /// An LSP that would not leave is left alone for this long before it is first tried again.
    RetryMs = 19, retry_ms: u32 = 5000, Number(Ms, 100, 3_600_000);
    /// After this long, a shed LSP may be let back so that its load can be measured again. With 0,
    /// that never happens.
    ProbeS = 20, probe_s: u32 = 1800, Number(S, 0, 86_400);
    /// The radio counts as silent after this long without a report. With 0, the time is 3.5 of the
    /// radio's reporting periods, and at least 3.5 s.
    SilenceMs = 21, silence_ms: u32 = 0, Number(Ms, 0, 3_600_000);
    /// Selects whether the shaper returns to the nominal rate or holds the last rate when the radio
    /// falls silent.
    OnSilence = 22, on_silence: OnSilence = OnSilence::Nominal, Choice(OnSilence::NAMES);
    /// Selects the kind of report that is taken. With `none`, the rate must be measured, polled or
    /// set by hand.
    Feed = 23, feed: Feed = Feed::Any, Choice(Feed::NAMES);
    /// Reports are taken only from this address.
    Peer = 24, peer: u64 = ANY, Address;
    /// ETH-BN messages are taken only at this maintenance level.
    BnLevel = 25, bn_level: u64 = ANY, Filter(7);
    /// ETH-BN messages are taken only with this port identifier.
    BnPortId = 26, bn_port_id: u64 = ANY, Filter(MAX_U32);
    /// ETH-BN messages are taken only on this outer VLAN. With 0, they must be untagged.
    BnVlan = 27, bn_vlan: u64 = ANY, Filter(4094);
    /// Frames with these MPLS traffic classes go to the middle band of the queue.
    MiddleTc = 28, middle_tc: u64 = 1 << 6 | 1 << 7, Set(7);
    /// Frames with these VLAN priorities go to the middle band of the queue.
    MiddlePcp = 29, middle_pcp: u64 = 1 << 6 | 1 << 7, Set(7);
    /// Unlabelled IP packets with these DSCP values go to the middle band of the queue.
    MiddleDscp = 30, middle_dscp: u64 = 1 << 48 | 1 << 56, Set(63);
    /// The AIS that this node inserts carries this MPLS-TP Node_ID.
    AisNodeId = 31, ais_node_id: u32 = 1, Number(Plain, 1, MAX_U32);
    /// With 1, the radio is known to report in clear weather too. Its silence then always counts,
    /// and it is a fault if it has never been heard.
    ExpectReports = 32, expect_reports: bool = false, Switch;
    /// The gate of a shed LSP opens briefly at this interval, to verify that its traffic has moved
    /// and has not stopped. With 0, that never happens.
    VerifyS = 33, verify_s: u32 = 30, Number(S, 0, 86_400);
    /// Gives the time within which an end point that has stopped sends again once its session is up.
    ResumeMs = 34, resume_ms: u32 = 100, Number(Ms, 10, 60_000);
    /// IP and Ethernet control frames go ahead of data up to this share of the radio's rate. The
    /// checks of sessions that are already known do not count toward it.
    OamPercent = 35, oam_percent: u32 = 10, Number(Percent, 1, 50);
    /// Gives the time that routers and switches may take to move their traffic once they have
    /// noticed a gate.
    ConvergeMs = 36, converge_ms: u32 = 10_000, Number(Ms, 100, 600_000);
    /// The gate of an IP or Ethernet service opens for a while after this long, in case its other
    /// route is down. With 0, that never happens.
    AwayLimitS = 37, away_limit_s: u32 = 300, Number(S, 0, 86_400);
    /// With 1, the balancer measures the radio's rate together with the balancer at the hop's far
    /// end, and helps that one to measure the other direction.
    Measure = 38, measure: bool = false, Switch;
    /// Gives the address of the far balancer's port. Nothing is measured while this is `any`.
    MeasurePeer = 39, measure_peer: u64 = ANY, Address;
}

impl Config {
    /// Checks the knobs against each other. Call it after the last change of a batch.
    pub fn check(&self) -> Result<(), Error> {
        if self.min_rate_kbit > self.max_rate_kbit {
            return Err(Error::Conflict(
                c"min_rate_kbit must not be above max_rate_kbit",
            ));
        }
        Ok(())
    }

    /// The value of a knob that is a time, or 0 for any other knob.
    #[inline]
    pub fn span(&self, knob: Knob) -> Nanos {
        self.get(knob) * knob.kind().unit().nanos().unwrap_or(0)
    }

    /// The `policy` knob.
    pub fn policy(&self) -> Policy {
        self.policy
    }

    /// The `signal` knob.
    pub fn signal(&self) -> Signal {
        self.signal
    }

    /// The `measure` knob.
    pub fn measures(&self) -> bool {
        self.measure
    }

    /// Whether `measure` is 1, and `measure_peer` names no address.
    pub fn lacks_a_far_end(&self) -> bool {
        self.measure && self.measure_peer == ANY
    }

    /// The `observe_only` knob.
    pub fn observes_only(&self) -> bool {
        self.observe_only
    }
}
