// SPDX-License-Identifier: GPL-2.0

//! What a run found. [`Summary`] is `summary.json`, and [`Series`] is `series.json`.
//! Documentation/scenarios.md describes each key.

use std::collections::BTreeMap;

use proto::time::{Nanos, MILLISECOND};
use serde::{Deserialize, Serialize};

use crate::clock::{millis, seconds, Span};
use crate::lsp::Side;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Results {
    pub summary: Summary,
    pub series: Series,
    pub close_ups: Vec<CloseUp>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// Whether the figures come from the fluid model, and not from frames in a kernel.
    pub model: bool,
    pub lsps: BTreeMap<String, LspSummary>,
    pub switches: Vec<Switch>,
    pub delivered_percent: f64,
    pub air_drops: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lab: Option<LabSummary>,
    /// The model's figures for each policy.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub policies: Vec<PolicySummary>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub best_delivered_percent: Option<f64>,
    /// The same for the best placement that obeys priorities and pins.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub best_by_priority_percent: Option<f64>,
    /// What the clock showed at time 0, if the traces have time stamps.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<String>,
    /// The model's figures for each LSP, in the scenario's order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub services: Vec<ServiceSummary>,
    /// When each was degraded or out, in the order in which that began.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub spells: Vec<Spell>,
    /// The model's figures for each hop, in the scenario's order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hops: Vec<HopSummary>,
    /// What a reader must know before trusting the figures.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LspSummary {
    /// From the source to the sink.
    #[serde(flatten)]
    pub forward: Flow,
    pub final_path: Side,
    /// The path that the sink's end was on, by its last PSC message.
    pub far_final_path: Side,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reverse: Option<Flow>,
    /// The longest restoration time of its repairs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restoration_ms: Option<f64>,
}

/// An LSP's frames in one direction.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Flow {
    pub sent: u64,
    pub received: u64,
    pub lost: u64,
    pub reordered: u64,
    pub duplicated: u64,
    pub max_delay_ms: f64,
    /// The longest time between two deliveries.
    pub max_gap_ms: f64,
    /// When the lost frames were sent.
    pub losses: Vec<Loss>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Loss {
    pub from_s: f64,
    pub to_s: f64,
    pub frames: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Switch {
    pub lsp: String,
    pub to: Course,
    pub at_s: f64,
    pub took_ms: f64,
    /// For a repair, how long after the fault was detected the last frame was on its new way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restoration_ms: Option<f64>,
}

/// Where a switch takes an LSP's traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Course {
    Working,
    Protection,
    /// Round a failure or a fade, with no switch at the end points.
    Repair,
}

impl Course {
    /// Whether the traffic is on its own path or on some other.
    pub fn side(self) -> Side {
        Side::BOTH[usize::from(self != Self::Working)]
    }
}

impl From<Side> for Course {
    fn from(side: Side) -> Self {
        [Self::Working, Self::Protection][side as usize]
    }
}

impl PartialEq<Side> for Course {
    fn eq(&self, side: &Side) -> bool {
        *self == Self::from(*side)
    }
}

impl std::fmt::Display for Course {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(["working", "protection", "repair"][*self as usize])
    }
}

impl Switch {
    /// Where it leads, in words.
    pub fn destination(&self) -> String {
        match self.restoration_ms {
            Some(ms) => format!("{}, complete in {ms:.1} ms", self.to),
            None => self.to.to_string(),
        }
    }

    /// A switch at `at`, in a scenario with these [`events`](crate::Scenario::events).
    pub fn new(lsp: &str, to: impl Into<Course>, at: Nanos, events: &[Nanos]) -> Self {
        let earlier = &events[..events.partition_point(|&event| event <= at)];
        Self {
            lsp: lsp.into(),
            to: to.into(),
            restoration_ms: None,
            at_s: seconds(at),
            took_ms: millis(at - earlier.last().unwrap_or(&0)),
        }
    }
}

