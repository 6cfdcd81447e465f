// SPDX-License-Identifier: GPL-2.0

//! Choosing the LSPs that a link keeps.
//!
//! Within a tier this is the subset-sum problem. Loads are measurements, so the exact optimum is
//! noise, and two balancers on one path would disagree on it. The search therefore runs in the
//! configured order, and changes its mind only for a gain that noise cannot explain.

use crate::balance::tuning::{CHOICE_NOISE, EQUAL_WITHIN, SEARCH_STEPS};
use crate::units::Rate;

/// Where the tier and the order lie in a rank. The slot has the bits below them.
const TIER_SHIFT: u32 = 48;
const ORDER_SHIFT: u32 = 16;
/// The values of a digit by which ranks are sorted. Few, so that a short list costs little too.
const DIGITS: usize = 16;
/// Noting a better set takes one step for so many candidates, as it only copies a flag for each.
const NOTED_IN_A_STEP: usize = 4;

/// Working space for one LSP. A balancer needs as many as it has LSP slots.
#[derive(Clone, Copy, Debug, Default)]
pub struct Candidate {
    /// Tier, order and slot, so that one comparison sorts.
    rank: u64,
    kbit: u64,
    /// The sum of this load and all later ones in its tier.
    rest: u64,
    /// The rank and the load that a pass of the sort is about to put here.
    coming: (u64, u64),
    trying: bool,
    pub(super) kept: bool,
}

impl Candidate {
    /// Makes it stand for an LSP that is not kept yet. Lower tiers are served first, and within a
    /// tier lower orders are preferred. The other fields are set afresh by whatever reads them.
    #[inline(always)]
    pub(super) fn enter(&mut self, tier: u16, order: u32, slot: usize, load: Rate) {
        self.rank = u64::from(tier) << TIER_SHIFT
            | u64::from(order) << ORDER_SHIFT
            | u64::from(slot as u16);
        (self.kbit, self.kept) = (load.as_kbit(), false);
    }

    /// Makes it stand for the same as another.
    pub(super) fn take_after(&mut self, other: &Self) {
        (self.rank, self.kbit, self.kept) = (other.rank, other.kbit, other.kept);
    }

    pub(in crate::balance) fn slot(&self) -> usize {
        (self.rank as u16).into()
    }

    pub(in crate::balance) fn load(&self) -> Rate {
        Rate::from_kbit(self.kbit)
    }

    fn tier(&self) -> u64 {
        self.rank >> TIER_SHIFT
    }
}

/// Sorts the candidates, marks those to keep, and returns their load. A tier, together with what
/// the tiers before it have kept, must fit in the `room` of its first candidate's slot. None that
/// is left out would fit in what remains of that.
pub(super) fn choose(candidates: &mut [Candidate], room: impl Fn(usize) -> Rate) -> Rate {
    sort(candidates);
    let mut total = Rate::ZERO;
    let (mut searching, mut swapping) = (SEARCH_STEPS, SEARCH_STEPS);
    for tier in candidates.chunk_by_mut(|a, b| a.tier() == b.tier()) {
        let offered = tier.first().map_or(Rate::ZERO, |first| room(first.slot())) - total;
        let mut room = offered.as_kbit();
        let noise = CHOICE_NOISE.of(room);
        let (kept, complete) = search(tier, room, noise, &mut searching);
        room -= kept;
        if !complete {
            room = swap(tier, room, noise, &mut swapping);
        }
        for candidate in tier.iter_mut().filter(|candidate| !candidate.kept) {
            if candidate.kbit <= room {
                candidate.kept = true;
                room -= candidate.kbit;
            }
        }
        total += offered - Rate::from_kbit(room);
    }
    total
}

/// Sorts the candidates, keeps them in that order until one does not fit, and returns their load.
/// Two links with the same order then differ only in how many they keep.
pub(super) fn keep_in_order(candidates: &mut [Candidate], room: Rate) -> Rate {
    sort(candidates);
    let (mut total, mut fits) = (Rate::ZERO, true);
    for candidate in candidates {
        fits &= total + candidate.load() <= room;
        candidate.kept = fits;
        total += if fits { candidate.load() } else { Rate::ZERO };
    }
    total
}

