// SPDX-License-Identifier: GPL-2.0

//! The graphs of a whole run, one above another on one axis of time.

use super::chart::{COLOURS, STYLE};
use super::marks;
use super::sheet::{colour, groups, peak, Sheet, INK, LEFT, RIGHT, WIDTH};
use super::words::took;
use crate::clock::seconds;
use crate::lsp::Side;
use crate::network::Leg;
use crate::results::{Bins, LspSeries, RadioSeries, Results};
use crate::spec::Scenario;

/// What a time such as "28.7 ms" takes up.
const MARK_WIDTH: f64 = 52.0;
const RADIOS_ON_POSTER: usize = 2;
const SHAPER_COLOUR: &str = COLOURS[4];
const RADIO_COLOUR: &str = "#d63c3c";

type Column = fn(&LspSeries) -> &[f32];

fn widened(values: &[f32]) -> Vec<f64> {
    values.iter().map(|&value| value.into()).collect()
}

/// The drawing of a run.
struct Graphs<'a> {
    scenario: &'a Scenario,
    results: &'a Results,
    sheet: Sheet,
}

impl<'a> Graphs<'a> {
    fn new(scenario: &'a Scenario, results: &'a Results) -> Self {
        Self {
            scenario,
            results,
            sheet: Sheet::new(scenario.duration, marks::of(scenario)),
        }
    }

    fn groups(&self) -> Vec<(String, &'a [LspSeries])> {
        groups(&self.results.series.lsps, |lsp| &lsp.name)
    }

    /// The edges of the stacked groups, from 0 upwards.
    fn edges(&self, column: Column) -> Vec<Vec<f64>> {
        let mut level = vec![
            0.0;
            self.results
                .series
                .lsps
                .first()
                .map_or(0, |lsp| column(lsp).len())
        ];
        let mut edges = vec![level.clone()];
        for (_, group) in self.groups() {
            for lsp in group {
                level
                    .iter_mut()
                    .zip(column(lsp))
                    .for_each(|(sum, &rate)| *sum += f64::from(rate));
            }
            edges.push(level.clone());
        }
        edges
    }

    /// The route that all LSPs take on a path. It is empty if they take different ones.
    fn common_route(&self, side: Side) -> &'a [Leg] {
        let routes = self.scenario.common_routes();
        routes.map_or(&[], |routes| &routes[side as usize])
    }

    /// The rate of the slowest radio on the common route in each bin, if it has one.
    fn capacity(&self, side: Side) -> Option<Vec<f64>> {
        let (bins, network) = (Bins::new(self.scenario.duration), &self.scenario.network);
        let legs = self.common_route(side).iter();
        let radios: Vec<_> = legs.filter_map(|&leg| network.radio(leg)).collect();
        let slowest = |bin| {
            let (from, to) = bins.span(bin);
            let bits = radios.iter().map(|radio| radio.rates().bits(from, to));
            bits.fold(f64::MAX, f64::min)
        };
        (!radios.is_empty()).then(|| widened(&bins.rates(slowest)))
    }

    /// The four graphs of traffic, or with `brief` all but the first.
    fn traffic(&mut self, brief: bool) {
        let panels: [(&str, Column, Option<Side>); 4] = [
            ("Sent", |lsp| &lsp.sent_mbit, None),
            (
                "On the working path",
                |lsp| &lsp.working_mbit,
                Some(Side::Working),
            ),
            (
                "On the protection path",
                |lsp| &lsp.protection_mbit,
                Some(Side::Protection),
            ),
            ("Received", |lsp| &lsp.received_mbit, None),
        ];
        let groups = self.groups();
        self.sheet.legend(
            groups
                .iter()
                .enumerate()
                .map(|(index, group)| (&*group.0, colour(index))),
        );
        let width = self.results.series.bin_s;
        let most = panels
            .iter()
            .map(|panel| peak(&self.edges(panel.1)))
            .fold(0.0, f64::max);
        // One scale for all, which a radio far faster than the traffic doesn't stretch.
        let fastest = peak(&self.capacity(Side::Working));
        let scale = most.max(fastest.min(2.0 * most));
        for (title, column, side) in panels.into_iter().skip(brief.into()) {
            let capacity = side.and_then(|side| self.capacity(side));
            let route = side.map_or(&[][..], |side| self.common_route(side));
            let cuts = self.scenario.network.cuts(route);
            let marks = match (side, &capacity) {
                (Some(Side::Protection), None) => self.marks(),
                _ => Vec::new(),
            };
            let details = [
                (true, "Mbit/s"),
                (capacity.is_some(), "; the line is the radio's rate"),
                (!cuts.is_empty(), "; cuts are shaded"),
                (!marks.is_empty(), "; the times are how long each move took"),
            ];
            let detail: String = details
                .iter()
                .filter(|part| part.0)
                .map(|part| part.1)
                .collect();
            let mut chart = self.sheet.chart(104.0, (0.0, scale), title, &detail);
            for &(from, to) in cuts.iter().take(1000) {
                chart.shade(seconds(from), seconds(to));
            }
            for (index, pair) in self.edges(column).windows(2).enumerate() {
                chart.band(&groups[index].0, colour(index), width, &pair[0], &pair[1]);
            }
            if let Some(capacity) = capacity {
                chart.line(INK, width, &capacity);
            }
            for (x, times) in marks {
                let (top, bottom) = (chart.y(f64::MAX), chart.y(0.0));
                chart.path(
                    "class=\"ink dashed\"",
                    &format!("M{x:.1} {top:.1}V{bottom}"),
                );
                for (line, time) in (1..).zip(times) {
                    chart.text(x + 4.0, top + 13.0 * f64::from(line), "start", &time);
                }
            }
            self.sheet.body += &chart.finish();
        }
    }

    /// Where to write how long the moves away took, unless there is no room for all.
    fn marks(&self) -> Vec<(f64, Vec<String>)> {
        let scale = (RIGHT - LEFT) / seconds(self.scenario.duration);
        let mut marks: Vec<(f64, Vec<String>)> = Vec::new();
        let switches = self.results.summary.switches.iter();
        for switch in switches.filter(|switch| switch.to != Side::Working) {
            let (x, time) = (LEFT + scale * switch.at_s, took(switch.took_ms));
            match marks.last_mut() {
                Some((last, times)) if x - *last < 4.0 => times.push(time),
                _ => marks.push((x, vec![time])),
            }
        }
        marks.iter_mut().for_each(|mark| mark.1.dedup());
        let crowded = marks
            .windows(2)
            .any(|pair| pair[1].0 - pair[0].0 < MARK_WIDTH)
            || (marks.iter()).any(|(x, times)| times.len() > 2 || x + MARK_WIDTH > WIDTH);
        if crowded {
            marks.clear();
        }
        marks
    }

    fn radio_rate(&mut self, radio: &RadioSeries) {
        let width = self.results.series.bin_s;
        let (rate, air) = (widened(&radio.rate_mbit), widened(&radio.air_mbit));
        let title = format!("Radio {}", radio.name);
        let detail = "Mbit/s; the line is its rate, the area what it carried, with overheads";
        let mut chart = self.sheet.chart(84.0, (0.0, peak([&rate])), &title, detail);
        chart.band("carried", COLOURS[7], width, &vec![0.0; air.len()], &air);
        chart.line(INK, width, &rate);
        self.sheet.body += &chart.finish();
    }

    fn radio_queues(&mut self, radio: &RadioSeries) {
        let width = self.results.series.bin_s;
        let waits = [&radio.shaper_queue_ms, &radio.radio_queue_ms].map(|wait| widened(wait));
        let mut chart = self.sheet.chart(
            84.0,
            (0.0, peak(&waits).max(1.0)),
            "Queue depth",
            "the longest wait, in ms",
        );
        for (wait, colour) in waits.iter().zip([SHAPER_COLOUR, RADIO_COLOUR]) {
            chart.line(&format!("class=\"line\" stroke=\"{colour}\""), width, wait);
        }
        self.sheet.body += &chart.finish();
        self.sheet.height -= 6.0;
        self.sheet.legend([
            ("in the balancer's queue", SHAPER_COLOUR),
            ("in the radio's buffer", RADIO_COLOUR),
        ]);
    }
}

