// SPDX-License-Identifier: GPL-2.0

//! One run of a scenario under one rule. At each moment the ends and the balancers act; then the
//! traffic flows, unchanging, until the next moment at which anything is due.

use proto::endpoint::config::Mode;
use proto::time::{Nanos, NEVER};
use scenario::results::{percent, Bins, Course, LspSummary, PolicySummary, Results, Switch};
use scenario::{seconds, Lane, Scenario, Side};

use crate::agents::Agents;
use crate::blame::Blame;
use crate::ends::Group;
use crate::ledger::{Entry, Ledger};
use crate::mesh::Mesh;
use crate::rule::{Pace, Rule};
use crate::stage::Obstacle;
use crate::tally::Tally;
use crate::wire::{check_gap, frame_rate, secs};

/// One LSP's traffic in a direction in which it has any.
struct Stream {
    lsp: usize,
    direction: usize,
    /// There is none where only the run's totals are wanted.
    ledger: Option<Ledger>,
}

pub struct Run<'a> {
    scenario: &'a Scenario,
    rule: Rule,
    events: Vec<Nanos>,
    bins: Bins,
    mesh: Mesh<'a>,
    agents: Option<Agents>,
    /// Every LSP's direction 0, in order, and then those that have traffic in direction 1.
    streams: Vec<Stream>,
    /// By LSP, then by direction.
    frame_rates: Vec<[f64; 2]>,
    /// By LSP, then by path.
    delays: Vec<[Nanos; 2]>,
    groups: Vec<Group>,
    groups_due: Nanos,
    switches: Vec<(usize, Side, Nanos)>,
    tally: Tally,
    /// There is none where only the run's totals are wanted.
    blame: Option<Blame>,
    /// In frames: sent, lost, and sent on the protection path.
    sent: f64,
    lost: f64,
    moved: f64,
}

fn lane(lsp: usize, side: Side, direction: usize) -> Lane {
    Lane {
        lsp,
        side,
        direction,
    }
}

impl<'a> Run<'a> {
    /// Unless it is `detailed`, the run gives only its row in the table of policies.
    pub fn new(scenario: &'a Scenario, rule: Rule, pace: Pace, detailed: bool) -> Self {
        let (bins, lsps) = (Bins::new(scenario.duration), &scenario.lsps);
        let streams = [0, 1].into_iter().flat_map(|direction| {
            let loaded = move |&lsp: &usize| direction == 0 || lsps[lsp].is_loaded(direction);
            (0..lsps.len()).filter(loaded).map(move |lsp| Stream {
                lsp,
                direction,
                ledger: detailed.then(|| Ledger::new(bins)),
            })
        });
        let mesh = Mesh::new(
            scenario,
            (rule, pace),
            if detailed { bins.count } else { 0 },
        );
        let delay = |route: &Vec<_>| scenario.network.delay(route);
        Self {
            scenario,
            rule,
            events: scenario.events(),
            bins,
            agents: (rule.is_coordinated()).then(|| Agents::new(scenario, &mesh.stages)),
            mesh,
            streams: streams.collect(),
            frame_rates: vec![[0.0; 2]; lsps.len()],
            delays: lsps
                .iter()
                .map(|lsp| lsp.routes.each_ref().map(delay))
                .collect(),
            groups: lsps.iter().map(|lsp| Group::new(lsp.protected)).collect(),
            groups_due: NEVER,
            switches: Vec::new(),
            tally: Tally::new(scenario, detailed),
            blame: detailed.then(|| Blame::new(&scenario.network)),
            sent: 0.0,
            lost: 0.0,
            moved: 0.0,
        }
    }

