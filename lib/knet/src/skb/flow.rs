// SPDX-License-Identifier: GPL-2.0

//! The flows that qdiscs and multi-queue cards sort frames by.

/// A flow's hash. A fair queue picks its bucket by the top bits, so OAM has the upper half of all
/// values to itself, and never shares a bucket with data that was given a flow here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flow(pub(crate) u32);

impl Flow {
    const OAM: u32 = 1 << 31;

    /// A flow of OAM. `seed` should be well mixed.
    #[inline]
    pub const fn oam(seed: u32) -> Self {
        Self(seed >> 1 | Self::OAM)
    }

    /// A flow of data. It is never 0, which stands for no hash.
    #[inline]
    pub const fn data(seed: u32) -> Self {
        Self(seed >> 1 | 1)
    }
}
