// SPDX-License-Identifier: GPL-2.0

//! Running a group's state machines: every input is one step under the group's lock.

use knet::{Arc, Device, Rcu, Retired, SectionGuard, SkbQueue};
use proto::agenda::Window;
use proto::endpoint::config::Config;
use proto::endpoint::group::{self, Changes, Group as Machine};
use proto::endpoint::io::{Envelope, Reply};
use proto::endpoint::status::{Counter, Path, PathCounter};
use proto::time::{Nanos, NEVER};

use crate::announce::{self, News};
use crate::group::{Control, Group, PathStat, Task};
use crate::plan::Plan;

/// The machine's surroundings during a step. Frames wait here until the lock is free.
pub(crate) struct Io<'a> {
    group: &'a Group,
    plan: &'a Plan,
    rcu: &'a Rcu,
    frames: [SkbQueue; 2],
    unmade: [u8; 2],
}

impl group::Io for Io<'_> {
    #[inline]
    fn port_up(&self, path: Path) -> bool {
        let route = self.plan.route(path, self.rcu);
        route.is_some_and(|(_, port)| port.has_carrier())
    }

    fn customer_up(&self) -> bool {
        self.plan
            .customer(self.rcu)
            .is_some_and(Device::has_carrier)
    }

    #[inline(always)]
    fn send(&mut self, path: Path, envelope: Envelope, parts: &[&[u8]]) -> bool {
        let frame = match (envelope, parts) {
            (Envelope::Lsp(channel), [message]) => (self.plan.route(path, self.rcu))
                .and_then(|(lsp, port)| lsp.channel_frame(port, channel, message)),
            _ => self.plan.oam_frame(path, envelope, parts, self.rcu),
        };
        let Some(skb) = frame else {
            *path.of_mut(&mut self.unmade) += 1;
            return false;
        };
        path.of_mut(&mut self.frames).push(skb);
        true
    }

    fn count(&mut self, counter: Counter) {
        self.group.count(counter);
    }

    fn frames(&self, path: Path) -> (u64, u64) {
        let total = |stat| self.group.total_on(path, stat);
        (total(PathStat::TxFrames), total(PathStat::RxFrames))
    }

    #[inline]
    fn dice(&self) -> Option<u32> {
        Some(self.group.seat.dice(Task::Control as u16))
    }

    fn wall_clock(&self) -> Nanos {
        knet::wall_clock()
    }

    fn ping_reply(&mut self, path: Path, reply: Reply, tlvs: &[u8]) {
        announce::ping_reply(&self.plan.dev, path, &reply, tlvs);
    }
}

impl<'a> Io<'a> {
    #[inline]
    fn new(group: &'a Group, plan: &'a Plan, rcu: &'a Rcu) -> Self {
        Self {
            group,
            plan,
            rcu,
            frames: [SkbQueue::new(), SkbQueue::new()],
            unmade: [0; 2],
        }
    }

    /// Ends a step: publishes what has changed, frees the lock, and then sends and logs.
    #[inline(always)]
    fn finish(mut self, mut control: SectionGuard<'_, Control>, now: Nanos) {
        match control.machine.take_changes() {
            None => {
                drop(control);
                self.flush();
            }
            Some(changes) => self.finish_with(changes, control, now),
        }
    }

    #[cold]
    fn finish_with(&mut self, changes: Changes, control: SectionGuard<'_, Control>, now: Nanos) {
        let (group, machine) = (self.group, &control.machine);
        let selector = machine.selector();
        group.steering.set(&selector);
        self.plan.dev.set_carrier(selector.carrier);
        let mut merger = group.merger.lock();
        merger.merge.follow(machine.config(), &selector, now);
        if changes.numbering {
            merger.merge.doubt();
            group.checker.doubt();
        }
        drop(merger);

        let news = News::new(changes, machine);
        if let Some(count) = &control.events {
            news.send(count, self.plan, machine, now);
        }
        drop(control);
        self.flush();
        news.log(&self.plan.dev);
    }

