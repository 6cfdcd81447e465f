// SPDX-License-Identifier: GPL-2.0

//! Settles a contest by priority: the most frames for the highest, then for the next, and so on.
//!
//! It only chooses paths, as balancers do. What does not fit is dropped as their queues drop it:
//! the lowest rank first, and the same share of each stream within a rank.

use std::cmp::Reverse;

use super::contest::{Contest, Outcome, Stream};

/// Shares and sums that differ by less than this part are the same.
const SAME: f64 = 1e-9;
/// Where overloaded legs feed each other, each sweep brings the flows severalfold nearer.
const MOST_SWEEPS: usize = 50;
/// The steps of arithmetic that trying a placement takes, for each claim of the contest.
const EFFORT_PER_CLAIM: usize = 8;
/// So many placements are tried whatever the effort, since a small contest should be exact.
const LEAST_TRIES: usize = 256;

/// By priority from the highest, the frames that arrive.
type Score = Vec<f64>;

fn is_better(one: &Score, other: &Score) -> bool {
    let mut pairs = one.iter().zip(other);
    let first = pairs.find(|(one, other)| (*one - *other).abs() > SAME * one.max(**other));
    first.is_some_and(|(one, other)| one > other)
}

/// A stream on one path of one LSP.
struct Flow<'a> {
    lsp: usize,
    path: usize,
    stream: &'a Stream,
    /// Its place in a score.
    class: usize,
    /// The share of it that passes each of its claims.
    passing: Vec<f64>,
}

struct Search<'a> {
    contest: &'a Contest,
    flows: Vec<Flow<'a>>,
    /// By leg and from the highest rank, each claim on it: the rank, the flow and the claim.
    queues: Vec<Vec<(u8, usize, usize)>>,
    /// By LSP, the path that is being tried.
    paths: Vec<usize>,
    /// The score if nothing were dropped, and the best so far.
    perfect: Score,
    best: Score,
    tries_left: usize,
}

impl<'a> Search<'a> {
    fn new(contest: &'a Contest, tries: usize) -> Self {
        let mut classes: Vec<_> = contest.lsps.iter().map(|it| Reverse(it.priority)).collect();
        classes.sort_unstable();
        classes.dedup();
        let (mut flows, mut perfect) = (Vec::new(), vec![0.0; classes.len()]);
        let mut queues = vec![Vec::new(); contest.rates.len()];
        for (lsp, contender) in contest.lsps.iter().enumerate() {
            let class = classes.partition_point(|&class| class < Reverse(contender.priority));
            perfect[class] += contender.frames();
            for (path, streams) in contender.paths.iter().enumerate() {
                for stream in streams {
                    for (at, claim) in stream.claims.iter().enumerate() {
                        queues[claim.leg].push((claim.rank, flows.len(), at));
                    }
                    let passing = vec![1.0; stream.claims.len()];
                    flows.push(Flow {
                        lsp,
                        path,
                        stream,
                        class,
                        passing,
                    });
                }
            }
        }
        for queue in &mut queues {
            queue.sort_by_key(|claim| Reverse(claim.0));
        }
        Self {
            contest,
            flows,
            queues,
            paths: vec![0; contest.lsps.len()],
            best: vec![0.0; perfect.len()],
            perfect,
            tries_left: tries,
        }
    }

    /// Passes the flows through each leg once, and says whether any changed.
    fn sweep(&mut self) -> bool {
        let (flows, mut changed) = (&mut self.flows, false);
        let is_sent = |flow: &Flow| self.paths[flow.lsp] == flow.path;
        let arriving = |flow: &Flow, at: usize| flow.passing[..at].iter().product::<f64>();
        for (queue, rate) in self.queues.iter().zip(&self.contest.rates) {
            let sent = queue.iter().filter(|it| is_sent(&flows[it.1]));
            let checks: f64 = sent.map(|it| flows[it.1].stream.claims[it.2].checks).sum();
            let mut room = (rate - checks).max(0.0);
            for rank in queue.chunk_by(|a, b| a.0 == b.0) {
                let sent = rank
                    .iter()
                    .map(|it| (&flows[it.1], it.2))
                    .filter(|it| is_sent(it.0));
                let bytes = sent.map(|(flow, at)| arriving(flow, at) * flow.stream.claims[at].data);
                let asked: f64 = bytes.sum();
                let share = if asked > room { room / asked } else { 1.0 };
                room = (room - asked).max(0.0);
                for &(_, flow, at) in rank {
                    let before = std::mem::replace(&mut flows[flow].passing[at], share);
                    changed |= (before - share).abs() > SAME;
                }
            }
        }
        changed
    }

    /// Tries the present paths, and says whether they are the best so far.
    fn try_paths(&mut self) -> bool {
        self.tries_left = self.tries_left.saturating_sub(1);
        self.flows
            .iter_mut()
            .for_each(|flow| flow.passing.fill(1.0));
        let feeds_on = self.flows.iter().any(|flow| flow.passing.len() > 1);
        for _ in 0..MOST_SWEEPS {
            if !self.sweep() || !feeds_on {
                break;
            }
        }
        let mut score = vec![0.0; self.best.len()];
        for flow in self.flows.iter().filter(|it| self.paths[it.lsp] == it.path) {
            score[flow.class] += flow.stream.frames * flow.passing.iter().product::<f64>();
        }
        let is_best = is_better(&score, &self.best);
        if is_best {
            self.best = score;
        }
        is_best
    }

    fn is_perfect(&self) -> bool {
        !is_better(&self.perfect, &self.best)
    }

    /// Moves `lsps` to their other paths, and back unless that is the best so far.
    fn try_moving(&mut self, lsps: &[usize]) -> bool {
        if self.tries_left == 0 || self.is_perfect() {
            return false;
        }
        lsps.iter().for_each(|&lsp| self.paths[lsp] ^= 1);
        let is_best = self.try_paths();
        if !is_best {
            lsps.iter().for_each(|&lsp| self.paths[lsp] ^= 1);
        }
        is_best
    }

    /// Moves one of the `free` LSPs at a time, or else two, for as long as that helps.
    fn climb(&mut self, free: &[usize]) {
        loop {
            let singles = free.iter().filter(|&&lsp| self.try_moving(&[lsp])).count();
            let pairs =
                (0..free.len()).flat_map(|one| (0..one).map(move |it| [free[one], free[it]]));
            if singles == 0 && pairs.filter(|pair| self.try_moving(pair)).count() == 0 {
                return;
            }
        }
    }
}

/// If `effort` does not suffice to try every placement, the outcome is the best that was found.
pub fn settle(contest: &Contest, effort: usize) -> Outcome {
    let tries = (effort / (EFFORT_PER_CLAIM * contest.claims().max(1))).max(LEAST_TRIES);
    let mut search = Search::new(contest, tries);
    let is_free = |&lsp: &usize| contest.lsps[lsp].paths.len() > 1;
    let free: Vec<usize> = (0..contest.lsps.len()).filter(is_free).collect();
    let tries_all = free.len() <= tries.ilog2() as usize;
    search.try_paths();
    if tries_all {
        // In this order, each placement differs from the last by one LSP.
        for number in 1..1usize << free.len() {
            if search.is_perfect() {
                break;
            }
            search.paths[free[number.trailing_zeros() as usize]] ^= 1;
            search.try_paths();
        }
    } else {
        search.climb(&free);
    }
    Outcome {
        frames: search.best.iter().sum(),
        is_exact: tries_all || search.is_perfect(),
    }
}
