// SPDX-License-Identifier: GPL-2.0

//! The errors that text and netlink have in common.

use knet::code::EINVAL;
use knet::Error;
use proto::balance::{key, knobs};

/// The refusal for a knob's value.
pub(crate) fn bad_value(error: knobs::Error) -> Error {
    EINVAL.because(error.message())
}

/// The refusal for an LSP's tags and labels.
pub(crate) fn bad_key(error: key::Error) -> Error {
    EINVAL.because(error.message())
}

pub(crate) const NO_SUCH_KNOB: Error = EINVAL.because(c"there is no such knob");
