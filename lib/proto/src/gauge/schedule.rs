// SPDX-License-Identifier: GPL-2.0

//! What the near end sends, and when, so that all of it stays within its share of the link.

use super::outlook::{Outlook, Sender};
use super::tuning::{
    ASK_EVERY, ASSURED_IN_LOADS, BUDGET, CREDIT, CREDIT_TO_FOLLOW_UP, CREDIT_TO_HURRY,
    FEWEST_PROBES, FOLLOW_UP, HURRY, HUSHES, HUSH_DOUBLINGS, HUSH_GAP, LEAST_ASSURED, LOAD_MEMORY,
    LONGEST_INTERVAL, LONGEST_PROBE, MARKERS, MARKERS_IN_A_FADE, MOST_PROBES, PUNCTUAL_WITHIN,
    RUN_UP, SCOUT, SHORTEST_INTERVAL, SHORTEST_PROBE, TRAINS, TRAIN_IN_DETECTION, TRAIN_TIME,
    VOUCHED_FOR,
};
use crate::time::Nanos;
use crate::units::{Duration, Instant, Rate, Share};
use crate::wire::eth::{Header, MIN_FRAME_LEN};
use crate::wire::measure::{Marker, Purpose, Receipt, Transit};

/// One frame of a [`Batch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    /// What it says.
    pub marker: Marker,
    /// The length to pad it to.
    pub len: u16,
    /// The length that the shaper is to charge for it. A train's last probe pays for all, so the
    /// train leaves at once, and the data then waits in our queue and not in the radio's.
    pub charge: u32,
}

/// Frames to send one after the other, ahead of data: one marker, or a train of probes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Batch {
    last: Piece,
    count: u64,
    taken: u64,
    /// How long they will wait for the port's own OAM, which is no delay of the radio's.
    wait: Duration,
}

impl Batch {
    /// The next frame, which is to be sent at once.
    pub fn take(&mut self, now: Nanos) -> Option<Piece> {
        let index = Some(self.taken).filter(|&index| index < self.count)?;
        self.taken += 1;
        let (purpose, charge) = match index {
            _ if self.taken == self.count => (self.last.marker.purpose, self.last.charge),
            _ if index == RUN_UP.of(self.count) => (Purpose::Start, MIN_FRAME_LEN as u32),
            _ => (Purpose::Fill, MIN_FRAME_LEN as u32),
        };
        let marker = Marker {
            purpose,
            sent: now.saturating_add(self.wait.as_nanos()),
            ..self.last.marker
        };
        Some(Piece {
            marker,
            charge,
            ..self.last
        })
    }
}

/// How the far end has been answering.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Contact {
    None,
    WarmingUp,
    /// Markers are on time, so a train would find the radio's buffer empty.
    Calm,
    Late,
}

/// What the port says of itself, and the bar for the next marker.
#[derive(Clone, Copy, Debug)]
pub(super) struct Occasion {
    pub(super) contact: Contact,
    pub(super) sender: Sender,
    pub(super) bar: Transit,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Schedule {
    pub(super) next: Instant,
    sent_at: Instant,
    /// When the shaper will have been paid for the latest train or pause.
    held_until: Instant,
    /// When the latest marker left that was not sent on time.
    late_until: Instant,
    /// What the port had sent at the latest batch, and its mean load.
    sent_bytes: u64,
    load: Rate,
    /// The rate of which markers take their share. Only in a fade do trains vouch for all of it.
    assured: Rate,
    ask_at: Instant,
    train_at: Instant,
    hurry_until: Instant,
    hushes_left: u8,
    hush_at: Instant,
    hushes_in_vain: u8,
    /// The most that the latest train showed the radio to carry, and until when that counts.
    vouched: (Rate, Instant),
    /// Whether the latest train was only a scout.
    pub(super) is_scouting: bool,
    /// When all that has been sent will have been paid for out of the budget.
    spent_until: Instant,
}

/// How long it takes until `share` of a rate has paid for `cost` bytes.
fn earned_in(cost: u64, share: Share, rate: Rate) -> Duration {
    rate.time_for(cost) * share.inverse()
}

fn hold_time(outlook: &Outlook) -> Duration {
    TRAIN_TIME.min(outlook.detection * TRAIN_IN_DETECTION)
}

impl Schedule {
    fn pay(&mut self, now: Instant, cost: u64) {
        let paid = self.spent_until.max(now) + earned_in(cost, BUDGET, self.assured);
        self.spent_until = paid.min(now + CREDIT);
    }

