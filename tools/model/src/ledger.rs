// SPDX-License-Identifier: GPL-2.0

//! What became of one LSP's frames in one direction.

use proto::time::{Nanos, MILLISECOND};
use scenario::results::{Bins, Flow, Loss, LspSeries};
use scenario::{millis, seconds, Lsp, Span};

/// Losses that are this close count as one, and past so many all do.
const LOSS_GAP: Nanos = 50 * MILLISECOND;
const MOST_LOSSES: usize = 1000;

/// Seconds as milliseconds, to the microsecond.
pub fn ms(secs: f64) -> f64 {
    (secs * 1e6).round() / 1e3
}

/// The frames of one step, or of one bin of time.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub sent: f64,
    pub lost: f64,
    pub received: f64,
    /// What came out of each path.
    pub carried: [f64; 2],
    /// In seconds.
    pub delay: f64,
}

#[derive(Clone, Default)]
pub struct Ledger {
    bins: Vec<Entry>,
    losses: Vec<(Span, f64)>,
    /// When frames last arrived, and the longest that none did.
    arrival: Option<Nanos>,
    gap: Nanos,
}

impl Ledger {
    pub fn new(bins: Bins) -> Self {
        Self {
            bins: vec![Entry::default(); bins.count],
            ..Self::default()
        }
    }

    pub fn add(&mut self, (from, to): Span, bin: usize, entry: &Entry) {
        let bin = &mut self.bins[bin];
        bin.sent += entry.sent;
        bin.lost += entry.lost;
        bin.received += entry.received;
        bin.carried = [0, 1].map(|side| bin.carried[side] + entry.carried[side]);
        if entry.received > 0.0 {
            bin.delay = bin.delay.max(entry.delay);
            let before = self.arrival.replace(to).unwrap_or(from);
            self.gap = self.gap.max(from - before);
        }
        if entry.lost > 0.0 {
            let full = self.losses.len() == MOST_LOSSES;
            match self.losses.last_mut() {
                Some(((_, end), frames)) if full || from <= *end + LOSS_GAP => {
                    (*end, *frames) = (to, *frames + entry.lost);
                }
                _ => self.losses.push(((from, to), entry.lost)),
            }
        }
    }

    /// What is still in a queue counts as received, as the lab waits for it.
    pub fn flow(&self) -> Flow {
        let loss = |&((from, to), frames): &(Span, f64)| Loss {
            from_s: seconds(from),
            to_s: seconds(to),
            frames: frames.round() as u64,
        };
        let mut losses: Vec<Loss> = self.losses.iter().map(loss).collect();
        losses.retain(|loss| loss.frames > 0);
        let sent = self.bins.iter().map(|bin| bin.sent).sum::<f64>().round() as u64;
        let lost = sent.min(losses.iter().map(|loss| loss.frames).sum());
        Flow {
            sent,
            received: sent - lost,
            lost,
            reordered: 0,
            duplicated: 0,
            max_delay_ms: ms(self.bins.iter().map(|bin| bin.delay).fold(0.0, f64::max)),
            max_gap_ms: millis(self.gap),
            losses,
        }
    }

    pub fn series(&self, lsp: &Lsp, bins: Bins) -> LspSeries {
        let bits = 8.0 * lsp.mean_frame_bytes();
        let rates = |frames: fn(&Entry) -> f64| bins.rates(|bin| bits * frames(&self.bins[bin]));
        LspSeries {
            name: lsp.name.clone(),
            sent_mbit: rates(|bin| bin.sent),
            received_mbit: rates(|bin| bin.received),
            working_mbit: rates(|bin| bin.carried[0]),
            protection_mbit: rates(|bin| bin.carried[1]),
            delay_ms: self.bins.iter().map(|bin| ms(bin.delay) as f32).collect(),
        }
    }
}
