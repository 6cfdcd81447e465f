// SPDX-License-Identifier: GPL-2.0

//! One LSP's traffic: its load, and whether it is here.

use super::liveness::Liveness;
use super::meter::{Meter, Tally};
use super::trickle::Trickle;
use crate::balance::lifecycle::{Data, Phase, Signs};
use crate::balance::port::Sample;
use crate::balance::tuning::{
    Gap, FLOWING_AFTER, FULL_FRAME_BYTES, IDLE_AFTER, LONGEST_CHANCE_GAP, STOPPED_AFTER, TRICKLE,
    TRICKLE_SHARE, UNSTEADY_PAUSE,
};
use crate::balance::uapi::Gateable;
use crate::units::{Duration, Instant, Rate};

/// One tick's reading of the port, to which each LSP adds its part.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::balance) struct Reading {
    pub(in crate::balance) now: Instant,
    /// The time since the tick before.
    pub(in crate::balance) span: Duration,
    /// Whether a stall has held frames up, so that this tick's counts mislead.
    pub(in crate::balance) spoilt: bool,
    /// Whether ticks have passed without a reading, so that the span is longer than the queue's growth.
    pub(in crate::balance) follows_a_glance: bool,
    /// Whether the queue's growth is counted afresh from this tick.
    pub(in crate::balance) starts_episode: bool,
    /// Whether closing a gate withholds anything. An observer's does not.
    pub(in crate::balance) gates_work: bool,

    /// The bytes that went to the queue to stay on this link.
    pub(in crate::balance) offered_bytes: u64,
    /// The checks among them that no LSP's load stands for.
    pub(in crate::balance) orphan_bytes: u64,
    /// Whether an LSP has had data although its gate is closed.
    pub(in crate::balance) has_gated_data: bool,
    /// Whether any load has stepped.
    pub(in crate::balance) stepped: bool,
}

impl Reading {
    /// Adds this tick's bytes to a count that covers the queue's present episode.
    pub(super) fn count_in_episode(&self, count: &mut u64, bytes: u64) {
        let earlier = if self.starts_episode { 0 } else { *count };
        *count = earlier.saturating_add(bytes);
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::balance) struct Traffic {
    sample: Sample,
    liveness: Liveness,
    meter: Meter,
    trickle: Trickle,
    /// What it has offered since the queue began to grow.
    episode_bytes: u64,
    /// When data was last seen, and since when it has come without stopping.
    data_at: Option<Instant>,
    data_since: Instant,
}

impl Traffic {
    /// Traffic whose counters start at `sample`.
    pub(in crate::balance) fn new(sample: Sample) -> Self {
        Self {
            sample,
            ..Self::default()
        }
    }

    /// Takes the counters of an LSP that is in `phase`, and says whether data has passed.
    #[inline]
    pub(in crate::balance) fn update(
        &mut self,
        sample: Sample,
        phase: &Phase,
        reading: &mut Reading,
    ) -> bool {
        let now = reading.now;
        self.liveness.update(now, &self.sample, &sample);
        let data = sample.data_bytes.wrapping_sub(self.sample.data_bytes);
        let oam = sample.oam_bytes.wrapping_sub(self.sample.oam_bytes);
        let bytes = data.saturating_add(oam);
        let has_data = match self.liveness.is_routed() {
            true => self.is_more_than_a_trickle(data, phase, reading.span),
            false => data != 0,
        };
        self.sample = sample;
        if has_data {
            let gap = self.data_at.map(|at| now - at - reading.span);
            if gap.is_none_or(|gap| gap > Duration::ZERO && gap > self.chance_gap(STOPPED_AFTER)) {
                self.data_since = now;
            }
            self.data_at = Some(now);
        }

        // A departing LSP keeps the load that it had when its gate closed. Behind an observer's
        // gate it stays, so the ticks between its frames count too.
        let (gated, staying) = (phase.is_gated(), phase.is_staying());
        reading.has_gated_data |= gated && has_data;
        let is_measured = match gated {
            true => staying || !reading.gates_work,
            false => staying || has_data,
        };
        if is_measured {
            let passed = Tally::new(bytes, reading.span);
            reading.stepped |= self.meter.add(passed, has_data, reading.spoilt);
        }
        reading.count_in_episode(&mut self.episode_bytes, bytes);

        if self.data_load(phase).is_none() && !self.liveness.has_load() {
            let checks = if gated { 0 } else { oam };
            reading.orphan_bytes = reading.orphan_bytes.saturating_add(checks);
            reading.offered_bytes = reading.offered_bytes.saturating_add(data);
        } else if staying || !gated {
            reading.offered_bytes = reading.offered_bytes.saturating_add(bytes);
        }
        has_data
    }

