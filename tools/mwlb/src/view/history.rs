// SPDX-License-Identifier: GPL-2.0

//! The recent past, for the graphs of `mwlb watch`.

use std::collections::{HashMap, VecDeque};

use crate::status::Status;

/// More samples than any graph is wide.
const DEPTH: usize = 120;

/// What a graph shows.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Series {
    Rate(String),
    Offered(String),
    Backlog(String),
    /// The device, and the LSP's name.
    Lsp(String, String),
    Sent(String),
    Received(String),
}

/// The latest samples of each series.
#[derive(Default)]
pub struct History {
    series: HashMap<Series, VecDeque<u64>>,
    previous: Option<Status>,
    /// Whether the terminal has block characters.
    pub unicode: bool,
    /// The terminal's width.
    pub columns: usize,
}

impl History {
    /// Takes a sample of everything in `status`, and forgets what is no longer there.
    pub fn record(&mut self, status: &Status) {
        let mut old = std::mem::take(&mut self.series);
        let mut add = |series: Series, value: Option<u64>| {
            let mut samples = old.remove(&series).unwrap_or_default();
            if samples.len() == DEPTH {
                samples.pop_front();
            }
            samples.push_back(value.unwrap_or(0));
            self.series.insert(series, samples);
        };
        for balancer in &status.balancers {
            let dev = || balancer.dev.clone();
            add(Series::Rate(dev()), balancer.rate_kbit.map(u64::from));
            add(Series::Offered(dev()), balancer.offered_kbit.map(u64::from));
            add(Series::Backlog(dev()), balancer.backlog_ns());
            for lsp in &balancer.lsps {
                let load = lsp.load_kbit.filter(|_| lsp.is_here());
                add(Series::Lsp(dev(), lsp.name.clone()), load.map(u64::from));
            }
        }
        for (name, now) in &status.traffic {
            let Some((previous, then)) = self
                .previous
                .as_ref()
                .and_then(|one| Some((one, one.traffic.get(name)?)))
            else {
                continue;
            };
            let span = status.time_ns.saturating_sub(previous.time_ns).max(1);
            let kbit =
                |now: u64, then| Some((now.checked_sub(then)? as f64 * 8e6 / span as f64) as u64);
            add(
                Series::Sent(name.clone()),
                kbit(now.tx_bytes, then.tx_bytes),
            );
            add(
                Series::Received(name.clone()),
                kbit(now.rx_bytes, then.rx_bytes),
            );
        }
        self.previous = Some(status.clone());
    }

    pub(super) fn latest(&self, series: &Series) -> Option<u64> {
        self.series.get(series)?.back().copied()
    }

    /// A graph of the last `width` samples, newest on the right. Its top is at least `top`.
    pub(super) fn graph(&self, series: &Series, top: u64, width: usize) -> String {
        let levels = if self.unicode {
            " ▁▂▃▄▅▆▇█"
        } else {
            " _.,-=+*#"
        };
        let levels: Vec<char> = levels.chars().collect();
        let samples = self
            .series
            .get(series)
            .into_iter()
            .flatten()
            .rev()
            .take(width);
        let top = samples
            .clone()
            .fold(top.max(1), |top, &sample| top.max(sample));
        let level = |&sample: &u64| {
            let rounded = (sample as f64 / top as f64 * 8.0).round() as usize;
            levels[rounded.max(usize::from(sample > 0))]
        };
        let newest_first: Vec<char> = samples.map(level).collect();
        let graph: String = newest_first.iter().rev().collect();
        format!("{graph:>width$}")
    }
}