/// At most `count` radios, in the results' order. Those whose rate fell the furthest are chosen
/// first, and among equals those that carried the most.
pub fn most_troubled(results: &Results, count: usize) -> Vec<&RadioSeries> {
    let radios = &results.series.radios;
    let trouble = |radio: &RadioSeries| {
        let rates = radio.rate_mbit.iter().copied();
        let (low, high) = (
            rates.clone().fold(f32::MAX, f32::min),
            rates.fold(0.0, f32::max),
        );
        (
            low / high.max(f32::MIN_POSITIVE),
            radio.air_mbit.iter().sum::<f32>(),
        )
    };
    let mut ranked: Vec<_> = radios.iter().map(trouble).enumerate().collect();
    ranked.sort_by(|(_, a), (_, b)| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
    ranked.truncate(count);
    ranked.sort_by_key(|&(index, _)| index);
    ranked.iter().map(|&(index, _)| &radios[index]).collect()
}

const TRAFFIC: &str = "Each LSP's traffic over time";

pub fn traffic(scenario: &Scenario, results: &Results) -> String {
    let mut graphs = Graphs::new(scenario, results);
    graphs.traffic(false);
    graphs.sheet.finish(TRAFFIC)
}

pub fn radio(scenario: &Scenario, results: &Results, radio: &RadioSeries) -> String {
    let mut graphs = Graphs::new(scenario, results);
    graphs.radio_rate(radio);
    graphs.radio_queues(radio);
    graphs.sheet.finish("A radio's rate and queues over time")
}

/// A file that stands alone: where the traffic went, and what arrived.
pub fn poster(scenario: &Scenario, results: &Results) -> String {
    let mut graphs = Graphs::new(scenario, results);
    graphs.sheet.body = format!(
        "<style>{STYLE}</style><rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"#fff\"/>"
    );
    if results.summary.model {
        graphs.sheet.body += &format!(
            "<text x=\"{RIGHT}\" y=\"16\" text-anchor=\"end\">Model, not a measurement</text>"
        );
        graphs.sheet.height += 12.0;
    }
    graphs.sheet.height += 6.0;
    graphs.traffic(true);
    // Where LSPs take different routes, the graphs of the paths have no one rate to show.
    if scenario.common_routes().is_none() {
        for radio in most_troubled(results, RADIOS_ON_POSTER) {
            graphs.radio_rate(radio);
        }
    }
    graphs.sheet.finish(TRAFFIC)
}
