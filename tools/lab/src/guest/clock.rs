// SPDX-License-Identifier: GPL-2.0

//! The guest's clock. Sleeping is nearly free; spinning costs the host ten times as long.

use nix::sys::time::TimeSpec;
use nix::time::{clock_nanosleep, ClockId, ClockNanosleepFlags};
use proto::time::{Nanos, MICROSECOND, MILLISECOND, SECOND};

/// So many microseconds.
pub const fn us(count: u64) -> Nanos {
    count * MICROSECOND
}

/// So many milliseconds.
pub const fn ms(count: u64) -> Nanos {
    count * MILLISECOND
}

/// So many seconds.
pub const fn secs(count: u64) -> Nanos {
    count * SECOND
}

pub(super) fn nanos(time: TimeSpec) -> Nanos {
    time.tv_sec() as u64 * SECOND + time.tv_nsec() as u64
}

pub(super) fn timespec(time: Nanos) -> TimeSpec {
    TimeSpec::new((time / SECOND) as i64, (time % SECOND) as i64)
}

pub fn now() -> Nanos {
    nanos(ClockId::CLOCK_MONOTONIC.now().expect("a monotonic clock"))
}

/// How far the clock that stamps frames is ahead of [`now`].
pub(super) fn stamp_offset() -> Nanos {
    let reading = |_| {
        let before = now();
        let real = nanos(ClockId::CLOCK_REALTIME.now().expect("a real-time clock"));
        let after = now();
        (after - before, real.wrapping_sub(after))
    };
    // An interrupt may spoil one reading, so take the quickest of several.
    (0..5).map(reading).min().map_or(0, |(_, offset)| offset)
}

pub fn sleep_until(time: Nanos) {
    let (clock, absolute) = (ClockId::CLOCK_MONOTONIC, ClockNanosleepFlags::TIMER_ABSTIME);
    while clock_nanosleep(clock, absolute, &timespec(time)) == Err(nix::Error::EINTR) {}
}

pub fn sleep(span: Nanos) {
    sleep_until(now() + span);
}

/// Waits until `done` holds, and returns how long that took. Panics after `limit`, naming `what`.
///
/// It looks every millisecond at first and more rarely later, so the result is up to a tenth high.
#[track_caller]
pub fn wait_until(what: &str, limit: Nanos, mut done: impl FnMut() -> bool) -> Nanos {
    let start = now();
    loop {
        let waited = now() - start;
        if done() {
            return waited;
        }
        assert!(
            waited < limit,
            "waited {} ms in vain for {what}",
            limit / MILLISECOND
        );
        sleep((waited / 10).max(MILLISECOND).min(limit - waited));
    }
}
