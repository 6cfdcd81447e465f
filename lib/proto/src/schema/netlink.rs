// SPDX-License-Identifier: GPL-2.0

//! The commands and attributes of a generic netlink family.

use super::named::Entry;

/// How a command is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// It reads one object or dumps all of them, and needs no privilege.
    Get,
    /// It only dumps, and needs no privilege.
    List,
    /// It changes something, and needs `CAP_NET_ADMIN`.
    Change,
    /// Only the kernel sends it, to the family's multicast group.
    Notice,
}

impl Form {
    /// Whether user space may send it.
    pub const fn is_request(self) -> bool {
        !matches!(self, Self::Notice)
    }

    /// Whether it needs `CAP_NET_ADMIN`.
    pub const fn needs_admin(self) -> bool {
        matches!(self, Self::Change)
    }

    /// Whether it may be sent without `NLM_F_DUMP`.
    pub const fn single(self) -> bool {
        matches!(self, Self::Get | Self::Change)
    }

    /// Whether it may be sent with `NLM_F_DUMP`.
    pub const fn dump(self) -> bool {
        matches!(self, Self::Get | Self::List)
    }
}

/// How an attribute's payload is laid out. Integers are in host order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// One byte.
    U8,
    /// Four bytes.
    U32,
    /// Eight bytes, aligned to four.
    U64,
    /// Text of at most this many bytes, and then a NUL.
    String(u16),
    /// At most this many bytes.
    Bytes(u16),
    /// At most this many `u16`.
    U16Array(u16),
    /// At most this many `u32`.
    U32Array(u16),
    /// Nested attributes.
    Nest,
    /// Padding, which a reader skips.
    Pad,
}

/// Who may send an attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// A request may carry it, and the kernel may report it too.
    Request,
    /// Only the kernel sends it, and it refuses a request that carries it.
    Report,
}

/// One attribute, for code that handles any of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attribute {
    /// Its netlink type.
    pub number: u16,
    /// Its published name.
    pub name: &'static str,
    /// The layout of its payload.
    pub payload: Type,
    /// The enumeration that its numbers belong to, or that numbers its bits or the attributes in
    /// its nest. It is empty if there is none.
    pub values: &'static [Entry],
    /// Who may send it.
    pub direction: Direction,
    /// What it means, in sentences.
    pub help: &'static str,
}

/// Declares a family's commands. A row reads `Variant = number, "name", Form;`.
macro_rules! commands {
    (
        $(#[$meta:meta])*
        $name:ident {
            $($(#[doc = $doc:literal])+ $variant:ident = $number:literal, $text:literal, $form:ident;)+
        }
    ) => {
        $crate::named! {
            $(#[$meta])*
            $name: u8 { $($(#[doc = $doc])+ $variant = $number, $text;)+ }
        }

        impl $name {
            /// How it is used.
            pub const fn form(self) -> $crate::schema::Form {
                match self {
                    $(Self::$variant => $crate::schema::Form::$form,)+
                }
            }
        }
    };
}
pub(crate) use commands;

/// Declares a set of attributes. A row reads `Variant = number, "name", Direction, Type;`, and may
/// end with `, Enumeration` for [`Attribute::values`].
///
/// After `Name with Settings`, each row of that table is a `u32` attribute of the set too, and a
/// number that is used twice stops the build.
macro_rules! attributes {
    (
        $(#[$meta:meta])*
        $name:ident $(with $settings:ty)? {
            $(
                $(#[doc = $doc:literal])+
                $variant:ident = $number:literal, $text:literal, $direction:ident, $type:expr
                $(, $values:ty)?;
            )+
        }
    ) => {
        $crate::named! {
            $(#[$meta])*
            $name: u16 { $($(#[doc = $doc])+ $variant = $number, $text;)+ }
        }

        impl $name {
            /// The highest number in the set.
            pub const MAX: u16 = {
                let mut max = 0;
                $(if $number > max {
                    max = $number;
                })+
                $(
                    let mut rest = <$settings as $crate::schema::Settings>::TABLE;
                    while let [setting, others @ ..] = rest {
                        assert!(Self::from_number(setting.number).is_none(), "a number is taken");
                        if setting.number > max {
                            max = setting.number;
                        }
                        rest = others;
                    }
                )?
                max
            };

            /// The layout of its payload.
            pub const fn payload(self) -> $crate::schema::Type {
                use $crate::schema::Type::*;
                match self {
                    $(Self::$variant => $type,)+
                }
            }

            /// Who may send it.
            pub const fn direction(self) -> $crate::schema::Direction {
                match self {
                    $(Self::$variant => $crate::schema::Direction::$direction,)+
                }
            }

            /// The layout that a request must give the attribute with that number, or `None` if a
            /// request may not carry it.
            pub fn accepted(number: u16) -> Option<$crate::schema::Type> {
                $(if <$settings as $crate::schema::Settings>::numbered(number).is_some() {
                    return Some($crate::schema::Type::U32);
                })?
                let attr = Self::from_number(number)?;
                (attr.direction() == $crate::schema::Direction::Request).then(|| attr.payload())
            }
        }

        const _: u16 = $name::MAX;

        impl From<$name> for $crate::schema::Attribute {
            fn from(attr: $name) -> Self {
                Self {
                    number: attr.number(),
                    name: attr.name(),
                    payload: attr.payload(),
                    values: match attr {
                        $($name::$variant => [$(<$values>::ENTRIES,)? &[]][0],)+
                    },
                    direction: attr.direction(),
                    help: attr.help(),
                }
            }
        }
    };
}
pub(crate) use attributes;
