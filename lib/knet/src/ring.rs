// SPDX-License-Identifier: GPL-2.0

//! Events that wait to be told.
//!
//! A decision is made under a spin lock and must not wait for a console or a listener. So it
//! leaves its events in a ring, from which a work item takes them.

use crate::{Result, Vec};

/// A queue of fixed size, which numbers its events. Only [`EventRing::new`] allocates.
pub struct EventRing<T> {
    /// The `len` places from `first` on, round the end, are filled.
    places: Vec<Option<T>>,
    first: usize,
    len: usize,
    number: u64,
}

impl<T> EventRing<T> {
    /// A ring with room for that many events. Sleeps.
    pub fn new(room: usize) -> Result<Self> {
        Ok(Self {
            places: Vec::from_fn(room, |_| None)?,
            first: 0,
            len: 0,
            number: 0,
        })
    }

    /// Whether nothing waits.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of the latest event, or 0 before the first.
    pub fn last_number(&self) -> u64 {
        self.number
    }

    /// Adds what `make` makes of the next number, and says whether there was room. An event that
    /// finds none is still made and numbered, so that a listener sees the gap.
    pub fn push(&mut self, make: impl FnOnce(u64) -> T) -> bool {
        self.push_and_show(make, |_| ())
    }

    /// The same, and lets `show` see the event whether or not it is kept.
    #[inline(always)]
    pub fn push_and_show(&mut self, make: impl FnOnce(u64) -> T, show: impl FnOnce(&T)) -> bool {
        self.number = self.number.wrapping_add(1);
        let room = self.places.len();
        if self.len == room {
            show(&make(self.number));
            return false;
        }
        // It is made in its place, since a decision may have a thousand.
        show(self.places[(self.first + self.len) % room].insert(make(self.number)));
        self.len += 1;
        true
    }

    /// Takes the oldest event.
    pub fn pop(&mut self) -> Option<T> {
        let event = self.places.get_mut(self.first)?.take()?;
        (self.first, self.len) = ((self.first + 1) % self.places.len(), self.len - 1);
        Some(event)
    }
}
