// SPDX-License-Identifier: GPL-2.0

//! LSPs that contend for the room on some legs. Rates are in bytes or frames a second.

use std::hash::{DefaultHasher, Hash, Hasher};

/// What a stream asks of one leg.
#[derive(Clone, Copy)]
pub struct Claim {
    pub leg: usize,
    pub data: f64,
    pub checks: f64,
    /// A full queue lets the highest rank in first.
    pub rank: u8,
}

/// An LSP's traffic in one direction, on a route that is up in that direction.
pub struct Stream {
    pub direction: usize,
    pub frames: f64,
    /// In the order in which it meets them.
    pub claims: Vec<Claim>,
}

pub struct Contender {
    pub priority: u8,
    /// The one or two paths that it may take, the working one first, each with its streams.
    pub paths: Vec<Vec<Stream>>,
}

impl Contender {
    fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.paths
            .iter()
            .flatten()
            .flat_map(|stream| &stream.claims)
    }

    /// The most frames that either path could deliver.
    pub fn frames(&self) -> f64 {
        self.paths
            .iter()
            .map(|path| frames(path))
            .fold(0.0, f64::max)
    }
}

fn frames(path: &[Stream]) -> f64 {
    path.iter().map(|stream| stream.frames).sum()
}

#[derive(Default)]
pub struct Contest {
    /// The rate of each tight leg, by its number in the claims.
    pub rates: Vec<f64>,
    pub lsps: Vec<Contender>,
}

/// The frames that a contest, or a whole moment, delivers.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub frames: f64,
    /// Whether the search was complete.
    pub is_exact: bool,
}

impl Contest {
    pub fn claims(&self) -> usize {
        self.lsps.iter().flat_map(Contender::claims).count()
    }

    /// Contests with the same key are the same, but for a chance of one in 2⁶⁴.
    pub fn key(&self) -> u64 {
        let mut key = vec![self.rates.len() as u64];
        key.extend(self.rates.iter().map(|rate| rate.to_bits()));
        for lsp in &self.lsps {
            key.extend([lsp.priority.into(), lsp.paths.len() as u64]);
            for path in &lsp.paths {
                key.push(path.len() as u64);
                for it in path {
                    key.extend([
                        it.direction as u64,
                        it.frames.to_bits(),
                        it.claims.len() as u64,
                    ]);
                    key.extend(it.claims.iter().flat_map(|it| {
                        [
                            it.leg as u64,
                            it.data.to_bits(),
                            it.checks.to_bits(),
                            it.rank.into(),
                        ]
                    }));
                }
            }
        }
        let mut hasher = DefaultHasher::new();
        key.hash(&mut hasher);
        hasher.finish()
    }
}

/// Parts `lsps` into contests, and numbers the legs of each from 0.
pub fn contests(lsps: Vec<Contender>, rates: &[f64]) -> Vec<Contest> {
    let mut claimants = vec![Vec::new(); rates.len()];
    for (index, lsp) in lsps.iter().enumerate() {
        (lsp.claims()).for_each(|claim| claimants[claim.leg].push(index));
    }
    let mut left: Vec<_> = lsps.into_iter().map(Some).collect();
    let (mut contests, mut numbers) = (Vec::new(), vec![None; rates.len()]);
    for first in 0..left.len() {
        let (mut contest, mut waiting) = (Contest::default(), vec![first]);
        while let Some(next) = waiting.pop() {
            let Some(mut lsp) = left[next].take() else {
                continue;
            };
            for claim in lsp.paths.iter_mut().flatten().flat_map(|it| &mut it.claims) {
                let leg = claim.leg;
                claim.leg = *numbers[leg].get_or_insert_with(|| {
                    waiting.append(&mut claimants[leg]);
                    contest.rates.push(rates[leg]);
                    contest.rates.len() - 1
                });
            }
            contest.lsps.push(lsp);
        }
        contests.extend((!contest.lsps.is_empty()).then_some(contest));
    }
    contests
}
