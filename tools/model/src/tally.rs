// SPDX-License-Identifier: GPL-2.0

//! Judges each second of each service by the share of its frames that is lost.

use proto::time::{Nanos, SECOND};
use scenario::results::{percent, ServiceSummary, Spell, Trouble};
use scenario::{minutes, seconds, Scenario, Span};

/// More spells than these are counted and not listed, so that the results stay of a size to open.
const MOST_SPELLS: usize = 100_000;

#[derive(Clone, Copy, Default)]
struct Frames {
    sent: f64,
    lost: f64,
}

#[derive(Clone, Default)]
struct Service {
    /// By direction: the frames of the present step, and those of the second so far.
    step: [Frames; 2],
    second: [Frames; 2],
    total: Frames,
    /// The time that it spent in each [`Trouble`].
    spent: [Nanos; 2],
    longest_out: Nanos,
    /// Its present trouble, since when it has had that, and the spell's place in the list.
    spell: Option<(Trouble, Nanos, usize)>,
}

pub struct Tally {
    duration: Nanos,
    services: Vec<Service>,
    /// The seconds before this time have been judged.
    judged: Nanos,
    spells: Vec<(usize, Trouble, Span)>,
    most_spells: usize,
    /// When the first spell began for which the list had no room.
    full_at: Option<Nanos>,
}

impl Tally {
    /// Unless it is `detailed`, it lists no spells.
    pub fn new(scenario: &Scenario, detailed: bool) -> Self {
        Self {
            duration: scenario.duration,
            services: vec![Service::default(); scenario.lsps.len()],
            judged: 0,
            spells: Vec::new(),
            most_spells: if detailed { MOST_SPELLS } else { 0 },
            full_at: None,
        }
    }

    /// Takes an LSP's frames of the present step. One that has traffic is told of in every step.
    pub fn add(&mut self, lsp: usize, direction: usize, sent: f64, lost: f64) {
        let service = &mut self.services[lsp];
        service.step[direction] = Frames { sent, lost };
        service.total.sent += sent;
        service.total.lost += lost;
    }

    /// Spreads the step's frames evenly over it, and judges the seconds that it completes.
    pub fn end_step(&mut self, (from, to): Span) {
        let mut now = from;
        while now < to {
            // The whole seconds within one step are all alike, and are judged as one.
            let whole = if now == self.judged {
                (to - now) / SECOND
            } else {
                0
            };
            let end = self.duration.min(self.judged + whole.max(1) * SECOND);
            let share = (end.min(to) - now) as f64 / (to - from) as f64;
            for service in &mut self.services {
                for (second, step) in service.second.iter_mut().zip(service.step) {
                    second.sent += share * step.sent;
                    second.lost += share * step.lost;
                }
            }
            if end <= to {
                self.judge(end);
            }
            now = end;
        }
    }

    fn judge(&mut self, end: Nanos) {
        let start = std::mem::replace(&mut self.judged, end);
        for (lsp, service) in self.services.iter_mut().enumerate() {
            let [forth, back] = std::mem::take(&mut service.second);
            let worse = Trouble::of(forth.lost, forth.sent).max(Trouble::of(back.lost, back.sent));
            service.spell = service.spell.filter(|spell| Some(spell.0) == worse);
            let Some(trouble) = worse else {
                continue;
            };
            let (_, since, place) = *service.spell.get_or_insert_with(|| {
                let place = self.spells.len();
                match place < self.most_spells {
                    true => self.spells.push((lsp, trouble, (start, end))),
                    false => _ = self.full_at.get_or_insert(start),
                }
                (trouble, start, place)
            });
            if let Some((.., span)) = self.spells.get_mut(place) {
                span.1 = end;
            }
            service.spent[trouble as usize] += end - start;
            if trouble == Trouble::Out {
                service.longest_out = service.longest_out.max(end - since);
            }
        }
    }

    /// Each LSP's figures. `switched` has the LSP of each switch.
    pub fn services(
        &self,
        scenario: &Scenario,
        switched: impl Iterator<Item = usize>,
    ) -> Vec<ServiceSummary> {
        let each = scenario.lsps.iter().zip(&self.services);
        let each = each.map(|(lsp, service)| {
            let (Frames { sent, lost }, [degraded, out]) = (service.total, service.spent);
            ServiceSummary {
                name: lsp.name.clone(),
                delivered_percent: percent((sent - lost).max(0.0), sent),
                availability_percent: percent((self.duration - out) as f64, self.duration as f64),
                degraded_minutes: minutes(degraded),
                out_minutes: minutes(out),
                longest_out_minutes: minutes(service.longest_out),
                switches: 0,
            }
        });
        let mut services: Vec<_> = each.collect();
        switched.for_each(|lsp| services[lsp].switches += 1);
        services
    }

    /// The spells, and a note if some are missing.
    pub fn spells(&self, scenario: &Scenario) -> (Vec<Spell>, Vec<String>) {
        let spell = |&(lsp, state, (from, to)): &(usize, Trouble, Span)| Spell {
            lsp: scenario.lsps[lsp].name.clone(),
            state,
            from_s: seconds(from),
            to_s: seconds(to),
        };
        let note = self.full_at.map(|at| {
            format!(
                "Only the first {MOST_SPELLS} spells are listed and drawn, up to {} s. The minutes \
                 count all of them.",
                seconds(at)
            )
        });
        (
            self.spells.iter().map(spell).collect(),
            Vec::from_iter(note),
        )
    }
}
