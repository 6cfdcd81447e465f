// SPDX-License-Identifier: GPL-2.0

//! The values of a TOML file, as types that check themselves when serde reads them.
//!
//! A refusal begins with "expected". The loader adds what it found.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, RangeInclusive};

use proto::mac::Mac;
use serde::de::{Deserializer, Error, IgnoredAny, IntoDeserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use crate::units::{format_rate, format_time, parse_rate, parse_time, DAY, GBIT, KBIT, MBIT};
use crate::{near_miss, quoted};

/// The latest time in a scenario or a trace.
pub const MAX_TIME: u64 = 366 * DAY;
/// The highest rate in a scenario or a trace.
pub const MAX_RATE: u64 = 400 * GBIT;

/// A value whose meaning is not known yet.
#[allow(missing_docs)]
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(untagged)]
pub enum Value {
    Whole(u64),
    Real(f64),
    Text(String),
    Truth(bool),
    List(Vec<Value>),
    #[serde(skip_serializing)]
    Other(IgnoredAny),
}

impl Value {
    /// The text without the spaces around it. It is empty if the value is not text.
    pub fn text(&self) -> &str {
        match self {
            Self::Text(text) => text.trim(),
            _ => "",
        }
    }

    /// Reads a whole number within `range`.
    pub fn whole(&self, range: RangeInclusive<u64>) -> Result<u64, String> {
        let how = match self {
            Self::Whole(number) if range.contains(number) => return Ok(*number),
            _ if self.text().parse::<i64>().is_ok() => ", without quotes",
            _ => "",
        };
        let (low, high) = range.into_inner();
        Err(format!("expected a whole number from {low} to {high}{how}"))
    }

    /// Reads a rate in bit/s. A number alone counts in `bare`.
    pub fn rate(&self, bare: Option<u64>) -> Result<u64, String> {
        parse_rate(&self.quantity("a rate")?, bare)
    }

    /// Reads a time in nanoseconds. A number alone counts in `bare`.
    pub fn time(&self, bare: Option<u64>) -> Result<u64, String> {
        parse_time(&self.quantity("a time")?, bare)
    }

    fn quantity(&self, what: &str) -> Result<String, String> {
        match self {
            Self::Text(text) => Ok(text.clone()),
            Self::Whole(number) => Ok(number.to_string()),
            Self::Real(number) if *number >= 0.0 => Ok(number.abs().to_string()),
            Self::Real(_) => Err(format!("expected {what} of 0 or more")),
            _ => Err(format!("expected {what}")),
        }
    }

    /// Finds the value among `words`, in any letter case, and gives its position.
    pub fn choice(&self, words: &[&str]) -> Result<usize, String> {
        let word = self.text();
        let position = words.iter().position(|one| one.eq_ignore_ascii_case(word));
        position.ok_or_else(|| {
            let listed: Vec<_> = words.iter().copied().map(quoted).collect();
            let meant = near_miss(word, words.iter().copied());
            let hint = |meant| format!(", found {}; did you mean \"{meant}\"?", quoted(word));
            let hint = meant.map(hint).unwrap_or_default();
            format!("expected one of {}{hint}", listed.join(", "))
        })
    }

    /// Reads an address with colons, with hyphens as Windows writes it, or with dots as many
    /// routers do.
    pub fn mac(&self) -> Result<Mac, String> {
        let groups: Vec<&str> = self.text().split('.').collect();
        let is_quad = |group: &&str| group.len() == 4 && group.is_ascii();
        let text = if groups.len() == 3 && groups.iter().all(is_quad) {
            let pairs = groups.iter().flat_map(|one| [&one[..2], &one[2..]]);
            pairs.collect::<Vec<_>>().join(":")
        } else {
            self.text().replace('-', ":")
        };
        let refusal = "expected an Ethernet address such as \"02:00:00:00:00:01\"";
        text.parse().map_err(|_| refusal.into())
    }
}

/// A whole number from `MIN` to `MAX`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "Value")]
pub struct Whole<const MIN: u64, const MAX: u64>(pub u64);

impl<const MIN: u64, const MAX: u64> TryFrom<Value> for Whole<MIN, MAX> {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        value.whole(MIN..=MAX).map(Self)
    }
}

impl<const MIN: u64, const MAX: u64> Whole<MIN, MAX> {
    /// The number in a narrower type, which must be able to hold `MAX`.
    pub fn get<T: TryFrom<u64>>(self) -> T {
        T::try_from(self.0).unwrap_or_else(|_| panic!("the type cannot hold {MAX}"))
    }
}

/// A percentage from 0 to `MAX`, which may have decimals, as a share of 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
pub struct Percent<const MAX: u8>(pub f64);

impl<const MAX: u8> TryFrom<Value> for Percent<MAX> {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let percent = match value {
            Value::Whole(number) => Some(number as f64),
            Value::Real(number) => Some(number),
            _ => None,
        };
        let percent = percent.filter(|percent| (0.0..=MAX.into()).contains(percent));
        (percent.map(|percent| Self(percent.abs() / 100.0)))
            .ok_or_else(|| format!("expected a number from 0 to {MAX}"))
    }
}

/// A time from `MIN` to `MAX` nanoseconds. A number alone counts in `BARE`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Value")]
pub struct Time<const BARE: u64, const MIN: u64, const MAX: u64>(pub u64);

