// SPDX-License-Identifier: GPL-2.0

//! Every number that tunes the balancer, with its reason. What an operator may set is a knob.
//!
//! A span that is compared with a sum of ticks stands a millisecond under its round value, so that
//! a timer's jitter does not make it last a whole tick longer.

use crate::units::{Duration, Rate, Share};

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

const fn secs(count: u64) -> Duration {
    Duration::from_secs(count)
}

// Frames

/// What a full Ethernet frame costs a radio, with its preamble, gap and checksum.
pub(super) const FULL_FRAME_BYTES: u64 = 1538;
/// The size of the frames in an observer's simulated queue: Ethernet's usual MTU.
pub(super) const SIMULATED_FRAME_BYTES: u64 = 1500;

// Ticks

/// The tick at the nominal rate, where loads are measured only to be ready for a fade.
pub(super) const SLOW_TICK: Duration = ms(50);
/// While nothing is in doubt, two readings of the LSPs are at least this far apart for each of them,
/// which caps their cost.
pub(super) const SLOW_TICK_PER_LSP: Duration = Duration::from_micros(100);
/// How long every tick reads the LSPs after the queue has stood. Elastic traffic is known by the
/// queue's lows, which must not be missed while it recovers.
pub(super) const WATCHFUL_FOR: Duration = ELASTIC_FOR;
/// So many ticks with no frame make a port silent. The second shows that a load has ended.
pub(super) const SILENT_TICKS: u8 = 2;
/// The longest time between two ticks of a silent port, whose qdisc tree must still be looked at.
pub(super) const LONGEST_REST: Duration = secs(1);
/// The least time between two decisions on reports, which bounds what a flood of them costs.
pub(super) const REPORT_GAP: Duration = ms(1);
/// How long the frames that a stalled machine held up may take to pass.
pub(super) const AFTER_STALL: Duration = ms(30);
/// The longest that stalls keep measurements from counting. A machine that is always late must
/// still notice an LSP that will not leave, and open its gate.
pub(super) const LONGEST_BLINDNESS: Duration = secs(1);

// The radio and the shaper

/// A radio is silent after three and a half of its periods, the rule of ITU-T G.8013.
pub(super) const SILENT_AFTER_PERIODS: Share = Share::new(7, 2);
/// A shorter period counts as this, so that a few lost reports do not open every gate.
pub(super) const SHORTEST_REPORT_PERIOD: Duration = secs(1);
/// ETH-BN counts whole Mbit/s, so a report of 337 is not a fade from a nominal 337.7.
pub(super) const ETH_BN_ROUNDING: Rate = Rate::from_kbit(999);
/// A report and a measurement agree within this. It is more than a measurement's error, and less
/// than a step of modulation.
pub(super) const REPORTS_AGREE_WITHIN: Share = Share::percent(5);
/// How long they must agree before reports are followed again. A radio may hold a report back for
/// a minute, and then give the mean of another.
pub(super) const DOUBT: Duration = secs(130);
/// The most of the link that the frames of measurement take.
pub(super) const MEASURING_COST: Share = Share::percent(1);
/// The shaper runs 0.5% under the usable rate, so that the radio's own queue drains.
pub(super) const SHAPED_SHARE: Share = Share::new(995, 1000);
/// The shaper's rate while the radio is down. HTB refuses 0, and keeps a debt that it ran up at
/// a tiny rate long after the radio is back.
pub(super) const SHAPED_WHEN_DOWN: Rate = Rate::from_kbit(1000);
/// The shaper's least rate otherwise, which bounds that debt.
pub(super) const LEAST_SHAPED: Rate = Rate::from_kbit(64);
/// The shaper's burst. It covers a late timer, and is too short to build a queue in the radio.
pub(super) const BURST: Duration = Duration::from_micros(250);
/// What the queue's limit is taken to be where the balancer does not set it: the knob's default.
pub(super) const USUAL_QUEUE_LIMIT: Duration = ms(100);

// Measuring a load

