// SPDX-License-Identifier: GPL-2.0

//! An upper bound on a contest, from a price in frames for a byte of each tight leg.
//!
//! Let each LSP take the path on which its frames exceed the price of their room by the most, or
//! send nothing. No placement delivers more than those gains and the price of all the room together.
//! That holds for any prices, so poor ones make the bound loose and never wrong. Good prices are
//! those of the linear programme in which LSPs may be split. The bound is then at most its optimum.

use super::contest::{Contest, Stream};

/// Less than this in the table, whose entries begin near 1, is what rounding left.
const DUST: f64 = 1e-9;
/// The rounds of bidding, and how much smaller each round's steps are. The last are a thousandth of
/// the first.
const ROUNDS: usize = 200;
const CALMING: f64 = 0.966;

/// By LSP, the path that it has been given, if any.
pub type Given = [Option<usize>];

/// The paths that an LSP may still take, each with its number.
fn open<'a>(
    contest: &'a Contest,
    given: &'a Given,
    lsp: usize,
) -> impl Iterator<Item = (usize, &'a Vec<Stream>)> {
    let paths = contest.lsps[lsp].paths.iter().enumerate();
    paths.filter(move |(path, _)| given[lsp].is_none_or(|given| given == *path))
}

fn gain(stream: &Stream, prices: &[f64]) -> f64 {
    let costs = stream
        .claims
        .iter()
        .map(|it| prices[it.leg] * (it.data + it.checks));
    (stream.frames - costs.sum::<f64>()).max(0.0)
}

/// The bound at these `prices`. `buy` is told of each stream that would be sent at them.
fn bound(contest: &Contest, given: &Given, prices: &[f64], mut buy: impl FnMut(&Stream)) -> f64 {
    let rooms = contest.rates.iter().zip(prices);
    let mut bound: f64 = rooms.map(|(rate, price)| rate * price).sum();
    for lsp in 0..contest.lsps.len() {
        let gains = |path: &[Stream]| path.iter().map(|it| gain(it, prices)).sum::<f64>();
        let paths = open(contest, given, lsp).map(|(_, path)| (gains(path), path));
        if let Some((gains, path)) = paths.max_by(|a, b| a.0.total_cmp(&b.0)) {
            bound += gains;
            (path.iter().filter(|it| gain(it, prices) > 0.0)).for_each(&mut buy);
        }
    }
    bound
}

/// A bound for a contest of any size. Each round raises the price of the legs that are asked for
/// more than they have, and lowers that of the others.
pub fn by_bidding(contest: &Contest) -> f64 {
    let (given, legs) = (vec![None; contest.lsps.len()], contest.rates.len());
    let (mut prices, mut steps, mut least) = (vec![0.0; legs], vec![0.0f64; legs], f64::MAX);
    // A price is of the order of what a byte is worth to a stream that pays for all its legs alike.
    for stream in contest.lsps.iter().flat_map(|lsp| &lsp.paths).flatten() {
        let bytes: f64 = stream.claims.iter().map(|claim| claim.data).sum();
        for claim in &stream.claims {
            steps[claim.leg] = steps[claim.leg].max(stream.frames / bytes);
        }
    }
    for _ in 0..ROUNDS {
        let mut asked = vec![0.0; legs];
        let buy = |stream: &Stream| {
            (stream.claims.iter()).for_each(|it| asked[it.leg] += it.data + it.checks)
        };
        least = least.min(bound(contest, &given, &prices, buy));
        for (leg, &rate) in contest.rates.iter().enumerate() {
            let excess = (asked[leg] - rate) / asked[leg].max(rate);
            prices[leg] = (prices[leg] + steps[leg] * excess).max(0.0);
            steps[leg] *= CALMING;
        }
    }
    least
}

/// The best that can be done if LSPs may be split.
pub struct Split {
    pub bound: f64,
    /// By LSP, the frames that it delivers on each path.
    pub frames: Vec<[f64; 2]>,
}