/// Radix sort by rank. The library's sort recurses, with kilobytes of stack in a call.
///
/// Candidates are listed by slot, which is nearly always their order too, and few tiers are in use.
/// So one pass usually does.
fn sort(candidates: &mut [Candidate]) {
    let ascends = |bits: &u64| candidates.is_sorted_by_key(|each| each.rank & bits);
    let endings = [u64::MAX, (1 << TIER_SHIFT) - 1, (1 << ORDER_SHIFT) - 1];
    let sorted = endings.into_iter().find(ascends).unwrap_or(0);
    let first = candidates.first().map_or(0, |first| first.rank);
    let differing = (candidates.iter()).fold(0, |bits, each| bits | each.rank ^ first);
    let mut unsorted = differing & !sorted;
    while unsorted != 0 {
        let shift = unsorted.trailing_zeros();
        sort_by_digit(candidates, |rank| (rank >> shift) as usize % DIGITS);
        unsorted &= !((DIGITS as u64 - 1) << shift);
    }
}

/// Adds one to a digit's place, and gives what that was.
#[inline(always)]
fn advance(places: &mut [u32; DIGITS], digit: usize) -> usize {
    let step = |place: &mut u32| core::mem::replace(place, place.wrapping_add(1));
    places.get_mut(digit).map_or(0, step) as usize
}

/// Keeps the order of those with the same digit.
fn sort_by_digit(candidates: &mut [Candidate], digit: impl Fn(u64) -> usize) {
    let mut places = [0u32; DIGITS];
    for each in candidates.iter() {
        advance(&mut places, digit(each.rank));
    }
    let mut next = 0u32;
    for place in &mut places {
        next = next.wrapping_add(core::mem::replace(place, next));
    }
    for at in 0..candidates.len() {
        let (rank, kbit) = (candidates.get(at)).map_or((0, 0), |each| (each.rank, each.kbit));
        if let Some(target) = candidates.get_mut(advance(&mut places, digit(rank))) {
            target.coming = (rank, kbit);
        }
    }
    for each in candidates {
        (each.rank, each.kbit) = each.coming;
    }
}

/// Depth-first search, keeping before dropping. Returns the sum kept, and whether no set is
/// better by more than `noise`.
fn search(tier: &mut [Candidate], room: u64, noise: u64, budget: &mut usize) -> (u64, bool) {
    let mut rest = 0;
    for candidate in tier.iter_mut().rev() {
        rest += candidate.kbit;
        candidate.rest = rest;
    }
    if rest <= room {
        tier.iter_mut().for_each(|each| each.kept = true);
        *budget = budget.saturating_sub(tier.len() + tier.len() / NOTED_IN_A_STEP);
        return (rest, true);
    }
    let (mut at, mut sum, mut best) = (0, 0, None);
    loop {
        let to_beat = best.map_or(0, |best| best + noise + 1);
        while let Some(next) = tier.get_mut(at).filter(|next| sum + next.rest >= to_beat) {
            next.trying = sum + next.kbit <= room;
            sum += if next.trying { next.kbit } else { 0 };
            at += 1;
            *budget = budget.saturating_sub(1);
        }
        if at == tier.len() && sum >= to_beat {
            tier.iter_mut().for_each(|each| each.kept = each.trying);
            *budget = budget.saturating_sub(at / NOTED_IN_A_STEP);
            best = Some(sum);
        }
        let kept = best.unwrap_or(0);
        let perfect = kept + noise >= room.min(rest);
        if perfect || *budget == 0 {
            return (kept, perfect);
        }
        let mut tried = tier.iter_mut().enumerate().take(at).rev();
        let Some((place, last)) = tried.find(|(_, candidate)| candidate.trying) else {
            return (kept, true);
        };
        last.trying = false;
        sum -= last.kbit;
        at = place + 1;
    }
}