/// The shortest bucket that a meter fills: three default ticks.
pub(super) const BUCKET: Duration = ms(9);
/// How long a new load must last to be a step, after the bucket in which it began. The queue
/// absorbs a shorter burst.
pub(super) const STEP: Duration = ms(19);
/// The same for a load that does not hold still, and so needs more evidence.
pub(super) const RAGGED_STEP: Duration = ms(49);
/// Two buckets that differ by no more than this hold still.
pub(super) const LEVEL_WITHIN: Share = Share::percent(5);
/// The time constant of the mean, which is long enough to span the bursts of a bursty stream.
pub(super) const MEAN_MEMORY: Duration = secs(1);
/// The weight of a load that was assumed and not measured, so that measurements soon outweigh it.
pub(super) const ASSUMED_WEIGHT: Duration = ms(100);
/// The time constant with which a stream's swing is forgotten. It outlasts the mean's.
pub(super) const SWING_MEMORY: Duration = ms(1500);
/// The part of a larger swing that one bucket teaches, since one burst is not yet a habit.
pub(super) const SWING_LEARNED: Share = Share::new(1, 3);
/// A bucket longer than this hides part of the swing that short ones will see...
pub(super) const LONG_BUCKET: Duration = ms(38);
/// ...so its swing counts this many times.
pub(super) const LONG_BUCKET_SWINGS: u64 = 2;
/// What a bucket of an even stream can gain or lose at its two edges: a full frame at each,
/// with room for tags and labels.
pub(super) const BUCKET_EDGE_BYTES: u64 = 3200;
/// A load has left its mean when it is off by more than those edges, this share of the mean...
pub(super) const MEAN_TOLERANCE: Share = Share::percent(1);
/// ...and this many of its usual swings.
pub(super) const SWINGS_TOLERATED: u64 = 3;
/// A load that swings by no more than this is steady, and is taken at its word.
pub(super) const STEADY_WITHIN: Share = Share::percent(10);

// Telling whether an LSP's traffic is here

/// A gap in an LSP's data is chance until it has lasted so many full frames at the LSP's load,
/// and at least so long.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub(super) frames: u64,
    pub(super) least: Duration,
}

/// The gap after which traffic has stopped. It is short, since the next decision waits for it.
pub(super) const STOPPED_AFTER: Gap = Gap {
    frames: 4,
    least: ms(6),
};
/// The gap after which an LSP is idle. It is long, since nothing suggests that it should stop.
pub(super) const IDLE_AFTER: Gap = Gap {
    frames: 16,
    least: ms(200),
};
/// An unsteady stream may pause this long between its bursts. TCP's first two time-outs fit.
pub(super) const UNSTEADY_PAUSE: Duration = ms(500);
/// No gap is chance for longer than this, however small the load.
pub(super) const LONGEST_CHANCE_GAP: Duration = secs(10);
/// How long a shed LSP's data must flow before it has come back. Less is a stray frame.
pub(super) const FLOWING_AFTER: Duration = ms(20);

// Liveness

/// The interval of a session that is not up. An LSP is watched that long before it counts as having none.
pub(super) const SLOW_CHECKS: Duration = secs(1);
/// The detection time of a session that is not up (RFC 5880 section 6.8.3).
pub(super) const SLOW_DETECTION: Duration = secs(3);
/// Checks that come this many times further apart than their sender wants show that the far end
/// has asked for a slower pace. One lost check does not.
pub(super) const SLOWER_PACE: u64 = 2;
/// Jitter makes a gap up to a quarter shorter than the interval, so this much is added to it.
pub(super) const JITTER_ALLOWANCE: Share = Share::new(1, 3);
/// With that jitter, checks come on average at this share of their interval.
pub(super) const MEAN_CHECK_GAP: Share = Share::new(7, 8);
/// How long a protection switching message marks a protection LSP: three and a half of the longest
/// interval that equipment offers, which is a minute.
pub const PROTECTION_MEMORY: Duration = secs(210);

// The queue

/// The queue is nearly overflowing when no more than this share of its limit is free...
pub(super) const OVERFLOW_FREE: Share = Share::new(1, 4);
/// ...and it has grown by more than this share, so that the backlog is not an old one.
pub(super) const OVERFLOW_GROWTH: Share = Share::new(1, 8);
/// The shortest growth of the queue whose loads mean anything. It is as long as a step.
pub(super) const SHORTEST_EPISODE: Duration = STEP;
/// A backlog over `threshold_us` counts only if this share of it is new growth.
pub(super) const THRESHOLD_GROWTH: Share = Share::new(1, 2);
/// Growth that the loads do not explain is noise up to this share of the shaper's rate.
pub(super) const UNCOUNTED_NOISE: Share = Share::percent(2);
/// Load that only the queue has shown cannot be seen to end, so it halves this often.
pub(super) const UNCOUNTED_HALF_LIFE: Duration = secs(30);

