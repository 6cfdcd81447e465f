// SPDX-License-Identifier: GPL-2.0

//! The LSPs that pass the port and are not managed.
//!
//! Frames fill this without a lock, and nothing is gated on its word, so a race can at worst list
//! an LSP late or twice. Times are whole seconds, so that a busy LSP's entry is rarely written.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU32, AtomicU64};

use knet::{Result, Vec};
use proto::balance::frame::Message;
use proto::balance::key::Key;
use proto::balance::uapi::{Gateable, MAX_SEEN};
use proto::balance::PROTECTION_MEMORY;
use proto::time::{Nanos, SECOND};

/// Four places for each LSP that is listed, so that a short search finds a free one.
const PLACE_BITS: u32 = MAX_SEEN.ilog2() + 2;
const SEARCH: usize = 8;
/// How long a sighting counts, and how long one of PSC does, which may be as rare as once a minute.
const MEMORY_S: u32 = 60;
const PSC_MEMORY_S: u32 = (PROTECTION_MEMORY.as_nanos() / SECOND) as u32;
/// The time of an entry that one CPU is filling.
const CLAIMED: u32 = u32::MAX;

#[derive(Default)]
struct Entry {
    key: [AtomicU64; 2],
    first: AtomicU32,
    /// When the last frame passed, and the last of each kind of OAM; 0 for never.
    last: AtomicU32,
    bfd: AtomicU32,
    psc: AtomicU32,
    other_oam: AtomicU32,
}

/// One LSP that has been seen.
pub(crate) struct Sighting {
    pub(crate) key: Key,
    pub(crate) gateable: Gateable,
    pub(crate) first: Nanos,
    pub(crate) last: Nanos,
}

pub(crate) struct Seen {
    entries: Vec<Entry>,
    /// The monotonic clock in seconds, plus [`PSC_MEMORY_S`] so that 0 is long ago.
    clock: AtomicU32,
}

fn touch(time: &AtomicU32, now: u32) {
    if time.load(Relaxed) != now {
        time.store(now, Relaxed);
    }
}

fn is_recent(time: u32, now: u32) -> bool {
    now.saturating_sub(time) < MEMORY_S
}

impl Entry {
    fn key(&self) -> Key {
        Key::from_bits([self.key[0].load(Relaxed), self.key[1].load(Relaxed)])
    }

    /// Takes the entry over for `key`, unless another CPU has done so since it read `last`.
    #[cold]
    fn claim(&self, key: Key, last: u32, now: u32) -> Option<&Self> {
        (self.last.compare_exchange(last, CLAIMED, Acquire, Relaxed)).ok()?;
        for (word, bits) in self.key.iter().zip(key.to_bits()) {
            word.store(bits, Relaxed);
        }
        for time in [&self.bfd, &self.psc, &self.other_oam] {
            time.store(0, Relaxed);
        }
        self.first.store(now, Relaxed);
        self.last.store(now, Release);
        Some(self)
    }

    fn sighting(&self, now: u32) -> Option<Sighting> {
        let last = self.last.load(Acquire);
        if last == CLAIMED || !is_recent(last, now) {
            return None;
        }
        let key = self.key();
        let had = |time: &AtomicU32| is_recent(time.load(Relaxed), now);
        let nanos = |time: u32| Nanos::from(time.saturating_sub(PSC_MEMORY_S)) * SECOND;
        let had_psc = now.saturating_sub(self.psc.load(Relaxed)) < PSC_MEMORY_S;
        Some(Sighting {
            key,
            gateable: match (had_psc, had(&self.bfd), had(&self.other_oam)) {
                (true, ..) => Gateable::Protection,
                (_, true, _) if key.labels().next().is_none() => Gateable::LabelPopped,
                (_, true, _) => Gateable::Yes,
                (.., true) => Gateable::OtherOam,
                _ => Gateable::NoCc,
            },
            first: nanos(self.first.load(Relaxed)),
            last: nanos(last),
        })
    }
}

impl Seen {
    pub(crate) fn new(now: Nanos) -> Result<Self> {
        let seen = Self {
            entries: Vec::from_fn((1 << PLACE_BITS) + SEARCH, |_| Entry::default())?,
            clock: AtomicU32::new(0),
        };
        seen.set_clock(now);
        Ok(seen)
    }

    /// Reading the real clock would cost a frame more than all the rest.
    pub(crate) fn set_clock(&self, now: Nanos) {
        touch(
            &self.clock,
            ((now / SECOND) as u32).saturating_add(PSC_MEMORY_S),
        );
    }

    fn near(&self, key: Key) -> impl Iterator<Item = &Entry> {
        let rest = self.entries.get(key.place(PLACE_BITS)..);
        rest.unwrap_or_default().iter().take(SEARCH)
    }

    /// Notes a frame of the LSP with this key: data, or a message of its own OAM.
    pub(crate) fn note(&self, key: Key, message: Option<Message>) {
        let now = self.clock.load(Relaxed);
        let mut free = None;
        let known = self.near(key).find(|entry| {
            let last = entry.last.load(Acquire);
            let recent = is_recent(last, now);
            free = free.or((!recent).then_some((*entry, last)));
            recent && entry.key() == key
        });
        let claim = || free.and_then(|(entry, last)| entry.claim(key, last, now));
        let Some(entry) = known.or_else(claim) else {
            return;
        };
        touch(&entry.last, now);
        match message {
            Some(Message::Bfd(_)) => touch(&entry.bfd, now),
            Some(Message::Psc) => touch(&entry.psc, now),
            Some(Message::Other) => touch(&entry.other_oam, now),
            None => {}
        }
    }

    pub(crate) fn get(&self, key: Key) -> Option<Sighting> {
        let now = self.clock.load(Relaxed);
        let mut sightings = self.near(key).filter_map(|entry| entry.sighting(now));
        sightings.find(|sighting| sighting.key == key)
    }

    /// Each sighting from the place `from` on, with its place.
    pub(crate) fn from(&self, from: usize) -> impl Iterator<Item = (usize, Sighting)> + '_ {
        let now = self.clock.load(Relaxed);
        let entries = self.entries.iter().enumerate().skip(from);
        entries.filter_map(move |(place, entry)| Some((place, entry.sighting(now)?)))
    }
}
