// SPDX-License-Identifier: GPL-2.0

//! The values that a setting takes, and how they read as text. Every value is a `u64`.

use core::fmt;
use core::ops::RangeInclusive;

use super::phrase::Phrase;
use crate::mac::Mac;

/// The value of a filter that lets everything through, written `any`.
pub const ANY: u64 = u64::MAX;

/// What a number counts. The setting's name ends with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// kbit/s.
    Kbit,
    /// Microseconds.
    Us,
    /// Milliseconds.
    Ms,
    /// Seconds.
    S,
    /// Hundredths.
    Percent,
    /// Bytes.
    Bytes,
    /// Nothing with a unit.
    Plain,
}

impl Unit {
    /// The nanoseconds in one of these, if it is a unit of time.
    #[inline]
    pub const fn nanos(self) -> Option<u64> {
        match self {
            Self::Us => Some(1_000),
            Self::Ms => Some(1_000_000),
            Self::S => Some(1_000_000_000),
            Self::Kbit | Self::Percent | Self::Bytes | Self::Plain => None,
        }
    }
}

/// The values that a setting takes. It displays as those values in words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A decimal number in a unit, from the least to the most.
    Number(Unit, u64, u64),
    /// 0 or 1.
    Switch,
    /// One of these names; the value is its position.
    Choice(&'static [&'static str]),
    /// A number from 0 to this, or [`ANY`].
    Filter(u64),
    /// A unicast address as [`Mac::to_bits`], or [`ANY`].
    Address,
    /// A set of numbers from 0 to this, one bit each: `none`, or a list such as `46,48-63`.
    Set(u8),
}

impl Kind {
    /// The unit of a number. Every other kind is [`Unit::Plain`].
    #[inline]
    pub const fn unit(self) -> Unit {
        match self {
            Self::Number(unit, ..) => unit,
            _ => Unit::Plain,
        }
    }

    /// The least and the most that a value other than [`ANY`] can be.
    pub const fn range(self) -> RangeInclusive<u64> {
        match self {
            Self::Number(_, least, most) => least..=most,
            Self::Switch => 0..=1,
            Self::Choice(names) => 0..=(names.len() as u64).saturating_sub(1),
            Self::Filter(most) => 0..=most,
            Self::Address => 0..=Mac::BROADCAST.to_bits(),
            Self::Set(most) => 0..=u64::MAX >> 63u8.saturating_sub(most),
        }
    }

    /// Whether `value` is one of the values.
    pub fn allows(self, value: u64) -> bool {
        let in_range = self.range().contains(&value);
        match self {
            Self::Filter(_) | Self::Address if value == ANY => true,
            Self::Address => in_range && Mac::from_bits(value).is_unicast(),
            _ => in_range,
        }
    }

    /// Reads and checks a value as sysfs takes it.
    pub fn parse(self, text: &str) -> Option<u64> {
        let text = text.trim();
        let value = match self {
            Self::Filter(_) | Self::Address if text == "any" => Some(ANY),
            Self::Number(..) | Self::Switch | Self::Filter(_) => {
                text.parse().ok().filter(|&value| value != ANY)
            }
            Self::Choice(names) => {
                (names.iter().position(|&name| name == text)).map(|at| at as u64)
            }
            Self::Address => text.parse().ok().map(Mac::to_bits),
            Self::Set(_) => parse_set(text),
        };
        value.filter(|&value| self.allows(value))
    }

    /// A value as sysfs shows it.
    pub fn show(self, value: u64) -> impl fmt::Display {
        Shown(self, value)
    }

    /// Appends the values allowed, in words.
    pub(crate) const fn describe(self, start: Phrase) -> Phrase {
        match self {
            Self::Number(_, least, most) => start.number(least).text(" to ").number(most),
            Self::Switch => start.text("0 or 1"),
            Self::Choice(names) => start.text("one of ").list(names, ", "),
            Self::Filter(most) => start.text("0 to ").number(most).text(", or any"),
            Self::Address => start.text("a unicast Ethernet address, or any"),
            Self::Set(most) => {
                (start.text("a list of 0 to ").number(most as u64)).text(" such as 1,5-7, or none")
            }
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let phrase = self.describe(Phrase::EMPTY);
        out.write_str(phrase.as_c_str().to_str().unwrap_or_default())
    }
}

fn parse_set(text: &str) -> Option<u64> {
    if text == "none" {
        return Some(0);
    }
    text.split(',').try_fold(0, |set, item| {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        let (first, last): (u32, u32) = (first.trim().parse().ok()?, last.trim().parse().ok()?);
        (first <= last && last < 64).then(|| set | u64::MAX << first & u64::MAX >> (63 - last))
    })
}

struct Shown(Kind, u64);

impl fmt::Display for Shown {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0, self.1) {
            (Kind::Filter(_) | Kind::Address, ANY) => out.write_str("any"),
            (Kind::Choice(names), value) => {
                out.write_str(names.get(value as usize).unwrap_or(&"?"))
            }
            (Kind::Address, value) => Mac::from_bits(value).fmt(out),
            (Kind::Set(_), 0) => out.write_str("none"),
            (Kind::Set(_), set) => (0..64)
                .filter(|bit| set >> bit & 1 == 1)
                .enumerate()
                .try_for_each(|(at, bit)| write!(out, "{}{bit}", if at == 0 { "" } else { "," })),
            (Kind::Number(..) | Kind::Switch | Kind::Filter(_), value) => value.fmt(out),
        }
    }
}
