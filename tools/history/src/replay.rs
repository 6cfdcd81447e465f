// SPDX-License-Identifier: GPL-2.0

//! A radio's rates as a trace, and its link as a scenario.

use std::fmt::Write;

use chrono::{DateTime, SecondsFormat};
use proto::balance::knobs::{Config, Knob};
use proto::time::{Nanos, MICROSECOND, MILLISECOND, SECOND};
use scenario::{seconds, Lsp, Steps};
use text::units::{KBIT, MBIT};

use crate::fact::Member;
use crate::storm::Link;

/// The loads have this many steps in all, at most. Each takes up to 28 bytes of a scenario's
/// 4 MiB, and one list may hold them all.
const MOST_LOAD_STEPS: usize = 100_000;
/// The size of a scenario's frames. Loads are recorded in bytes, so any size would do.
const FRAME_BYTES: u32 = 1400;
/// The checks that a scenario's end points miss before they notice a gate.
const MISSED_CHECKS: Nanos = 3;
/// The interval of the checks if none was seen, which is that of a scenario.
const USUAL_INTERVAL: Nanos = 3333 * MICROSECOND;
/// The least rate of the protection path, which is that of a scenario.
const FIBRE: u64 = 1000 * MBIT;
/// The knobs that say how the rate is learned, or whether the balancer acts. The replay is told
/// each rate at the moment when the balancer knew it, and always acts.
const LEFT_OUT: [Knob; 12] = [
    Knob::NominalKbit,
    Knob::ObserveOnly,
    Knob::Feed,
    Knob::Peer,
    Knob::BnLevel,
    Knob::BnPortId,
    Knob::BnVlan,
    Knob::SilenceMs,
    Knob::ExpectReports,
    Knob::Measure,
    Knob::MeasurePeer,
    Knob::AisNodeId,
];

fn mbit(rate: u64) -> f64 {
    rate as f64 / MBIT as f64
}

fn quoted(text: &str) -> toml::Value {
    text.into()
}

/// `rates` as a trace with time stamps in UTC, of which the first is `start`.
pub fn trace(rates: &Steps, start: Nanos) -> String {
    let mut text = String::from("time,rate_mbit\n");
    for &(at, rate) in rates.points() {
        let time = DateTime::from_timestamp_nanos(start.saturating_add(at) as i64);
        let time = time.to_rfc3339_opts(SecondsFormat::Micros, true);
        let _ = writeln!(text, "{time},{}", mbit(rate));
    }
    text
}

/// A scenario that lasts `span` and takes its rates from the file called `trace`. There is none
/// for a link without a rate or without a service.
pub fn scenario(link: &Link, span: Nanos, trace: &str) -> Option<String> {
    let services = &link.settings.services;
    let nominal = link.nominal.or(link.rates().map(|rates| rates.peak()));
    let nominal = nominal.filter(|&rate| rate > 0 && !services.is_empty())?;
    let (knobs, span) = (knobs(link), (span - span % MICROSECOND).max(MILLISECOND));
    let traffic = Traffic {
        overhead: knobs.get(Knob::OverheadBytes) as u32,
        interval: interval(services),
        most_steps: MOST_LOAD_STEPS / (services.len() + 1),
        span,
    };
    let mut text = String::from("# A recorded storm, for \"mwlb simulate\".\n");
    for remark in remarks(link, &knobs) {
        let _ = writeln!(text, "# {}", text::printable(&remark));
    }
    let _ = write!(
        text,
        "duration_s = {}\n\n[working]\ntrace = {}\nnominal_rate = {}\noverhead_bytes = {}\n\n\
         # The balancer cannot see this path, so it is taken to have room for everything.\n\
         [protection]\nline_rate = {}\n\n\
         [ends]\nwtr_s = {}\nbfd_interval_ms = {}\n\n[balancer]\n",
        seconds(span),
        quoted(trace),
        mbit(nominal),
        traffic.overhead.min(u8::MAX.into()),
        mbit(nominal.max(FIBRE)),
        knobs.get(Knob::WtrS),
        scenario::millis(traffic.interval),
    );
    let is_set =
        |knob: &&Knob| knobs.get(**knob) != knob.default_value() && !LEFT_OUT.contains(knob);
    for &knob in Knob::ALL.iter().filter(is_set) {
        let value = knob.show(knobs.get(knob)).to_string();
        let _ = writeln!(text, "{} = {}", knob.name(), quoted(&value));
    }
    for service in services {
        let _ = writeln!(text, "\n[[lsp]]\nname = {}", quoted(&service.name));
        let _ = writeln!(text, "priority = {}", service.priority);
        text += match (service.pinned, service.gateable) {
            (true, _) => "pinned = true\n",
            (false, false) => "pinned = true # No gate would have moved it.\n",
            (false, true) => "",
        };
        text += &traffic.key(&link.load(Some(&service.name)));
    }
    let others = link.load(None);
    if traffic.customer_load(others.peak()) > 0 {
        let mut names = (1..).map(|number| format!("unmanaged{number}"));
        let name = names.find(|name| services.iter().all(|it| it.name != *name))?;
        let _ = writeln!(
            text,
            "\n[[lsp]]\nname = \"{name}\"\nmanaged = false\nprotected = false"
        );
        text += &traffic.key(&others);
    }
    Some(text)
}

