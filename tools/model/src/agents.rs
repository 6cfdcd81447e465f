// SPDX-License-Identifier: GPL-2.0

//! The agents of a coordinated network. They run the agent's own code, as one that hears every node
//! at once, a moment after anything has happened.

use coordinate::{
    Coordinator, Counsel, Direction, End, Kernel, PathReading, PortReading, Side as Path,
    LOOK_PERIOD, SETTLING,
};
use proto::balance::uapi::Switching;
use proto::balance::Interlock;
use proto::time::{Nanos, MILLISECOND, NEVER};
use scenario::{Lane, Scenario, Side};

use crate::ends::Group;
use crate::stage::Stage;
use crate::switch::Switch;

/// From an event in one kernel to the new plan in another, as in the lab.
const LATENCY: Nanos = 15 * MILLISECOND;
/// How long after a change the nodes are read at the agent's own pace. Loads have settled by then,
/// and a promise has run out.
const ALERT_FOR: Nanos = proto::balance::PROMISE.as_nanos() + SETTLING;

pub struct Agents {
    coordinator: Coordinator,
    /// The stages that have a balancer, and the LSPs whose ends take commands.
    stages: Vec<usize>,
    commanded: Vec<usize>,
    /// By LSP, the balancers of its working path.
    recall_lists: Vec<Vec<String>>,
    /// By balancer, what it follows. Nothing here lapses, so nothing needs renewing.
    counsel: Vec<Option<Counsel>>,
    changed_at: Nanos,
    looks_at: Nanos,
}

/// What the agents act on, at one moment.
struct Nodes<'r, 'a> {
    now: Nanos,
    switches: Vec<&'r mut Switch>,
    counsel: &'r mut [Option<Counsel>],
    groups: &'r mut [Group],
    commanded: &'a [usize],
    steered: Vec<usize>,
}

fn port_name(stage: &Stage<'_>) -> String {
    stage.leg.index().to_string()
}

