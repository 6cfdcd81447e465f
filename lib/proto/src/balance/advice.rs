// SPDX-License-Identifier: GPL-2.0

//! The network's plan, as an agent hands it to one balancer ahead of a fade.
//!
//! It says what to do with each LSP now, and which LSPs go if the rate falls. For that it has a
//! ladder of rungs, each for a range of capacities. The LSPs on the rung go first, and then the
//! others that are ready, each group in the order of its ranks, until the rest fits.

use super::uapi::{Wish, MAX_LSPS, MAX_RUNGS};
use crate::units::{Instant, Rate};

/// Where the rank and the wish lie in an entry's first word. The slot has the bits below them.
const RANK_SHIFT: u32 = 12;
const WISH_SHIFT: u32 = 24;
const FIELD: u32 = (1 << RANK_SHIFT) - 1;
const _: () = assert!(MAX_LSPS <= FIELD as usize && MAX_RUNGS <= u32::BITS as usize);

/// What the plan says of one LSP. The default leaves it to the policy, as the last to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Advice {
    /// What is to become of it.
    pub wish: Wish,
    /// A lower rank goes sooner.
    pub rank: u16,
    /// Bit N is set if it stands on rung N.
    pub rungs: u32,
}

impl Default for Advice {
    fn default() -> Self {
        Self::to(Wish::Ready)
    }
}

impl Advice {
    /// The highest rank.
    pub const LAST: u16 = FIELD as u16;
    /// The words of one entry in netlink.
    pub const WORDS: usize = 2;

    /// A wish, with the last rank and no rung.
    pub const fn to(wish: Wish) -> Self {
        Self {
            wish,
            rank: Self::LAST,
            rungs: 0,
        }
    }

    /// The entry for the LSP in `slot`.
    pub fn to_words(self, slot: u32) -> [u32; Self::WORDS] {
        let rank = u32::from(self.rank.min(Self::LAST));
        let first = (self.wish as u32) << WISH_SHIFT | rank << RANK_SHIFT | slot & FIELD;
        [first, self.rungs]
    }

    /// The inverse of [`Advice::to_words`], unless the wish is unknown.
    pub fn from_words([first, rungs]: [u32; Self::WORDS]) -> Option<(usize, Self)> {
        let advice = Self {
            wish: Wish::from_number((first >> WISH_SHIFT) as u8)?,
            rank: (first >> RANK_SHIFT & FIELD) as u16,
            rungs,
        };
        Some(((first & FIELD) as usize, advice))
    }
}

/// For each rung, the least capacity in kbit/s that it is meant for, from the highest down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Ladder {
    floors: [u32; MAX_RUNGS],
    len: u8,
}

impl Ladder {
    /// The ladder with these floors, unless they are too many or do not fall.
    pub fn new(floors: impl IntoIterator<Item = u32>) -> Option<Self> {
        let mut ladder = Self::default();
        for floor in floors {
            if ladder.floors().last().is_some_and(|&above| above <= floor) {
                return None;
            }
            *ladder.floors.get_mut(usize::from(ladder.len))? = floor;
            ladder.len += 1;
        }
        Some(ladder)
    }

    /// Its floors.
    pub fn floors(&self) -> &[u32] {
        self.floors.get(..self.len.into()).unwrap_or_default()
    }

    /// The bit of the rung for a capacity, or 0 below the last.
    pub fn rung(&self, capacity: Rate) -> u32 {
        let mut floors = self.floors().iter();
        let place = floors.position(|&floor| u64::from(floor) <= capacity.as_kbit());
        place.map_or(0, |place| 1 << place)
    }
}

/// The part of a plan that concerns the whole link.
#[derive(Clone, Copy, Debug)]
pub(super) struct Counsel {
    pub(super) ladder: Ladder,
    pub(super) lapses: Instant,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_survives_its_words() {
        let advice = Advice {
            wish: Wish::Hurry,
            rank: 1023,
            rungs: 1 << 31 | 5,
        };
        assert_eq!(advice.to_words(7), [0x053f_f007, 0x8000_0005]);
        assert_eq!(Advice::from_words(advice.to_words(7)), Some((7, advice)));
        assert_eq!(Advice::from_words([0xff00_0000, 0]), None);
    }

    #[test]
    fn a_ladder_falls_and_has_an_end() {
        let ladder = Ladder::new([90, 40]).unwrap();
        let rungs = [200, 90, 89, 40, 39].map(|kbit| ladder.rung(Rate::from_kbit(kbit)));
        assert_eq!(rungs, [1, 1, 2, 2, 0]);
        assert_eq!(Ladder::new([40, 40]), None);
        assert!(Ladder::new((0..32).rev()).is_some());
        assert_eq!(Ladder::new((0..33).rev()), None);
    }
}