// Telling elastic traffic from traffic that does not fit

/// The offered load is compared with the rate in blocks that are longer than a burst.
pub(super) const BLOCK: Duration = ms(99);
/// A queue stands when it never has less than this. An even stream may keep one frame waiting.
pub(super) const STANDING_BYTES: u64 = 2 * FULL_FRAME_BYTES;
/// A load is well over the rate when it exceeds it by more than a block's noise.
pub(super) const WELL_OVER: Share = Share::percent(2);
/// A link or a queue with no more than this share free is full.
pub(super) const FULL_WITHIN: Share = Share::percent(10);
/// So many blocks in a row over the rate are no burst.
pub(super) const SUSTAINED_BLOCKS: u8 = 3;
/// So many with a standing queue and a load that matches the rate show elastic traffic.
pub(super) const ELASTIC_BLOCKS: u8 = 4;
/// So many well over the rate outlast TCP's slow start, so the traffic does not back off.
pub(super) const UNYIELDING_BLOCKS: u8 = 5;
/// So many with a full queue, from the first loss on, show the same. TCP backs off once it loses.
pub(super) const JAMMED_BLOCKS: u8 = 10;
/// How long traffic is taken to be elastic after the queue last stood. It spans TCP's recovery.
pub(super) const ELASTIC_FOR: Duration = secs(2);

// The life cycle

/// What an LSP is given to leave beyond detection and hold-off. The switch has to be signalled
/// over the protection path, and what was sent before then has to get here.
pub(super) const SWITCHING: Duration = ms(100);
/// How much longer it is given while its checks still say that its session is up, since the news
/// is then still on its way to the far end and back. It covers any path on the ground.
pub(super) const LONGEST_ROUND_TRIP: Duration = ms(500);
/// How long a session takes to come up once its gate opens: two checks at the slow pace.
pub const SESSION_RECOVERY: Duration = secs(2);
/// How long room is kept for an LSP whose session is down. It outlasts a brief outage, which
/// should move nothing, and a longer one should not leave the link empty.
pub(super) const SESSION_PATIENCE: Duration = secs(15);
/// A gate that closes this soon after it opened is a relapse. The span doubles with the hold-up
/// time, so flicker keeps being damped, while separate fades are not taken for flicker.
pub(super) const RELAPSE_WITHIN: Duration = secs(5);
/// Each such span with an open gate forgives one relapse.
pub(super) const CALM: Duration = secs(30);
/// Each refusal to leave doubles the wait before a retry this often. Every attempt interrupts a
/// service whose far end blocks a failed path, and the wire does not show that.
pub(super) const RETRY_DOUBLINGS: u8 = 2;
/// The wait grows for so many refusals, to 5 minutes by default, so that a mended path is used.
pub(super) const MOST_REFUSALS: u8 = 3;
/// An overloaded link waits for an LSP that has moved before only this many doublings: 20 s by
/// default. Its protection path is likely to come back, and frames are being lost meanwhile.
pub(super) const URGENT_DOUBLINGS: u8 = 2;
/// An LSP whose gate is known to have stopped its traffic counts as so many: 21 minutes by default.
pub(super) const REFUSALS_FOR_AN_OUTAGE: u8 = 4;
/// How soon a shed LSP is first verified. The ends have settled by then, and a flicker has passed.
pub(super) const FIRST_VERIFY: Duration = secs(1);

// Calling a service back

/// The time from asking for promises until a recall's gate is open again. It leaves the agents most
/// of a second to answer, beside ends that take a second to notice a gate.
pub const RECALL_WINDOW: Duration = secs(2);
/// What a promise has to spare, for a late timer and for clocks that run at different speeds.
pub(super) const INTERLOCK_MARGIN: Duration = ms(500);

// IP and Ethernet services