impl Agents {
    pub fn new(scenario: &Scenario, stages: &[Stage<'_>]) -> Self {
        let with_balancer = (0..stages.len()).filter(|&at| stages[at].hop().is_some());
        let with_balancer: Vec<usize> = with_balancer.collect();
        let mut recall_lists = vec![Vec::new(); scenario.lsps.len()];
        for stage in with_balancer.iter().map(|&at| &stages[at]) {
            for lane in stage.lanes.iter().filter(|it| it.side == Side::Working) {
                recall_lists[lane.lsp].push(port_name(stage));
            }
        }
        let is_commanded = |&lsp: &usize| scenario.commanded && scenario.lsps[lsp].protected;
        Self {
            coordinator: Coordinator::new(0),
            counsel: vec![None; with_balancer.len()],
            stages: with_balancer,
            commanded: (0..scenario.lsps.len()).filter(is_commanded).collect(),
            recall_lists,
            changed_at: 0,
            looks_at: 0,
        }
    }

    /// Says that something has happened.
    pub fn alert(&mut self, now: Nanos) {
        self.changed_at = now;
        self.looks_at = self.looks_at.min(now + LATENCY);
    }

    /// When they next act.
    pub fn due(&self) -> Nanos {
        self.looks_at.min(self.coordinator.due())
    }

    /// Reads every node, plans, and acts. Returns the LSPs whose ends have been steered.
    pub fn act(
        &mut self,
        now: Nanos,
        scenario: &Scenario,
        stages: &mut [Stage<'_>],
        groups: &mut [Group],
    ) -> Vec<usize> {
        let ports = (self.stages.iter()).filter_map(|&at| self.read(now, scenario, &stages[at]));
        let ends = (self.commanded.iter()).map(|&lsp| end(&scenario.lsps[lsp].name, &groups[lsp]));
        let (ports, ends) = (ports.collect(), ends.collect());
        if self.coordinator.observe(now, ports, ends) {
            self.coordinator.replan(&[]);
            self.changed_at = now;
        }
        let hops = stages.iter_mut().filter_map(|stage| stage.hop_at(now));
        let mut nodes = Nodes {
            now,
            switches: hops.map(|hop| &mut hop.switch).collect(),
            counsel: &mut self.counsel,
            groups,
            commanded: &self.commanded,
            steered: Vec::new(),
        };
        self.coordinator.act(now, &[], &mut nodes);
        self.looks_at = match now - self.changed_at < ALERT_FOR {
            true => now + LOOK_PERIOD,
            false => NEVER,
        };
        nodes.steered
    }

    fn read(&self, now: Nanos, scenario: &Scenario, stage: &Stage<'_>) -> Option<PortReading> {
        let Switch { balancer, port, .. } = &stage.hop()?.switch;
        let figures = balancer.figures();
        let path = |(slot, lsp): (usize, &proto::balance::Lsp)| {
            let lane: Lane = stage.lanes[port.seat_of(slot)];
            let settings = lsp.settings();
            PathReading {
                name: scenario.lsps[lane.lsp].name.clone(),
                settings,
                direction: Some([Direction::Forward, Direction::Reverse][lane.direction]),
                recall_after: match settings.protects && settings.recall {
                    true => self.recall_lists[lane.lsp].clone(),
                    false => Vec::new(),
                },
                state: lsp.state(),
                gated: lsp.is_gated() || lsp.interlock().withholds(),
                manual: lsp.is_manual(),
                gateable: lsp.gateable(now),
                protocol: lsp.protocol(),
                load_kbit: lsp.load_kbit(),
                checks_kbit: lsp.checks_kbit(),
                session_up: balancer.session_is_up(lsp),
                switching: match lsp.is_switched(now) {
                    true => Switching::Free,
                    false => Switching::Unseen,
                },
                promised: matches!(lsp.interlock(), Interlock::Promised(_)),
            }
        };
        Some(PortReading {
            id: port_name(stage),
            config: *balancer.config(),
            radio: figures.belief.radio,
            rate_kbit: figures.belief.rate_kbit,
            unmanaged_kbit: figures.unmanaged_kbit,
            backlog_bytes: figures.queue.map_or(0, |queue| queue.bytes),
            draining: figures.draining,
            paths: balancer.lsps().map(path).collect(),
        })
    }
}

fn end(name: &str, group: &Group) -> End {
    End {
        id: name.into(),
        service: name.into(),
        active: [Path::Working, Path::Protection][group.path as usize],
        protection_down: !group.sessions[Side::Protection as usize].is_up(),
        steered: group.is_steered(),
        free: true,
        commanded: false,
    }
}

/// The model's balancers lose no LSP, so a path's place is its slot.
impl Kernel for Nodes<'_, '_> {
    fn advise(&mut self, port: usize, counsel: Option<&Counsel>) -> bool {
        if self.counsel[port].as_ref() != counsel {
            self.counsel[port] = counsel.cloned();
            let Switch { balancer, port, .. } = &mut *self.switches[port];
            match counsel {
                Some(Counsel { ladder, advice }) => {
                    let entries = advice.iter().copied().enumerate();
                    balancer.advise(self.now, (*ladder, NEVER), entries, port);
                }
                None => balancer.withdraw_advice(self.now, port),
            }
        }
        true
    }

    fn promise(&mut self, port: usize, path: usize) -> bool {
        self.switches[port].balancer.promise(self.now, path).is_ok()
    }

    fn recall(&mut self, port: usize, path: usize, asked_at: Nanos) {
        let Switch { balancer, port, .. } = &mut *self.switches[port];
        // A refusal leaves the service where it is, as the next reading shows.
        let _ = balancer.recall(self.now, (path, asked_at), port);
    }

    fn steer(&mut self, end: usize, side: Path) {
        let side = Side::BOTH[side as usize];
        let lsp = self.commanded[end];
        if self.groups[lsp].steer(side) {
            self.steered.push(lsp);
        }
    }
}
