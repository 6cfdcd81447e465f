// SPDX-License-Identifier: GPL-2.0

//! Judges each second of each service by the share of its frames that is lost.

use proto::time::{Nanos, SECOND};
use scenario::results::{percent, ServiceSummary, Spell, Trouble};
use scenario::{minutes, seconds, Scenario, Span};

use crate::wire::secs;

/// More spells than these are counted and not listed, so that the results stay of a size to open.
const MOST_SPELLS: usize = 100_000;

#[derive(Clone, Copy, Default)]
pub struct Frames {
    pub sent: f64,
    pub lost: f64,
}

impl Frames {
    fn add(&mut self, rates: Self, span: f64) {
        self.sent += rates.sent * span;
        self.lost += rates.lost * span;
    }
}

#[derive(Clone, Default)]
struct Service {
    /// The seconds before this time have been judged.
    judged: Nanos,
    /// By direction, the frames of the second so far.
    second: [Frames; 2],
    total: Frames,
    /// The time that it spent in each [`Trouble`].
    spent: [Nanos; 2],
    longest_out: Nanos,
    /// Its present trouble, and since when it has had that.
    spell: Option<(Trouble, Nanos)>,
}

pub struct Tally {
    duration: Nanos,
    services: Vec<Service>,
    /// Those that have ended, each with its LSP. There are none where only totals are wanted.
    spells: Option<Vec<(usize, Trouble, Span)>>,
}

/// Sorts `spells` by their beginnings, and keeps those that are listed and the first that is not.
fn keep_the_first(spells: &mut Vec<(usize, Trouble, Span)>) {
    spells.sort_unstable_by_key(|&(lsp, _, (from, _))| (from, lsp));
    spells.truncate(MOST_SPELLS + 1);
}

impl Tally {
    /// Unless it is `detailed`, it lists no spells.
    pub fn new(scenario: &Scenario, detailed: bool) -> Self {
        Self {
            duration: scenario.duration,
            services: vec![Service::default(); scenario.lsps.len()],
            spells: detailed.then(Vec::new),
        }
    }

    /// Takes an LSP's next stretch of time, with its frames a second in each direction, and judges
    /// the seconds that this completes.
    pub fn add(&mut self, lsp: usize, (from, to): Span, rates: [Frames; 2]) {
        let total = &mut self.services[lsp].total;
        (rates.iter()).for_each(|&rates| total.add(rates, secs(to - from)));
        let mut now = from;
        while now < to {
            let service = &mut self.services[lsp];
            // The whole seconds within one stretch are all alike, and are judged as one.
            let whole = if now == service.judged {
                (to - now) / SECOND
            } else {
                0
            };
            let end = self.duration.min(service.judged + whole.max(1) * SECOND);
            for (second, rates) in service.second.iter_mut().zip(rates) {
                second.add(rates, secs(end.min(to) - now));
            }
            if end <= to {
                self.judge(lsp, end);
            }
            now = end;
        }
    }

    fn judge(&mut self, lsp: usize, end: Nanos) {
        let [forth, back] = std::mem::take(&mut self.services[lsp].second);
        let worse = Trouble::of(forth.lost, forth.sent).max(Trouble::of(back.lost, back.sent));
        if self.services[lsp].spell.map(|spell| spell.0) != worse {
            self.end_spell(lsp);
        }
        let service = &mut self.services[lsp];
        let start = std::mem::replace(&mut service.judged, end);
        if let Some(trouble) = worse {
            let (_, since) = *service.spell.get_or_insert((trouble, start));
            service.spent[trouble as usize] += end - start;
            if trouble == Trouble::Out {
                service.longest_out = service.longest_out.max(end - since);
            }
        }
        if end == self.duration {
            self.end_spell(lsp);
        }
    }

    fn end_spell(&mut self, lsp: usize) {
        let service = &mut self.services[lsp];
        if let Some(((trouble, since), spells)) = service.spell.take().zip(self.spells.as_mut()) {
            spells.push((lsp, trouble, (since, service.judged)));
            if spells.len() == 2 * MOST_SPELLS {
                keep_the_first(spells);
            }
        }
    }

    /// The frames of all LSPs together.
    pub fn total(&self) -> Frames {
        let mut all = Frames::default();
        (self.services.iter()).for_each(|service| all.add(service.total, 1.0));
        all
    }

    /// Each LSP's figures, given how often each has `switched`.
    pub fn services(&self, scenario: &Scenario, switched: &[usize]) -> Vec<ServiceSummary> {
        let each = scenario.lsps.iter().zip(&self.services).zip(switched);
        let each = each.map(|((lsp, service), &switches)| {
            let (Frames { sent, lost }, [degraded, out]) = (service.total, service.spent);
            ServiceSummary {
                name: lsp.name.clone(),
                delivered_percent: percent((sent - lost).max(0.0), sent),
                availability_percent: percent((self.duration - out) as f64, self.duration as f64),
                degraded_minutes: minutes(degraded),
                out_minutes: minutes(out),
                longest_out_minutes: minutes(service.longest_out),
                switches,
            }
        });
        each.collect()
    }

    /// The spells, and a note if some are missing.
    pub fn spells(&mut self, scenario: &Scenario) -> (Vec<Spell>, Vec<String>) {
        let mut spells = self.spells.take().unwrap_or_default();
        keep_the_first(&mut spells);
        let spell = |&(lsp, state, (from, to)): &(usize, Trouble, Span)| Spell {
            lsp: scenario.lsps[lsp].name.clone(),
            state,
            from_s: seconds(from),
            to_s: seconds(to),
        };
        let note = spells.get(MOST_SPELLS).map(|&(.., (at, _))| {
            format!(
                "Only the first {MOST_SPELLS} spells are listed and drawn, up to {} s. The minutes \
                 count all of them.",
                seconds(at)
            )
        });
        (
            spells.iter().take(MOST_SPELLS).map(spell).collect(),
            Vec::from_iter(note),
        )
    }
}