/// IEEE 802.1Q suggests the maintenance levels up to this for a network's operator. Higher ones
/// belong to providers and customers, whose checks only cross the link.
pub const HIGHEST_OPERATOR_LEVEL: u8 = 2;
/// Less than this on a VLAN is housekeeping, and not traffic. One voice call is more.
pub(super) const TRICKLE: Rate = Rate::from_kbit(32);
/// Nor is less than this share of the load that was sent away: a router's own management stays.
pub(super) const TRICKLE_SHARE: Share = Share::percent(5);
/// What a trickle may send at once.
pub(super) const TRICKLE_BURST_BYTES: u64 = 2 * FULL_FRAME_BYTES;
/// How long routers may take to rebuild an adjacency. BGP's usual wait before it connects again
/// is the longest, at 120 s.
pub(super) const ROUTER_PATIENCE: Duration = secs(150);
/// How long a service that has reached `away_limit_s` stays once it is back. That is a tenth of
/// the default limit, and long enough to log in through it.
pub(super) const REPRIEVE: Duration = secs(30);
/// Traffic has spilled if the link's other loads rise by this share of it...
pub(super) const SPILLED_SHARE: Share = Share::new(3, 4);
/// ...within this time of its leaving. A load's step is believed well within it.
pub(super) const SPILL_WITHIN: Duration = secs(1);
/// A ring's node repeats its alarm every 5 s, and three and a half of those make it stale.
pub(super) const RING_ALARM_MEMORY: Duration = ms(17_500);
/// The most alarms that one tick takes: those of our own span, and of one other.
pub const RING_ALARMS_A_TICK: usize = 4;
/// How long a ring's nodes may take to raise or clear their alarms once they know of a change.
pub(super) const RING_REACTION: Duration = ms(500);

// The allowance for control traffic

/// How far control traffic may run ahead of its allowance. At the default of a tenth of the link,
/// a real check waits 2 ms behind such a burst.
pub(super) const CONTROL_BURST: Duration = ms(20);
/// What one known session may send: IPv6 BFD at 3.33 ms with its jitter takes about 400 kbit/s.
pub(super) const SESSION_ALLOWANCE: Rate = Rate::from_kbit(512);
/// All known sessions together leave data at least the rest of the link.
pub(super) const KNOWN_SESSIONS_SHARE: Share = Share::percent(50);
/// A session is known after this long without a flood. A flood shows itself far sooner.
pub(super) const KNOWN_AFTER: Duration = secs(1);
/// How long a service keeps its own allowance for a silent session: three of the slowest BFD packets.
pub(super) const ANCHOR_MEMORY: Duration = SLOW_DETECTION;
/// How long a silent session stays known: three of BGP's usual keepalives.
pub(super) const SESSION_MEMORY: Duration = secs(180);

// Planning

/// The steps that one choice may spend on searching, and again on swapping. It keeps a decision
/// among 1,024 LSPs under 2 ms.
pub(super) const SEARCH_STEPS: usize = 12_000;
/// A set that is better by no more than this share of the room is better only by noise.
pub(super) const CHOICE_NOISE: Share = Share::new(1, 200);
/// Loads within this share of each other count as equal, and equals keep their order.
pub(super) const EQUAL_WITHIN: Share = Share::percent(2);
/// A link with less than this share in use stands idle.
pub(super) const IDLE_LINK: Share = Share::percent(10);
/// With more than this share in use, traffic that has not been seen to give way gets no trial. A load
/// that creeps up looks the same, and would lose frames for the little that is gained.
pub(super) const HALF_USED: Share = Share::percent(50);
/// A load that exceeds the rate by no more than this may be TCP that has just filled it.
pub(super) const BARELY_OVER: Share = Share::percent(3);
/// When one stuck LSP is tried again, so are those due within this share of `retry_ms`.
pub(super) const RETRY_TOGETHER: Share = Share::new(1, 2);
/// The least time between two choices of a set to return, which bounds their cost.
pub(super) const REVIEW_GAP: Duration = ms(100);
/// An LSP is let back to be measured only if this share of the link is free. In less it would
/// hardly fit, and the attempt costs two switches.
pub(super) const PROBE_ROOM: Share = Share::percent(10);
/// The priorities' limits are spread over this top part of the queue. The rest is for the bursts
/// of all of them alike.
pub(super) const PRECEDENCE_SPAN: Share = Share::new(1, 4);
/// However many priorities a short queue must tell apart, the lowest keep this much of it.
pub(super) const LEAST_QUEUE_SHARE: Share = Share::new(1, 4);
