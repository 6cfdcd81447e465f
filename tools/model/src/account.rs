// SPDX-License-Identifier: GPL-2.0

//! What becomes of each LSP's frames. An LSP's rates are noted when they change, and the time for
//! which the old ones held is then booked at once.

use proto::time::Nanos;
use scenario::results::Bins;
use scenario::{Scenario, Side};

use crate::blame::{Blame, Charges};
use crate::ledger::{Entry, Ledger};
use crate::mesh::Mesh;
use crate::step::Step;
use crate::tally::{Frames, Tally};
use crate::wire::{is_bridged, lane, secs};

/// One LSP's traffic in one direction.
#[derive(Default)]
struct Stream {
    /// What happens in a second.
    rates: Entry,
    charges: Charges,
    /// There is none where only the run's totals are wanted.
    ledger: Option<Ledger>,
}

struct Account {
    /// Since when its rates have held.
    since: Nanos,
    /// By direction. There is always one for direction 0.
    streams: [Option<Stream>; 2],
    /// The frames a second that it sends on its protection path.
    moving: f64,
}

pub struct Books<'a> {
    scenario: &'a Scenario,
    accounts: Vec<Account>,
    pub tally: Tally,
    /// There is none where only the run's totals are wanted.
    pub blame: Option<Blame>,
    /// The frames that were sent on a protection path.
    pub moved: f64,
}

impl<'a> Books<'a> {
    /// Without `bins`, only the totals are kept.
    pub fn new(scenario: &'a Scenario, bins: Option<Bins>) -> Self {
        let stream = || Stream {
            ledger: bins.map(Ledger::new),
            ..Stream::default()
        };
        let account = |lsp: &scenario::Lsp| Account {
            since: 0,
            streams: [Some(stream()), lsp.is_loaded(1).then(stream)],
            moving: 0.0,
        };
        Self {
            scenario,
            accounts: scenario.lsps.iter().map(account).collect(),
            tally: Tally::new(scenario, bins.is_some()),
            blame: bins.map(|_| Blame::new(&scenario.network)),
            moved: 0.0,
        }
    }

    pub fn ledger(&self, lsp: usize, direction: usize) -> Option<&Ledger> {
        let stream = self.accounts[lsp].streams[direction].as_ref()?;
        stream.ledger.as_ref()
    }

    /// Books an LSP's time up to `now`.
    pub fn book(&mut self, now: Nanos, lsp: usize) {
        let account = &mut self.accounts[lsp];
        let from = std::mem::replace(&mut account.since, now);
        if from == now {
            return;
        }
        let (span, mut rates) = (secs(now - from), [Frames::default(); 2]);
        self.moved += account.moving * span;
        for (stream, rates) in account.streams.iter_mut().flatten().zip(&mut rates) {
            (rates.sent, rates.lost) = (stream.rates.sent, stream.rates.lost);
            if let Some((ledger, blame)) = stream.ledger.as_mut().zip(self.blame.as_mut()) {
                ledger.add((from, now), &stream.rates);
                blame.add(&stream.charges, span);
            }
        }
        self.tally.add(lsp, (from, now), rates);
    }

    /// Notes how an LSP fares from the moment of a `step` on, whose ends select `path`.
    pub fn update(&mut self, step: &Step, (lsp, path): (usize, Side), mesh: &Mesh) {
        let now = step.now;
        self.book(now, lsp);
        let (is_bridged, merges) = (is_bridged(self.scenario, lsp), self.scenario.ends.merges());
        let (account, this) = (&mut self.accounts[lsp], path as usize);
        account.moving = 0.0;
        for (direction, stream) in account.streams.iter_mut().flatten().enumerate() {
            let lanes = Side::BOTH.map(|side| lane(lsp, side, direction));
            let (sent, carried) = (mesh.offered(lanes[this]), lanes.map(|it| mesh.carried(it)));
            let lost = lanes.map(|lane| mesh.lost(lane));
            let (received, lost) = match (is_bridged, merges) {
                // The two paths are taken to lose frames independently.
                (true, true) if sent > 0.0 => {
                    let lost = lost[0].min(sent) * lost[1].min(sent) / sent;
                    (sent - lost, lost)
                }
                (true, _) => (carried[this], lost[this]),
                (false, true) => (carried[0] + carried[1], lost[0] + lost[1]),
                (false, false) => (carried[this], lost[0] + lost[1] + carried[1 - this]),
            };
            account.moving += mesh.offered(lanes[Side::Protection as usize]);
            stream.rates = Entry {
                sent,
                lost,
                received,
                carried,
                ..Entry::default()
            };
            if let Some((ledger, blame)) = stream.ledger.as_mut().zip(self.blame.as_ref()) {
                stream.rates.delay = mesh.delay(now, lanes[this]);
                ledger.follow(&stream.rates, step);
                // A sink that takes one of two copies misses nothing that the other path drops.
                let only = (is_bridged && !merges).then_some(this);
                blame.charge(&mut stream.charges, mesh, (lanes, only), lost);
            }
        }
    }
}
