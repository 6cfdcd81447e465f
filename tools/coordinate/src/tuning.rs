// SPDX-License-Identifier: GPL-2.0

//! Every number that tunes coordination, with its reason.

use proto::time::{Nanos, MILLISECOND, SECOND};

// Telling

/// How often a node is read when no event calls for it. A load's mean moves more slowly than this.
pub const LOOK_PERIOD: Nanos = 250 * MILLISECOND;
/// A load is told again once it has risen by this share, which is half of the usual headroom...
pub(crate) const RISE: f64 = 0.01;
/// ...or has fallen by this. A ragged load is then told near its peaks, and seldom.
pub(crate) const FALL: f64 = 0.03;
/// A smaller change is never told: it is less than one voice call.
pub(crate) const LEAST_CHANGE_KBIT: f64 = 16.0;
/// How long traffic that has just arrived on a path must stay before its load there is believed.
pub const SETTLING: Nanos = SECOND;
/// How long a session is expected to come up after its gate has opened: three slow checks.
pub(crate) const REVIVAL: Nanos = 3 * SECOND;
/// A queue is told in steps of a quarter of its usual limit, so that its jitter is no news.
pub(crate) const QUEUE_STEP_MS: u32 = 25;

// Planning

/// A frame of the next higher priority counts so many times as much, as a power of two.
pub(crate) const PRIORITY_BITS: usize = 10;
/// With many priorities they share this many bits, so that the lowest still counts in an `f64`.
pub(crate) const ALL_PRIORITY_BITS: usize = 40;
/// A switch must gain this share of all that its link carries, which is more than a load's noise...
pub(crate) const SWITCH_OF_LINK: f64 = 0.005;
/// ...or else this share of its own load, so that small services move too.
pub(crate) const SWITCH_OF_SERVICE: f64 = 0.25;
/// Being away costs this share of a service's load. It is less than any switch costs, so a service
/// returns when it fits, and none leaves only to make room for it.
pub(crate) const AWAY: f64 = 0.002;
/// Keeping away a service that is away already needs no switch, and costs this part of one.
pub(crate) const KEEPING_AWAY: f64 = 0.1;
/// Among so many services that can move, every placement is tried.
pub(crate) const MOST_EXACT: usize = 10;
/// Among more, the search looks at a port or a service this often, which takes about 10 ms.
pub(crate) const SEARCH_STEPS: usize = 4_000_000;
/// The steps that the choice for one rung may take. They are enough to try all of ten services.
pub(crate) const RUNG_STEPS: usize = 2048;

// Acting

/// How long a kernel follows a plan, or an end point its steering, that is not renewed. It
/// outlasts an agent's restart.
pub const LEASE: Nanos = 5 * SECOND;
/// How often they are renewed.
pub(crate) const RENEWAL: Nanos = SECOND;
/// How long a question stands. After that a recall would not fit in its window.
pub(crate) const QUESTION_LIFE: Nanos = 1500 * MILLISECOND;
/// How long the plan must have wanted a service back before it is called, unless it loses frames.
pub(crate) const CALM_BEFORE_A_CALL: Nanos = 500 * MILLISECOND;
/// The least time between two calls for one service. It doubles while they keep coming...
pub(crate) const FIRST_GAP: Nanos = 2 * SECOND;
/// ...up to this, so that a flapping path or ends that will not return are disturbed seldom...
pub(crate) const LONGEST_GAP: Nanos = 256 * SECOND;
/// ...and starts afresh once no call has been wanted for this long after the gap.
pub(crate) const FORGIVEN_AFTER: Nanos = 10 * SECOND;
