// SPDX-License-Identifier: GPL-2.0

//! Noticing that a send has led back to its own port.
//!
//! The kernel limits only how deep sends nest, which lets a bridge multiply a looping frame at
//! every level.

use core::cell::Cell;

use crate::{bindings, Device, Rcu};

/// One send in progress.
#[repr(C)]
struct Level {
    /// The device that was given the frame.
    from: Cell<*mut bindings::net_device>,
    port: Cell<*mut bindings::net_device>,
}

/// The sends that a CPU is within, outermost first.
#[repr(C)]
struct Chain {
    /// Invariant: the first `depth` hold devices that calls further up this stack have borrowed.
    levels: [Level; 4],
    depth: Cell<usize>,
    /// 1 from the time that a loop is found until the outermost send ends, and otherwise 0.
    looped: Cell<usize>,
}

impl Chain {
    #[inline(always)]
    fn extend<T>(&self, from: &Device, port: &Device, send: impl FnOnce() -> T) -> Option<T> {
        let depth = self.depth.get();
        if depth > 0 && self.refuses(port) {
            return None;
        }
        let level = self.levels.get(depth)?;
        level.from.set(from.raw());
        level.port.set(port.raw());
        self.depth.set(depth + 1);
        let result = send();
        self.depth.set(depth);
        if depth == 0 {
            self.looped.set(0);
        }
        Some(result)
    }

    /// Whether a send within others is part of a loop.
    #[cold]
    fn refuses(&self, port: &Device) -> bool {
        if self.depth.get() == self.levels.len() || self.leads_back(port) {
            self.looped.set(1);
        }
        self.looped.get() != 0
    }

    fn leads_back(&self, port: &Device) -> bool {
        self.levels.iter().take(self.depth.get()).any(|level| {
            let is_same_port = level.port.get() == port.raw();
            // SAFETY: `port` is alive, and so is the other device by the invariant. Softirqs are off,
            // and the shim takes RCU for its walk.
            is_same_port
                || unsafe { bindings::knet_queue_runs_between(port.raw(), level.from.get()) }
        })
    }
}

/// Calls `send`, which passes a frame on from `from` to `port`, unless this CPU is in a loop.
///
/// A loop is assumed in these cases:
///
/// - The call is within another for the same `port`, or within four of this module's.
/// - [`is_queue_running_between`] holds for `port` and the `from` of an outer call.
/// - A loop was found earlier within the same outermost call.
/// - There is no chain to tell. Each CPU has one. With `PREEMPT_RT` each task that is sending has,
///   unless there are too many on this CPU at once.
#[inline(always)]
pub fn unless_looping<T>(
    from: &Device,
    port: &Device,
    _: &Rcu,
    send: impl FnOnce() -> T,
) -> Option<T> {
    const { assert!(size_of::<Chain>() == bindings::KNET_CHAIN_WORDS as usize * size_of::<usize>()) };
    // SAFETY: Softirqs are off until this function returns.
    let words = unsafe { bindings::knet_chain_get() };
    // SAFETY: The words start as zeros, which are an empty chain. Until this function returns, only
    // this task can reach them, and it does so through cells.
    let chain = unsafe { words.cast::<Chain>().as_ref() }?;
    let result = chain.extend(from, port, send);
    if cfg!(CONFIG_PREEMPT_RT) && chain.depth.get() == 0 {
        // SAFETY: This task has claimed the words, and is done with them: an outer call that still
        // had the chain would be within a send.
        unsafe { bindings::knet_chain_put(words) };
    }
    result
}

/// Whether `port` stands on `dev`, and one of them or a device between is running its qdisc just now.
///
/// That may be what has brought a frame to `dev`. Sending it to `port` would then wait for a lock
/// that this CPU holds.
#[inline(always)]
pub fn is_queue_running_between(port: &Device, dev: &Device, _: &Rcu) -> bool {
    // SAFETY: Both devices are alive, and their neighbours and qdiscs are read under RCU.
    unsafe { bindings::knet_queue_runs_between(port.raw(), dev.raw()) }
}
