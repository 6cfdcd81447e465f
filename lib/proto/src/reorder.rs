// SPDX-License-Identifier: GPL-2.0

//! Taking frames from both paths, and delivering each once and in order.
//!
//! Each path keeps the order of its own frames. So a gap before a frame on one path can only be
//! filled by the other, and only until that has gone past the gap or has fallen silent.

use crate::oam::psc::Selector;
use crate::time::{Nanos, MICROSECOND, MILLISECOND, NEVER};
use crate::uapi::endpoint::config::Config;
use crate::uapi::endpoint::status::{Counter, Path};
use crate::wire::pw::{frames_ahead, next_sequence};

/// So many frames in a row, all out of order, can mean that the peer has started afresh.
pub(crate) const RESTART_FRAMES: u32 = 4;
/// How many held frames an arrival releases. [`Merge::release`] does the rest in portions, since
/// thousands at once would overflow the queue that they are delivered to.
const RELEASED_BY_ARRIVAL: u32 = 8;
/// A path whose numbers fall back by more than this was delivering frames from long ago.
const FALL_BACK: u16 = 64;

/// What is remembered of a frame that is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    /// Its number.
    pub sequence: u16,
    /// When it came.
    pub arrived: Nanos,
}

/// Frames in order of arrival.
pub trait Queue: Default {
    /// A frame.
    type Frame;

    /// Adds a frame at the end.
    fn push(&mut self, frame: Self::Frame, stamp: Stamp);

    /// The first frame's stamp.
    fn first(&self) -> Option<Stamp>;

    /// Takes the first frame.
    fn pop(&mut self) -> Option<Self::Frame>;
}

/// Where frames end up.
pub trait Sink<Frame> {
    /// Passes a frame on.
    fn deliver(&mut self, frame: Frame);

    /// Frees a second copy, or a frame that is out of its time.
    fn discard(&mut self, frame: Frame);

    /// Adds to a counter of the group.
    fn count(&mut self, counter: Counter, amount: u64);
}

#[derive(Default)]
struct Lane<Q> {
    queue: Q,
    heard_at: Option<Nanos>,
    /// The time between its last two frames.
    spacing: Nanos,
    failed: bool,
}

impl<Q> Lane<Q> {
    fn heard_within(&self, span: Nanos, before: Nanos) -> bool {
        self.heard_at
            .is_some_and(|at| before.saturating_sub(at) < span)
    }
}

/// The receiver of a pseudowire that has two paths.
pub struct Merge<Q> {
    skew: Nanos,
    hold: Nanos,
    most: u32,
    selected: Path,
    switched_at: Option<Nanos>,
    duplicates: bool,

    lanes: [Lane<Q>; 2],
    held: u32,
    expected: Option<u16>,
    /// The path of the last frame that was delivered, and when that was.
    delivered: (Path, Nanos),
    /// The present run of frames out of order: its length and its start.
    run: (u32, Nanos),
    doubt: bool,
    due: Nanos,
}

impl<Q: Queue> Default for Merge<Q> {
    fn default() -> Self {
        Self {
            skew: 0,
            hold: 0,
            most: 0,
            selected: Path::Working,
            switched_at: None,
            duplicates: false,
            lanes: Default::default(),
            held: 0,
            expected: None,
            delivered: (Path::Working, 0),
            run: (0, 0),
            doubt: false,
            due: NEVER,
        }
    }
}

impl<Q: Queue> Merge<Q> {
    /// Takes on the group's limits and its present selection.
    pub fn follow(&mut self, config: &Config, selector: &Selector, now: Nanos) {
        self.skew = Nanos::from(config.merge_skew_us) * MICROSECOND;
        self.hold = Nanos::from(config.merge_hold_ms) * MILLISECOND;
        self.most = config.merge_frames;
        self.duplicates = selector.duplicates;
        if core::mem::replace(&mut self.selected, selector.selected) != selector.selected {
            self.switched_at = Some(now);
        }
        for (lane, failed) in self.lanes.iter_mut().zip(selector.failed) {
            lane.failed = failed;
        }
    }

    /// Believes the next frame after a pause, whatever its number.
    pub fn doubt(&mut self) {
        self.doubt = true;
    }

    /// How many frames are held.
    pub fn held(&self) -> u32 {
        self.held
    }

    /// When [`Merge::release`] is to be called next.
    #[inline]
    pub fn due(&self) -> Nanos {
        self.due
    }

