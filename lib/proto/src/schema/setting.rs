// SPDX-License-Identifier: GPL-2.0

//! Tables of settings.

use core::ffi::CStr;
use core::fmt;

use super::kind::{Kind, Unit};

/// Why a configuration is refused. Each message is a constant, since netlink needs one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Invalid {
    /// One setting is missing, or does not take the value.
    Range(&'static CStr),
    /// The values do not go together.
    Conflict(&'static CStr),
}

impl Invalid {
    /// The reason, in a form that the kernel can hand to a caller.
    pub const fn message(self) -> &'static CStr {
        match self {
            Self::Range(message) | Self::Conflict(message) => message,
        }
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.message().to_str().unwrap_or_default())
    }
}

impl core::error::Error for Invalid {}

/// One row of a table of settings. It describes a field of `T`.
pub struct Setting<T> {
    /// Its netlink attribute's type.
    pub number: u16,
    /// Its name as a sysfs file, a module parameter and a JSON key.
    pub name: &'static str,
    /// The values that it takes.
    pub kind: Kind,
    /// Its value until it is set. That of a required setting is not one that it takes.
    pub default: u64,
    /// What it does, in sentences.
    pub help: &'static str,
    /// What the kernel answers to a value that it does not take.
    pub refusal: &'static CStr,
    pub(crate) own_key: Option<&'static str>,
    pub(crate) read: fn(&T) -> u64,
    pub(crate) write: fn(&mut T, u64),
}

impl<T> Setting<T> {
    /// Its key in a node file. A rate or a time carries its unit in its value there, so
    /// `tick_us` 3333 is `tick = "3.333ms"`.
    pub fn key(&self) -> &'static str {
        let unit = self.kind.unit();
        let stem = self.name.rsplit_once('_').map(|(stem, _unit)| stem);
        let stem = stem.filter(|_| unit == Unit::Kbit || unit.nanos().is_some());
        self.own_key.or(stem).unwrap_or(self.name)
    }

    /// Whether it has no usable default, so that it must be given.
    pub fn is_required(&self) -> bool {
        !self.kind.allows(self.default)
    }

    /// Passes a value that this setting takes.
    pub fn check(&self, value: u64) -> Result<u64, Invalid> {
        (self.kind.allows(value).then_some(value)).ok_or(Invalid::Range(self.refusal))
    }

    /// Reads and checks a value as sysfs takes it.
    pub fn parse(&self, text: &str) -> Result<u64, Invalid> {
        self.kind.parse(text).ok_or(Invalid::Range(self.refusal))
    }

    /// A value as sysfs shows it.
    pub fn show(&self, value: u64) -> impl fmt::Display {
        self.kind.show(value)
    }

    /// Reads the field.
    pub fn get(&self, source: &T) -> u64 {
        (self.read)(source)
    }

    /// Writes the field, if the setting takes `value`.
    pub fn set(&self, target: &mut T, value: u64) -> Result<(), Invalid> {
        self.check(value).map(|value| self.put(target, value))
    }

    /// Writes the field without checking the range, which suits what the kernel reports. A value
    /// that the field's type cannot hold leaves the field as it is.
    pub fn put(&self, target: &mut T, value: u64) {
        (self.write)(target, value);
    }
}

/// A structure that a table of settings describes.
pub trait Settings: Copy + Default + 'static {
    /// The rows, in the order of their numbers.
    const TABLE: &'static [Setting<Self>];

    /// The row with that name.
    fn find(name: &str) -> Option<&'static Setting<Self>> {
        Self::TABLE.iter().find(|setting| setting.name == name)
    }

    /// The row with that number.
    fn numbered(number: u16) -> Option<&'static Setting<Self>> {
        Self::TABLE.iter().find(|setting| setting.number == number)
    }

    /// Checks each value by itself, which finds a required one that was never given.
    fn check_ranges(&self) -> Result<(), Invalid> {
        (Self::TABLE.iter()).try_for_each(|setting| setting.check(setting.get(self)).map(drop))
    }
}

