// SPDX-License-Identifier: GPL-2.0

//! Settles a contest for the most frames, with each LSP on one path.
//!
//! What does not fit is held back at its source, and in whichever way lets the most arrive. No
//! queue can do better, whatever it favours. The search gives a path to one split LSP after
//! another, and leaves out each branch whose bound is no better than a placement already found.

use super::contest::{Contest, Outcome};
use super::prices::{by_bidding, split};

/// A share of a contest's frames that is too small to search for. Results have six digits.
const NEGLIGIBLE: f64 = 1e-7;

struct Search<'a> {
    contest: &'a Contest,
    given: Vec<Option<usize>>,
    effort: usize,
    /// The most that a placement was found to deliver.
    found: f64,
}

impl Search<'_> {
    /// A bound on the placements that keep to what is given, unless the effort is spent.
    fn bound(&mut self) -> Option<f64> {
        let split = split(self.contest, &self.given, &mut self.effort)?;
        let margin = NEGLIGIBLE * split.bound;
        let lesser = split.frames.iter().map(|[one, other]| one.min(*other));
        let most_split = lesser.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((lsp, _)) = most_split.filter(|&(_, frames)| frames > margin) else {
            self.found = self.found.max(split.frames.as_flattened().iter().sum());
            return Some(split.bound);
        };
        let likelier = usize::from(split.frames[lsp][1] > split.frames[lsp][0]);
        let mut bound = 0.0f64;
        for path in [likelier, 1 - likelier] {
            if split.bound <= self.found + margin {
                return Some(split.bound);
            }
            self.given[lsp] = Some(path);
            bound = bound.max(self.bound().unwrap_or(split.bound));
            self.given[lsp] = None;
        }
        Some(bound.min(split.bound))
    }
}

/// If `effort` does not suffice for the search, the outcome is an upper bound.
pub fn settle(contest: &Contest, effort: usize) -> Outcome {
    let mut search = Search {
        contest,
        given: vec![None; contest.lsps.len()],
        effort,
        found: 0.0,
    };
    let frames = search.bound().unwrap_or_else(|| by_bidding(contest));
    Outcome {
        frames,
        is_exact: frames <= search.found * (1.0 + 2.0 * NEGLIGIBLE),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::best::contest::{Claim, Contender, Stream};
    use fastrand::Rng;

    const LSPS: usize = 7;

    /// LSPs with frames of any size, whose streams each cross some of four legs.
    fn any_contest(random: &mut Rng) -> Contest {
        let rates = (0..4).map(|_| 1e3 + 3e4 * random.f64()).collect();
        let mut contender = |_| {
            let (frames, size) = (
                [(); 2].map(|()| 1.0 + 9.0 * random.f64()),
                random.u32(100..1500),
            );
            let mut stream = |direction: usize| {
                let data = frames[direction] * f64::from(size);
                let claim = |leg| Claim {
                    leg,
                    data,
                    checks: 9.0,
                    rank: 0,
                };
                Stream {
                    direction,
                    frames: frames[direction],
                    claims: (0..4).filter(|_| random.bool()).map(claim).collect(),
                }
            };
            let paths = (0..2).map(|_| vec![stream(0), stream(1)]).collect();
            Contender { priority: 0, paths }
        };
        let lsps = (0..LSPS).map(&mut contender).collect();
        Contest { rates, lsps }
    }

    #[test]
    fn the_search_finds_the_best_of_all_placements_and_no_bound_is_below_it() {
        let mut random = Rng::with_seed(1);
        for _ in 0..30 {
            let contest = any_contest(&mut random);
            let solved = |given: [Option<usize>; LSPS]| {
                let split = split(&contest, &given, &mut { usize::MAX }).unwrap();
                // A solution that meets a bound is the best there is.
                let frames: f64 = split.frames.as_flattened().iter().sum();
                assert!(frames > split.bound * (1.0 - 1e-9));
                assert!(given[0].is_none() || frames < split.bound * (1.0 + 1e-9));
                frames
            };
            let placement = |bits: usize| std::array::from_fn(|lsp| Some(bits >> lsp & 1));
            let best = (0..1 << LSPS)
                .map(placement)
                .map(solved)
                .fold(0.0, f64::max);
            let outcome = settle(&contest, usize::MAX);
            assert!(outcome.is_exact && (outcome.frames / best - 1.0).abs() < 1e-6);
            for effort in [0, 10_000, 30_000] {
                let bound = settle(&contest, effort).frames;
                assert!((best * (1.0 - 1e-9)..1.01 * solved([None; LSPS])).contains(&bound));
            }
        }
    }
}
