// SPDX-License-Identifier: GPL-2.0

//! Messages that are put together while compiling, since a netlink error needs a constant string.

use core::ffi::CStr;

const ROOM: usize = 80;

/// Up to 79 bytes of text. Any more are left out.
#[derive(Clone, Copy)]
pub(crate) struct Phrase {
    bytes: [u8; ROOM],
    len: usize,
}

impl Phrase {
    pub(crate) const EMPTY: Self = Self {
        bytes: [0; ROOM],
        len: 0,
    };

    // `get_mut` is not `const`, and the index has just been checked.
    #[allow(clippy::indexing_slicing)]
    const fn byte(mut self, byte: u8) -> Self {
        if self.len < ROOM - 1 {
            self.bytes[self.len] = byte;
            self.len += 1;
        }
        self
    }

    pub(crate) const fn text(mut self, text: &str) -> Self {
        let mut rest = text.as_bytes();
        while let [first, others @ ..] = rest {
            (self, rest) = (self.byte(*first), others);
        }
        self
    }

    pub(crate) const fn number(mut self, number: u64) -> Self {
        let mut place = 1;
        while number / place >= 10 {
            place *= 10;
        }
        while place > 0 {
            self = self.byte(b'0' + (number / place % 10) as u8);
            place /= 10;
        }
        self
    }

    /// Appends the items with commas between them, but with `last` before the last one.
    pub(crate) const fn list(mut self, mut items: &[&str], last: &str) -> Self {
        while let [first, others @ ..] = items {
            self = self.text(first).text(match others {
                [] => "",
                [_] => last,
                _ => ", ",
            });
            items = others;
        }
        self
    }

    /// Whether there is room left, which shows that nothing was left out.
    pub(crate) const fn is_whole(&self) -> bool {
        self.len < ROOM - 1
    }

    pub(crate) const fn as_c_str(&self) -> &CStr {
        match CStr::from_bytes_until_nul(&self.bytes) {
            Ok(text) => text,
            Err(_) => c"",
        }
    }
}