    pub fn finish(mut self) -> (Results, PolicySummary) {
        let (mut now, mut event) = (0, 0);
        while now < self.bins.duration {
            if self.events.get(event) == Some(&now) {
                event += 1;
                self.follow_scenario(now);
            } else if now >= self.groups_due {
                self.settle(now, false);
            }
            let (mut news, mut next) = self.let_agents_act(now);
            for acted in self.mesh.stages.iter_mut().map(|stage| stage.act(now)) {
                (news, next) = (news || acted.0, next.min(acted.1));
            }
            if news {
                // The other balancers may now want their ticks sooner.
                self.settle(now, true);
                continue;
            }
            let bin = (now / self.bins.width) as usize;
            let next = (next.min(self.groups_due).min(self.bins.span(bin).1))
                .min(self.events.get(event).map_or(NEVER, |&at| at));
            self.send(secs(next - now));
            self.mesh.carry((now, next), bin);
            self.receive((now, next), bin);
            now = next;
        }
        let row = PolicySummary {
            policy: self.rule.to_string(),
            delivered_percent: percent(self.sent - self.lost, self.sent),
            switches: self.switches.len(),
            moved_percent: percent(self.moved, self.sent.max(1.0)),
            services: (self.tally).services(self.scenario, self.switches.iter().map(|it| it.0)),
        };
        (self.results(&row), row)
    }

    /// Says whether they have steered an end point, and when to call again.
    fn let_agents_act(&mut self, now: Nanos) -> (bool, Nanos) {
        let Some(agents) = &mut self.agents else {
            return (false, NEVER);
        };
        let has_steered = now >= agents.due()
            && agents.act(now, self.scenario, &mut self.mesh.stages, &mut self.groups);
        (has_steered, agents.due())
    }

