// SPDX-License-Identifier: GPL-2.0

//! The LSPs and VLANs that pass the port and are not managed.
//!
//! Frames fill this without a lock, and nothing is gated on its word, so a race can at worst list
//! an LSP late or twice. Times are whole seconds, so that a data frame writes only its count of bytes.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU32, AtomicU64};

use knet::{Result, Vec};
use proto::balance::frame::Outline;
use proto::balance::key::Key;
use proto::balance::message::{Message, Role, Scope};
use proto::balance::neighbours::Lead;
use proto::balance::uapi::{Gateable, MAX_SEEN};
use proto::balance::{Check, PROTECTION_MEMORY};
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
    checks: AtomicU32,
    psc: AtomicU32,
    other_oam: AtomicU32,
    bytes: AtomicU64,
    lead: Lead,
    /// The latest [`Check`] that speaks for it, packed, or 0.
    check: AtomicU64,
}

/// One LSP that has been seen.
pub(crate) struct Sighting {
    pub(crate) key: Key,
    pub(crate) gateable: Gateable,
    pub(crate) check: Option<Check>,
    pub(crate) cfm_level: Option<u8>,
    pub(crate) bytes: u64,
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
        for time in [&self.checks, &self.psc, &self.other_oam] {
            time.store(0, Relaxed);
        }
        self.bytes.store(0, Relaxed);
        self.check.store(0, Relaxed);
        self.lead.forget();
        self.first.store(now, Relaxed);
        self.last.store(now, Release);
        Some(self)
    }

    fn hear(&self, message: &Message, now: u32) {
        let is_own = match message.scope {
            Scope::Level(level) => self.lead.cfm_level(now) == Some(level),
            scope => scope == Scope::Lsp,
        };
        let time = match message.role {
            Role::Check(check) if self.lead.hear(message, now, false) => {
                self.check.store(check.to_bits(), Relaxed);
                &self.checks
            }
            Role::Companion if is_own => &self.checks,
            Role::Protection { .. } if is_own => &self.psc,
            _ => &self.other_oam,
        };
        touch(time, now);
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
        let check = Some(self.check.load(Relaxed)).filter(|&bits| bits != 0 && had(&self.checks));
        let check = check.map(Check::from_bits);
        Some(Sighting {
            key,
            gateable: match (had_psc, had(&self.checks), had(&self.other_oam)) {
                (true, ..) => Gateable::Protection,
                _ if check.is_some_and(|it| !it.protocol.is_mpls()) => Gateable::NoOtherRoute,
                (_, true, _) if key.labels().next().is_none() => Gateable::LabelPopped,
                (_, true, _) => Gateable::Yes,
                (.., true) => Gateable::OtherOam,
                _ => Gateable::NoCc,
            },
            check,
            cfm_level: self.lead.cfm_level(now),
            bytes: self.bytes.load(Relaxed),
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

    /// The time in seconds, from any start, as of the latest tick.
    #[inline]
    pub(crate) fn now_s(&self) -> u32 {
        self.clock.load(Relaxed)
    }

    /// Notes a frame that belongs to no managed service, with the control message in it if any.
    pub(crate) fn note(&self, outline: &Outline, message: Option<&Message>, cost: u64) {
        let message = message.filter(|_| outline.is_oam_of(outline.labels));
        let key = match outline.key {
            None => return,
            Some(key) if key == Key::default() => Key::PORT,
            Some(key) if message.is_some() => key,
            // Only OAM shows where in a stack an LSP ends, so data counts for the top label.
            Some(key) => key.shortened(1),
        };
        // Every port has some untagged frames, so only checks and MPLS OAM make it a service.
        let is_news = key != Key::PORT
            || message.is_some_and(|it| it.sustains_session() || it.scope == Scope::Lsp);
        let now = self.now_s();
        let mut free = None;
        let known = self.near(key).find(|entry| {
            let last = entry.last.load(Acquire);
            let recent = is_recent(last, now);
            free = free.or((!recent).then_some((*entry, last)));
            recent && entry.key() == key
        });
        let free = free.filter(|_| is_news);
        let claim = || free.and_then(|(entry, last)| entry.claim(key, last, now));
        let Some(entry) = known.or_else(claim) else {
            return;
        };
        touch(&entry.last, now);
        match message {
            Some(message) => entry.hear(message, now),
            None => drop(entry.bytes.fetch_add(cost, Relaxed)),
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