/// Trades kept candidates for larger ones while that fills `room`, and returns the room left.
/// The search only reaches the end of a long tier; this reaches the rest.
fn swap(tier: &mut [Candidate], mut room: u64, noise: u64, budget: &mut usize) -> u64 {
    for out in (0..tier.len()).rev() {
        if room <= noise || *budget == 0 {
            break;
        }
        let Some(leaving) = tier.get(out).filter(|out| out.kept).map(|out| out.kbit) else {
            continue;
        };
        *budget = budget.saturating_sub(tier.len());
        let gains = leaving + EQUAL_WITHIN.of(leaving) + 1..=leaving + room;
        let others = tier.iter_mut().rev();
        let better = others.filter(|other| !other.kept && gains.contains(&other.kbit));
        if let Some(entering) = better.max_by_key(|other| other.kbit) {
            entering.kept = true;
            room -= entering.kbit - leaving;
            if let Some(out) = tier.get_mut(out) {
                out.kept = false;
            }
        }
    }
    room
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn candidate(tier: u16, order: u32, slot: usize, load: Rate) -> Candidate {
        let mut candidate = Candidate::default();
        candidate.enter(tier, order, slot, load);
        candidate
    }

    fn kept(loads: &[(u16, u64)], room: u64) -> Vec<usize> {
        let mut candidates: Vec<_> = (loads.iter().enumerate())
            .map(|(slot, &(tier, kbit))| candidate(tier, slot as u32, slot, Rate::from_kbit(kbit)))
            .collect();
        choose(&mut candidates, |_| Rate::from_kbit(room));
        let mut slots: Vec<_> = candidates
            .iter()
            .filter(|c| c.kept)
            .map(|c| c.slot())
            .collect();
        slots.sort();
        slots
    }

    fn best(loads: &[u64], room: u64) -> u64 {
        let mut reached = vec![false; room as usize + 1];
        reached[0] = true;
        for &load in loads {
            for sum in (load as usize..reached.len()).rev() {
                reached[sum] |= reached[sum - load as usize];
            }
        }
        reached.iter().rposition(|&reached| reached).unwrap() as u64
    }

    #[test]
    fn the_most_traffic_stays() {
        assert_eq!(kept(&[(0, 50), (0, 30)], 70), [0]);
        assert_eq!(kept(&[(0, 50), (0, 30)], 40), [1]);
        assert_eq!(kept(&[(0, 50), (0, 30), (0, 35)], 70), [1, 2]);
    }

    #[test]
    fn a_full_table_is_sorted() {
        let shuffled = |slot: usize| candidate(0, slot as u32 * 389 % 1024, slot, Rate::ZERO);
        let mut candidates: Vec<_> = (0..1024).map(shuffled).collect();
        sort(&mut candidates);
        assert!(candidates.is_sorted_by(|a, b| a.rank < b.rank));
    }

    #[test]
    fn a_lower_tier_gets_what_is_left() {
        assert_eq!(kept(&[(1, 50), (0, 30), (1, 20)], 70), [1, 2]);
        assert_eq!(kept(&[(0, 80), (1, 30)], 70), [1]);
    }

    #[test]
    fn among_loads_equal_but_for_noise_the_last_go() {
        let loads = [(0, 30_950), (0, 31_000), (0, 31_060), (0, 31_100)];
        assert_eq!(kept(&loads, 68_600), [0, 1]);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 200,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_list_is_sorted_and_keeps_its_loads(
            ranks in prop::collection::vec((0..2048u16, prop_oneof![0..3u32, any::<u32>()], 0..1024usize), 0..100),
        ) {
            let make = |&(tier, order, slot)| candidate(tier, order, slot, Rate::from_kbit(slot as u64));
            let mut candidates: Vec<_> = ranks.iter().map(make).collect();
            let mut wanted: Vec<_> = candidates.iter().map(|each| (each.rank, each.kbit)).collect();
            sort(&mut candidates);
            wanted.sort();
            prop_assert!(candidates.iter().map(|each| (each.rank, each.kbit)).eq(wanted));
        }

        #[test]
        fn the_set_fits_lacks_none_that_would_and_is_within_2_percent_of_the_best(
            (least, spread) in (1..400u64, 1..400u64),
            draws in prop::collection::vec(0..1000u64, 1..100),
            share in 5..100u64,
        ) {
            let loads: Vec<u64> = draws.iter().map(|draw| least + spread * draw / 1000).collect();
            let room = loads.iter().sum::<u64>() * share / 100;
            let slots = kept(&loads.iter().map(|&kbit| (0, kbit)).collect::<Vec<_>>(), room);
            let sum: u64 = slots.iter().map(|&slot| loads[slot]).sum();
            prop_assert!(sum <= room);
            prop_assert!((0..loads.len()).all(|at| slots.contains(&at) || sum + loads[at] > room));
            prop_assert!(sum * 100 >= best(&loads, room) * 98, "{sum} of {}", best(&loads, room));
        }
    }
}