/// The balancer's knobs. One that this release does not know is passed over.
fn knobs(link: &Link) -> Config {
    let mut config = Config::DEFAULT;
    for &knob in Knob::ALL {
        if let Some(Ok(value)) = link
            .settings
            .knobs
            .get(knob.name())
            .map(|text| knob.parse(text))
        {
            let _ = config.set(knob, value);
        }
    }
    config
}

/// A scenario has one interval for all checks, so this is that of the fastest service.
fn interval(services: &[Member]) -> Nanos {
    let detection = services.iter().filter_map(|it| it.detect_us).min();
    let interval = detection.map(|us| Nanos::from(us) / MISSED_CHECKS * MICROSECOND);
    interval
        .unwrap_or(USUAL_INTERVAL)
        .clamp(MILLISECOND, 10 * SECOND)
}

/// Where the replay will differ from what happened.
fn remarks(link: &Link, knobs: &Config) -> Vec<String> {
    let mut remarks = Vec::new();
    if knobs.observes_only() {
        remarks.push("The balancer only observed. Here it acts.".into());
    }
    if link.has_changed {
        remarks.push("The balancer's settings changed meanwhile. These are the last.".into());
    }
    let by_hand = link.moved_by_hand.iter();
    remarks.extend(by_hand.map(|name| format!("An operator moved {name}, which is not replayed.")));
    remarks
}

/// Turns loads as the radio counts them into those of a scenario's customers.
struct Traffic {
    overhead: u32,
    interval: Nanos,
    most_steps: usize,
    span: Nanos,
}

impl Traffic {
    /// The load that takes `on_air` once the scenario has added its checks and its headers.
    fn customer_load(&self, on_air: u64) -> u64 {
        let check_bits = 8 * u64::from(model::check_cost(self.overhead));
        let checks = check_bits * SECOND / model::check_gap(self.interval);
        let frame = u64::from(FRAME_BYTES + Lsp::ENCAPSULATION_BYTES + self.overhead);
        on_air.saturating_sub(checks) * u64::from(FRAME_BYTES) / frame / KBIT * KBIT
    }

    /// The key `load`. If there are too many steps, it has their means over equal times.
    fn key(&self, load: &Steps) -> String {
        let width = self.span.div_ceil(self.most_steps as u64 * MICROSECOND) * MICROSECOND;
        let mean = |from| {
            (
                from,
                (load.bits(from, from + width) / seconds(width)) as u64,
            )
        };
        let points = match load.points().len() > self.most_steps {
            true => (0..self.span).step_by(width as usize).map(mean).collect(),
            false => load.points().to_vec(),
        };
        let points = points
            .into_iter()
            .map(|(at, rate)| (at, self.customer_load(rate)));
        let steps = Steps::new(points).until(self.span);
        let step = |&(at, rate)| format!("[{}, {}]", seconds(at), mbit(rate));
        format!(
            "load = [{}]\n",
            Vec::from_iter(steps.points().iter().map(step)).join(", ")
        )
    }
}
