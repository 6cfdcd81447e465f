// SPDX-License-Identifier: GPL-2.0

//! Fifty agents with many services, from a change at one of them to the same plan at all.
//!
//! They are the agent's own exchange and plan, in one process and with no kernel behind them. They
//! run on the host's loopback device, since the guest's one processor cannot do the work of fifty.

use std::net::Ipv4Addr;

use coordinate::{Direction, Path, Plan, Port, Report, Side, Traffic};
use lab::guest::{ms, now, secs, sleep};
use mwlb::agent::Exchange;
use mwlb::config::Network;
use proto::time::{Nanos, MILLISECOND};

use crate::figure::Figure;

const SITES: usize = 50;
/// The loads are those of so many services. More of them share the same traffic.
const USUAL_SERVICES: usize = 1000;
/// So many start at a time. All at once would need more than the processors that they share.
const JOINING: usize = 5;
/// Each site has a hop to the sites that lie so far round a ring.
const STEPS: [usize; 4] = [1, 2, SITES - 2, SITES - 1];
const NOMINAL_KBIT: u32 = 100_000;
const FADED_KBIT: u32 = 25_000;
const CHECKS_KBIT: u32 = 230;
/// The sites that fade, one after another.
const FADES: [usize; 3] = [7, 24, 41];
const KEY: &str = "bXdsYidzIGJlbmNobWFyaywgb24gbG9vcGJhY2suLi4=";

fn set_rate(port: &mut Port, kbit: u32) {
    (port.rate_kbit, port.degraded) = (Some(kbit), kbit < NOMINAL_KBIT);
    (port.limit_kbit, port.capacity_kbit, port.comfort_kbit) =
        (kbit, kbit / 50 * 49, kbit / 10 * 9);
}

/// Each service works over one hop, and is protected by the other two of a triangle.
fn reports(services: usize) -> Vec<Report> {
    let report = |site| {
        let port = |step| {
            let mut port = Port {
                id: format!("site{site}:eth{step}"),
                sheds: true,
                ..Port::default()
            };
            set_rate(&mut port, NOMINAL_KBIT);
            port
        };
        Report {
            ports: STEPS.map(port).into(),
            ..Report::default()
        }
    };
    let mut reports = Vec::from_iter((0..SITES).map(report));
    let mut dice = fastrand::Rng::with_seed(1);
    let scaled = |kbit: u32| (kbit as usize * USUAL_SERVICES / services) as u32;
    let checks_kbit = scaled(CHECKS_KBIT);
    for service in 0..services {
        let (priority, load_kbit) = (dice.u8(..3), scaled(dice.u32(1000..9000)));
        let [far, via] = [[1, 2], [2, 1]][service / SITES % 2];
        let hops = [
            (Side::Working, 0, far),
            (Side::Protection, 0, via),
            (Side::Protection, via, far),
        ];
        for (side, near, far) in hops {
            for (direction, from, to) in [
                (Direction::Forward, near, far),
                (Direction::Reverse, far, near),
            ] {
                let works = side == Side::Working;
                let port = STEPS.iter().position(|step| (from + step) % SITES == to);
                let port = &mut reports[(service + from) % SITES].ports[port.unwrap()];
                port.paths.push(Path {
                    name: format!("service{service}"),
                    side,
                    direction: Some(direction),
                    priority,
                    traffic: if works {
                        Traffic::Settled
                    } else {
                        Traffic::None
                    },
                    load_kbit: if works { load_kbit } else { checks_kbit },
                    checks_kbit,
                    session_up: Some(true),
                    gateable: works,
                    switched: !works,
                    ..Path::default()
                });
            }
        }
    }
    reports
}

struct Rig {
    agents: Vec<(Exchange, Report)>,
    beats_at: Nanos,
}

impl Rig {
    fn new(services: usize) -> Self {
        let key_file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&key_file, KEY).unwrap();
        let mut rig = Self {
            agents: Vec::new(),
            beats_at: 0,
        };
        for (site, report) in reports(services).into_iter().enumerate() {
            let network = Network {
                listen: (Ipv4Addr::LOCALHOST, 0).into(),
                peers: rig.agents.iter().take(3).map(|it| it.0.address()).collect(),
                key_file: key_file.path().into(),
            };
            let mut exchange = Exchange::start(&format!("site{site}"), &network).unwrap();
            exchange.tell(&report);
            rig.agents.push((exchange, report));
            if rig.agents.len() % JOINING == 0 {
                rig.spread(0, ms(100));
            }
        }
        rig
    }

    fn beat(&mut self) {
        if now() >= self.beats_at {
            self.agents.iter().for_each(|agent| agent.0.beat());
            self.beats_at = now() + secs(1);
        }
    }

    /// Waits until every agent has heard of all the others, and of so many `fades`.
    fn spread(&mut self, fades: usize, pause: Nanos) {
        let (deadline, others) = (now() + secs(120), self.agents.len() - 1);
        let knows_all = |(exchange, own): &mut (Exchange, Report)| {
            exchange.hear();
            let peers = exchange.reports();
            let ports = peers
                .iter()
                .copied()
                .chain([&*own])
                .flat_map(|it| &it.ports);
            peers.len() == others && ports.filter(|port| port.degraded).count() == fades
        };
        while !self.agents.iter_mut().all(knows_all) {
            assert!(
                now() < deadline,
                "the agents do not hear each other; is the host idle?"
            );
            self.beat();
            sleep(pause);
        }
    }

    /// An agent's plan, and the time that it took.
    fn plan(&mut self, site: usize) -> (Plan, Nanos) {
        self.beat();
        let ((exchange, own), start) = (&self.agents[site], now());
        let reports = exchange.reports().into_iter().chain([own]);
        let is_own = |port: &Port| own.ports.iter().any(|it| it.id == port.id);
        let plan = Plan::new(
            reports.flat_map(|it| &it.ports).collect(),
            Vec::new(),
            is_own,
        );
        (plan, now() - start)
    }
}

/// The worst of the fades. Each agent plans on a processor of its own, unless they `share` one.
pub fn agreement(services: usize, share: bool) -> Figure {
    let (mut rig, mut worst, mut moved_before) = (Rig::new(services), 0, 0);
    for (earlier, site) in FADES.into_iter().enumerate() {
        rig.spread(earlier, ms(100));
        let ((exchange, report), start) = (&mut rig.agents[site], now());
        set_rate(&mut report.ports[0], FADED_KBIT);
        exchange.tell(report);
        rig.spread(earlier + 1, ms(5));
        let heard = now() - start;

        let (plans, times): (Vec<_>, Vec<_>) = (0..SITES).map(|site| rig.plan(site)).unzip();
        assert!(plans
            .iter()
            .all(|plan| plan.fingerprint() == plans[0].fingerprint()));
        let moved = (plans[0].services.values())
            .filter(|it| it.side == Side::Protection)
            .count();
        assert!(moved > std::mem::replace(&mut moved_before, moved));
        let planned = match share {
            true => times.iter().sum(),
            false => times.into_iter().fold(0, Nanos::max),
        };
        worst = worst.max(heard + planned);
    }
    Figure::alone(worst as f64 / MILLISECOND as f64)
}
