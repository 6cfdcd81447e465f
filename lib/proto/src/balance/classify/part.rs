// SPDX-License-Identifier: GPL-2.0

//! Reading numbers from a frame of which only the start is at hand.

#[inline(always)]
pub(super) fn word(bytes: &[u8], at: usize) -> Option<u32> {
    let bytes = bytes.get(at..at + 4)?.try_into().ok()?;
    Some(u32::from_be_bytes(bytes))
}

#[inline(always)]
pub(super) fn half(bytes: &[u8], at: usize) -> Option<u16> {
    let bytes = bytes.get(at..at + 2)?.try_into().ok()?;
    Some(u16::from_be_bytes(bytes))
}

/// A frame, or a packet within one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Part<'a> {
    /// As much of it as is at hand.
    pub(super) head: &'a [u8],
    /// Its whole length.
    pub(super) len: usize,
}

impl Part<'_> {
    /// What follows the first `count` bytes.
    pub(super) fn after(self, count: usize) -> Option<Self> {
        Some(Self {
            head: self.head.get(count..)?,
            len: self.len.checked_sub(count)?,
        })
    }

    /// The first `len` bytes, if that is at least `least` and there are so many.
    pub(super) fn cut_to(self, len: usize, least: usize) -> Option<Self> {
        let head = self.head.get(..len).unwrap_or(self.head);
        (least..=self.len)
            .contains(&len)
            .then_some(Self { head, len })
    }

    pub(super) fn byte(self, at: usize) -> Option<u8> {
        self.head.get(at).copied()
    }

    pub(super) fn half(self, at: usize) -> Option<u16> {
        half(self.head, at)
    }

    pub(super) fn word(self, at: usize) -> Option<u32> {
        word(self.head, at)
    }
}

/// Stirs bytes into a hash (FNV-1a).
pub(super) fn stir(hash: u64, bytes: &[u8]) -> u64 {
    const PRIME: u64 = 0x0100_0000_01b3;
    (bytes.iter()).fold(hash, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(PRIME)
    })
}
