// SPDX-License-Identifier: GPL-2.0

//! What became of one LSP's frames in one direction.

use proto::time::{Nanos, MILLISECOND};
use scenario::results::{Bins, Flow, Loss, LspSeries};
use scenario::{millis, seconds, Lsp, Span};

use crate::fifo::Wait;
use crate::step::Step;
use crate::wire::{ms, secs};

/// Losses that are this close count as one, and past so many all do.
const LOSS_GAP: Nanos = 50 * MILLISECOND;
const MOST_LOSSES: usize = 1000;

/// The frames of one second, or of one bin of time.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub sent: f64,
    pub lost: f64,
    pub received: f64,
    /// What came out of each path.
    pub carried: [f64; 2],
    /// For a bin, the longest.
    pub delay: Wait,
}

pub struct Ledger {
    times: Bins,
    bins: Vec<Entry>,
    losses: Vec<(Span, f64)>,
    /// The present delay counts from this time on.
    delay_shows_at: Nanos,
    is_losing: bool,
    is_receiving: bool,
    /// When frames last ceased to arrive, and the longest that none did.
    arrival: Option<Nanos>,
    gap: Nanos,
}

impl Ledger {
    pub fn new(bins: Bins) -> Self {
        Self {
            times: bins,
            bins: vec![Entry::default(); bins.count],
            losses: Vec::new(),
            delay_shows_at: 0,
            is_losing: false,
            is_receiving: false,
            arrival: None,
            gap: 0,
        }
    }

    /// Takes a stretch of time, in each second of which `rates` happened.
    pub fn add(&mut self, (from, to): Span, rates: &Entry) {
        for (bin, (start, end)) in self.times.parts((from, to)) {
            let (bin, span) = (&mut self.bins[bin], secs(end - start));
            bin.sent += rates.sent * span;
            bin.lost += rates.lost * span;
            bin.received += rates.received * span;
            bin.carried = [0, 1].map(|side| bin.carried[side] + rates.carried[side] * span);
            let start = start.max(self.delay_shows_at);
            if rates.received > 0.0 && start <= end {
                let longest = rates.delay.longest(secs(start - from), secs(end - from));
                bin.delay.secs = bin.delay.secs.max(longest);
            }
        }
        if let Some((_, frames)) = self.losses.last_mut() {
            *frames += rates.lost * secs(to - from);
        }
    }

    /// Takes the `rates` that hold from the moment of a `step` on.
    pub fn follow(&mut self, rates: &Entry, step: &Step) {
        // A delay that falls has its peak at once, which shows only as the step ends.
        let bin = &self.bins[(step.now / self.times.width) as usize];
        let peaks = rates.delay.growth < 0.0 && rates.delay.secs > bin.delay.secs;
        self.delay_shows_at = if peaks { step.end() } else { step.now };
        let (is_losing, is_receiving) = (rates.lost > 0.0, rates.received > 0.0);
        if std::mem::replace(&mut self.is_receiving, is_receiving) != is_receiving {
            match self.arrival {
                _ if !is_receiving => self.arrival = Some(step.rounded().1),
                Some(before) => self.gap = self.gap.max(step.rounded().0.saturating_sub(before)),
                None => {}
            }
        }
        if std::mem::replace(&mut self.is_losing, is_losing) != is_losing {
            let ((from, to), full) = (step.rounded(), self.losses.len() == MOST_LOSSES);
            // A loss lasts to the end of the run until it is known to end sooner.
            let until = if is_losing { self.times.duration } else { to };
            match self.losses.last_mut() {
                Some(((_, end), _)) if !is_losing || full || from <= *end + LOSS_GAP => {
                    *end = until
                }
                _ => self.losses.push(((from, until), 0.0)),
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
            max_delay_ms: ms(self
                .bins
                .iter()
                .map(|bin| bin.delay.secs)
                .fold(0.0, f64::max)),
            max_gap_ms: millis(self.gap),
            losses,
        }
    }

    pub fn series(&self, lsp: &Lsp) -> LspSeries {
        let (bits, bins) = (8.0 * lsp.mean_frame_bytes(), self.times);
        let rates = |frames: fn(&Entry) -> f64| bins.rates(|bin| bits * frames(&self.bins[bin]));
        LspSeries {
            name: lsp.name.clone(),
            sent_mbit: rates(|bin| bin.sent),
            received_mbit: rates(|bin| bin.received),
            working_mbit: rates(|bin| bin.carried[0]),
            protection_mbit: rates(|bin| bin.carried[1]),
            delay_ms: self
                .bins
                .iter()
                .map(|bin| ms(bin.delay.secs) as f32)
                .collect(),
        }
    }
}
