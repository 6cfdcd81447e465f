// SPDX-License-Identifier: GPL-2.0

//! Moments, spans of time, rates and shares, as types that cannot be taken for one another.
//!
//! All of their arithmetic saturates, because the values come from outside and an overflow would
//! panic the kernel. In particular a difference is never below zero.

use core::iter::Sum;
use core::ops::{Add, AddAssign, Div, Mul, Sub};

use crate::time::{bytes_in, time_to_send, MICROSECOND, MILLISECOND, SECOND};

/// A moment on the monotonic clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(u64);

/// A span of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Duration(u64);

/// A link's rate or a load, in whole kbit/s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rate(u64);

/// A fraction of a rate or of a number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    parts: u64,
    whole: u64,
}

impl Instant {
    /// A deadline that never comes.
    pub const NEVER: Self = Self(u64::MAX);

    /// The moment so many nanoseconds after the clock started.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// The nanoseconds since the clock started.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }
}

impl Duration {
    /// No time at all.
    pub const ZERO: Self = Self(0);

    /// So many nanoseconds.
    pub const fn from_nanos(count: u64) -> Self {
        Self(count)
    }

    /// So many microseconds.
    pub const fn from_micros(count: u64) -> Self {
        Self(count.saturating_mul(MICROSECOND))
    }

    /// So many milliseconds.
    pub const fn from_millis(count: u64) -> Self {
        Self(count.saturating_mul(MILLISECOND))
    }

    /// So many seconds.
    pub const fn from_secs(count: u64) -> Self {
        Self(count.saturating_mul(SECOND))
    }

    /// Its nanoseconds.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// Its whole microseconds.
    pub const fn as_micros(self) -> u64 {
        self.0 / MICROSECOND
    }

    /// This span, doubled so many times.
    pub fn doubled(self, times: u8) -> Self {
        self * 1u64.checked_shl(times.into()).unwrap_or(u64::MAX)
    }

    /// How many whole periods fit in it.
    pub fn count_of(self, period: Self) -> u64 {
        (self / period.0).0
    }
}

impl Rate {
    /// Nothing.
    pub const ZERO: Self = Self(0);
    /// More than any set of loads, yet small enough to have a load added to it.
    pub const UNLIMITED: Self = Self(u64::MAX / 2);

    /// So many kbit/s.
    pub const fn from_kbit(kbit: u64) -> Self {
        Self(kbit)
    }

    /// Its kbit/s.
    pub const fn as_kbit(self) -> u64 {
        self.0
    }

    /// Its kbit/s in the 32 bits that frames and netlink have for them.
    pub fn as_kbit32(self) -> u32 {
        self.0.try_into().unwrap_or(u32::MAX)
    }

    /// How many whole bytes it carries in `span`.
    pub fn bytes_in(self, span: Duration) -> u64 {
        bytes_in(span.0, self.as_kbit32())
    }

    /// The rate that carries `bytes` in `span`, or the highest if that is no time at all.
    pub fn carrying(bytes: u64, span: Duration) -> Self {
        Self(
            time_to_send(bytes, 1)
                .checked_div(span.0)
                .unwrap_or(u64::MAX),
        )
    }

    /// How long it takes to carry `bytes`, rounded up.
    pub fn time_for(self, bytes: u64) -> Duration {
        Duration(time_to_send(bytes, self.as_kbit32()))
    }
}

impl Share {
    /// So many parts of a whole.
    pub const fn new(parts: u64, whole: u64) -> Self {
        Self { parts, whole }
    }

    /// So many hundredths.
    pub const fn percent(parts: u64) -> Self {
        Self::new(parts, 100)
    }

    /// What is left of the whole without this share.
    pub const fn rest(self) -> Self {
        Self::new(self.whole.saturating_sub(self.parts), self.whole)
    }

    /// The whole as a share of this.
    pub const fn inverse(self) -> Self {
        Self::new(self.whole, self.parts)
    }

    /// This share of a number, rounded down.
    pub fn of(self, number: u64) -> u64 {
        let parts = number.saturating_mul(self.parts);
        parts.checked_div(self.whole).unwrap_or(u64::MAX)
    }
}

/// Implements operators from lines of the form `Trait method: Left, Right => Output = body;`.
macro_rules! operators {
    ($($trait:ident $method:ident: $left:ty, $right:ty => $output:ident = $body:expr;)+) => {$(
        impl $trait<$right> for $left {
            type Output = $output;

            #[inline]
            fn $method(self, other: $right) -> $output {
                let body: fn(u64, $right) -> u64 = $body;
                $output(body(self.0, other))
            }
        }
    )+};
}

operators! {
    Add add: Instant, Duration => Instant = |at, span| at.saturating_add(span.0);
    Sub sub: Instant, Instant => Duration = |at, earlier| at.saturating_sub(earlier.0);
    Add add: Duration, Duration => Duration = |span, other| span.saturating_add(other.0);
    Sub sub: Duration, Duration => Duration = |span, other| span.saturating_sub(other.0);
    Mul mul: Duration, u64 => Duration = u64::saturating_mul;
    Mul mul: Duration, Share => Duration = |span, share| share.of(span);
    Div div: Duration, u64 => Duration = |span, by| span.checked_div(by).unwrap_or(u64::MAX);
    Add add: Rate, Rate => Rate = |rate, other| rate.saturating_add(other.0);
    Sub sub: Rate, Rate => Rate = |rate, other| rate.saturating_sub(other.0);
    Mul mul: Rate, u64 => Rate = u64::saturating_mul;
    Div div: Rate, u64 => Rate = |rate, by| rate.checked_div(by).unwrap_or(u64::MAX);
    Mul mul: Rate, Share => Rate = |rate, share| share.of(rate);
}

impl AddAssign for Rate {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sum for Rate {
    fn sum<I: Iterator<Item = Self>>(rates: I) -> Self {
        rates.fold(Self::ZERO, Add::add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_frame_takes_1200_us_at_10_mbit() {
        let rate = Rate::from_kbit(10_000);
        assert_eq!(rate.time_for(1500), Duration::from_micros(1200));
        assert_eq!(rate.bytes_in(Duration::from_micros(1200)), 1500);
    }

    #[test]
    fn shares_round_down() {
        assert_eq!(Share::percent(2).of(149), 2);
        assert_eq!(Rate(140_000) * Share::percent(2).rest(), Rate(137_200));
    }

    #[test]
    fn nothing_overflows() {
        let second = Duration::from_secs(1);
        assert_eq!(Instant::NEVER + second, Instant::NEVER);
        assert_eq!(Instant(1) - Instant(2), Duration::ZERO);
        assert_eq!(Rate(1) - Rate(2), Rate::ZERO);
        assert_eq!(second.doubled(3), Duration::from_secs(8));
        assert_eq!(second.doubled(200), Duration(u64::MAX));
        assert_eq!(second / 0, Duration(u64::MAX));
        assert_eq!(Rate::UNLIMITED.as_kbit32(), u32::MAX);
    }
}
