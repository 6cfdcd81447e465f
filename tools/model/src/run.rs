// SPDX-License-Identifier: GPL-2.0

//! One run of a scenario under one rule. At each moment the ends and the balancers that are due
//! act; then the traffic flows, unchanging, until the next moment at which anything is due.

use proto::time::{Nanos, NEVER};
use scenario::results::{percent, Bins, Course, LspSummary, PolicySummary, Results, Switch};
use scenario::{seconds, Lane, Scenario, Side};

use crate::account::Books;
use crate::agenda::Agenda;
use crate::agents::Agents;
use crate::ends::Group;
use crate::mesh::Mesh;
use crate::rule::{Pace, Rule};
use crate::stage::Obstacle;
use crate::step::Step;
use crate::wire::{check_gap, frame_rate, is_bridged, lane};

pub struct Run<'a> {
    scenario: &'a Scenario,
    rule: Rule,
    /// Agents and the plainer paces go through every lull.
    skips_lulls: bool,
    now: Nanos,
    /// There are none where only the run's totals are wanted.
    bins: Option<Bins>,
    mesh: Mesh<'a>,
    agents: Option<Agents>,
    /// By LSP, then by direction.
    frame_rates: Vec<[f64; 2]>,
    /// By LSP, then by path.
    delays: Vec<[Nanos; 2]>,
    groups: Vec<Group>,
    /// By LSP, when its load changes, and when its ends are due.
    loads_due: Agenda,
    groups_due: Agenda,
    /// By LSP, how often it has switched. The switches themselves are kept only with the bins.
    switched: Vec<usize>,
    switches: Vec<(usize, Side, Nanos)>,
    books: Books<'a>,
}

impl<'a> Run<'a> {
    /// Unless it is `detailed`, the run gives only its row in the table of policies.
    pub fn new(scenario: &'a Scenario, rule: Rule, pace: Pace, detailed: bool) -> Self {
        let bins = detailed.then(|| Bins::new(scenario.duration));
        let (mesh, lsps) = (Mesh::new(scenario, (rule, pace), bins), &scenario.lsps);
        let delay = |route: &Vec<_>| scenario.network.delay(route);
        Self {
            scenario,
            rule,
            skips_lulls: pace == Pace::Thrifty && !rule.is_coordinated(),
            now: 0,
            bins,
            agents: (rule.is_coordinated()).then(|| Agents::new(scenario, &mesh.stages)),
            mesh,
            frame_rates: vec![[0.0; 2]; lsps.len()],
            delays: lsps
                .iter()
                .map(|lsp| lsp.routes.each_ref().map(delay))
                .collect(),
            groups: lsps.iter().map(|lsp| Group::new(lsp.protected)).collect(),
            loads_due: Agenda::new(lsps.len()),
            groups_due: Agenda::new(lsps.len()),
            switched: vec![0; lsps.len()],
            switches: Vec::new(),
            books: Books::new(scenario, bins),
        }
    }

    /// Plays the scenario to its end, and returns the number of moments that this took.
    pub fn play(&mut self) -> usize {
        let mut moments = 0;
        while self.now < self.scenario.duration {
            let (now, next) = (self.now, self.step(self.now));
            if next > now {
                self.update_books(now);
                (self.now, moments) = (self.skip_lull(now).unwrap_or(next), moments + 1);
            }
        }
        moments
    }

    fn update_books(&mut self, now: Nanos) {
        let mut affected = std::mem::take(&mut self.mesh.affected);
        let step = Step::new(&self.mesh, (now, self.due_outside_the_mesh()));
        while let Some(lsp) = affected.take() {
            (self.books).update(&step, (lsp, self.groups[lsp].path), &self.mesh);
        }
        self.mesh.affected = affected;
    }

    /// Lets the balancers and the ends stand still if they only repeat themselves. Says until when.
    fn skip_lull(&mut self, now: Nanos) -> Option<Nanos> {
        let end = self.loads_due.first().min(self.scenario.duration);
        let span = self.skips_lulls.then(|| self.mesh.stand_still(now, end));
        let span = span.filter(|&span| span > 0)?;
        for (lsp, group) in self.groups.iter_mut().enumerate() {
            group.stand_still(span);
            self.groups_due.set(lsp, now + span);
        }
        Some(now + span)
    }