    /// The protection path goes first, since it carries PSC.
    #[inline]
    fn flush(&mut self) {
        for path in [Path::Protection, Path::Working] {
            let mut lost = *path.of(&self.unmade);
            while let Some(skb) = path.of_mut(&mut self.frames).pop() {
                let route = self.plan.route(path, self.rcu);
                let send = |(_, port)| {
                    knet::unless_looping(&self.plan.dev, port, self.rcu, || skb.transmit(port))
                };
                lost += u8::from(route.and_then(send) != Some(true));
            }
            for _ in 0..lost {
                let machine = &mut self.group.control.lock(self.rcu).machine;
                machine.count(path, PathCounter::TxOamDrops);
            }
        }
    }
}

/// Gives the machine an input, and carries out its answer. The result is `None` if the group is
/// not configured.
pub(crate) fn step<T>(
    group: &Group,
    rcu: &Rcu,
    input: impl FnOnce(&mut Machine, Nanos, &mut Io<'_>) -> T,
) -> Option<T> {
    let mut control = group.control.lock(rcu);
    let (mut io, now) = (Io::new(group, group.plan.get(rcu)?, rcu), knet::now());
    let answer = input(&mut control.machine, now, &mut io);
    hasten(group, &mut control);
    io.finish(control, now);
    Some(answer)
}

/// As [`step`], for a frame. `input` says whether anything may have come of it.
#[inline(always)]
pub(crate) fn take_frame(
    group: &Group,
    rcu: &Rcu,
    input: impl FnOnce(&mut Machine, Nanos, &mut Io<'_>) -> bool,
) {
    let mut control = group.control.lock(rcu);
    let Some(plan) = group.plan.get(rcu) else {
        return;
    };
    let (mut io, now) = (Io::new(group, plan, rcu), knet::now());
    if input(&mut control.machine, now, &mut io) {
        hasten(group, &mut control);
        io.finish(control, now);
    }
}

/// Does what is due, for the scheduler, and returns the time.
#[inline(never)]
pub(crate) fn advance(group: &Group, rcu: &Rcu) -> Nanos {
    let mut control = group.control.lock(rcu);
    let now = knet::now();
    let Some(plan) = group.plan.get(rcu) else {
        control.booked = NEVER;
        group.seat.rebook(Task::Control as u16, Window::NEVER);
        return now;
    };
    let mut io = Io::new(group, plan, rcu);
    control.machine.advance(now, &mut io);
    let window = control.machine.window();
    control.booked = window.due;
    group.seat.rebook(Task::Control as u16, window);
    io.finish(control, now);
    now
}

/// Puts a configuration and its plan in force together, and gives the plan that was.
pub(crate) fn install(
    group: &Group,
    config: &Config,
    plan: &Arc<Plan>,
    discriminators: [u32; 2],
) -> Retired<Plan> {
    let rcu = Rcu::lock();
    let mut control = group.control.lock(&rcu);
    let old = group.plan.replace(Some(plan.clone()));
    let (mut io, now) = (Io::new(group, plan, &rcu), knet::now());
    control
        .machine
        .configure(config, discriminators, now, &mut io);
    hasten(group, &mut control);
    io.finish(control, now);
    old
}

/// Leaves the group without a plan, between two steps, and gives the plan that was.
pub(crate) fn uninstall(group: &Group) -> Retired<Plan> {
    let rcu = Rcu::lock();
    let _control = group.control.lock(&rcu);
    group.plan.replace(None)
}

/// Brings the scheduler's call forward, if the machine needs it sooner.
#[inline(never)]
fn hasten(group: &Group, control: &mut Control) {
    let window = control.machine.window();
    if window.due < control.booked {
        control.booked = window.due;
        group.seat.book(Task::Control as u16, window);
    }
}
