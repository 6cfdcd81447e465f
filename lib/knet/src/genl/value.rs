// SPDX-License-Identifier: GPL-2.0

//! Writing attributes in the layout that their family declares for them.

use proto::schema::Type;

use super::Message;
use crate::code::{EINVAL, ERANGE};
use crate::Result;

/// What an attribute can hold.
pub trait Value {
    /// Appends the attribute `id`. It is an error if the value does not fit `layout`.
    fn put(self, out: &mut Message<'_>, id: u16, layout: Type) -> Result;
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl Value for $type {
            #[inline]
            fn put(self, out: &mut Message<'_>, id: u16, layout: Type) -> Result {
                let number = u64::from(self);
                match layout {
                    Type::U8 => out.bytes(id, &[number.try_into().or(Err(ERANGE))?]),
                    Type::U32 => out.u32(id, number.try_into().or(Err(ERANGE))?),
                    Type::U64 => out.u64(id, number),
                    _ => Err(EINVAL),
                }
            }
        }
    )*};
}
numbers!(bool, u8, u32, u64);

impl Value for &str {
    #[inline]
    fn put(self, out: &mut Message<'_>, id: u16, layout: Type) -> Result {
        match layout {
            Type::String(_) => out.text(id, self),
            _ => Err(EINVAL),
        }
    }
}

impl Value for &[u8] {
    #[inline]
    fn put(self, out: &mut Message<'_>, id: u16, layout: Type) -> Result {
        match layout {
            Type::Bytes(_) | Type::U16Array(_) | Type::U32Array(_) => out.bytes(id, self),
            _ => Err(EINVAL),
        }
    }
}

/// `None` leaves the attribute out.
impl<T: Value> Value for Option<T> {
    #[inline]
    fn put(self, out: &mut Message<'_>, id: u16, layout: Type) -> Result {
        self.map_or(Ok(()), |value| value.put(out, id, layout))
    }
}

/// Appends attributes of one set, and returns from the function at the first error:
/// `put!(out, Attr { Ifindex: dev.index(), Draining: true })`.
#[macro_export]
macro_rules! put {
    ($out:expr, $set:ident { $($attr:ident: $value:expr),+ $(,)? }) => {{
        $($crate::genl::Value::put($value, $out, $set::$attr.number(), $set::$attr.payload())?;)+
    }};
}
