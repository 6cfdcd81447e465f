// SPDX-License-Identifier: GPL-2.0

//! Every number that tunes measurement, with its reason.

use crate::units::{Duration, Rate, Share};

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

const fn us(count: u64) -> Duration {
    Duration::from_micros(count)
}

// What measurement costs

/// The share of the link that markers take in clear weather...
pub(super) const MARKERS: Share = Share::new(7, 1000);
/// ...and in a fade, when trains take a share too.
pub(super) const MARKERS_IN_A_FADE: Share = Share::new(42, 10_000);
/// That share, without their scouts.
pub(super) const TRAINS: Share = Share::new(25, 10_000);
/// A lightly loaded radio may have faded unnoticed, so its rate counts as no more than this many
/// times its load. Fewer would delay the news of a fall to 10 Mbit/s past its target.
pub(super) const ASSURED_IN_LOADS: u64 = 2;
/// A quiet one counts as this, so that a marker comes every 24 ms to meet a load that starts.
pub(super) const LEAST_ASSURED: Rate = Rate::from_kbit(4000);
/// The time constant of that load, which spans the pauses between bursts.
pub(super) const LOAD_MEMORY: Duration = ms(50);
/// All markers, trains and receipts together, with those that follow up a suspicion.
pub(super) const BUDGET: Share = Share::new(9, 1000);
/// How much of that budget may be spent ahead. It pays for two sets of trains.
pub(super) const CREDIT: Duration = ms(2000);
/// So much of the credit must be left for a further train: what one costs.
pub(super) const CREDIT_TO_FOLLOW_UP: Share = Share::percent(12);
/// So much for quicker markers, which must leave enough for a set of trains.
pub(super) const CREDIT_TO_HURRY: Share = Share::percent(55);
/// The quickest pace of markers. A 10% overload needs several such steps to stand out anyway.
pub(super) const SHORTEST_INTERVAL: Duration = us(2500);
/// The slowest, which is also the pace while nothing answers.
pub(super) const LONGEST_INTERVAL: Duration = ms(100);
/// How long markers keep the quickest pace after a late one. A fall shows itself within it.
pub(super) const HURRY: Duration = ms(30);
/// A marker that leaves later than this may be missed at the far end through no fault of the hop.
pub(super) const PUNCTUAL_WITHIN: Duration = ms(1);

// The far end

/// The far end sends at most one receipt in this time, on average. That is more than markers at
/// the quickest pace need, and keeps a flood of them from crowding out the continuity checks.
pub(super) const RECEIPT_GAP: Duration = ms(1);
/// It may send so many at once, since a rise lets a whole buffer of late markers out together.
pub(super) const RECEIPT_BURST: u64 = 32;
/// How often a marker asks for an answer although it is on time.
pub(super) const ASK_EVERY: Duration = ms(250);
/// The far end is lost after this long without an answer. That allows for two lost answers, and
/// for a full buffer of 200 ms each way.
pub(super) const LOST_AFTER: Duration = ms(1200);
/// How many answers show how much a hop's delay varies, before any is acted on.
pub(super) const WARM_UP_ANSWERS: u8 = 24;
/// How many receipts are sent about one overdue marker. They span at least 40 ms.
pub(super) const OVERDUE_RECEIPTS: u8 = 16;

// The usual delay

/// The usual delay is the least in this span and the one before. Clocks that differ by 100 ppm
/// drift apart by 0.2 ms in both.
pub(super) const BASELINE_SPAN: Duration = ms(1000);
/// No step between two delays counts for more than this at first, so that one stall blinds nothing.
pub(super) const LONGEST_FIRST_STEP: Duration = ms(5);
/// The weight of a new step between two delays in their mean, as in RFC 3550.
pub(super) const STEP_WEIGHT: u64 = 16;
/// Delays that are spread evenly differ by at most three mean steps, so four leave a margin.
pub(super) const STEPS_OF_NOISE: u64 = 4;
/// What that drift and a card's interrupt moderation add to any delay.
pub(super) const LEAST_NOISE: Duration = us(200);
/// So much of the noise comes from waiting behind a frame, in frames, and is no jitter.
pub(super) const NOISE_OF_FRAMES: Share = Share::new(3, 2);
/// On a hop that loses many frames, more noise than this is a buffer that fills and empties. It is
/// half of the smallest buffer that is provided for.
pub(super) const MOST_NOISE_WITH_LOSS: Duration = us(2000);

// Finding a fall