impl<const BARE: u64, const MIN: u64, const MAX: u64> TryFrom<Value> for Time<BARE, MIN, MAX> {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let time = Some(value.time(Some(BARE))?).filter(|time| (MIN..=MAX).contains(time));
        time.map(Self).ok_or_else(|| {
            let (least, most) = (format_time(MIN), format_time(MAX));
            format!("expected a time from {least} to {most}")
        })
    }
}

/// A rate that the modules can count, in bit/s. A number alone is in Mbit/s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Value")]
pub struct Mbit(pub u64);

impl Mbit {
    /// Checks a rate in bit/s.
    pub fn new(rate: u64) -> Result<Self, String> {
        match rate {
            0 | KBIT..=MAX_RATE => Ok(Self(rate)),
            _ => Err(format!(
                "expected 0 or a rate from 1kbit to {}, found {}",
                format_rate(MAX_RATE),
                format_rate(rate)
            )),
        }
    }
}

impl TryFrom<Value> for Mbit {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        Self::new(value.rate(Some(MBIT))?).map_err(|why| why + " (a bare number is in Mbit/s)")
    }
}

/// A type whose values a file names by words.
pub trait Words: Clone + 'static {
    /// Each word, and what it means.
    const WORDS: &'static [(&'static str, Self)];
}

/// One of the [`Words`] of `T`, in any letter case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Value", bound = "T: Words")]
pub struct Word<T>(pub T);

impl<T: Words> TryFrom<Value> for Word<T> {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let words: Vec<_> = T::WORDS.iter().map(|&(word, _)| word).collect();
        Ok(Self(T::WORDS[value.choice(&words)?].1.clone()))
    }
}

/// A list of at most `MAX` values or tables.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct List<T, const MAX: usize>(pub Vec<T>);

impl<T, const MAX: usize> Default for List<T, MAX> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T, const MAX: usize> Deref for List<T, MAX> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<'de, T: Deserialize<'de>, const MAX: usize> Deserialize<'de> for List<T, MAX> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_seq(Self::default())
    }
}

impl<'de, T: Deserialize<'de>, const MAX: usize> Visitor<'de> for List<T, MAX> {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a list in brackets")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        if let Some(count) = items.size_hint().filter(|&count| count > MAX) {
            let refusal = format!("{count} entries; the limit is {MAX}");
            return Err(Error::custom(refusal));
        }
        while let Some(Item(item)) = items.next_element()? {
            self.0.push(item);
        }
        Ok(self)
    }
}

/// An entry of a list. Reading it as a type of its own makes an error point at it, and not at the list.
#[derive(Deserialize)]
struct Item<T>(T);

/// A list of exactly two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pair<A, B>(pub A, pub B);

impl<'de, A: Deserialize<'de>, B: Deserialize<'de>> Deserialize<'de> for Pair<A, B> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_seq(Reading::<Self>(PhantomData))
    }
}

/// The visitor that reads a `T`.
struct Reading<T>(PhantomData<T>);

impl<'de, A: Deserialize<'de>, B: Deserialize<'de>> Visitor<'de> for Reading<Pair<A, B>> {
    type Value = Pair<A, B>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a pair of values in brackets of its own")
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut items: S) -> Result<Self::Value, S::Error> {
        let count = items.size_hint().unwrap_or_default();
        match (count, items.next_element()?, items.next_element()?) {
            (2, Some(Item(first)), Some(Item(second))) => Ok(Pair(first, second)),
            _ => Err(Error::custom(format_args!(
                "expected a pair of values, found {count}"
            ))),
        }
    }
}

/// A single number or text, or else a list of at most `MAX` values.
#[allow(missing_docs)]
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum OneOrList<O, T, const MAX: usize> {
    One(O),
    List(Vec<T>),
}

impl<T, const MAX: usize> Deref for OneOrList<T, T, MAX> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::One(one) => std::slice::from_ref(one),
            Self::List(list) => list,
        }
    }
}

impl<'de, O: Deserialize<'de>, T: Deserialize<'de>, const MAX: usize> Deserialize<'de>
    for OneOrList<O, T, MAX>
{
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(Reading::<Self>(PhantomData))
    }
}

impl<'de, O: Deserialize<'de>, T: Deserialize<'de>, const MAX: usize> Visitor<'de>
    for Reading<OneOrList<O, T, MAX>>
{
    type Value = OneOrList<O, T, MAX>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("one value or a list in brackets")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        let list = List::<T, MAX>::default().visit_seq(items)?;
        Ok(OneOrList::List(list.0))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Self::Value, E> {
        O::deserialize(number.into_deserializer()).map(OneOrList::One)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<Self::Value, E> {
        O::deserialize(number.into_deserializer()).map(OneOrList::One)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Self::Value, E> {
        O::deserialize(text.into_deserializer()).map(OneOrList::One)
    }
}

/// The kernel's limit on a device's name, in bytes.
pub const MAX_DEVICE_NAME: usize = 15;

/// Whether the kernel takes `name` as it stands. In place of a `%` it would put a number.
pub fn is_device_name(name: &str) -> bool {
    // The kernel looks at bytes, and takes 0xa0 for a space.
    let is_barred = |byte: u8| byte <= b' ' || b"/:%\x7f\xa0".contains(&byte);
    let is_plain = !name.bytes().any(is_barred) && !name.contains(char::is_control);
    (1..=MAX_DEVICE_NAME).contains(&name.len()) && is_plain && !matches!(name, "." | "..")
}
