// SPDX-License-Identifier: GPL-2.0

//! Reading a module's attributes into the fields of a structure, as their definitions say.

use std::collections::BTreeMap;

use proto::schema::{Attribute, Entry, Type};

use super::attr::Attrs;

/// Declares a structure whose fields are JSON keys, and a function `read` that fills it.
///
/// A field reads `name: Type = expression`. The expression may use the message's [`Attrs`] under
/// the name in brackets, and is usually a call of [`Attrs::get`].
macro_rules! record {
    (
        $(#[$meta:meta])*
        $name:ident($attrs:ident) {
            $($(#[$doc:meta])* $field:ident: $type:ty = $value:expr,)+
        }
    ) => {
        $(#[$meta])*
        #[allow(missing_docs)]
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        pub struct $name {
            $($(#[$doc])* pub $field: $type,)+
        }

        impl $name {
            pub(super) fn read($attrs: &$crate::netlink::Attrs) -> Self {
                Self { $($field: $value,)+ }
            }
        }
    };
}
pub(crate) use record;

/// The published name of `number`, or the number itself if it is newer than this program.
pub(crate) fn word(number: u32, values: &[Entry]) -> String {
    let known = values.iter().find(|entry| entry.number == number);
    known.map_or_else(|| number.to_string(), |entry| entry.name.into())
}

/// Reading attributes by their descriptions in the schema.
pub(crate) trait Fields {
    /// An attribute as a `T`. If it is absent, that is `None`, 0, `false` or empty.
    fn get<T: Field + Default>(&self, attr: impl Into<Attribute>) -> T;
}

impl Fields for Attrs {
    fn get<T: Field + Default>(&self, attr: impl Into<Attribute>) -> T {
        T::read(self, &attr.into()).unwrap_or_default()
    }
}

/// A type that an attribute can be read as.
pub(crate) trait Field: Sized {
    fn read(attrs: &Attrs, attr: &Attribute) -> Option<Self>;
}

impl<T: Field> Field for Option<T> {
    fn read(attrs: &Attrs, attr: &Attribute) -> Option<Self> {
        T::read(attrs, attr).map(Some)
    }
}

impl Field for u64 {
    fn read(attrs: &Attrs, attr: &Attribute) -> Option<Self> {
        match attr.payload {
            Type::U8 => attrs.u8(attr.number).map(Self::from),
            Type::U32 => attrs.u32(attr.number).map(Self::from),
            Type::U64 => attrs.u64(attr.number),
            _ => None,
        }
    }
}

impl Field for u32 {
    fn read(attrs: &Attrs, attr: &Attribute) -> Option<Self> {
        u64::read(attrs, attr)?.try_into().ok()
    }
}

impl Field for u8 {
    fn read(attrs: &Attrs, attr: &Attribute) -> Option<Self> {
        u64::read(attrs, attr)?.try_into().ok()
    }
}

impl Field for bool {
    fn read(attrs: &Attrs, attr: &Attribute) -> Option<Self> {
        Some(u64::read(attrs, attr)? != 0)
    }
}

/// Text, or the name of a value of an enumeration.
impl Field for String {
    fn read(attrs: &Attrs, attr: &Attribute) -> Option<Self> {
        match attr.payload {
            Type::String(_) => attrs.text(attr.number),
            _ => Some(word(u32::read(attrs, attr)?, attr.values)),
        }
    }
}

/// The names of the bits that are set.
impl Field for Vec<String> {
    fn read(attrs: &Attrs, attr: &Attribute) -> Option<Self> {
        let bits = u32::read(attrs, attr)?;
        let members = (0..u32::BITS).filter(|bit| bits >> bit & 1 == 1);
        Some(members.map(|bit| word(bit, attr.values)).collect())
    }
}

impl Field for Vec<u16> {
    fn read(attrs: &Attrs, attr: &Attribute) -> Option<Self> {
        Some(attrs.list(attr.number, u16::from_ne_bytes))
    }
}

impl Field for Vec<u32> {
    fn read(attrs: &Attrs, attr: &Attribute) -> Option<Self> {
        Some(attrs.list(attr.number, u32::from_ne_bytes))
    }
}

/// A nest of counters, by their names.
impl Field for BTreeMap<String, u64> {
    fn read(attrs: &Attrs, attr: &Attribute) -> Option<Self> {
        let nest = attrs.nest(attr.number);
        let counter = |one: &Entry| Some((one.name.into(), nest.u64(one.number as u16)?));
        Some(attr.values.iter().filter_map(counter).collect())
    }
}

/// The names of those of `all` that make no difference to what `read` gives.
#[cfg(test)]
pub(crate) fn unread<T: PartialEq>(
    all: &[impl Copy + Into<Attribute>],
    read: impl Fn(&Attrs) -> T,
) -> Vec<&'static str> {
    let alone = |attr: &Attribute| {
        let (empty, number) = (Attrs::new(), attr.number);
        match attr.payload {
            Type::U8 => empty.with_u8(number, 1),
            Type::U32 | Type::U32Array(_) | Type::Pad => empty.with_u32(number, 1),
            Type::U64 => empty.with_u64(number, 1),
            Type::U16Array(_) => empty.with_u16(number, 1),
            Type::String(_) => empty.with_text(number, "a"),
            Type::Bytes(count) => empty.with(number, vec![2; count.into()]),
            Type::Nest => empty.with_nest(number, Attrs::new().with_u64(1, 1)),
        }
    };
    let nothing = read(&Attrs::new());
    let unread = all
        .iter()
        .map(|&attr| attr.into())
        .filter(|attr| read(&alone(attr)) == nothing);
    unread.map(|attr| attr.name).collect()
}
