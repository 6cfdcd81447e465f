// SPDX-License-Identifier: GPL-2.0

//! What each node of an LSP must know, for each method of repair.

use proto::repair::uapi::{LspConfig, Method, Way};
use proto::time::MILLISECOND;
use scenario::{Bypass, Lane, Leg, Repair, Scenario, Side};

use crate::rates;
use crate::site::Site;
use crate::tables::{Outlet, Plan, Purpose, Tables, Trail};

/// Every node's tables, or why they cannot be made.
pub fn plan(scenario: &Scenario, site: &Site) -> Result<Plan, String> {
    let mut tables = Tables::new(scenario, site);
    for (lsp, repair) in (scenario.lsps.iter()).filter_map(|lsp| Some((lsp, lsp.repair.as_ref()?)))
    {
        let first_legs = repair
            .bypasses
            .iter()
            .flatten()
            .map(|bypass| &bypass.legs[0]);
        let legs = lsp.route(Side::Working).iter().chain(first_legs);
        tables.watched.extend(legs.map(|leg| leg.link));
    }
    if !scenario.has_repair() {
        // The nodes are then there to tell of faults, so they watch every link that an LSP takes.
        let legs = scenario.lanes().flat_map(|lane| scenario.legs(lane));
        tables.watched.extend(legs.map(|leg| leg.link));
    }
    let catch_up = rates::catch_up(scenario);
    for lane in scenario.lanes() {
        let mut path = Path::new(scenario, site, lane, &mut tables);
        let repair = scenario.lsps[lane.lsp].repair.as_ref();
        if let Some(repair) = repair.filter(|_| lane.side == Side::Working) {
            path.repair(repair, catch_up[lane.lsp][lane.direction]);
        }
        path.finish();
    }
    tables.finish()
}

/// What one node has of a lane.
struct Stop {
    node: usize,
    ports: Vec<(Way, Outlet)>,
    config: LspConfig,
}

/// One lane, as its nodes' tables are worked out.
struct Path<'a, 't> {
    scenario: &'a Scenario,
    lane: Lane,
    legs: Vec<Leg>,
    /// By position.
    stops: Vec<Stop>,
    tables: &'a mut Tables<'t>,
}

impl<'a, 't> Path<'a, 't> {
    /// Each node swaps the lane's label, and sends AIS if the link before it is watched.
    fn new(scenario: &'a Scenario, site: &Site, lane: Lane, tables: &'a mut Tables<'t>) -> Self {
        let legs: Vec<Leg> = scenario.legs(lane).collect();
        let ends = scenario.ends_of(&scenario.lsps[lane.lsp]);
        let reverse = Lane {
            direction: 1 - lane.direction,
            ..lane
        };
        let stop = |(position, node): (usize, usize)| {
            let before = position.checked_sub(1).map(|at| legs[at].reversed());
            let from = before.filter(|leg| tables.watched.contains(&leg.link));
            let ports = from.map(|leg| (Way::From, Some(leg))).into_iter();
            Stop {
                node,
                ports: ports
                    .chain([(Way::To, legs.get(position).copied())])
                    .collect(),
                config: LspConfig {
                    position: position.min(u8::MAX.into()) as u32,
                    label_in: site.label(lane, position),
                    label_out: site.label(lane, position + 1),
                    reverse_label_in: site.label(reverse, legs.len() - position),
                    oam: ends.oam,
                    oam_channel: ends.oam_channel,
                    oam_level: ends.oam_level,
                    ..LspConfig::DEFAULT
                },
            }
        };
        let stops = scenario
            .network
            .nodes_of(&legs)
            .into_iter()
            .enumerate()
            .map(stop)
            .collect();
        Self {
            scenario,
            lane,
            legs,
            stops,
            tables,
        }
    }

    fn name(&self, part: &str) -> String {
        format!("{}{part}", self.scenario.lsps[self.lane.lsp].name)
    }

