// SPDX-License-Identifier: GPL-2.0

//! A module's table of settings as attributes.

use proto::schema::Settings;

use super::attr::Attrs;

/// Adds each setting as a `u32`, which holds the whole range of every one.
pub(crate) fn encode<T: Settings>(attrs: Attrs, source: &T) -> Attrs {
    (T::TABLE.iter()).fold(attrs, |attrs, one| {
        attrs.with_u32(one.number, one.get(source) as u32)
    })
}

/// The inverse of [`encode`]. An absent setting has its default.
pub(crate) fn decode<T: Settings>(attrs: &Attrs) -> T {
    let mut target = T::default();
    for setting in T::TABLE {
        if let Some(value) = attrs.u32(setting.number) {
            setting.put(&mut target, value.into());
        }
    }
    target
}
