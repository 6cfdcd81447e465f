// SPDX-License-Identifier: GPL-2.0

//! Many deadlines behind one timer.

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

/// An element of an [`Agenda`]'s storage.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    /// The heap's entry at this position.
    entry: Entry,
    /// Where in the heap the item with this number is.
    position: u16,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    window: Window,
    item: u16,
}

impl Cell {
    /// What the storage holds at `index` while nothing is due.
    pub const fn idle(index: u16) -> Self {
        Self {
            entry: Entry {
                window: Window::NEVER,
                item: index,
            },
            position: index,
        }
    }
}

/// A window for each of a fixed number of items, as a binary heap by due time.
pub struct Agenda<'a>(pub &'a mut [Cell]);

impl Agenda<'_> {
    /// The item that is due first.
    #[inline]
    pub fn first(&self) -> (u16, Window) {
        self.entry(0)
            .map_or((0, Window::NEVER), |entry| (entry.item, entry.window))
    }

    /// Gives an item another window.
    pub fn set(&mut self, item: u16, window: Window) {
        let Some(cell) = self.0.get(usize::from(item)) else {
            return;
        };
        let mut at = usize::from(cell.position);
        while let Some(above) = at.checked_sub(1).map(|before| before / 2) {
            match self.entry(above) {
                Some(parent) if parent.window.due > window.due => self.place(at, parent),
                _ => break,
            }
            at = above;
        }
        loop {
            let left = at.wrapping_mul(2).wrapping_add(1);
            let right = left.wrapping_add(1);
            let below = match self.due(right) < self.due(left) {
                true => right,
                false => left,
            };
            match self.entry(below) {
                Some(child) if child.window.due < window.due => self.place(at, child),
                _ => break,
            }
            at = below;
        }
        self.place(at, Entry { window, item });
    }

    #[inline]
    fn entry(&self, at: usize) -> Option<Entry> {
        self.0.get(at).map(|cell| cell.entry)
    }

    #[inline]
    fn due(&self, at: usize) -> Nanos {
        self.0.get(at).map_or(NEVER, |cell| cell.entry.window.due)
    }

    #[inline]
    fn place(&mut self, at: usize, entry: Entry) {
        if let Some(cell) = self.0.get_mut(at) {
            cell.entry = entry;
        }
        if let Some(cell) = self.0.get_mut(usize::from(entry.item)) {
            cell.position = at as u16;
        }
    }
}
