// SPDX-License-Identifier: GPL-2.0

//! The values of a radio's knobs. Their table is [`proto::uapi::radio`].

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use knet::code::EINVAL;
use knet::{sysfs, Result};
use proto::schema::Kind;
use proto::uapi::radio::Knob;

/// The knob of that name, and the value that `text` is for it. A number may be hexadecimal.
pub(crate) fn parse(name: &str, text: &str) -> Result<(Knob, u32)> {
    let knob = Knob::from_name(name).ok_or(EINVAL.because(c"there is no such knob"))?;
    let expected = knob.setting().refusal;
    let value = match knob.kind() {
        kind @ (Kind::Number(..) | Kind::Switch) => sysfs::number(text, kind.range(), expected)?,
        _ => knob.parse(text).or(Err(EINVAL.because(expected)))?,
    };
    Ok((knob, value.try_into().or(Err(EINVAL.because(expected)))?))
}

/// The value of each knob. Frames read them without a lock.
pub(crate) struct Knobs([AtomicU32; Knob::ALL.len()]);

impl Knobs {
    /// The knobs of a new radio. A parameter that is empty leaves the built-in default.
    pub(crate) fn from_parameters() -> Result<Self> {
        let knobs = Self([const { AtomicU32::new(0) }; Knob::ALL.len()]);
        for &knob in Knob::ALL {
            let value = knet::parameter(knob.name(), |text| match text {
                "" => Ok(knob.default_value() as u32),
                _ => Ok(parse(knob.name(), text)?.1),
            })?;
            knobs.set(knob, value);
        }
        Ok(knobs)
    }

    #[inline]
    pub(crate) fn get(&self, knob: Knob) -> u32 {
        self.0[knob as usize].load(Relaxed)
    }

    pub(crate) fn set(&self, knob: Knob, value: u32) {
        self.0[knob as usize].store(value, Relaxed);
    }
}