/// Declares a table of settings: a structure with a field for each row, an enumeration that names
/// the rows, and the [`Settings`] that describe them.
///
/// A row reads `Variant = number, field: type = default, kind;`. It may end with `, key "name"` if
/// its key in a node file does not follow from its name. Fields that are not rows go between the
/// structure's braces. `refusal` names a `const fn(&str, Kind) -> Phrase` that words the refusals.
macro_rules! settings {
    (
        $(#[$values_meta:meta])*
        struct $values:ident {
            $($(#[$other_meta:meta])* $other:ident: $other_type:ty = $other_default:expr,)*
        }
        $(#[$row_meta:meta])*
        enum $row:ident;
        refusal $refusal:ident;
        $(
            $(#[doc = $doc:literal])+
            $variant:ident = $number:literal, $vis:vis $field:ident: $type:ty = $default:expr,
            $kind:expr $(, key $key:literal)?;
        )+
    ) => {
        $(#[$values_meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $values {
            $($(#[$other_meta])* pub $other: $other_type,)*
            $($(#[doc = $doc])+ $vis $field: $type,)+
        }

        impl $values {
            /// Every setting at its default.
            pub const DEFAULT: Self = Self {
                $($other: $other_default,)*
                $($field: $default,)+
            };

            /// One setting's value.
            #[inline]
            pub const fn get(&self, row: $row) -> u64 {
                match row {
                    $($row::$variant => self.$field as u64,)+
                }
            }

            /// Changes one setting, if it takes `value`. It is not checked against the others.
            pub fn set(&mut self, row: $row, value: u64) -> Result<(), $crate::schema::Invalid> {
                row.setting().set(self, value)
            }
        }

        impl Default for $values {
            fn default() -> Self {
                Self::DEFAULT
            }
        }

        impl $crate::schema::Settings for $values {
            const TABLE: &'static [$crate::schema::Setting<Self>] = &[$($row::$variant.row()),+];
        }

        $crate::named! {
            $(#[$row_meta])*
            $row: u16 { $($(#[doc = $doc])+ $variant = $number, stringify!($field);)+ }
        }

        impl $row {
            const fn row(self) -> $crate::schema::Setting<$values> {
                match self {
                    $(Self::$variant => {
                        const REFUSAL: &$crate::schema::Phrase =
                            &$refusal(stringify!($field), $row::$variant.kind());
                        const { assert!(REFUSAL.is_whole(), "the refusal is too long") };
                        $crate::schema::Setting {
                            number: $number,
                            name: self.name(),
                            kind: self.kind(),
                            default: self.default_value(),
                            help: self.help(),
                            refusal: REFUSAL.as_c_str(),
                            own_key: [$(Some($key),)? None][0],
                            read: |source| source.get(Self::$variant),
                            write: |target, value| {
                                let value = $crate::schema::Value::from_u64(value);
                                target.$field = value.unwrap_or(target.$field);
                            },
                        }
                    })+
                }
            }

            /// Its row of the table.
            pub const fn setting(self) -> &'static $crate::schema::Setting<$values> {
                match self {
                    $(Self::$variant => const { &Self::$variant.row() },)+
                }
            }

            /// The values that it takes.
            #[inline]
            pub const fn kind(self) -> $crate::schema::Kind {
                use $crate::schema::{Kind::*, Unit::*};
                match self {
                    $(Self::$variant => $kind,)+
                }
            }

            /// Its value until it is set.
            pub const fn default_value(self) -> u64 {
                (const { &$values::DEFAULT }).get(self)
            }

            /// Passes a value that it takes.
            pub fn check(self, value: u64) -> Result<u64, $crate::schema::Invalid> {
                self.setting().check(value)
            }

            /// Reads and checks a value as sysfs takes it.
            pub fn parse(self, text: &str) -> Result<u64, $crate::schema::Invalid> {
                self.setting().parse(text)
            }

            /// A value as sysfs shows it.
            pub fn show(self, value: u64) -> impl core::fmt::Display {
                self.kind().show(value)
            }
        }
    };
}
pub(crate) use settings;