    /// Charges a receipt that has come, since the other direction's take as much of this one.
    pub(super) fn pay_for_a_receipt(&mut self, now: Instant, outlook: &Outlook) {
        self.pay(now, outlook.cost((Header::LEN + Receipt::LEN) as u64));
    }

    /// Whether this share of the credit is left.
    fn has_credit(&self, now: Instant, share: Share) -> bool {
        self.spent_until <= now + CREDIT * share.rest()
    }

    /// Whether the marker that was promised for a time did leave then, and all since.
    pub(super) fn was_punctual(&self, now: Instant, promised: Instant) -> bool {
        promised > self.late_until && now <= self.next + PUNCTUAL_WITHIN
    }

    /// Sends the next markers sooner, since one was late.
    pub(super) fn hurry(&mut self, now: Instant) {
        if self.has_credit(now, CREDIT_TO_HURRY) {
            self.hurry_until = now + HURRY;
            self.next = (self.next).min((self.sent_at + SHORTEST_INTERVAL).max(self.held_until));
        }
    }

    /// Takes note of whether the hop loses many frames although markers are on time. The radio's
    /// buffer may then have been full all along, which a few pauses in the data would show.
    pub(super) fn hush_if(&mut self, now: Instant, is_lossy: bool) {
        if !is_lossy {
            self.hushes_in_vain = 0;
        } else if now >= self.hush_at {
            (self.hushes_left, self.hush_at) =
                (HUSHES, now + HUSH_GAP.doubled(self.hushes_in_vain));
            self.hushes_in_vain = (self.hushes_in_vain + 1).min(HUSH_DOUBLINGS);
        }
    }

    /// Takes note that a train has arrived at no more than this rate. One that was a scout, or that
    /// was surprising, calls for another.
    pub(super) fn train_arrived(&mut self, now: Instant, at_most: Rate, is_surprising: bool) {
        self.vouched = (at_most, now + VOUCHED_FOR);
        if self.is_scouting {
            self.train_at = now;
        } else if is_surprising && self.has_credit(now, CREDIT_TO_FOLLOW_UP) {
            self.train_at = self.train_at.min(now + FOLLOW_UP);
        }
    }

    /// Takes note of a new rate, which gets a budget of its own.
    pub(super) fn rate_changed(&mut self, now: Instant) {
        self.spent_until = now;
        self.train_at = self.train_at.min(now + FOLLOW_UP);
    }

