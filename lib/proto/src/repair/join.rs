// SPDX-License-Identifier: GPL-2.0

//! Where two streams of an LSP become one.

use super::buffer::{Buffer, Item, Queue};
use crate::time::{Nanos, NEVER};
use crate::wire::repair::{Address, After, Marker};

/// One of a join's two inputs, or of a fork's two outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    /// The LSP's own path.
    Home,
    /// The way round.
    Away,
}

/// What becomes of a frame at a join.
pub(super) enum Fate<F> {
    Passes(Item<F>),
    /// It was a marker for this join.
    Spent(F),
    Held,
}

/// What a join knows of itself, and the time.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) address: Address,
    pub(super) now: Nanos,
    pub(super) wait: Nanos,
}

/// A stream that waits for the other's end, or one that has ended.
#[derive(Clone, Copy)]
struct Pending {
    side: Side,
    /// What is waited for, or what has been seen.
    marker: After,
    until: Nanos,
}

impl Pending {
    fn is_met_by(self, ending: Self) -> bool {
        self.side != ending.side && (self.marker == After::Break || ending.marker == After::End)
    }
}

#[derive(Default)]
pub(super) struct Join<Q> {
    /// It is empty between calls, unless there is a `hold`.
    waiting: Buffer<Q>,
    /// The side that those frames have come from.
    waiting_side: Option<Side>,
    hold: Option<Pending>,
    ended: Option<Pending>,
}

impl<Q: Queue> Join<Q> {
    pub(super) fn len(&self) -> u32 {
        self.waiting.len()
    }

    pub(super) fn is_holding(&self) -> bool {
        self.hold.is_some()
    }

    /// When it next changes by itself. Until then it must see every frame.
    pub(super) fn due(&self) -> Nanos {
        let each = [self.hold, self.ended].into_iter().flatten();
        each.fold(NEVER, |due, pending| due.min(pending.until))
    }

    /// Forgets what is too old, and says whether a wait was in vain.
    pub(super) fn expire(&mut self, now: Nanos) -> bool {
        self.ended.take_if(|ended| now >= ended.until);
        self.hold.take_if(|hold| now >= hold.until).is_some()
    }

    /// Holds a side from now on, as if its stream had begun, unless it holds one already.
    pub(super) fn hold(&mut self, side: Side, place: Place) {
        if self.hold.is_none() {
            self.ended = None;
            self.begin(side, After::End, place);
        }
    }

    /// Stops waiting.
    pub(super) fn give_up(&mut self) {
        self.hold = None;
    }

    /// Takes a frame. Afterwards, call [`Join::released`] until it gives nothing.
    pub(super) fn offer(
        &mut self,
        side: Side,
        item: Item<Q::Frame>,
        place: Place,
    ) -> Fate<Q::Frame> {
        if self.hold.is_some_and(|hold| hold.side == side) {
            self.waiting.push(item);
            self.waiting_side = Some(side);
            return Fate::Held;
        }
        self.read(side, item, place)
    }

    /// The next frame that no longer waits.
    pub(super) fn released(&mut self, place: Place) -> Option<Fate<Q::Frame>> {
        let side = self.waiting_side.filter(|_| self.hold.is_none())?;
        let item = self.waiting.pop()?;
        Some(self.read(side, item, place))
    }

    fn read(&mut self, side: Side, item: Item<Q::Frame>, place: Place) -> Fate<Q::Frame> {
        match item.marker {
            Some(Marker::Begin(to, after)) if to == place.address => self.begin(side, after, place),
            Some(Marker::End(to)) if to == place.address => self.end(side, After::End, place),
            Some(Marker::Break) if side == Side::Home => {
                self.end(side, After::Break, place);
                return Fate::Passes(item);
            }
            Some(_) => return Fate::Passes(item),
            None => {
                self.ended.take_if(|ended| ended.side == side);
                return Fate::Passes(item);
            }
        }
        Fate::Spent(item.frame)
    }

    /// A stream that begins while the other waits for it shows that its end was lost.
    fn begin(&mut self, side: Side, after: After, place: Place) {
        let hold = Pending {
            side,
            marker: after,
            until: place.now.saturating_add(place.wait),
        };
        let is_over = self.ended.take().is_some_and(|ended| hold.is_met_by(ended));
        let waits = after != After::Nothing && !is_over && self.hold.is_none();
        self.hold = waits.then_some(hold);
    }

    fn end(&mut self, side: Side, marker: After, place: Place) {
        let ending = Pending {
            side,
            marker,
            until: place.now.saturating_add(place.wait),
        };
        let was_awaited = self.hold.take_if(|hold| hold.is_met_by(ending)).is_some();
        // A break may be told twice, and says less than an end.
        let has_ended = self.ended.is_some_and(|ended| ended.marker == After::End);
        let is_news = !has_ended || marker != After::Break;
        if is_news && !was_awaited {
            self.ended = Some(ending);
        }
    }
}
