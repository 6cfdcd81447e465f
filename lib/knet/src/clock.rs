// SPDX-License-Identifier: GPL-2.0

//! The kernel's clocks, its random numbers, and the number of this CPU.

use crate::bindings;

/// The monotonic clock, in nanoseconds.
#[inline]
pub fn now() -> u64 {
    // SAFETY: It may be called in any context but NMI.
    unsafe { bindings::ktime_get() as u64 }
}

/// Nanoseconds since 1970.
pub fn wall_clock() -> u64 {
    // SAFETY: It may be called in any context but NMI.
    unsafe { bindings::knet_wall_clock() }
}

/// 32 random bits.
pub fn random() -> u32 {
    // SAFETY: It may be called in any context.
    unsafe { bindings::get_random_u32() }
}

/// The CPU that this runs on. A task that has softirqs on may move at any moment.
#[inline]
pub fn cpu() -> u32 {
    // SAFETY: It may be called in any context.
    unsafe { bindings::knet_cpu() }
}
