// SPDX-License-Identifier: GPL-2.0

//! Steering a frame into its band by its priority, with as little change to that as can be.
//!
//! The priority outlives the qdisc: a VLAN device's map and a card with data centre bridging read it
//! too. So a frame keeps its own wherever the PRIO qdisc's map leads that to the right band.

use super::frame::Band;

/// The priorities that a PRIO qdisc's map covers.
const MAPPED: u32 = 16;
const BITS_A_BAND: u32 = 2;

/// How a PRIO qdisc turns priorities into bands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Marking(
    /// Each mapped priority's [`Band`], or 0 if that is not known.
    pub u32,
);

impl Marking {
    /// From the qdisc's map, which counts bands from 0.
    pub fn new(map: [u8; MAPPED as usize]) -> Self {
        let band = |&index: &u8| {
            if index < Band::Last as u8 {
                u32::from(index) + 1
            } else {
                0
            }
        };
        Self(
            map.iter()
                .rev()
                .fold(0, |bits, index| bits << BITS_A_BAND | band(index)),
        )
    }

    /// Whether a frame of this priority goes to `band`.
    #[inline(always)]
    pub fn leads_to(self, priority: u32, band: Band) -> bool {
        priority < MAPPED && self.0 >> (BITS_A_BAND * priority) & 3 == band as u32
    }

    /// A priority that leads to `band`: the nearest to what Linux gives such traffic itself.
    pub fn priority_for(self, band: Band) -> Option<u32> {
        let usual: u32 = match band {
            Band::First => 7,
            Band::Middle => 6,
            Band::Last => 0,
        };
        let leading = (0..MAPPED).filter(|&priority| self.leads_to(priority, band));
        leading.min_by_key(|priority| priority.abs_diff(usual))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn priorities(marking: Marking) -> [Option<u32>; 3] {
        [Band::First, Band::Middle, Band::Last].map(|band| marking.priority_for(band))
    }

    #[test]
    fn each_band_is_reached_by_the_most_usual_priority_that_the_map_allows() {
        let ours = Marking::new([2, 2, 2, 2, 2, 2, 1, 0, 2, 2, 2, 2, 2, 2, 2, 2]);
        assert_eq!(priorities(ours), [7, 6, 0].map(Some));
        assert!(ours.leads_to(5, Band::Last) && !ours.leads_to(16, Band::Last));
        let of_tc = Marking::new([1, 2, 2, 2, 1, 2, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1]);
        assert_eq!(priorities(of_tc), [7, 4, 1].map(Some));
        assert_eq!(priorities(Marking::new([2; 16])), [None, None, Some(0)]);
        assert_eq!(priorities(Marking::default()), [None; 3]);
    }
}
