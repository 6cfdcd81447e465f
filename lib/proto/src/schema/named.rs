// SPDX-License-Identifier: GPL-2.0

//! Enumerations whose numbers and names are both published.

/// One variant of such an enumeration, for code that handles any of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// The published number.
    pub number: u32,
    /// The published name.
    pub name: &'static str,
    /// What it means, in sentences.
    pub help: &'static str,
}

/// A type that travels as a number.
pub trait Value: Sized {
    /// The value that `number` stands for, if there is one.
    fn from_u64(number: u64) -> Option<Self>;
}

impl Value for u64 {
    fn from_u64(number: u64) -> Option<Self> {
        Some(number)
    }
}

impl Value for u32 {
    fn from_u64(number: u64) -> Option<Self> {
        number.try_into().ok()
    }
}

impl Value for bool {
    fn from_u64(number: u64) -> Option<Self> {
        Some(number != 0)
    }
}

/// Declares an enumeration with a fixed number, a fixed name and a meaning for each variant.
///
/// The type after the colon is that of the number where it is published.
#[macro_export]
macro_rules! named {
    (
        $(#[$meta:meta])*
        $name:ident: $int:ident {
            $($(#[doc = $doc:literal])+ $variant:ident = $number:literal, $text:expr;)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name {
            $($(#[doc = $doc])+ $variant = $number,)+
        }

        impl $name {
            /// Every variant, in the order of their numbers.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];
            /// Every name, in the same order.
            pub const NAMES: &'static [&'static str] = &[$($text),+];
            /// Every number, name and meaning, in the same order.
            pub const ENTRIES: &'static [$crate::schema::Entry] = &[$($crate::schema::Entry {
                number: $number,
                name: $text,
                help: Self::$variant.help(),
            }),+];

            /// The published number.
            #[inline]
            pub const fn number(self) -> $int {
                self as $int
            }

            /// The published name.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)+
                }
            }

            /// What it means, in sentences.
            pub const fn help(self) -> &'static str {
                match self {
                    $(Self::$variant => const { concat!($($doc),+).trim_ascii() },)+
                }
            }

            /// The variant with that number, if this version knows it.
            #[inline]
            pub const fn from_number(number: $int) -> Option<Self> {
                match number {
                    $($number => Some(Self::$variant),)+
                    _ => None,
                }
            }

            /// The variant with that name.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|variant| variant.name() == name)
            }
        }

        impl $crate::schema::Value for $name {
            fn from_u64(number: u64) -> Option<Self> {
                Self::from_number(number.try_into().ok()?)
            }
        }

        impl core::fmt::Display for $name {
            fn fmt(&self, out: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                out.pad(self.name())
            }
        }
    };
}