/// Solves the linear programme by the simplex method, unless that takes more than the `effort`
/// that is left. Its unknowns are the shares of the streams that are sent.
pub fn split(contest: &Contest, given: &Given, effort: &mut usize) -> Option<Split> {
    let mut streams = Vec::new();
    for lsp in 0..contest.lsps.len() {
        for (path, own) in open(contest, given, lsp) {
            streams.extend(own.iter().map(|stream| (lsp, path, stream)));
        }
    }
    // There is a row for each leg, and one for each direction of each LSP that has traffic.
    let mut senders: Vec<_> = streams.iter().map(|it| (it.0, it.2.direction)).collect();
    senders.sort_unstable();
    senders.dedup();
    let (legs, columns) = (contest.rates.len(), streams.len());
    let rows = legs + senders.len();
    // The method takes about one exchange for each row, and each exchange visits every entry.
    let cells = (rows + 1) * (columns + 1);
    if cells * senders.len() > *effort {
        return None;
    }

    let scale = streams.iter().map(|it| it.2.frames).fold(0.0, f64::max);
    let mut table = Table::new(rows, columns);
    for (column, &(lsp, _, stream)) in streams.iter().enumerate() {
        for claim in &stream.claims {
            table.rows[claim.leg][column] = (claim.data + claim.checks) / contest.rates[claim.leg];
        }
        let sender = senders.partition_point(|&it| it < (lsp, stream.direction));
        table.rows[legs + sender][column] = 1.0;
        table.rows[rows][column] = -stream.frames / scale;
    }
    while table.improve() {
        *effort = effort.checked_sub(cells)?;
    }

    let (mut prices, mut frames) = (vec![0.0; legs], vec![[0.0; 2]; contest.lsps.len()]);
    for (column, &unknown) in table.outside.iter().enumerate() {
        if let Some(leg) = unknown.checked_sub(columns).filter(|&row| row < legs) {
            prices[leg] = table.rows[rows][column].max(0.0) * scale / contest.rates[leg];
        }
    }
    for (row, &unknown) in table.inside.iter().enumerate() {
        if let Some(&(lsp, path, stream)) = streams.get(unknown) {
            frames[lsp][path] += table.rows[row][columns] * stream.frames;
        }
    }
    let bound = bound(contest, given, &prices, |_| ());
    Some(Split { bound, frames })
}

/// Limits that each row's weighted sum of the unknowns is at most 1. The last column holds what is
/// left of each limit, and the last row what each unknown would cost the result.
struct Table {
    rows: Vec<Vec<f64>>,
    /// The unknown of each row and of each column. The slack of a row is numbered after the others.
    inside: Vec<usize>,
    outside: Vec<usize>,
}

impl Table {
    fn new(rows: usize, columns: usize) -> Self {
        let mut table = vec![vec![0.0; columns + 1]; rows + 1];
        table[..rows].iter_mut().for_each(|row| row[columns] = 1.0);
        Self {
            rows: table,
            inside: (columns..columns + rows).collect(),
            outside: (0..columns).collect(),
        }
    }

    /// Raises the unknown that gains the most until a limit stops it, if any gains.
    fn improve(&mut self) -> bool {
        let (last_row, last) = (self.inside.len(), self.outside.len());
        let least = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
        let costs = self.rows[last_row][..last].iter().copied().enumerate();
        let Some((column, _)) = costs.filter(|cost| cost.1 < -DUST).min_by(least) else {
            return false;
        };
        let limits = self.rows[..last_row].iter().enumerate();
        let limits = limits.filter(|(_, row)| row[column] > DUST);
        let Some((at, _)) = (limits.map(|(at, row)| (at, row[last] / row[column]))).min_by(least)
        else {
            return false;
        };
        let mut pivot = std::mem::take(&mut self.rows[at]);
        let divisor = std::mem::replace(&mut pivot[column], 1.0);
        pivot.iter_mut().for_each(|entry| *entry /= divisor);
        for row in self
            .rows
            .iter_mut()
            .filter(|row| row.get(column).is_some_and(|&it| it != 0.0))
        {
            let factor = std::mem::take(&mut row[column]);
            (row.iter_mut().zip(&pivot)).for_each(|(entry, by)| *entry -= factor * by);
        }
        self.rows[at] = pivot;
        std::mem::swap(&mut self.inside[at], &mut self.outside[column]);
        true
    }
}