/// What only a real run can tell.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LabSummary {
    pub kernel: String,
    /// The scenario's time 0 on the clock of the captures and of the kernel's log.
    pub time_zero_s: f64,
    /// The most that the source fell behind its schedule.
    pub source_lag_ms: f64,
    /// Frames that reached a sink with another's VLAN, or changed in length.
    pub damaged: u64,
    pub session_drops: Vec<SessionDrop>,
    /// By the radio's name.
    pub radios: BTreeMap<String, RadioSummary>,
}

/// A BFD session left the state Up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SessionDrop {
    pub lsp: String,
    pub path: Side,
    pub at_s: f64,
    /// Whether a balancer was withholding its checks, or had just sent AIS.
    pub gated: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RadioSummary {
    pub air_drops: u64,
    /// Data frames that the queue before the radio dropped.
    pub shaper_drops: u64,
    pub used_percent: f64,
    /// The part of that which the frames of measurement took, if there were any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub measuring_percent: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PolicySummary {
    pub policy: String,
    pub delivered_percent: f64,
    pub switches: usize,
    /// The share of the offered traffic that was sent on the protection path.
    pub moved_percent: f64,
    /// What each LSP gets under it, in the scenario's order.
    #[serde(default)]
    pub services: Vec<ServiceSummary>,
}

/// What the customer of one LSP got, in both directions together.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ServiceSummary {
    pub name: String,
    pub delivered_percent: f64,
    /// The share of the time in which it was not out.
    pub availability_percent: f64,
    pub degraded_minutes: f64,
    pub out_minutes: f64,
    pub longest_out_minutes: f64,
    pub switches: usize,
}

/// How badly a service fares in a second in which it loses frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Trouble {
    Degraded,
    Out,
}

impl Trouble {
    /// The limit of a severely errored second in ITU-T Y.1563.
    const OUT_ABOVE: f64 = 0.5;
    /// A common limit of loss in contracts.
    const DEGRADED_ABOVE: f64 = 0.001;

    /// That of a second in which a direction loses `lost` of the frames that were `sent`.
    pub fn of(lost: f64, sent: f64) -> Option<Self> {
        let limits = [
            (Self::OUT_ABOVE, Self::Out),
            (Self::DEGRADED_ABOVE, Self::Degraded),
        ];
        let passed = limits.iter().find(|limit| lost > limit.0 * sent);
        passed.filter(|_| sent > 0.0).map(|limit| limit.1)
    }

    pub fn name(self) -> &'static str {
        ["degraded", "out"][self as usize]
    }
}

/// A row of seconds in which one LSP had the same trouble.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spell {
    pub lsp: String,
    pub state: Trouble,
    pub from_s: f64,
    pub to_s: f64,
}

/// A radio hop or a line, in both directions together.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HopSummary {
    pub name: String,
    /// Its place among the network's links.
    #[serde(skip)]
    pub link: usize,
    /// The time in which it was up, and below its nominal rate.
    pub faded_minutes: f64,
    pub down_minutes: f64,
    /// The frames that were lost there, and their share of all that the network was offered.
    pub lost: u64,
    pub lost_percent: f64,
    /// What the network would gain if this hop neither faded nor was cut.
    pub never_fading: Gain,
    /// The same if each of its rates were twice as high.
    pub doubled: Gain,
}

/// What an upgrade of one hop gains.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Gain {
    /// The rise of `delivered_percent`.
    pub points: f64,
    /// The fall of all services' `out_minutes` together. An estimate has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub out_minutes: Option<f64>,
    /// Whether it was judged from the run's losses, and not by a run with the upgrade.
    pub estimated: bool,
}

