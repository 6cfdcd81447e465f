// SPDX-License-Identifier: GPL-2.0

//! A group at rest, which only sends the same BFD packet on each path over and over.
//!
//! That is nearly all that a node's timers ever do, so it has a way of its own past the engine. The
//! engine says how long the rest lasts, and any doubt leaves the work to it.

use super::continuity::Continuity;
use super::engine::Engine;
use super::monitor::Monitor;
use super::status::PathCounter;
use crate::agenda::Window;
use crate::time::Nanos;

pub use super::bfd_watch::Check;

/// What a group at rest has to do.
#[derive(Clone, Copy, Debug)]
pub struct Pulse<'a> {
    /// What is to be sent on each path. It has been counted.
    pub checks: [Option<&'a Check>; 2],
    /// When the group is to be called next.
    pub window: Window,
}

#[inline(always)]
pub(super) fn pulse(group: &mut Engine, dice: Option<u32>, now: Nanos) -> Option<Pulse<'_>> {
    let [working, protection] = &mut group.monitors;
    let is_at_rest = now < group.rest.opens && is_heard(working, now) && is_heard(protection, now);
    if !is_at_rest {
        return None;
    }
    let mut window = group.rest;
    let checks = [
        beat(working, dice, now, &mut window),
        beat(protection, dice, now, &mut window),
    ];
    Some(Pulse { checks, window })
}

/// Whether a path's far end is still being heard in good time.
#[inline(always)]
fn is_heard(monitor: &Option<Monitor>, now: Nanos) -> bool {
    match monitor {
        Some(monitor) => monitor.session().is_some_and(|it| it.has_time(now)),
        None => true,
    }
}

/// Gives a path's check if that is due, and brings `window` forward to the path's next.
#[inline(always)]
fn beat<'a>(
    monitor: &'a mut Option<Monitor>,
    dice: Option<u32>,
    now: Nanos,
    window: &mut Window,
) -> Option<&'a Check> {
    let monitor = monitor.as_mut()?;
    let Continuity::Bfd(watch) = &mut monitor.continuity else {
        return None;
    };
    if let Some(dice) = dice {
        watch.session.share_jitter(dice);
    }
    let strikes = watch.session.strikes(now);
    *window = window.or(watch.session.window());
    if !strikes {
        return None;
    }
    monitor.counters.add(PathCounter::TxCc, 1);
    Some(&watch.check)
}