    /// Takes a frame from `path`.
    pub fn receive(
        &mut self,
        path: Path,
        sequence: u16,
        frame: Q::Frame,
        now: Nanos,
        sink: &mut impl Sink<Q::Frame>,
    ) {
        if sequence == 0 {
            return match path == self.selected || !self.duplicates {
                true => sink.deliver(frame),
                false => sink.discard(frame),
            };
        }
        let lane = path.of_mut(&mut self.lanes);
        lane.spacing = lane.heard_at.map_or(0, |at| now.saturating_sub(at));
        lane.heard_at = Some(now);
        let fall = |first: Stamp| frames_ahead(first.sequence, sequence);
        if lane.queue.first().and_then(fall) > Some(FALL_BACK) {
            while self.discard_first(path, sink) {}
        }

        let mut queued = false;
        match frames_ahead(sequence, self.expected.unwrap_or(sequence)) {
            Some(0) => self.deliver(path, sequence, frame, now, sink),
            Some(_) => {
                let arrived = now;
                let lane = path.of_mut(&mut self.lanes);
                lane.queue.push(frame, Stamp { sequence, arrived });
                self.held += 1;
                queued = true;
            }
            None if self.has_restarted(path, now) => {
                while self.discard_first(path, sink) || self.discard_first(path.other(), sink) {}
                sink.count(Counter::SequenceRestarts, 1);
                self.deliver(path, sequence, frame, now, sink);
            }
            None => sink.discard(frame),
        }
        self.release(RELEASED_BY_ARRIVAL, now, sink);
        if queued && path.of(&self.lanes).queue.first().is_some() {
            sink.count(Counter::MergeHeld, 1);
        }
    }

    /// Delivers up to `most` frames that need wait no longer, and says how many that was.
    pub fn release(&mut self, most: u32, now: Nanos, sink: &mut impl Sink<Q::Frame>) -> u32 {
        for released in 0..most {
            let Some((path, stamp, gap)) = self.next(now, sink) else {
                return released;
            };
            if gap > 0 {
                sink.count(Counter::MergeSkipped, gap.into());
            }
            if let Some(frame) = self.pop(path) {
                self.deliver(path, stamp.sequence, frame, now, sink);
            }
        }
        self.due = now;
        most
    }

    /// The frame to deliver now, with the size of the gap before it; or else sets the due time.
    fn next(&mut self, now: Nanos, sink: &mut impl Sink<Q::Frame>) -> Option<(Path, Stamp, u16)> {
        self.due = NEVER;
        while self.held > 0 {
            let expected = self.expected?;
            let firsts = Path::ALL.iter().filter_map(|&path| {
                let stamp = path.of(&self.lanes).queue.first()?;
                Some((path, stamp, frames_ahead(stamp.sequence, expected)))
            });
            let (path, stamp, gap) = firsts.min_by_key(|&(.., gap)| gap)?;
            match gap {
                Some(0) => return Some((path, stamp, 0)),
                Some(gap) => {
                    let patience = self.patience(path, stamp);
                    if now < patience && self.held <= self.most {
                        self.due = patience;
                        return None;
                    }
                    if !self.is_stray(path, now) {
                        sink.count(Counter::MergeOverflows, (now < patience).into());
                        return Some((path, stamp, gap));
                    }
                }
                None => {}
            }
            self.discard_first(path, sink);
        }
        None
    }

    /// Until when the other path may fill the gap before the first frame that `path` holds.
    fn patience(&self, path: Path, Stamp { arrived, .. }: Stamp) -> Nanos {
        let other = path.other().of(&self.lanes);
        let in_use = other.heard_within(self.hold, arrived)
            || match self.duplicates {
                true => !other.failed,
                false => {
                    let recent = |at| arrived.saturating_sub(at) < self.hold;
                    self.delivered.0 != path || self.switched_at.is_some_and(recent)
                }
            };
        if !in_use || other.queue.first().is_some() {
            return 0;
        }
        // A sparse stream may pause for longer than the skew without having ended.
        let pause = self.skew + 2 * other.spacing.min(self.skew);
        let silent_at = other.heard_at.map_or(0, |at| at.saturating_add(pause));
        silent_at
            .max(arrived.saturating_add(self.skew))
            .min(arrived.saturating_add(self.hold))
    }

    /// Whether `path` holds the remains of an old queue, with numbers from an earlier turn of the
    /// count: it has fallen silent, while the selected path goes on in order.
    fn is_stray(&self, path: Path, now: Nanos) -> bool {
        let (source, at) = self.delivered;
        path != self.selected
            && source == self.selected
            && now.saturating_sub(at) < self.skew
            && !path.of(&self.lanes).heard_within(self.skew, now)
    }

    /// Counts a frame that is out of order, and says whether it shows a new numbering.
    fn has_restarted(&mut self, path: Path, now: Nanos) -> bool {
        let (frames, began) = match self.run {
            (0, _) => (1, now),
            (frames, began) => (frames.saturating_add(1), began),
        };
        self.run = (frames, began);
        let lasting = frames >= RESTART_FRAMES && now.saturating_sub(began) >= self.hold;
        (lasting && path == self.selected)
            || (self.doubt && now.saturating_sub(self.delivered.1) > self.skew)
    }

    fn deliver(
        &mut self,
        path: Path,
        sequence: u16,
        frame: Q::Frame,
        now: Nanos,
        sink: &mut impl Sink<Q::Frame>,
    ) {
        self.expected = Some(next_sequence(sequence));
        self.delivered = (path, now);
        (self.run, self.doubt) = ((0, 0), false);
        sink.deliver(frame);
    }

    fn pop(&mut self, path: Path) -> Option<Q::Frame> {
        let frame = path.of_mut(&mut self.lanes).queue.pop()?;
        self.held = self.held.saturating_sub(1);
        Some(frame)
    }

    fn discard_first(&mut self, path: Path, sink: &mut impl Sink<Q::Frame>) -> bool {
        self.pop(path).map(|frame| sink.discard(frame)).is_some()
    }
}
