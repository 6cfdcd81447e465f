// SPDX-License-Identifier: GPL-2.0

//! Follows each LSP through what the taps see, and gives the run's results.

use proto::endpoint::config::{Mode, Protocol};
use proto::oam::y1711::INDICATION_LIFETIME;
use proto::time::{Nanos, MICROSECOND, MILLISECOND, NEVER};
use scenario::results::{
    Bins, Course, LabSummary, LspSeries, LspSummary, Results, SessionDrop, Switch,
};
use scenario::{millis, seconds, Kind, Lane, Scenario, Side, Traffic};

use super::close_up::{CloseUps, Mark};
use super::frames::What;
use super::radio::Radio;
use super::repairs::{Repairs, Sign};
use super::sink::Sink;
use super::sites::{Fork, Place};
use super::taps::Seen;
use crate::run::pacer::Pacer;
use crate::run::source::Sent;

/// A source that is later than this no longer offers the scenario's load.
const TOLERABLE_LAG: Nanos = 5 * MILLISECOND;

/// What one end last said of one session.
#[derive(Clone, Copy, Default)]
struct Session {
    up: bool,
    settled: bool,
    /// Until then its last BDI stands.
    complains_until: Nanos,
}

#[derive(Clone)]
struct Lsp {
    /// By path, then by end.
    sessions: [[Session; 2]; 2],
    /// The path that each end's PSC names, and the one that the traffic was last seen on.
    signalled: [Side; 2],
    path: Side,
    /// Whether the source has signalled a change since its last data frame.
    signalled_last: bool,
    repairs: Repairs,
    /// The place of its latest repair among the switches.
    repair: usize,
    sinks: [Sink; 2],
    /// The frames that left the source, and their bytes in each bin.
    entered: u64,
    entered_bytes: Vec<u64>,
    carried_bytes: [Vec<u64>; 2],
    received_bytes: Vec<u64>,
    delay: Vec<Nanos>,
}

impl Lsp {
    /// Notes the path that an end says it is on.
    fn signal(&mut self, end: usize, path: Side) {
        self.signalled_last |= end == 0 && self.signalled[end] != path;
        self.signalled[end] = path;
    }
}

pub struct Analysis<'a> {
    scenario: &'a Scenario,
    events: Vec<Nanos>,
    bins: Bins,
    zero: Nanos,
    last_data: Nanos,
    lsps: Vec<Lsp>,
    /// Each with whether a working path crosses it.
    radios: Vec<(bool, Radio<'a>)>,
    switches: Vec<Switch>,
    lab: LabSummary,
    close_ups: CloseUps,
}