    /// What is to be sent now, once `next` has come.
    pub(super) fn batch(&mut self, now: Instant, occasion: &Occasion, outlook: &Outlook) -> Batch {
        let (least_cost, sender) = (outlook.cost(0), &occasion.sender);
        let wait = outlook.wait_in(sender);
        if now + wait > self.next + PUNCTUAL_WITHIN {
            self.late_until = now + wait;
        }
        let (purpose, count, len) = self.choose(now, occasion, outlook);
        let cost = match purpose {
            Purpose::Hush => (outlook.shaped.bytes_in(hold_time(outlook)))
                .clamp(least_cost, MOST_PROBES * outlook.cost(LONGEST_PROBE)),
            _ => count * outlook.cost(len),
        };
        let held = outlook.shaped.time_for(cost);
        let share = if outlook.wants_a_rise {
            MARKERS_IN_A_FADE
        } else {
            MARKERS
        };
        self.weigh_the_load(now, sender, outlook);
        let interval = match (purpose, occasion.contact) {
            (Purpose::Hush, _) => held,
            (_, Contact::None) => LONGEST_INTERVAL,
            (_, Contact::WarmingUp) => earned_in(least_cost, share, outlook.shaped),
            _ if now < self.hurry_until => SHORTEST_INTERVAL,
            _ => earned_in(least_cost, share, self.assured),
        };
        // A marker that had to wait for a train's charge would seem late.
        let interval = interval
            .clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL)
            .max(held);
        (self.sent_at, self.held_until, self.next) = (now, now + held, now + interval);
        if occasion.contact != Contact::WarmingUp {
            self.pay(now, count * outlook.cost(len));
        }
        if purpose == Purpose::End {
            self.train_at = now + earned_in(cost, TRAINS, outlook.shaped);
        }
        let marker = Marker {
            purpose,
            sent: now.as_nanos(),
            sent_frames: (sender.sent_frames).wrapping_add(sender.waiting_frames),
            bar: occasion.bar,
            next: interval.as_nanos(),
        };
        let unpaid = cost.saturating_sub((count - 1) * least_cost + outlook.overhead_bytes);
        let last = Piece {
            marker,
            len: len as u16,
            charge: unpaid.try_into().unwrap_or(u32::MAX),
        };
        Batch {
            last,
            count,
            taken: 0,
            wait,
        }
    }

    /// Works out the assured rate. A load that starts counts at once, and one that stops by and by.
    fn weigh_the_load(&mut self, now: Instant, sender: &Sender, outlook: &Outlook) {
        let earlier = core::mem::replace(&mut self.sent_bytes, sender.sent_bytes);
        let span = (now - self.sent_at).max(SHORTEST_INTERVAL);
        let latest = Rate::carrying(sender.sent_bytes.saturating_sub(earlier), span);
        let weight = Share::new(span.min(LOAD_MEMORY).as_nanos(), LOAD_MEMORY.as_nanos());
        self.load = self.load * weight.rest() + latest * weight;
        let by_load = (self.load.max(latest / 2) * ASSURED_IN_LOADS).max(LEAST_ASSURED);
        self.assured = match outlook.wants_a_rise {
            true => outlook.shaped,
            false => outlook.shaped.min(by_load),
        };
    }

    /// The purpose of the last frame, how many frames there are, and how long each is.
    fn choose(
        &mut self,
        now: Instant,
        occasion: &Occasion,
        outlook: &Outlook,
    ) -> (Purpose, u64, u64) {
        let is_warm = matches!(occasion.contact, Contact::Calm | Contact::Late);
        let purpose = if is_warm && self.hushes_left > 0 {
            self.hushes_left -= 1;
            Purpose::Hush
        } else if !is_warm || now >= self.ask_at {
            self.ask_at = now + ASK_EVERY;
            Purpose::Ask
        } else if occasion.contact == Contact::Calm && outlook.wants_a_rise && now >= self.train_at
        {
            let (count, len) = self.train(now, occasion.sender.longest_frame, outlook);
            return (Purpose::End, count, len);
        } else {
            Purpose::Watch
        };
        (purpose, 1, MIN_FRAME_LEN as u64)
    }

    /// The number of probes in the next train, and their length.
    fn train(&mut self, now: Instant, longest_frame: u32, outlook: &Outlook) -> (u64, u64) {
        // The radio may have slowed further unnoticed, and a whole train would overflow its buffer.
        self.is_scouting = now >= self.vouched.1;
        let rate = match self.is_scouting {
            true => outlook.shaped * SCOUT,
            false => outlook.shaped.min(self.vouched.0),
        };
        let cost = rate.bytes_in(hold_time(outlook));
        let longest = outlook.cost(LONGEST_PROBE.min(longest_frame.into()));
        let shortest = SHORTEST_PROBE.of(outlook.cost(0));
        // Many short probes let the run-up end closer to its share than a few long ones would.
        let count = (cost / longest).max((cost / shortest / 2).min(3 * FEWEST_PROBES));
        let count = count.clamp(FEWEST_PROBES, MOST_PROBES);
        let each = (cost / count).max(shortest).min(longest);
        (count, each.saturating_sub(outlook.overhead_bytes))
    }
}
