// SPDX-License-Identifier: GPL-2.0

//! Many deadlines behind one timer.

use core::ops::Range;
use core::sync::atomic::Ordering::{AcqRel, Relaxed};
use core::sync::atomic::{AtomicU32, AtomicU64};

use crate::time::{Nanos, NEVER};

/// When something is to be done. A timer is set for the end; if it fires within the window for
/// another reason, the thing is done then, and so one interrupt serves many sessions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// Not before this.
    pub opens: Nanos,
    /// Not after this.
    pub due: Nanos,
}

impl Window {
    /// Nothing is to be done.
    pub const NEVER: Self = Self::at(NEVER);

    /// Exactly then.
    #[inline]
    pub const fn at(time: Nanos) -> Self {
        Self {
            opens: time,
            due: time,
        }
    }

    /// When the first of two things is to be done.
    #[inline]
    pub fn or(self, other: Self) -> Self {
        Self {
            opens: self.opens.min(other.opens),
            due: self.due.min(other.due),
        }
    }
}

/// The next of a series of numbers whose upper bits pass for random.
#[inline]
pub const fn roll(dice: u32) -> u32 {
    dice.wrapping_mul(747_796_405).wrapping_add(1)
}

/// A [`Window`] that is read and written without a lock.
#[derive(Debug)]
struct Slot {
    opens: AtomicU64,
    due: AtomicU64,
}

impl Slot {
    const fn idle() -> Self {
        Self {
            opens: AtomicU64::new(NEVER),
            due: AtomicU64::new(NEVER),
        }
    }

    #[inline]
    fn get(&self) -> Window {
        Window {
            opens: self.opens.load(Relaxed),
            due: self.due.load(Relaxed),
        }
    }

    /// The two halves may be of different windows. Even so, what is due has opened.
    #[inline]
    fn is_open(&self, now: Nanos) -> bool {
        self.opens.load(Relaxed) <= now || self.due.load(Relaxed) <= now
    }

    #[inline]
    fn set(&self, window: Window) {
        self.opens.store(window.opens, Relaxed);
        self.due.store(window.due, Relaxed);
    }

    /// Whoever clears the slot after this sees all that was written before it.
    fn hasten(&self, window: Window) {
        self.opens.fetch_min(window.opens, AcqRel);
        self.due.fetch_min(window.due, AcqRel);
    }

    fn clear(&self) {
        self.opens.swap(NEVER, AcqRel);
        self.due.swap(NEVER, AcqRel);
    }
}

/// An element of an [`Agenda`]'s storage: some items that are looked at together.
#[derive(Debug)]
pub struct Row {
    /// No later than any of the slots, except while the row is being served.
    first: Slot,
    dice: AtomicU32,
    slots: [Slot; Self::LEN],
}

impl Row {
    /// The items of a row, and so the most that fall into step. That many share the cost of an
    /// interrupt well, and two frames from each are as many as a CPU's cache of buffers keeps.
    pub const LEN: usize = 24;

    /// A row in which nothing is due. Each row needs a `seed` of its own.
    pub const fn idle(seed: u32) -> Self {
        Self {
            first: Slot::idle(),
            dice: AtomicU32::new(seed),
            slots: [const { Slot::idle() }; Self::LEN],
        }
    }

    /// Serves those of `items` that have opened, which are all of this row. It gives the first that
    /// was refused, if one was.
    #[inline(never)]
    fn serve(&self, items: Range<usize>, server: &mut impl Server) -> Option<usize> {
        self.first.clear();
        let slots = self
            .slots
            .get(items.start % Self::LEN..)
            .unwrap_or_default();
        let refused = (items.zip(slots))
            .find(|(item, slot)| slot.is_open(server.now()) && !server.serve(*item))
            .map(|(item, _)| item);
        let windows = self.slots.iter().map(Slot::get);
        self.first.hasten(windows.fold(Window::NEVER, Window::or));
        if refused.is_none() {
            self.dice.store(roll(self.dice.load(Relaxed)), Relaxed);
        }
        refused
    }
}

/// Whoever does what an [`Agenda`] has due.
pub trait Server {
    /// The time, as it was last read.
    fn now(&self) -> Nanos;

    /// Does an item, and gives it its next window. `false` says that it can do no more in this run,
    /// and has not done this one.
    fn serve(&mut self, item: usize) -> bool;
}

/// A window for each of a fixed number of items. Any CPU may book one, with no lock.
///
/// The items are not kept in order, which would cost more than serving one. Each row knows only its
/// first window, and is read through when that has opened. This pays because a row's periodic items
/// fall into step: see [`Agenda::dice`].
#[derive(Clone, Copy)]
pub struct Agenda<'a>(pub &'a [Row]);

impl Agenda<'_> {
    /// Gives an item another window.
    pub fn book(self, item: usize, window: Window) {
        self.rebook(item, window);
        if let Some(row) = self.0.get(item / Row::LEN) {
            row.first.hasten(window);
        }
    }

    /// The same, more cheaply, for the item that is being served.
    #[inline]
    pub fn rebook(self, item: usize, window: Window) {
        let row = self.0.get(item / Row::LEN);
        if let Some(slot) = row.and_then(|row| row.slots.get(item % Row::LEN)) {
            slot.set(window);
        }
    }

    /// A random number that an item shares with those of its row that are served in the same run.
    /// Items that draw their jitter from it stay together once their windows have met.
    #[inline]
    pub fn dice(self, item: usize) -> u32 {
        (self.0.get(item / Row::LEN)).map_or(0, |row| row.dice.load(Relaxed))
    }

    /// When the next run is due. That is too early if an item has been put off since the last.
    pub fn due(self) -> Nanos {
        let dues = self.0.iter().map(|row| row.first.due.load(Relaxed));
        dues.fold(NEVER, Nanos::min)
    }

    /// Serves the items whose windows have opened, going round. It gives the `from` of the next run,
    /// so that none starves. One run at a time may be made.
    #[inline]
    pub fn run(self, from: usize, server: &mut impl Server) -> usize {
        // A row that was left unfinished goes on first.
        let next_row = from.div_ceil(Row::LEN).saturating_mul(Row::LEN);
        if let Some(refused) = self.serve(from..next_row, server) {
            return refused;
        }
        let from = self.beginning(next_row, server.now());
        (self.serve(from..usize::MAX, server))
            .or_else(|| self.serve(0..from, server))
            .unwrap_or(0)
    }

    /// The next row that is due goes ahead of those that have only opened, since a run may have room
    /// for just one.
    #[inline]
    fn beginning(self, from: usize, now: Nanos) -> usize {
        let is_due = |row: &Row| row.first.due.load(Relaxed) <= now;
        let (before, after) = (self.0.split_at_checked(from / Row::LEN)).unwrap_or_default();
        let ahead = after.iter().position(is_due).map(|row| before.len() + row);
        (ahead.or_else(|| before.iter().position(is_due))).map_or(from, |row| row * Row::LEN)
    }

    /// Gives the first item that was refused, if one was.
    #[inline]
    fn serve(self, items: Range<usize>, server: &mut impl Server) -> Option<usize> {
        let mut start = items.start;
        while let Some(row) = self.0.get(start / Row::LEN).filter(|_| start < items.end) {
            let end = (start / Row::LEN + 1) * Row::LEN;
            if row.first.is_open(server.now()) {
                if let Some(refused) = row.serve(start..end.min(items.end), server) {
                    return Some(refused);
                }
            }
            start = end;
        }
        None
    }
}
