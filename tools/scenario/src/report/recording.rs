// SPDX-License-Identifier: GPL-2.0

//! The page of what a real node recorded. Every string is plain text.

use proto::time::Nanos;

use super::html::{cards, head, notes, table, MOST_RADIOS};
use super::sheet::{colour, groups, peak, Sheet, INK};
use super::words::{escape, mbit};
use crate::clock::{seconds, Span};
use crate::results::Bins;
use crate::steps::Steps;

/// A level that varies less is drawn on a scale this wide, so that it does not look like a fade.
const LEAST_LEVEL_RANGE_DB: f64 = 10.0;

/// All that the page shows. Times count from its start.
pub struct Recording<'a> {
    pub words: &'a Words,
    pub duration: Nanos,
    /// Times, each with what the clock showed.
    pub marks: Vec<(Nanos, String)>,
    pub unrecorded: &'a [Span],
    pub radios: Vec<Radio<'a>>,
}

/// The page's text.
#[derive(Default)]
pub struct Words {
    pub name: String,
    pub about: String,
    pub notes: Vec<String>,
    /// Each with what it counts.
    pub figures: Vec<(String, &'static str)>,
    pub tables: Vec<Table>,
}

pub struct Table {
    pub title: &'static str,
    pub heads: &'static [&'static str],
    /// How many of the first columns hold words, and not numbers.
    pub words: usize,
    pub rows: Vec<Vec<String>>,
}

pub struct Radio<'a> {
    pub name: &'a str,
    pub rates: Steps,
    /// The received level in dBm from each time on, where it is known.
    pub levels: &'a [(Nanos, Option<f64>)],
    pub services: Vec<Service<'a>>,
}

pub struct Service<'a> {
    pub name: &'a str,
    pub load: Steps,
    /// When it was off the link.
    pub away: &'a [Span],
}

impl Recording<'_> {
    pub fn html(mut self) -> String {
        let Words { name, about, .. } = self.words;
        let mut page = head(name, "history", about) + &notes(&self.words.notes);
        page += &cards(self.words.figures.iter().cloned());
        if self.radios.len() > MOST_RADIOS {
            let all = self.radios.len();
            page += &format!(
                "<p>The graphs show the {MOST_RADIOS} of {all} radios that faded the most.</p>\n"
            );
            let share_left =
                |radio: &Radio| radio.rates.lowest() as f64 / radio.rates.peak().max(1) as f64;
            self.radios
                .sort_by(|a, b| share_left(a).total_cmp(&share_left(b)));
        }
        for radio in self.radios.iter().take(MOST_RADIOS) {
            let (name, graphs) = (escape(radio.name), self.graphs(radio));
            page += &format!("<h2>{name}</h2>\n<div class=\"card\">{graphs}</div>\n");
        }
        for it in self.words.tables.iter().filter(|it| !it.rows.is_empty()) {
            let cells = |row: &Vec<String>| row.iter().map(|cell| escape(cell)).collect();
            page += &format!("<h2>{}</h2>\n", escape(it.title));
            page += &table(it.heads, it.words, it.rows.iter().map(cells));
        }
        page + "</html>\n"
    }

    fn graphs(&self, radio: &Radio) -> String {
        let bins = Bins::new(self.duration);
        let width = seconds(bins.width);
        let mut sheet = Sheet::new(self.duration, self.marks.clone());
        // A mean would hide a short fade.
        let rates = each(bins, |from, to| {
            mbit(
                radio
                    .rates
                    .pieces(from, to)
                    .map(|piece| piece.1)
                    .min()
                    .unwrap_or(0),
            )
        });
        let mut chart = sheet.chart(84.0, (0.0, peak([&rates])), "The radio's rate", "Mbit/s");
        chart.line(INK, width, &rates);
        let mut charts = vec![chart];

        let levels = lowest_levels(bins, radio.levels);
        let extreme = |pick: fn(f64, f64) -> f64| levels.iter().copied().fold(f64::NAN, pick);
        if !extreme(f64::min).is_nan() {
            let highest = extreme(f64::max);
            let range = (
                extreme(f64::min).min(highest - LEAST_LEVEL_RANGE_DB),
                highest,
            );
            let mut chart = sheet.chart(84.0, range, "Received level", "dBm");
            chart.line(INK, width, &levels);
            charts.push(chart);
        }

        let groups = groups(&radio.services, |service| service.name);
        sheet.legend(
            groups
                .iter()
                .enumerate()
                .map(|(at, group)| (&*group.0, colour(at))),
        );
        let [here, away] = stacks(bins, groups.iter().map(|group| group.1));
        // One scale for both, which a radio far faster than the traffic doesn't stretch.
        let most = peak(here.iter().chain(&away));
        let scale = most.max(peak([&rates]).min(2.0 * most));
        for (title, detail, edges, line) in [
            (
                "On the radio link",
                "Mbit/s; the line is the radio's rate",
                here,
                Some(&rates),
            ),
            (
                "Away from it",
                "Mbit/s; a service counts with the load that it left with",
                away,
                None,
            ),
        ] {
            let mut chart = sheet.chart(104.0, (0.0, scale), title, detail);
            for (index, pair) in edges.windows(2).enumerate() {
                chart.band(&groups[index].0, colour(index), width, &pair[0], &pair[1]);
            }
            line.into_iter()
                .for_each(|rates| chart.line(INK, width, rates));
            charts.push(chart);
        }
        for mut chart in charts {
            for &(from, to) in self.unrecorded.iter().take(bins.count) {
                chart.shade(seconds(from), seconds(to));
            }
            sheet.body += &chart.finish();
        }
        sheet.finish("A radio's rate, and its services' traffic, over time")
    }
}

fn each(bins: Bins, mut value: impl FnMut(Nanos, Nanos) -> f64) -> Vec<f64> {
    let spans = (0..bins.count).map(|bin| bins.span(bin));
    spans.map(|(from, to)| value(from, to)).collect()
}

/// The lowest level in each bin, or not a number.
fn lowest_levels(bins: Bins, levels: &[(Nanos, Option<f64>)]) -> Vec<f64> {
    each(bins, |from, to| {
        let first = levels
            .partition_point(|point| point.0 <= from)
            .saturating_sub(1);
        let within = levels[first..].iter().take_while(|point| point.0 < to);
        within.filter_map(|point| point.1).fold(f64::NAN, f64::min)
    })
}

/// The edges of the stacked groups from 0 upwards, in Mbit/s: on the link, and away from it.
fn stacks<'a>(bins: Bins, groups: impl Iterator<Item = &'a [Service<'a>]>) -> [Vec<Vec<f64>>; 2] {
    let mut stacks = [(); 2].map(|()| vec![vec![0.0; bins.count]]);
    for group in groups {
        for (stack, is_away) in stacks.iter_mut().zip([false, true]) {
            let mut below = stack[stack.len() - 1].iter();
            let edge = each(bins, |from, to| {
                let bits = |service: &Service| match (is_away, service.bits_away(from, to)) {
                    (true, away) => away,
                    (false, away) => service.load.bits(from, to) - away,
                };
                let rate = group.iter().map(bits).sum::<f64>() * 1e3 / (to - from) as f64;
                below.next().map_or(rate, |below| below + rate)
            });
            stack.push(edge);
        }
    }
    stacks
}

impl Service<'_> {
    fn bits_away(&self, from: Nanos, to: Nanos) -> f64 {
        let first = self.away.partition_point(|span| span.1 <= from);
        let within = self.away[first..].iter().take_while(|span| span.0 < to);
        within
            .map(|span| self.load.bits(span.0.max(from), span.1.min(to)))
            .sum()
    }
}
