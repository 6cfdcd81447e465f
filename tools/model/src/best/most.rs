// SPDX-License-Identifier: GPL-2.0

//! Settles a contest for the most frames, with each LSP on one path.
//!
//! What does not fit is held back at its source, and in whichever way lets the most arrive. No
//! queue can do better, whatever it favours. The search gives a path to one split LSP after
//! another, and leaves out each branch whose bound is no better than a placement already found.

use super::moment::{Contest, Outcome};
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
