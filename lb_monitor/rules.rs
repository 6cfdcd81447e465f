// SPDX-License-Identifier: GPL-2.0

//! The knobs as passing frames need them: what a frame costs, and which band it gets.

use core::sync::atomic::{AtomicBool, AtomicU16, AtomicU32, AtomicU64, Ordering::Relaxed};

use knet::{Flow, Frame, Passing};
use proto::balance::frame::{Band, Map, Outline};
use proto::balance::knobs::{Config, Knob};
use proto::balance::{Marking, MIN_FRAME};

use crate::steer::PRIO;

/// The flow of all OAM. It lets OAM pass data in a fair queue below the port, where frames wait
/// when a radio pauses the card.
const OAM_FLOW: Flow = Flow::oam(u32::MAX);

/// What the data path needs of the knobs and of the tree. Each is read alone, with no lock.
#[derive(Default)]
pub(crate) struct Rules {
    overhead: AtomicU32,
    middle_tc_and_pcp: AtomicU16,
    middle_dscp: AtomicU64,
    /// Whether the bands exist and are ours to fill. A priority means other things to other qdiscs.
    pub(crate) banded: AtomicBool,
    /// The [`Marking`] of the bands.
    marking: AtomicU32,
    /// For each band, a priority that leads to it.
    priorities: [AtomicU32; 3],
}

/// Whether a frame is data that the operator has put in a band already.
#[inline(always)]
fn keeps_its_band(frame: Frame<'_>, outline: &Outline) -> bool {
    frame.priority() & 0xffff_0000 == PRIO && !outline.is_oam()
}

impl Rules {
    pub(crate) fn new() -> Self {
        let rules = Self::default();
        // A frame may see `banded` before the first map, and must find its band all the same.
        rules.follow_marking(Marking::default());
        rules
    }

    pub(crate) fn follow(&self, config: &Config) {
        let map = Map::from(config);
        (self.overhead).store(config.get(Knob::OverheadBytes) as u32, Relaxed);
        let tc_and_pcp = u16::from_le_bytes([map.tc, map.pcp]);
        self.middle_tc_and_pcp.store(tc_and_pcp, Relaxed);
        self.middle_dscp.store(map.dscp, Relaxed);
    }

    /// Takes up the PRIO qdisc's map. A band that the map leaves out is reached by its own class.
    pub(crate) fn follow_marking(&self, marking: Marking) {
        for band in [Band::First, Band::Middle, Band::Last] {
            let priority = marking.priority_for(band).unwrap_or(PRIO | band as u32);
            self.priorities[band as usize - 1].store(priority, Relaxed);
        }
        self.marking.store(marking.0, Relaxed);
    }

    /// The bytes that a frame takes on the air, counted as HTB counts them.
    #[inline(always)]
    pub(crate) fn cost(&self, frame: Frame<'_>) -> u64 {
        u64::from(frame.len().max(MIN_FRAME)) + u64::from(self.overhead.load(Relaxed))
    }

    /// Gives a frame its band. Data that the operator has put in a band already stays there.
    #[inline(always)]
    pub(crate) fn mark(&self, mut passing: Passing<'_>, outline: &Outline) {
        let (frame, usual) = (passing.frame(), self.priority_for(outline.band));
        let is_in_place = frame.priority() == usual
            || Marking(self.marking.load(Relaxed)).leads_to(frame.priority(), outline.band)
            || keeps_its_band(frame, outline);
        if !is_in_place && self.banded.load(Relaxed) {
            passing.set_priority(usual);
        }
        if outline.is_oam() && self.banded.load(Relaxed) {
            passing.set_flow(OAM_FLOW);
        }
    }

    /// Puts a frame of our own in the first band, if there is one.
    pub(crate) fn send_first(&self, passing: &mut Passing<'_>) {
        let banded = self.banded.load(Relaxed);
        passing.set_priority(if banded {
            self.priority_for(Band::First)
        } else {
            0
        });
        passing.set_flow(OAM_FLOW);
    }

    /// A priority that leads to a band.
    #[inline(always)]
    pub(crate) fn priority_for(&self, band: Band) -> u32 {
        self.priorities[band as usize - 1].load(Relaxed)
    }

    /// Whether [`mark`](Self::mark) leaves a frame in the data band.
    pub(crate) fn queues_as_data(&self, frame: Frame<'_>, outline: &Outline) -> bool {
        let is_data = match keeps_its_band(frame, outline) {
            true => frame.priority() == PRIO | Band::Last as u32,
            false => outline.band == Band::Last,
        };
        is_data && self.banded.load(Relaxed)
    }

    #[inline(always)]
    pub(crate) fn map(&self) -> Map {
        Map {
            dscp: self.middle_dscp.load(Relaxed),
            ..self.map_for_labelled()
        }
    }

    /// As much of the map as applies to a labelled frame.
    #[inline(always)]
    pub(crate) fn map_for_labelled(&self) -> Map {
        let [tc, pcp] = self.middle_tc_and_pcp.load(Relaxed).to_le_bytes();
        Map { tc, pcp, dscp: 0 }
    }
}