    pub fn finish(mut self) -> (Results, PolicySummary) {
        self.play();
        let end = self.scenario.duration;
        (0..self.groups.len()).for_each(|lsp| self.books.book(end, lsp));
        (self.mesh.stages.iter_mut()).for_each(|stage| stage.advance(end));
        let (total, tally) = (self.books.tally.total(), &self.books.tally);
        let row = PolicySummary {
            policy: self.rule.to_string(),
            delivered_percent: percent(total.sent - total.lost, total.sent),
            switches: self.switched.iter().sum(),
            moved_percent: percent(self.books.moved, total.sent.max(1.0)),
            services: tally.services(self.scenario, &self.switched),
        };
        let results = self.bins.map(|bins| self.results(&row, bins));
        (results.unwrap_or_default(), row)
    }

    /// Does what is due at `now`, and says when more is. That may be at once.
    fn step(&mut self, now: Nanos) -> Nanos {
        if self.mesh.follow_weather(now) | self.follow_loads(now) {
            self.mesh.end_lull(now);
            self.note_change(now);
        }
        self.settle(now);
        if self.let_agents_act(now) | self.mesh.run_balancers(now) {
            self.note_change(now);
        }
        self.settle(now);
        let end = self.due_outside_the_mesh();
        self.mesh.carry(now, end);
        self.mesh.due().min(end)
    }

    fn due_outside_the_mesh(&self) -> Nanos {
        let agents = self.agents.as_ref().map_or(NEVER, Agents::due);
        (self.loads_due.first().min(self.groups_due.first())).min(agents)
    }

    fn note_change(&mut self, now: Nanos) {
        self.mesh.note_change(now);
        if let Some(agents) = &mut self.agents {
            agents.alert(now);
        }
    }

    /// Says whether they have steered an end point.
    fn let_agents_act(&mut self, now: Nanos) -> bool {
        let Some(agents) = self.agents.as_mut().filter(|agents| now >= agents.due()) else {
            return false;
        };
        self.mesh.rouse(now);
        let steered = agents.act(now, self.scenario, &mut self.mesh.stages, &mut self.groups);
        (steered.iter()).for_each(|&lsp| self.groups_due.set(lsp, now));
        !steered.is_empty()
    }

    /// Takes up the loads that change at `now`, and says whether any does.
    fn follow_loads(&mut self, now: Nanos) -> bool {
        let has_changed = self.loads_due.first() <= now;
        while let Some(index) = self.loads_due.take(now) {
            let lsp = &self.scenario.lsps[index];
            self.frame_rates[index] = [0, 1].map(|direction| frame_rate(lsp, direction, now));
            for (direction, frames) in (0..).zip(self.frame_rates[index]) {
                (self.mesh).set_demand(now, lane(index, Side::Working, direction), frames);
            }
            let [forth, back] = lsp.loads.each_ref().map(|steps| steps.next_change(now));
            self.loads_due.set(index, forth.min(back));
            self.send(now, index);
        }
        has_changed
    }

    /// How long an LSP's source takes to learn of what stops its checks on a path, if anything does.
    fn notice(&self, lsp: usize, side: Side) -> Option<Nanos> {
        let (ends, delays) = (
            self.scenario.ends_of(&self.scenario.lsps[lsp]),
            self.delays[lsp],
        );
        // The last check to get through is half a gap old, on average.
        let interval = ends.bfd_interval();
        let timeout = interval * Nanos::from(ends.working.multiplier) - check_gap(interval) / 2;
        // What the sink's end finds, it tells the source's on the protection path.
        let relays = [delays[Side::Protection as usize], 0];
        let each = (0..).zip(relays).filter_map(|(direction, relay)| {
            let detection = match self.mesh.obstacle(lane(lsp, side, direction))? {
                Obstacle::Silence => timeout,
                Obstacle::Announced => 0,
            };
            Some(delays[side as usize] + detection + relay)
        });
        each.min()
    }

