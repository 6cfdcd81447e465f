// SPDX-License-Identifier: GPL-2.0

//! Whether a balancer needs ticks. A tick measures the traffic and looks at timers. So once what a
//! balancer believes agrees with what is at its port, it may rest until a timer runs out.

use proto::balance::knobs::Knob;
use proto::balance::uapi::{Policy, State};
use proto::balance::{Candidate, Lsp, SESSION_RECOVERY};
use proto::time::{Nanos, MILLISECOND, NEVER};

use crate::beats::LONGEST_GAP;
use crate::counter::Counter;
use crate::port::FluidPort;
use crate::wire::secs;

pub type Balancer = proto::balance::Balancer<Vec<Lsp>, Vec<Candidate>>;

/// A load is known once its meter is within this share of it, which is a fifth of what a choice
/// takes for noise...
const KNOWN_WITHIN: f64 = 0.001;
/// ...and this many kbit/s, for rounding and for single checks.
const ROUNDING_KBIT: f64 = 2.0;
/// By then a balancer has given all its verdicts on a queue that holds still.
const QUEUE_JUDGED_AFTER: Nanos = 1500 * MILLISECOND;

/// A link has room to spare while its loads stay within this share of its capacity. The rest covers
/// what they may drift by before that counts as a step.
const ROOMY_WITHIN: f64 = 0.95;

/// `queue-threshold` sees a queue grow to its threshold in at least so many ticks, so that it sheds
/// at a backlog that is at most this part of the threshold longer than with every tick.
const THRESHOLD_PARTS: f64 = 20.0;
const KBIT_IN_A_BYTE: f64 = 8e-3;

/// What a balancer has yet to learn.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Lag {
    #[default]
    None,
    /// Some LSP's load, on which nothing depends for now.
    Harmless,
    /// Loads or a queue's doings, which it takes in little by little.
    Gradual,
    /// The same, of a queue that grows too slowly for `queue-growth` to see that at every tick.
    Creeping,
    /// Perhaps those, and something that takes this long to show: that some checks have stopped, or
    /// that a backlog is notably nearer to the threshold.
    Within(Nanos),
    /// Something that may bring an event or a decision at any beat.
    Urgent,
}

pub fn sheds(policy: Policy) -> bool {
    !matches!(policy, Policy::ShapeOnly | Policy::Off)
}

/// Whether the radio is below its nominal rate, under a policy that sheds.
pub fn is_shedding(balancer: &Balancer) -> bool {
    sheds(balancer.config().policy()) && balancer.figures().belief.is_degraded()
}

/// The bytes a second by which the traffic may rise before a balancer has anything to decide. It
/// has none to spare unless all gates are open, nothing waits, and the loads would fit with all of
/// its LSPs here, as they are or as it believes them.
pub fn room_to_spare(balancer: &Balancer, port: &FluidPort) -> f64 {
    if port.any_gated() || port.queue.bytes() > 0.0 || port.queue.is_overloaded() {
        return 0.0;
    }
    let larger =
        |kbit: u32, bytes_a_second: f64| f64::from(kbit).max(bytes_a_second * KBIT_IN_A_BYTE);
    let managed = balancer.lsps().map(|(slot, lsp)| {
        let believed = (lsp.load_kbit().unwrap_or(0)).max(lsp.settings().committed_kbit);
        larger(
            believed,
            port.counter(slot).bytes_a_second(port.check_cost()),
        )
    });
    let figures = balancer.figures();
    let loads = managed.sum::<f64>() + larger(figures.unmanaged_kbit, port.unmanaged_rate());
    (ROOMY_WITHIN * f64::from(figures.capacity_kbit) - loads).max(0.0) / KBIT_IN_A_BYTE
}

/// Compares a balancer with its port, whose queue has done the same for a `calm` time. Its link
/// `is_tight` if it sheds and has no room to spare. What has not changed since it `knew_all_at` some
/// time is taken to be known still.
pub fn lag(
    balancer: &Balancer,
    port: &FluidPort,
    is_tight: bool,
    calm: Nanos,
    knew_all_at: Nanos,
) -> Lag {
    let queue = &port.queue;
    let is_overloaded = is_tight && queue.is_overloaded();
    let is_creeping = is_overloaded && is_creeping(balancer, port);
    let of_queue = match is_overloaded && !is_creeping && may_relieve(balancer) {
        true => to_near_the_threshold(balancer, port),
        false => NEVER,
    };
    let is_pressed = is_tight && !queue.is_idle();
    match of_queue.min(to_know_the_lsps(balancer, port, knew_all_at)) {
        NEVER if is_creeping => Lag::Creeping,
        NEVER if is_pressed && (!queue.is_level() || calm < QUEUE_JUDGED_AFTER) => Lag::Gradual,
        NEVER if port.received_at() < knew_all_at => Lag::None,
        NEVER => lag_of_loads(balancer, port, is_tight),
        span if span == 0 || is_creeping => Lag::Urgent,
        span => Lag::Within(span),
    }
}

/// How long from its last tick a balancer takes to see what some LSP has done: no time if any beat
/// may show that, and for ever if it has seen all.
fn to_know_the_lsps(balancer: &Balancer, port: &FluidPort, knew_all_at: Nanos) -> Nanos {
    let mut least = NEVER;
    for (slot, lsp) in balancer.lsps() {
        let counter = port.counter(slot);
        if !knows_where_it_is(lsp.state().0, balancer, counter) {
            return 0;
        } else if counter.turned_at() >= knew_all_at
            && balancer.session_is_up(lsp) != counter.is_up()
        {
            least = least.min(counter.missed_after().unwrap_or(0));
        }
    }
    least
}