    fn repair(&mut self, repair: &Repair, catch_up_kbit: u32) {
        let (method, direction) = (repair.method(), self.lane.direction);
        let like = LspConfig {
            backpressure: repair.backpressure,
            wait_ms: repair.wait.div_ceil(MILLISECOND) as u32,
            catch_up_kbit,
            ..LspConfig::DEFAULT
        };
        for (position, Stop { config, .. }) in self.stops.iter_mut().enumerate() {
            let is_covered = |before| repair.after_failure(direction, before).is_some();
            *config = LspConfig {
                method,
                no_repair_upstream: !position.checked_sub(1).is_none_or(is_covered),
                backpressure: like.backpressure,
                wait_ms: like.wait_ms,
                catch_up_kbit,
                ..*config
            };
        }
        for bypass in &repair.bypasses[direction] {
            self.bypass(bypass, method, like);
        }
        if method.tells_upstream() {
            (1..self.legs.len())
                .for_each(|from| self.way_back(from, from - 1, &[self.legs[from - 1].reversed()]));
        } else if let (Method::Detour, Some(route)) = (method, repair.bypass(direction, 0)) {
            let legs = Vec::from_iter(route.legs.iter().rev().map(|leg| leg.reversed()));
            self.way_back(self.legs.len(), 0, &legs);
        }
    }

    fn bypass(
        &mut self,
        &Bypass { from, to, ref legs }: &Bypass,
        method: Method,
        mut like: LspConfig,
    ) {
        let is_protection = from == 0 && method.moves_the_ingress();
        let merge = &mut self.stops[to].config;
        let merges_as = match is_protection {
            true => &mut merge.protection_label_in,
            false => &mut merge.bypass_label_in,
        };
        if *merges_as == 0 {
            *merges_as = self.tables.label();
        }
        let (inner, lsp) = (*merges_as, &self.scenario.lsps[self.lane.lsp]);
        let last_leg = legs[legs.len() - 1];
        like.asks_first = like.backpressure
            && rates::is_too_small(self.scenario, lsp, last_leg, like.catch_up_kbit);
        let stacks: Vec<Vec<u32>> = if method == Method::Facility {
            let name = format!(
                "tunnel to {}",
                self.scenario.network.nodes[self.stops[to].node].name
            );
            let tunnel = self
                .tables
                .relay(&name, legs, None, LspConfig::DEFAULT)
                .into_iter();
            tunnel
                .map(|label| label.into_iter().chain([inner]).collect())
                .collect()
        } else {
            let name = self.name(if is_protection {
                " (alternate)"
            } else {
                " (bypass)"
            });
            let labels = self
                .tables
                .relay(&name, legs, Some(inner), like)
                .into_iter();
            labels.map(Vec::from_iter).collect()
        };
        let Stop { ports, config, .. } = &mut self.stops[from];
        ports.push((Way::Bypass, Some(legs[0])));
        (config.tunnel_label, config.bypass_label_out) = match stacks[0][..] {
            [tunnel, label] => (tunnel, label),
            _ => (0, stacks[0][0]),
        };
        config.merge_position = to as u32;
        config.asks_first = like.asks_first && legs.len() == 1;
        self.trail(Purpose::Bypass(from), legs, stacks);
    }

    fn way_back(&mut self, from: usize, to: usize, legs: &[Leg]) {
        let (label, name) = (self.tables.label(), self.name(" (back)"));
        self.stops[to].config.back_label_in = label;
        let labels = self
            .tables
            .relay(&name, legs, Some(label), LspConfig::DEFAULT);
        let Stop { ports, config, .. } = &mut self.stops[from];
        ports.push((Way::Back, Some(legs[0])));
        config.back_label_out = labels[0].unwrap_or(label);
        self.trail(
            Purpose::Back(from),
            legs,
            labels.into_iter().map(Vec::from_iter).collect(),
        );
    }

    fn trail(&mut self, purpose: Purpose, legs: &[Leg], stacks: Vec<Vec<u32>>) {
        self.tables.plan.trails.push(Trail {
            lsp: self.lane.lsp,
            direction: self.lane.direction,
            purpose,
            legs: legs.iter().copied().zip(stacks).collect(),
        });
    }

    fn finish(self) {
        let name = self.name(["", " (protection)"][self.lane.side as usize]);
        for Stop {
            node,
            ports,
            config,
        } in self.stops
        {
            self.tables.add(node, &name, &ports, config);
        }
    }
}
