// SPDX-License-Identifier: GPL-2.0

//! The graphs of a whole run, one above another on one axis of time.

use super::chart::{svg, Chart, COLOURS, STYLE};
use super::words::{escape, took};
use crate::clock::seconds;
use crate::lsp::Side;
use crate::network::Leg;
use crate::results::{Bins, LspSeries, RadioSeries, Results};
use crate::spec::Scenario;

const WIDTH: f64 = 960.0;
const LEFT: f64 = 48.0;
const RIGHT: f64 = WIDTH - 16.0;
/// What a time such as "28.7 ms" takes up.
const MARK_WIDTH: f64 = 52.0;
const RADIOS_ON_POSTER: usize = 2;
const INK: &str = "class=\"line ink\"";
const SHAPER_COLOUR: &str = COLOURS[4];
const RADIO_COLOUR: &str = "#d63c3c";

type Column = fn(&LspSeries) -> &[f32];

/// The colour of the LSP with this index. Past the palette, all share its last.
pub fn colour(lsp: usize) -> &'static str {
    COLOURS[lsp.min(COLOURS.len() - 1)]
}

fn widened(values: &[f32]) -> Vec<f64> {
    values.iter().map(|&value| value.into()).collect()
}

fn peak<'a>(series: impl IntoIterator<Item = &'a Vec<f64>>) -> f64 {
    series.into_iter().flatten().copied().fold(0.0, f64::max)
}

/// A drawing that grows downwards.
struct Sheet<'a> {
    scenario: &'a Scenario,
    results: &'a Results,
    height: f64,
    body: String,
}

impl<'a> Sheet<'a> {
    fn new(scenario: &'a Scenario, results: &'a Results) -> Self {
        Self {
            scenario,
            results,
            height: 0.0,
            body: String::new(),
        }
    }

    fn chart(&mut self, height: f64, peak: f64, title: &str, detail: &str) -> Chart {
        let (top, duration) = (self.height + 32.0, seconds(self.scenario.duration));
        self.height = top + height + 24.0;
        let mut chart = Chart::new([LEFT, top, RIGHT, top + height], (0.0, duration), peak);
        chart.title(title, detail);
        match duration {
            ..1800.0 => chart.axis(1.0, " s"),
            ..21_600.0 => chart.axis(60.0, " min"),
            ..345_600.0 => chart.axis(3600.0, " h"),
            _ => chart.axis(86_400.0, " days"),
        }
        chart
    }

    fn legend<'n>(&mut self, entries: impl IntoIterator<Item = (&'n str, &'n str)>) {
        let mut x = LEFT;
        self.height += 20.0;
        for (name, colour) in entries {
            let width = 34.0 + 7.0 * name.chars().count() as f64;
            if x + width > RIGHT && x > LEFT {
                (x, self.height) = (LEFT, self.height + 20.0);
            }
            self.body +=
                &format!(
                "<rect x=\"{x}\" y=\"{}\" width=\"12\" height=\"12\" rx=\"2\" fill=\"{colour}\"/>\
                 <text x=\"{}\" y=\"{}\">{}</text>",
                self.height - 10.0, x + 17.0, self.height, escape(name)
            );
            x += width;
        }
        self.height += 4.0;
    }

    /// The LSPs in groups of one colour, each with its name.
    fn groups(&self) -> Vec<(String, &'a [LspSeries])> {
        let lsps = &self.results.series.lsps;
        let (named, others) = lsps.split_at(lsps.len().min(COLOURS.len() - 1));
        let groups = named.chunks(1).chain([others]);
        let name = |group: &'a [LspSeries]| match group {
            [] => None,
            [only] => Some((only.name.clone(), group)),
            _ => Some((format!("{} others", group.len()), group)),
        };
        groups.filter_map(name).collect()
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
        self.legend(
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
            let mut chart = self.chart(104.0, scale, title, &detail);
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
            self.body += &chart.finish();
        }
    }

    /// Where to write how long the moves away took, unless there is no room for all.
    fn marks(&self) -> Vec<(f64, Vec<String>)> {
        let scale = (RIGHT - LEFT) / seconds(self.scenario.duration);
        let mut marks: Vec<(f64, Vec<String>)> = Vec::new();
        let switches = self.results.summary.switches.iter();
        for switch in switches.filter(|switch| switch.to == Side::Protection) {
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
        let mut chart = self.chart(84.0, peak([&rate]), &title, detail);
        chart.band("carried", COLOURS[7], width, &vec![0.0; air.len()], &air);
        chart.line(INK, width, &rate);
        self.body += &chart.finish();
    }

    fn radio_queues(&mut self, radio: &RadioSeries) {
        let width = self.results.series.bin_s;
        let waits = [&radio.shaper_queue_ms, &radio.radio_queue_ms].map(|wait| widened(wait));
        let mut chart = self.chart(
            84.0,
            peak(&waits).max(1.0),
            "Queue depth",
            "the longest wait, in ms",
        );
        for (wait, colour) in waits.iter().zip([SHAPER_COLOUR, RADIO_COLOUR]) {
            chart.line(&format!("class=\"line\" stroke=\"{colour}\""), width, wait);
        }
        self.body += &chart.finish();
        self.height -= 6.0;
        self.legend([
            ("in the balancer's queue", SHAPER_COLOUR),
            ("in the radio's buffer", RADIO_COLOUR),
        ]);
    }

    fn finish(self, description: &str) -> String {
        svg(WIDTH, self.height + 4.0, description, &self.body)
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
    let mut sheet = Sheet::new(scenario, results);
    sheet.traffic(false);
    sheet.finish(TRAFFIC)
}

pub fn radio(scenario: &Scenario, results: &Results, radio: &RadioSeries) -> String {
    let mut sheet = Sheet::new(scenario, results);
    sheet.radio_rate(radio);
    sheet.radio_queues(radio);
    sheet.finish("A radio's rate and queues over time")
}

/// A file that stands alone: where the traffic went, and what arrived.
pub fn poster(scenario: &Scenario, results: &Results) -> String {
    let mut sheet = Sheet::new(scenario, results);
    sheet.body = format!(
        "<style>{STYLE}</style><rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"#fff\"/>"
    );
    if results.summary.model {
        sheet.body += &format!(
            "<text x=\"{RIGHT}\" y=\"16\" text-anchor=\"end\">Model, not a measurement</text>"
        );
        sheet.height += 12.0;
    }
    sheet.height += 6.0;
    sheet.traffic(true);
    // Where LSPs take different routes, the graphs of the paths have no one rate to show.
    if scenario.common_routes().is_none() {
        for radio in most_troubled(results, RADIOS_ON_POSTER) {
            sheet.radio_rate(radio);
        }
    }
    sheet.finish(TRAFFIC)
}