/// No backlog counts until it has been this long, even on a hop that has shown no jitter so far.
pub(super) const LEAST_BACKLOG: Duration = us(1500);
/// Jitter that keeps frames in order spreads them several times as far as neighbours differ. The
/// least backlog grows by so many jitters...
pub(super) const BACKLOG_IN_JITTERS: u64 = 4;
/// ...up to this, which a buffer of 5 ms still exceeds.
pub(super) const LEAST_BACKLOG_WITH_JITTER: Duration = ms(3);
/// The shortest busy time over which a rate is taken...
pub(super) const LEAST_BUSY: Duration = ms(4);
/// ...and it must also be this many times the jitter, which bounds the error.
pub(super) const BUSY_IN_JITTERS: u64 = 10;
/// A rate that replaces another of the same fall is in less haste, and should be the better one.
pub(super) const BUSY_IN_JITTERS_TO_REFINE: u64 = 20;
/// The fewest frames over which a rate is taken. Fewer do not show whether the radio was busy.
pub(super) const LEAST_FRAMES: u32 = 5;
/// A rate is taken afresh after this much busy time, so that an old one does not hide a new one.
pub(super) const LONGEST_BUSY: Duration = ms(100);
/// A busy radio leaves no gap longer than its longest frame, apart from jitter. The deeper its
/// backlog, the less likely it has rested, so the gap may also be longer by this share of that...
pub(super) const GAP_SLACK_IN_DEPTH: Share = Share::new(1, 4);
/// ...up to this share of a frame.
pub(super) const MOST_GAP_SLACK: Share = Share::new(1, 2);
/// Bursts of backlog belong together if they are no further apart than this.
pub(super) const BURSTS_WITHIN: Duration = ms(50);
/// Loss is heavy from so many frames on, which chance does not take at once...
pub(super) const HEAVY_LOSS_FRAMES: i64 = 6;
/// ...if they are at least this share of all.
pub(super) const HEAVY_LOSS: Share = Share::percent(2);
/// A marker may be overdue because it was lost. For so many stretches in a row, four must be.
pub(super) const OVERDUE_STRETCHES: u8 = 2;
/// How long the shaper takes to follow a new rate. Markers sent before then show the old overload.
pub(super) const SHAPER_DELAY: Duration = ms(2);
/// A new rate that differs by less than this is not worth a change.
pub(super) const WORTH_A_CHANGE: Share = Share::percent(1);
/// So many pauses in a row let a buffer drain that has been full from the start. At 5 Mbit/s,
/// where each is shorter than a frame, four can leave too little lag to count as a backlog.
pub(super) const HUSHES: u8 = 8;
/// They are tried again after this long...
pub(super) const HUSH_GAP: Duration = ms(500);
/// ...which doubles this often, to 16 s, on a hop that is merely lossy.
pub(super) const HUSH_DOUBLINGS: u8 = 5;

// Finding a rise

/// How long a train holds the link. It fits a buffer of 5 ms, and delays a check by less than
/// one interval of 3.33 ms.
pub(super) const TRAIN_TIME: Duration = ms(2);
/// It holds the link for no more than this share of the quickest session's detection time.
pub(super) const TRAIN_IN_DETECTION: Share = Share::new(1, 5);
/// The fewest probes in a train.
pub(super) const FEWEST_PROBES: u64 = 4;
/// The most, which bounds the time in the timer and the room in the queue. It is 2 ms at 790 Mbit/s.
pub(super) const MOST_PROBES: u64 = 128;
/// The shaper charges a probe as a short frame. The shortest probe costs this many of those, so
/// that a train leaves at more than twice the shaper's rate.
pub(super) const SHORTEST_PROBE: Share = Share::new(9, 4);
/// The longest probe, which every radio carries.
pub(super) const LONGEST_PROBE: u64 = 1514;
/// The part of a train that is not timed. It uses up whatever burst the radio allows.
pub(super) const RUN_UP: Share = Share::new(1, 3);
/// A scout of this share of a train goes first. It fits a buffer of 5 ms after a tenfold fall.
pub(super) const SCOUT: Share = Share::new(1, 5);
/// How long after a train the next needs no scout. It covers a follow-up at the slowest pace.
pub(super) const VOUCHED_FOR: Duration = ms(150);
/// The time between trains while they differ from the rate that is believed.
pub(super) const FOLLOW_UP: Duration = ms(40);
/// They differ if they are off by more than this.
pub(super) const SURPRISE: Share = Share::percent(3);
/// The numbers of trains that are judged together. A few show a step, and many see through jitter.
pub(super) const SET_SIZES: [usize; 4] = [4, 8, 16, MOST_TRAINS];
/// The largest of those.
pub(super) const MOST_TRAINS: usize = 32;
/// The mean of n trains is right within this many n-ths of their range. For each size of set, that
/// is at least three and a half standard errors.
pub(super) const MARGIN_IN_RANGES: u64 = 5;
/// The weight of one train in the scatter. A large step counts for half at once, since the first
/// few trains must show that a hop has jitter.
pub(super) const SCATTER_WEIGHT: u64 = 4;
/// A train is right within this many scatters, which is three standard deviations.
pub(super) const MARGIN_IN_SCATTERS: u64 = 5;
/// A margin within this share is narrow enough to say that the radio is back at its nominal rate.
pub(super) const NARROW_MARGIN: Share = Share::percent(5);
/// A train that arrives more than twice as fast as the believed rate is too short to time well.
/// The rate then rises to half of what it shows, by a factor from 2 to this.
pub(super) const LARGEST_RISE: u64 = 4;
/// The hop has slowed a train that takes this much longer to arrive than it took to send.
pub(super) const STRETCHED: Share = Share::new(5, 4);
/// A measured rate is dropped when no train has met a limit for this long. A host that cannot send
/// faster than its radio would otherwise never see the fade end.
pub(super) const UNCONFIRMED_FOR: Duration = ms(30_000);