    fn follow_scenario(&mut self, now: Nanos) {
        for stage in &mut self.mesh.stages {
            stage.set_time(self.scenario, now);
        }
        for (rates, lsp) in self.frame_rates.iter_mut().zip(&self.scenario.lsps) {
            *rates = [0, 1].map(|direction| frame_rate(lsp, direction, now));
        }
        self.settle(now, true);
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

    /// Lets the ends act on the gates, cuts and rates as they now are.
    fn settle(&mut self, now: Nanos, mut changed: bool) {
        self.groups_due = NEVER;
        self.find_jams();
        for (index, lsp) in self.scenario.lsps.iter().enumerate() {
            let obstacles = Side::BOTH.map(|side| self.notice(index, side));
            let (group, ends) = (&mut self.groups[index], self.scenario.ends_of(lsp));
            let before = group.path;
            changed |= group.update(now, obstacles, ends);
            self.groups_due = self.groups_due.min(group.deadline(now, ends));
            if group.path != before {
                self.switches.push((index, group.path, now));
            }
            for &side in lsp.sides() {
                let check = group.sessions[side as usize].check(ends);
                for direction in [0, 1] {
                    self.mesh.set_checks(lane(index, side, direction), check);
                }
            }
        }
        for stage in self.mesh.stages.iter_mut().filter(|_| changed) {
            stage.alert(now, &self.frame_rates);
        }
        if let Some(agents) = self.agents.as_mut().filter(|_| changed) {
            agents.alert(now);
        }
        // The traffic that has just moved may have begun or ended a jam.
        if changed && self.find_jams() {
            self.groups_due = self.groups_due.min(now + 1);
        }
    }

    /// Says whether any stage's jam has begun or ended.
    fn find_jams(&mut self) -> bool {
        let in_use = |lane: Lane| {
            let is_sent = lane.side == self.groups[lane.lsp].path
                || Self::is_bridged(self.scenario, lane.lsp);
            is_sent && self.frame_rates[lane.lsp][lane.direction] > 0.0
        };
        let stages = self.mesh.stages.iter_mut();
        let changes: usize = stages
            .map(|stage| usize::from(stage.find_jam(in_use)))
            .sum();
        changes > 0
    }

    /// Whether an LSP's ends send on both paths.
    fn is_bridged(scenario: &Scenario, lsp: usize) -> bool {
        scenario.ends.mode != Mode::OneToOne && scenario.lsps[lsp].protected
    }

    /// Puts the traffic of `span` seconds on the paths that the ends use.
    fn send(&mut self, span: f64) {
        for &Stream { lsp, direction, .. } in &self.streams {
            let frames = Side::BOTH.map(|side| {
                match side == self.groups[lsp].path || Self::is_bridged(self.scenario, lsp) {
                    true => self.frame_rates[lsp][direction] * span,
                    false => 0.0,
                }
            });
            for (side, frames) in Side::BOTH.into_iter().zip(frames) {
                self.mesh.offer(lane(lsp, side, direction), frames);
            }
            self.moved += frames[Side::Protection as usize];
        }
    }

    /// Takes what came out of the paths to the sinks.
    fn receive(&mut self, (from, to): (Nanos, Nanos), bin: usize) {
        let (merges, span) = (self.scenario.ends.merges(), secs(to - from));
        for stream in &mut self.streams {
            let (lsp, direction) = (stream.lsp, stream.direction);
            let sent = self.frame_rates[lsp][direction] * span;
            let paths = Side::BOTH.map(|side| self.mesh.outcome(lane(lsp, side, direction)));
            let (carried, lost) = (paths.map(|path| path.carried), paths.map(|path| path.lost));
            let this = self.groups[lsp].path as usize;
            let (received, lost) = match (Self::is_bridged(self.scenario, lsp), merges) {
                // The two paths are taken to lose frames independently.
                (true, true) if sent > 0.0 => {
                    let lost = lost[0].min(sent) * lost[1].min(sent) / sent;
                    (sent - lost, lost)
                }
                (true, _) => (carried[this], lost[this]),
                (false, true) => (carried[0] + carried[1], lost[0] + lost[1]),
                (false, false) => (carried[this], lost[0] + lost[1] + carried[1 - this]),
            };
            self.sent += sent;
            self.lost += lost;
            self.tally.add(lsp, direction, sent, lost);
            if let Some(blame) = self.blame.as_mut().filter(|_| lost > 0.0) {
                // A sink that takes one of two copies misses nothing that the other path drops.
                let selects = Self::is_bridged(self.scenario, lsp) && !merges;
                let lanes = Side::BOTH.map(|side| lane(lsp, side, direction));
                blame.add(&self.mesh, lanes, selects.then_some(this), lost);
            }
            if let Some(ledger) = &mut stream.ledger {
                let entry = Entry {
                    sent,
                    lost,
                    received,
                    carried,
                    delay: paths[this].delay,
                };
                ledger.add((from, to), bin, &entry);
            }
        }
        self.tally.end_step((from, to));
    }

    fn results(&self, row: &PolicySummary) -> Results {
        let mut results = Results::default();
        let (summary, series) = (&mut results.summary, &mut results.series);
        for stream in &self.streams {
            let (lsp, Some(ledger)) = (&self.scenario.lsps[stream.lsp], &stream.ledger) else {
                continue;
            };
            let totals: &mut LspSummary = summary.lsps.entry(lsp.name.clone()).or_default();
            if stream.direction == 0 {
                // The end points of a repaired LSP stay where they are.
                let path = lsp
                    .repair
                    .as_ref()
                    .map_or(self.groups[stream.lsp].path, |_| Side::Working);
                (totals.final_path, totals.far_final_path) = (path, path);
                totals.forward = ledger.flow();
                series.lsps.push(ledger.series(lsp, self.bins));
            } else {
                totals.reverse = Some(ledger.flow());
            }
        }
        let stages = self.mesh.stages.iter();
        series.bin_s = seconds(self.bins.width);
        series.radios = stages
            .clone()
            .filter_map(|stage| stage.series(self.bins))
            .collect();
        let switch = |&(lsp, to, at): &(usize, Side, Nanos)| {
            let lsp = &self.scenario.lsps[lsp];
            let is_repaired = to == Side::Protection && lsp.repair.is_some();
            let to = if is_repaired {
                Course::Repair
            } else {
                to.into()
            };
            Switch::new(&lsp.name, to, at, &self.events)
        };
        let working = stages.filter(|stage| Lane::any_working(&stage.lanes));
        summary.model = true;
        summary.start = self.scenario.clock.map(|clock| clock.stamp(0.0));
        summary.switches = self.switches.iter().map(switch).collect();
        summary.delivered_percent = row.delivered_percent;
        summary.services = row.services.clone();
        (summary.spells, summary.notes) = self.tally.spells(self.scenario);
        if let Some(blame) = &self.blame {
            summary.hops = blame.hops(self.scenario, self.sent);
        }
        summary.air_drops = working.map(|stage| stage.air_drops()).sum::<f64>().round() as u64;
        results
    }
}