/// Compares a balancer's meters with its port.
fn lag_of_loads(balancer: &Balancer, port: &FluidPort, is_tight: bool) -> Lag {
    let (mut loads, mut is_contested) = (Errors::default(), !port.queue.is_idle());
    for (slot, lsp) in balancer.lsps() {
        let (counter, state) = (port.counter(slot), lsp.state().0);
        is_contested |= state != State::Carried;
        if counter.has_data() && matches!(state, State::Carried | State::Stuck) {
            match lsp.load_kbit() {
                Some(kbit) => loads.add(kbit, counter.bytes_a_second(port.check_cost())),
                None => return Lag::Urgent,
            }
        }
    }
    let has_stale_loads = loads.matter();
    if is_tight && is_contested {
        loads.add(balancer.figures().unmanaged_kbit, port.unmanaged_rate());
        if loads.matter() {
            return Lag::Gradual;
        }
    }
    match has_stale_loads {
        true => Lag::Harmless,
        false => Lag::None,
    }
}

/// Whether an LSP's `state` is what its traffic and its checks will leave it in.
fn knows_where_it_is(state: State, balancer: &Balancer, counter: &Counter) -> bool {
    match state {
        State::Carried | State::Stuck => counter.has_data() || !counter.has_had_data(),
        State::Leaving => counter.has_data() && !counter.is_up(),
        State::Shed => !counter.has_data() || balancer.config().observes_only(),
        State::Returning | State::Away => !counter.has_data(),
    }
}

/// Whether a balancer keeps room for the LSP in a slot from the last tick at which its session is down.
pub fn awaits_session(balancer: &Balancer, port: &FluidPort, slot: usize) -> bool {
    let is_returning = |lsp: &Lsp| lsp.state().0 == State::Returning;
    !port.counter(slot).is_up() && balancer.lsp(slot).is_some_and(is_returning)
}

/// Whether a balancer has found the LSP in a slot gone and its session down, and no data comes.
pub fn has_lost_sight(balancer: &Balancer, port: &FluidPort, slot: usize) -> bool {
    let is_gone = |lsp: &Lsp| lsp.state().0 == State::Away && !balancer.session_is_up(lsp);
    !port.counter(slot).has_data() && balancer.lsp(slot).is_some_and(is_gone)
}

/// How long the queue takes to gain or drop a part of the threshold. That is no time
/// under a policy that has none.
fn to_near_the_threshold(balancer: &Balancer, port: &FluidPort) -> Nanos {
    let (config, queue) = (balancer.config(), &port.queue);
    let part = config.span(Knob::ThresholdUs) as f64 / THRESHOLD_PARTS;
    match config.policy() {
        Policy::QueueThreshold => ((part / queue.overload()) as Nanos).min(LONGEST_GAP),
        _ => 0,
    }
}

/// Whether `queue-growth` runs on a queue that drops nothing, and that gains a whole frame at too few
/// of its ticks for a row of them.
fn is_creeping(balancer: &Balancer, port: &FluidPort) -> bool {
    let (config, queue) = (balancer.config(), &port.queue);
    if config.policy() != Policy::QueueGrowth || queue.is_dropping() {
        return false;
    }
    let (row, tick) = (
        config.get(Knob::GrowthTicks) as f64,
        secs(config.span(Knob::TickUs)),
    );
    row * tick * queue.frames_gained() < row - 1.0
}

/// Whether a full queue may still make the balancer close a gate.
fn may_relieve(balancer: &Balancer) -> bool {
    let takes_any = balancer.config().policy() == Policy::QueueGrowth;
    // The other policies hold no backlog against anybody while an LSP is on its way out.
    let is_leaving = |(_, lsp): (usize, &Lsp)| lsp.state().0 == State::Leaving;
    if !takes_any && balancer.lsps().any(is_leaving) {
        return false;
    }
    balancer.lsps().any(|(_, lsp)| match lsp.state().0 {
        _ if lsp.settings().pinned => false,
        State::Carried => true,
        State::Returning | State::Away | State::Stuck => takes_any,
        State::Leaving | State::Shed => false,
    })
}

/// The first of the timers that a balancer's deadline leaves out: that of a probe, and
/// that of the room which is kept for an LSP's return. It has last ticked at `ticked_at`.
pub fn other_timers(balancer: &Balancer, port: &FluidPort, ticked_at: Nanos) -> Nanos {
    let config = balancer.config();
    let to_probe = config.span(Knob::ProbeS);
    let to_return = config.span(Knob::WtrS) + SESSION_RECOVERY.as_nanos();
    let each = balancer.lsps().map(|(slot, lsp)| match lsp.state() {
        (State::Shed, _, since) => since + to_probe,
        // Wait-to-restore begins afresh whenever the session comes up.
        (State::Returning, _, since) => since.max(port.counter(slot).turned_at()) + to_return,
        _ => NEVER,
    });
    each.filter(|&at| at > ticked_at).min().unwrap_or(NEVER)
}

/// How far some meters are off, and how far they may be. Both are in kbit/s.
#[derive(Default)]
struct Errors {
    sum: f64,
    allowed: f64,
}

impl Errors {
    fn add(&mut self, believed_kbit: u32, bytes_a_second: f64) {
        let kbit = bytes_a_second * KBIT_IN_A_BYTE;
        self.sum += (f64::from(believed_kbit) - kbit).abs();
        self.allowed += KNOWN_WITHIN * kbit + ROUNDING_KBIT;
    }

    fn matter(&self) -> bool {
        self.sum > self.allowed
    }
}