    /// A service that was sent away has not come back while only a small part of it is here.
    fn is_more_than_a_trickle(&mut self, bytes: u64, phase: &Phase, span: Duration) -> bool {
        let was_sent_away = phase.is_gated() || matches!(phase, Phase::Returning { .. });
        let remembered = self.load().filter(|_| was_sent_away).unwrap_or_default();
        (self.trickle).is_exceeded(bytes, span, TRICKLE.max(remembered * TRICKLE_SHARE))
    }

    /// What the life cycle goes by, after an [`update`](Self::update) that gave `has_data`.
    #[inline]
    pub(in crate::balance) fn signs(&self, now: Instant, has_data: bool) -> Signs {
        let data = match self.data_at {
            _ if has_data && now - self.data_since >= FLOWING_AFTER => Data::Flowing,
            _ if has_data => Data::Starting,
            Some(at) if now - at >= self.chance_gap(IDLE_AFTER) => Data::Idle,
            Some(at) if now - at < self.chance_gap(STOPPED_AFTER) => Data::Paused,
            _ => Data::Stopped,
        };
        Signs {
            data,
            has_load: self.load().is_some(),
            session_down: self.liveness.is_down(now),
            detection: self.liveness.detection(),
            must_stay: self.liveness.is_protection(now),
            is_elsewhere: false,
        }
    }

    /// When the [`signs`](Self::signs) next change, if no frame passes.
    pub(in crate::balance) fn next_sign(&self, now: Instant) -> Instant {
        let after = |gap| Some(self.data_at? + self.chance_gap(gap));
        let changes = [
            after(STOPPED_AFTER),
            after(IDLE_AFTER),
            self.liveness.fails_at(),
        ];
        let coming = changes.into_iter().flatten().filter(|&at| at > now);
        coming.min().unwrap_or(Instant::NEVER)
    }

    /// How long a gap in the data may be and still be chance.
    #[inline]
    fn chance_gap(&self, gap: Gap) -> Duration {
        let load = self.load().unwrap_or_default();
        let at_load = load.time_for(gap.frames * FULL_FRAME_BYTES);
        let least = match self.is_steady() {
            true => gap.least,
            false => gap.least.max(UNSTEADY_PAUSE),
        };
        at_load.min(LONGEST_CHANCE_GAP).max(least)
    }

    /// Its load with its OAM: measured while it is here, and remembered while it is away.
    pub(in crate::balance) fn load(&self) -> Option<Rate> {
        self.meter.load()
    }

    /// The same, unless the LSP is idle and so puts nothing but its checks on the link.
    pub(in crate::balance) fn data_load(&self, phase: &Phase) -> Option<Rate> {
        self.load().filter(|_| !matches!(phase, Phase::Idle { .. }))
    }

    pub(in crate::balance) fn is_steady(&self) -> bool {
        self.meter.is_steady()
    }

    pub(in crate::balance) fn liveness(&self) -> &Liveness {
        &self.liveness
    }

    pub(in crate::balance) fn gateable(&self, now: Instant) -> Gateable {
        self.liveness.gateable(now, self.data_at)
    }

    /// Remembers the load as it is, because the traffic has gone or is about to.
    pub(in crate::balance) fn freeze(&mut self) {
        self.meter.pause();
    }

    /// Replaces the load with a guess, which measurements will soon outweigh.
    pub(in crate::balance) fn assume(&mut self, load: Rate) {
        self.meter.assume(load);
    }

    /// Raises the load to what it has been during the queue's growth, which has lasted `span`.
    pub(in crate::balance) fn raise_to_episode(&mut self, span: Duration) {
        if self.data_at.is_some() {
            self.meter.raise_to(Tally::new(self.episode_bytes, span));
        }
    }
}