impl<'a> Analysis<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let (bins, lsps) = (Bins::new(scenario.duration), scenario.lsps.len());
        let empty = || vec![0; bins.count];
        let lsp = Lsp {
            sessions: Default::default(),
            signalled: Default::default(),
            path: Side::Working,
            signalled_last: false,
            repairs: Repairs::default(),
            repair: 0,
            sinks: Default::default(),
            entered: 0,
            entered_bytes: empty(),
            carried_bytes: [empty(), empty()],
            received_bytes: empty(),
            delay: empty(),
        };
        let crossings = scenario.crossings();
        let radios = scenario.network.radios().map(|radio| {
            let is_working = Lane::any_working(&crossings[radio.leg.index()]);
            (is_working, Radio::new(radio, lsps, bins))
        });
        Self {
            scenario,
            events: scenario.events(),
            bins,
            zero: NEVER,
            last_data: 0,
            lsps: vec![lsp; lsps],
            radios: radios.collect(),
            switches: Vec::new(),
            lab: LabSummary::default(),
            close_ups: CloseUps::new(lsps),
        }
    }

    /// What keeps the scenario from starting, if anything does.
    pub fn not_ready(&self) -> Option<String> {
        self.lsps
            .iter()
            .zip(&self.scenario.lsps)
            .find_map(|(lsp, given)| {
                let name = text::printable(&given.name);
                let late =
                    |side: &&Side| lsp.sessions[**side as usize].iter().any(|end| !end.settled);
                match given.sides().iter().find(late) {
                    Some(side) => Some(format!("the {side} session of {name} is not up")),
                    None => (lsp.signalled != [Side::Working; 2])
                        .then(|| format!("{name} is not on its working path")),
                }
            })
    }

    /// Sets the scenario's time 0, from which frames count.
    pub fn begin(&mut self, zero: Nanos) {
        self.zero = zero;
        self.lab.time_zero_s = seconds(zero);
    }

    /// The scenario's time of the latest data frame anywhere.
    pub fn last_data(&self) -> Nanos {
        self.last_data
    }

    pub fn see(&mut self, seen: &Seen) {
        let (time, side) = (seen.at.checked_sub(self.zero), seen.side);
        match (seen.place, seen.what) {
            (_, What::Data(_)) => {}
            (Place::Entry, _) => self.hear(time, seen, side, 0),
            (Place::Return, _) => self.hear(time, seen, side, 1),
            _ => {}
        }
        let Some(time) = time else {
            return;
        };
        let bin = (time < self.bins.duration).then_some((time / self.bins.width) as usize);
        match (seen.place, seen.what) {
            (Place::Switch(index), _) => self.radios[usize::from(index)].1.at_switch(time, seen),
            (Place::Radio(index), _) => self.radios[usize::from(index)].1.at_radio(time, bin, seen),
            (Place::Air(index), _) => self.radios[usize::from(index)].1.on_air(time, bin, seen),
            (Place::Sink(direction), _) => self.deliver(time, bin, seen, direction.into()),
            (Place::Fork(at), _) => self.repair(time, seen, at),
            (Place::Entry, What::Data(_)) => self.enter(time, bin, seen, side),
            (Place::Exit, What::Data(_)) => {
                if let Some(bin) = bin {
                    self.lsps[seen.lsp].carried_bytes[side as usize][bin] +=
                        customer_bytes(self.scenario, seen);
                }
            }
            (Place::Exit, What::Check { .. }) if side == Side::Working => {
                self.close_ups.mark(seen.lsp, time, Mark::Check)
            }
            (Place::Exit | Place::Return, What::Psc(_) | What::Fault | What::Complaint) => {
                self.close_ups.mark(seen.lsp, time, Mark::Signal);
            }
            _ => {}
        }
        if let What::Data(_) | What::Stamped { .. } = seen.what {
            self.last_data = time;
        }
    }

    /// Follows the OAM that an end sends.
    fn hear(&mut self, time: Option<Nanos>, seen: &Seen, side: Side, end: usize) {
        let (lsp, scenario) = (&mut self.lsps[seen.lsp], self.scenario);
        let time = time.filter(|&time| time <= scenario.duration);
        let is_running = seen.at <= self.zero.saturating_add(scenario.duration);
        let what = match seen.what {
            What::Complaint => {
                lsp.sessions[side as usize][end].complains_until = seen.at + INDICATION_LIFETIME;
                What::Check {
                    up: false,
                    interval_us: None,
                }
            }
            what => what,
        };
        match what {
            What::Check { up, interval_us } => {
                let sessions = &mut lsp.sessions[side as usize];
                let up = up && seen.at >= sessions[end].complains_until;
                let fell = !up && sessions.iter().all(|session| session.up);
                let wanted = (scenario.ends_of(&scenario.lsps[seen.lsp]).bfd_interval()
                    / MICROSECOND) as u32;
                sessions[end] = Session {
                    up,
                    settled: up && interval_us == Some(wanted),
                    ..sessions[end]
                };
                // Ends without PSC show their path only by their working session.
                let tells_path = scenario.kind != Kind::Mwlb && side == Side::Working;
                if tells_path && is_running && scenario.lsps[seen.lsp].protected {
                    lsp.signal(end, Side::BOTH[usize::from(!up)]);
                }
                if let (true, Some(time)) = (fell, time) {
                    let delay = scenario.network.delay(scenario.lsps[seen.lsp].route(side));
                    self.lab.session_drops.push(SessionDrop {
                        lsp: scenario.lsps[seen.lsp].name.clone(),
                        path: side,
                        at_s: seconds(time),
                        gated: self
                            .radios
                            .iter()
                            .any(|radio| radio.1.gates(seen.path(), time, delay)),
                    });
                }
            }
            What::Psc(path) if is_running => {
                lsp.signal(end, path);
                // Where both paths always carry the traffic, only the sink's selector moves.
                let selects = matches!(scenario.ends.mode, Mode::OnePlusOne | Mode::Unidirectional);
                if let (true, 1, Some(time)) = (selects, end, time) {
                    self.follow(time, seen.lsp, path);
                }
            }
            _ => {}
        }
    }

    fn enter(&mut self, time: Nanos, bin: Option<usize>, seen: &Seen, side: Side) {
        let one_path = self.scenario.ends.mode == Mode::OneToOne;
        let lsp = &mut self.lsps[seen.lsp];
        if one_path || side == Side::Working {
            lsp.entered += 1;
            if let Some(bin) = bin {
                lsp.entered_bytes[bin] += customer_bytes(self.scenario, seen);
            }
        }
        lsp.signalled_last = false;
        if one_path {
            self.follow(time, seen.lsp, side);
        }
        self.close_ups.mark(seen.lsp, time, Mark::Sent(side));
    }

    /// Notes that an LSP's traffic is on `path`.
    fn follow(&mut self, time: Nanos, lsp: usize, path: Side) {
        if std::mem::replace(&mut self.lsps[lsp].path, path) != path {
            self.switch(time, lsp, path.into());
        }
    }

    fn switch(&mut self, time: Nanos, lsp: usize, to: Course) {
        let switch = Switch::new(&self.scenario.lsps[lsp].name, to, time, &self.events);
        let took = (switch.took_ms * 1e6) as Nanos;
        self.close_ups.open(self.switches.len(), lsp, time, took);
        self.switches.push(switch);
    }

    /// Follows what the nodes that repair an LSP send.
    fn repair(&mut self, time: Nanos, seen: &Seen, at: Fork) {
        let repair = self.scenario.lsps[seen.lsp].repair.as_ref();
        let moves_the_ingress = repair.is_some_and(|it| it.method().moves_the_ingress());
        let took = match self.lsps[seen.lsp]
            .repairs
            .see(time, at, seen.what, moves_the_ingress)
        {
            Some(Sign::Returned) if time <= self.scenario.duration => {
                return self.switch(time, seen.lsp, Course::Working)
            }
            Some(Sign::Returned) | None => return,
            Some(Sign::Moved(took)) => {
                self.lsps[seen.lsp].repair = self.switches.len();
                self.switch(time, seen.lsp, Course::Repair);
                took
            }
            Some(Sign::Restored(took)) => took,
        };
        self.switches[self.lsps[seen.lsp].repair].restoration_ms = Some(millis(took));
    }

    fn deliver(&mut self, time: Nanos, bin: Option<usize>, seen: &Seen, direction: usize) {
        let lsp = &mut self.lsps[seen.lsp];
        let tcp = self.scenario.lsps[seen.lsp].traffic == Traffic::Tcp;
        let delay = match seen.what {
            What::Stamped { number, sent } => {
                let delay = seen.at.saturating_sub(sent);
                if !lsp.sinks[direction].take(time, number, delay) {
                    return;
                }
                delay
            }
            What::Unstamped if tcp && direction == 0 => {
                lsp.sinks[0].count(time);
                0
            }
            What::Unstamped if tcp => return,
            What::OtherOam => return,
            _ => return self.lab.damaged += 1,
        };
        if direction == 0 {
            let delay_us = (delay / MICROSECOND) as u32;
            self.close_ups
                .mark(seen.lsp, time, Mark::Delivered { delay_us });
            if let Some(bin) = bin {
                lsp.received_bytes[bin] += u64::from(seen.bytes);
                lsp.delay[bin] = lsp.delay[bin].max(delay);
            }
        }
    }

    fn account(&self, index: usize, sent: &[Sent]) -> (LspSummary, LspSeries) {
        let lsp = &self.lsps[index];
        let stream = |direction| {
            sent.iter()
                .find(|sent| (sent.lsp, sent.direction) == (index, direction))
        };
        let flow = |sent: &Sent| {
            let times = Pacer::new(self.scenario, index, sent.direction).map(|frame| frame.0);
            lsp.sinks[sent.direction].flow(sent.frames.into(), times)
        };
        let summary = LspSummary {
            // TCP's frames are counted as they leave the source.
            forward: stream(0)
                .map_or_else(|| lsp.sinks[0].flow(lsp.entered, std::iter::empty()), flow),
            // An idle LSP shows its path only in PSC.
            final_path: match self.scenario.ends.mode {
                Mode::OneToOne if lsp.signalled_last => lsp.signalled[0],
                _ => lsp.path,
            },
            // Y.1720 has no message that tells a path, and both ends act on the same defects.
            far_final_path: match self.scenario.ends.protocol {
                Protocol::Y1720 => lsp.path,
                _ => lsp.signalled[1],
            },
            reverse: stream(1).map(flow),
            restoration_ms: (self.switches.iter())
                .filter(|switch| switch.lsp == self.scenario.lsps[index].name)
                .filter_map(|switch| switch.restoration_ms)
                .reduce(f64::max),
        };
        let rates = |bytes: &[u64]| self.bins.rates(|bin| 8.0 * bytes[bin] as f64);
        let series = LspSeries {
            name: self.scenario.lsps[index].name.clone(),
            sent_mbit: rates(stream(0).map_or(&lsp.entered_bytes, |sent| &sent.bytes)),
            received_mbit: rates(&lsp.received_bytes),
            working_mbit: rates(&lsp.carried_bytes[0]),
            protection_mbit: rates(&lsp.carried_bytes[1]),
            delay_ms: lsp
                .delay
                .iter()
                .map(|&delay| millis(delay) as f32)
                .collect(),
        };
        (summary, series)
    }

    pub fn finish(mut self, sent: Vec<Sent>) -> Results {
        let mut results = Results::default();
        let (summary, series) = (&mut results.summary, &mut results.series);
        series.bin_s = seconds(self.bins.width);
        summary.notes = scenario::warnings(self.scenario);
        for index in 0..self.lsps.len() {
            let (totals, over_time) = self.account(index, &sent);
            summary.lsps.insert(over_time.name.clone(), totals);
            series.lsps.push(over_time);
        }
        for (is_working, radio) in &self.radios {
            let (totals, over_time) = radio.finish();
            summary.air_drops += if *is_working { totals.air_drops } else { 0 };
            self.lab.radios.insert(over_time.name.clone(), totals);
            series.radios.push(over_time);
        }
        self.lab.source_lag_ms = millis(sent.iter().map(|sent| sent.lag).max().unwrap_or(0));
        if self.lab.source_lag_ms > millis(TOLERABLE_LAG) {
            summary.notes.push(format!(
                "The source fell {:.1} ms behind: the guest's CPU was too busy for these times to be trusted.",
                self.lab.source_lag_ms
            ));
        }
        if self.lab.damaged > 0 {
            summary.notes.push(format!(
                "{} frames arrived damaged or on the wrong LSP.",
                self.lab.damaged
            ));
        }
        summary.delivered_percent = summary.frames_delivered_percent();
        summary.switches = self.switches;
        summary.lab = Some(self.lab);
        results.close_ups = self.close_ups.finish();
        results
    }
}

fn customer_bytes(scenario: &Scenario, seen: &Seen) -> u64 {
    seen.bytes
        .saturating_sub(scenario.encapsulation_bytes())
        .into()
}
