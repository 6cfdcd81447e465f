// SPDX-License-Identifier: GPL-2.0

//! A drawing that grows downwards, with charts one above another on one axis of time.

use proto::time::Nanos;

use super::chart::{svg, Chart, COLOURS};
use super::words::escape;
use crate::clock::seconds;

pub const WIDTH: f64 = 960.0;
pub const LEFT: f64 = 48.0;
pub const RIGHT: f64 = WIDTH - 16.0;
/// The attributes of a line in the colour of the text.
pub const INK: &str = "class=\"line ink\"";

/// The colour of the LSP with this index. Past the palette, all share its last.
pub fn colour(lsp: usize) -> &'static str {
    COLOURS[lsp.min(COLOURS.len() - 1)]
}

/// `lsps` in groups of one colour, each with its name.
pub fn groups<T>(lsps: &[T], name: fn(&T) -> &str) -> Vec<(String, &[T])> {
    let (named, others) = lsps.split_at(lsps.len().min(COLOURS.len() - 1));
    let groups = named.chunks(1).chain([others]);
    let named = groups.filter_map(|group| match group {
        [] => None,
        [only] => Some((name(only).into(), group)),
        _ => Some((format!("{} others", group.len()), group)),
    });
    named.collect()
}

pub fn peak<'a>(series: impl IntoIterator<Item = &'a Vec<f64>>) -> f64 {
    series.into_iter().flatten().copied().fold(0.0, f64::max)
}

pub struct Sheet {
    duration: Nanos,
    /// The marks of the axis. Without any, it shows the time since the start.
    marks: Vec<(Nanos, String)>,
    pub height: f64,
    pub body: String,
}

impl Sheet {
    pub fn new(duration: Nanos, marks: Vec<(Nanos, String)>) -> Self {
        Self {
            duration,
            marks,
            height: 0.0,
            body: String::new(),
        }
    }

    /// Makes room for a chart of the values in `range`.
    pub fn chart(&mut self, height: f64, range: (f64, f64), title: &str, detail: &str) -> Chart {
        let (top, duration) = (self.height + 32.0, seconds(self.duration));
        self.height = top + height + 24.0;
        let mut chart = Chart::new([LEFT, top, RIGHT, top + height], (0.0, duration), range);
        chart.title(title, detail);
        self.mark_time(&mut chart);
        chart
    }

    pub fn mark_time(&self, chart: &mut Chart) {
        match seconds(self.duration) {
            _ if !self.marks.is_empty() => {
                (self.marks.iter()).for_each(|(at, text)| chart.mark(seconds(*at), text))
            }
            ..1800.0 => chart.axis(1.0, " s"),
            ..21_600.0 => chart.axis(60.0, " min"),
            ..345_600.0 => chart.axis(3600.0, " h"),
            _ => chart.axis(86_400.0, " days"),
        }
    }

    pub fn legend<'n>(&mut self, entries: impl IntoIterator<Item = (&'n str, &'n str)>) {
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

    pub fn finish(self, description: &str) -> String {
        svg(WIDTH, self.height + 4.0, description, &self.body)
    }
}
