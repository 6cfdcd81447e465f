// SPDX-License-Identifier: GPL-2.0

//! One radio and the switch before it, seen from the links on either side of each.

use std::collections::VecDeque;

use proto::time::{Nanos, MILLISECOND};
use scenario::results::{percent, Bins, RadioSeries, RadioSummary};
use scenario::{millis, Hop, Steps};

use super::frames::What;
use super::taps::Seen;

/// Half the sequence space, so that no number is in a queue twice.
const LONGEST_QUEUE: usize = 32_768;
/// How long after an AIS a session's fall is put down to it, beyond the path's delay.
const AIS_EFFECT: Nanos = 50 * MILLISECOND;

/// One path's data frames that went into a queue and have not come out, oldest first.
#[derive(Clone, Default)]
struct Queue(VecDeque<(u16, Nanos)>);

impl Queue {
    fn enter(&mut self, number: u16, at: Nanos, mut dropped: impl FnMut(Nanos)) {
        if self.0.len() == LONGEST_QUEUE {
            self.0
                .pop_front()
                .into_iter()
                .for_each(|(_, entered)| dropped(entered));
        }
        self.0.push_back((number, at));
    }

    /// Returns when the frame went in. Those that went in before it were dropped.
    fn leave(&mut self, number: u16, mut dropped: impl FnMut(Nanos)) -> Option<Nanos> {
        let ahead = self.0.iter().position(|frame| frame.0 == number)?;
        for _ in 0..ahead {
            dropped(self.0.pop_front()?.1);
        }
        self.0.pop_front().map(|(_, entered)| entered)
    }
}

#[derive(Clone, Default)]
struct Path {
    shaper: Queue,
    buffer: Queue,
    /// Checks that have entered the switch since one last left it.
    withheld: u32,
    last_ais: Option<Nanos>,
}

pub struct Radio<'a> {
    name: &'a str,
    hop: &'a Hop,
    rates: &'a Steps,
    bins: Bins,
    /// By [`Seen::path`].
    paths: Vec<Path>,
    /// OAM frames have no number: those that never come out are what is left of this count.
    oam_inside: u64,
    air_drops: u64,
    shaper_drops: u64,
    air_bytes: Vec<u64>,
    measuring_bytes: u64,
    shaper_wait: Vec<Nanos>,
    buffer_wait: Vec<Nanos>,
}

/// Whether a frame that reached the radio at `time` could have been lost only for want of room.
fn stays_up(hop: &Hop, rates: &Steps, time: Nanos) -> bool {
    let mut around = rates.pieces(time.saturating_sub(MILLISECOND), time + hop.buffer);
    around.all(|(_, rate)| rate > 0)
}

impl<'a> Radio<'a> {
    pub fn new(radio: scenario::Radio<'a>, lsps: usize, bins: Bins) -> Self {
        Self {
            name: radio.name(),
            hop: radio.hop,
            rates: radio.rates(),
            bins,
            paths: vec![Path::default(); 2 * lsps],
            oam_inside: 0,
            air_drops: 0,
            shaper_drops: 0,
            air_bytes: vec![0; bins.count],
            measuring_bytes: 0,
            shaper_wait: vec![0; bins.count],
            buffer_wait: vec![0; bins.count],
        }
    }

    /// Whether the switch is keeping a path's session down at `time`.
    pub fn gates(&self, path: usize, time: Nanos, delay: Nanos) -> bool {
        let path = &self.paths[path];
        path.withheld > 1
            || path
                .last_ais
                .is_some_and(|sent| time < sent + delay + AIS_EFFECT)
    }

    pub fn at_switch(&mut self, time: Nanos, seen: &Seen) {
        let path = &mut self.paths[seen.path()];
        match seen.what {
            What::Data(number) => path.shaper.enter(number, time, |_| self.shaper_drops += 1),
            What::Check { .. } => path.withheld += 1,
            _ => {}
        }
    }

    pub fn at_radio(&mut self, time: Nanos, bin: Option<usize>, seen: &Seen) {
        let (path, hop, rates) = (&mut self.paths[seen.path()], self.hop, self.rates);
        match seen.what {
            What::Data(number) => {
                let entered = path.shaper.leave(number, |_| self.shaper_drops += 1);
                if let (Some(entered), Some(bin)) = (entered, bin) {
                    self.shaper_wait[bin] = self.shaper_wait[bin].max(time.saturating_sub(entered));
                }
                let dropped = |entered| self.air_drops += u64::from(stays_up(hop, rates, entered));
                return path.buffer.enter(number, time, dropped);
            }
            What::Check { .. } => path.withheld = 0,
            What::Fault => path.last_ais = Some(time),
            _ => {}
        }
        // After the end, frames are no longer waited for.
        self.oam_inside += u64::from(bin.is_some() && stays_up(hop, rates, time));
    }

    pub fn on_air(&mut self, time: Nanos, bin: Option<usize>, seen: &Seen) {
        let cost = u64::from(seen.bytes.max(60) + self.hop.overhead_bytes);
        if let Some(bin) = bin {
            self.air_bytes[bin] += cost;
        }
        if let What::Measurement = seen.what {
            return self.measuring_bytes += bin.map_or(0, |_| cost);
        }
        let What::Data(number) = seen.what else {
            // OAM waits for a buffer's length at most, so later frames went in after the end.
            if time < self.bins.duration + self.hop.buffer {
                self.oam_inside = self.oam_inside.saturating_sub(1);
            }
            return;
        };
        let dropped =
            |entered| self.air_drops += u64::from(stays_up(self.hop, self.rates, entered));
        if let (Some(entered), Some(bin)) =
            (self.paths[seen.path()].buffer.leave(number, dropped), bin)
        {
            self.buffer_wait[bin] = self.buffer_wait[bin].max(time.saturating_sub(entered));
        }
    }

    pub fn finish(&self) -> (RadioSummary, RadioSeries) {
        let in_shaper: usize = self.paths.iter().map(|path| path.shaper.0.len()).sum();
        let in_buffer = (self.paths.iter().flat_map(|path| &path.buffer.0))
            .filter(|&&(_, entered)| stays_up(self.hop, self.rates, entered));
        let share =
            |bytes: u64| percent(8.0 * bytes as f64, self.rates.bits(0, self.bins.duration));
        let summary = RadioSummary {
            air_drops: self.air_drops + self.oam_inside + in_buffer.count() as u64,
            shaper_drops: self.shaper_drops + in_shaper as u64,
            used_percent: share(self.air_bytes.iter().sum()),
            measuring_percent: (self.measuring_bytes > 0).then(|| share(self.measuring_bytes)),
        };
        let waits = |waits: &[Nanos]| waits.iter().map(|&wait| millis(wait) as f32).collect();
        let series = RadioSeries {
            name: self.name.into(),
            rate_mbit: self.bins.rates(|bin| {
                let (from, to) = self.bins.span(bin);
                self.rates.bits(from, to)
            }),
            air_mbit: self.bins.rates(|bin| 8.0 * self.air_bytes[bin] as f64),
            shaper_queue_ms: waits(&self.shaper_wait),
            radio_queue_ms: waits(&self.buffer_wait),
        };
        (summary, series)
    }
}
