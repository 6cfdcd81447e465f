// SPDX-License-Identifier: GPL-2.0

//! How a module's setting is spelt in a file. The module's own table gives its name and range.

use proto::schema::{Kind, Setting, Unit, ANY};

use crate::units::{format_rate, format_time, KBIT};
use crate::value::Value;

/// One key of a file, whose value is a number to a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    /// Its name in the file.
    pub name: &'static str,
    /// The values that it takes.
    pub kind: Kind,
    /// Whether it also takes what sysfs does, such as a time without a unit.
    pub is_bare: bool,
}

/// A set of keys that a [`Table`](crate::load::Table) takes beside its own.
pub trait Keys {
    /// The keys.
    fn keys() -> Vec<Key>;
}

impl Keys for () {
    fn keys() -> Vec<Key> {
        Vec::new()
    }
}

impl Key {
    /// The key of a node file, where the value carries the unit, as in `tick = "3.333ms"`.
    pub fn of<T>(setting: &Setting<T>) -> Self {
        Self {
            name: setting.key(),
            kind: setting.kind,
            is_bare: false,
        }
    }

    /// The key of a scenario, where the name carries the unit, as in `tick_us = 3333`.
    pub fn bare<T>(setting: &Setting<T>) -> Self {
        Self {
            name: setting.name,
            kind: setting.kind,
            is_bare: true,
        }
    }

    /// Reads and checks a value, and gives it in the module's unit.
    pub fn read(&self, value: &Value) -> Result<u64, String> {
        self.read_typed(value).or_else(|refusal| {
            let as_sysfs = match value {
                Value::Whole(number) => self.kind.parse(&number.to_string()),
                _ => self.kind.parse(value.text()),
            };
            as_sysfs.filter(|_| self.is_bare).ok_or(refusal)
        })
    }

    fn read_typed(&self, value: &Value) -> Result<u64, String> {
        let bare = |step| self.is_bare.then_some(step);
        match (self.kind, value) {
            (Kind::Number(Unit::Kbit, ..), _) => {
                self.steps(value.rate(bare(KBIT))?, KBIT, "a rate", format_rate)
            }
            (Kind::Number(unit, min, max), _) => match unit.nanos() {
                Some(step) => self.steps(value.time(bare(step))?, step, "a time", format_time),
                None => value.whole(min..=max),
            },
            (Kind::Switch, Value::Truth(truth)) => Ok(u64::from(*truth)),
            (Kind::Switch, _) => Err("expected true or false, without quotes".into()),
            (Kind::Choice(words), _) => value.choice(words).map(|position| position as u64),
            (Kind::Filter(_) | Kind::Address, _) if value.text().eq_ignore_ascii_case("any") => {
                Ok(ANY)
            }
            (Kind::Filter(max), _) => value.whole(0..=max).map_err(|why| why + ", or \"any\""),
            (Kind::Address, _) => Some(value.mac()?.to_bits())
                .filter(|&address| self.kind.allows(address))
                .ok_or_else(|| "expected the address of one station, or \"any\"".into()),
            (Kind::Set(max), _) => {
                let add =
                    |set: u64, item: &Value| Some(set | 1 << item.whole(0..=max.into()).ok()?);
                let set = match value {
                    Value::List(items) => items.iter().try_fold(0, add),
                    _ => self.kind.parse(value.text()),
                };
                set.ok_or_else(|| {
                    format!("expected numbers from 0 to {max}, as [1, 5] or \"1,5-7\"")
                })
            }
        }
    }

    /// Counts the steps of the module's unit in a rate or a time.
    fn steps(
        &self,
        amount: u64,
        step: u64,
        what: &str,
        show: fn(u64) -> String,
    ) -> Result<u64, String> {
        let (min, max) = self.kind.range().into_inner();
        let (min, max) = (min.saturating_mul(step), max.saturating_mul(step));
        if !(min..=max).contains(&amount) {
            Err(format!(
                "expected {what} from {} to {}",
                show(min),
                show(max)
            ))
        } else if amount % step != 0 {
            Err(format!("expected {what} in steps of {}", show(step)))
        } else {
            Ok(amount / step)
        }
    }

    /// The value that reads back as `number`.
    pub fn write(&self, number: u64) -> Value {
        match self.kind {
            Kind::Number(Unit::Kbit, ..) => Value::Text(format_rate(number * KBIT)),
            Kind::Number(unit, ..) => match unit.nanos() {
                Some(step) => Value::Text(format_time(number * step)),
                None => Value::Whole(number),
            },
            Kind::Switch => Value::Truth(number != 0),
            Kind::Filter(_) if number != ANY => Value::Whole(number),
            Kind::Filter(_) | Kind::Choice(_) | Kind::Address => {
                Value::Text(self.kind.show(number).to_string())
            }
            Kind::Set(max) => {
                let members = (0..=max.into()).filter(|bit| number >> bit & 1 == 1);
                Value::List(members.map(Value::Whole).collect())
            }
        }
    }
}