/// The run over time, in bins of equal length. Rates are means and waits are maxima.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Series {
    pub bin_s: f64,
    /// From each source to its sink, in the scenario's order.
    pub lsps: Vec<LspSeries>,
    /// With two paths, the working path's first radio comes first.
    pub radios: Vec<RadioSeries>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LspSeries {
    pub name: String,
    pub sent_mbit: Vec<f32>,
    pub received_mbit: Vec<f32>,
    pub working_mbit: Vec<f32>,
    pub protection_mbit: Vec<f32>,
    pub delay_ms: Vec<f32>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RadioSeries {
    pub name: String,
    pub rate_mbit: Vec<f32>,
    /// What it carried, with all overheads.
    pub air_mbit: Vec<f32>,
    pub shaper_queue_ms: Vec<f32>,
    pub radio_queue_ms: Vec<f32>,
}

/// How a run is cut into bins.
#[derive(Clone, Copy, Debug)]
pub struct Bins {
    pub width: Nanos,
    pub count: usize,
    pub duration: Nanos,
}

impl Bins {
    const MOST: u64 = 1000;

    /// At most a thousand, of a round length.
    pub fn new(duration: Nanos) -> Self {
        let mut widths =
            (0..10).flat_map(|power| [10, 20, 50].map(|n| n * MILLISECOND * 10u64.pow(power)));
        let width = widths
            .find(|width| duration <= width * Self::MOST)
            .unwrap_or(duration);
        Self {
            width,
            count: duration.div_ceil(width) as usize,
            duration,
        }
    }

    /// A bin's start and end. The last may be short.
    pub fn span(&self, bin: usize) -> (Nanos, Nanos) {
        let start = bin as u64 * self.width;
        (start, self.duration.min(start + self.width))
    }

    /// The bins that a stretch of time lies in, each with its part of that.
    pub fn parts(self, (from, to): Span) -> impl Iterator<Item = (usize, Span)> {
        let bins = (from / self.width) as usize..to.div_ceil(self.width) as usize;
        bins.map(move |bin| {
            let (start, end) = self.span(bin);
            (bin, (start.max(from), end.min(to)))
        })
    }

    /// Each bin's rate in Mbit/s, from its bits.
    pub fn rates(&self, mut bits: impl FnMut(usize) -> f64) -> Vec<f32> {
        let rate = |bin| {
            let (from, to) = self.span(bin);
            ((bits(bin) * 1e6 / (to - from) as f64).round() / 1e3) as f32
        };
        (0..self.count).map(rate).collect()
    }
}

/// One LSP's frames around a switch. Times are in milliseconds after the switch.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CloseUp {
    /// The index of the switch in the summary.
    pub switch: usize,
    pub from_ms: f32,
    pub to_ms: f32,
    /// Data frames that the source put on each path.
    pub sent: [Vec<f32>; 2],
    /// Continuity checks that reached the sink on the working path.
    pub checks: Vec<f32>,
    /// PSC and AIS messages at the sink.
    pub signals: Vec<f32>,
    /// Frames at the sink, each with its delay.
    pub delivered: Vec<(f32, f32)>,
}

/// `part` of `whole` in percent, rounded down so that 100 means all. Of nothing, all is there.
pub fn percent(part: f64, whole: f64) -> f64 {
    if whole > 0.0 {
        (part / whole * 1e6 + 1e-6).floor() / 1e4
    } else {
        100.0
    }
}

impl Summary {
    /// The best placement, and the best by priority where that differs, each with its name.
    pub fn yardsticks(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let best = self.best_delivered_percent;
        let by_priority = self.best_by_priority_percent.filter(|&it| Some(it) != best);
        let rows = [("best placement", best), ("best by priority", by_priority)];
        rows.into_iter().filter_map(|(name, it)| Some((name, it?)))
    }

    /// The switches of one LSP.
    pub fn switches_of(&self, lsp: &str) -> Vec<&Switch> {
        self.switches
            .iter()
            .filter(|switch| switch.lsp == lsp)
            .collect()
    }

    /// Every LSP's flows, in both directions.
    pub fn flows(&self) -> impl Iterator<Item = &Flow> {
        self.lsps
            .values()
            .flat_map(|lsp| [Some(&lsp.forward), lsp.reverse.as_ref()])
            .flatten()
    }

    /// The share of all frames sent that arrived.
    pub fn frames_delivered_percent(&self) -> f64 {
        let total = |count: fn(&Flow) -> u64| self.flows().map(|flow| count(flow) as f64).sum();
        percent(total(|flow| flow.received), total(|flow| flow.sent))
    }
}