    /// Lets the ends act that are due, or whose checks meet other obstacles than before.
    fn settle(&mut self, now: Nanos) {
        loop {
            self.mesh.find_jams();
            while let Some(lsp) = self.mesh.obstructed.take() {
                self.groups_due.set(lsp, now);
            }
            if self.groups_due.first() > now {
                return;
            }
            while let Some(lsp) = self.groups_due.take(now) {
                self.let_ends_act(now, lsp);
            }
        }
    }

    fn let_ends_act(&mut self, now: Nanos, index: usize) {
        let obstacles = Side::BOTH.map(|side| self.notice(index, side));
        let (lsp, group) = (&self.scenario.lsps[index], &mut self.groups[index]);
        let (ends, before) = (self.scenario.ends_of(lsp), group.path);
        let has_changed = group.update(now, obstacles, ends);
        self.groups_due.set(index, group.deadline(now, ends));
        let group = *group;
        if has_changed {
            self.note_change(now);
        }
        for &side in lsp.sides() {
            let check = group.sessions[side as usize].check(ends);
            for direction in [0, 1] {
                (self.mesh).set_checks(now, lane(index, side, direction), check);
            }
        }
        if group.path != before {
            self.switched[index] += 1;
            (self.switches).extend(self.bins.map(|_| (index, group.path, now)));
            self.mesh.affected.mark(index);
            self.mesh.end_lull(now);
            self.send(now, index);
        }
    }

    /// Puts an LSP's traffic on the paths that its ends use.
    fn send(&mut self, now: Nanos, lsp: usize) {
        for side in Side::BOTH {
            let is_used = side == self.groups[lsp].path || is_bridged(self.scenario, lsp);
            for (direction, frames) in (0..).zip(self.frame_rates[lsp]) {
                let frames = if is_used { frames } else { 0.0 };
                self.mesh.offer(now, lane(lsp, side, direction), frames);
            }
        }
    }

    fn results(&mut self, row: &PolicySummary, bins: Bins) -> Results {
        let (mut results, events) = (Results::default(), self.scenario.events());
        let (summary, series) = (&mut results.summary, &mut results.series);
        for (index, lsp) in self.scenario.lsps.iter().enumerate() {
            let [forward, reverse] = [0, 1].map(|direction| self.books.ledger(index, direction));
            // The end points of a repaired LSP stay where they are.
            let path = (lsp.repair.as_ref()).map_or(self.groups[index].path, |_| Side::Working);
            let totals = LspSummary {
                forward: forward.map(|ledger| ledger.flow()).unwrap_or_default(),
                final_path: path,
                far_final_path: path,
                reverse: reverse.map(|ledger| ledger.flow()),
                restoration_ms: None,
            };
            summary.lsps.insert(lsp.name.clone(), totals);
            (series.lsps).extend(forward.map(|ledger| ledger.series(lsp)));
        }
        let stages = self.mesh.stages.iter();
        series.bin_s = seconds(bins.width);
        series.radios = stages.clone().filter_map(|it| it.hop()?.series()).collect();
        let switch = |&(lsp, to, at): &(usize, Side, Nanos)| {
            let lsp = &self.scenario.lsps[lsp];
            let is_repaired = to == Side::Protection && lsp.repair.is_some();
            let to = if is_repaired {
                Course::Repair
            } else {
                to.into()
            };
            Switch::new(&lsp.name, to, at, &events)
        };
        let working = stages.filter(|stage| Lane::any_working(&stage.lanes));
        let air_drops = working.filter_map(|stage| Some(stage.hop()?.radio.buffer.drops()));
        summary.model = true;
        summary.start = self.scenario.clock.map(|clock| clock.stamp(0.0));
        summary.switches = self.switches.iter().map(switch).collect();
        summary.delivered_percent = row.delivered_percent;
        summary.services = row.services.clone();
        (summary.spells, summary.notes) = self.books.tally.spells(self.scenario);
        if let Some(blame) = &self.books.blame {
            summary.hops = blame.hops(self.scenario, self.books.tally.total().sent);
        }
        summary.air_drops = air_drops.sum::<f64>().round() as u64;
        results
    }
}
