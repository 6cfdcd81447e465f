// SPDX-License-Identifier: GPL-2.0

//! The reports of all nodes, sorted by service: what each would put on which port.

use std::collections::{BTreeMap, BTreeSet};

use proto::uapi::plan::Why;

use crate::report::{Direction, End, Path, Port, Side, Traffic};
use crate::standing::{Evidence, Homing, Standing};
use crate::tuning::{ALL_PRIORITY_BITS, PRIORITY_BITS};

/// What a service puts on a port while it uses that path. Loads are whole numbers of kbit/s, so
/// their sums are exact in whatever order they are taken.
#[derive(Clone, Copy)]
pub(crate) struct Seat {
    pub(crate) service: usize,
    pub(crate) side: Side,
    pub(crate) port: usize,
    pub(crate) direction: Option<Direction>,
    pub(crate) kbit: f64,
}

pub(crate) struct Service<'a> {
    pub(crate) name: &'a str,
    pub(crate) standing: Standing<'a>,
    /// The place of its priority among those in use, from the highest down.
    pub(crate) level: usize,
    /// By side.
    pub(crate) seats: [Vec<Seat>; 2],
    /// Its load in its busier direction.
    pub(crate) kbit: f64,
    /// Whether any end, or more than one port, tells of it.
    pub(crate) is_shared: bool,
}

pub(crate) struct Network<'a> {
    /// In the order of their names.
    pub(crate) ports: Vec<&'a Port>,
    /// In the order in which they leave: the lowest priority first, and of that the largest.
    pub(crate) services: Vec<Service<'a>>,
    /// By port: the seats on it, and the load that no plan can take from it.
    pub(crate) seats: Vec<Vec<Seat>>,
    pub(crate) fixed: Vec<f64>,
    /// By level, what a lost kbit/s counts for.
    pub(crate) weights: Vec<f64>,
}

/// A service's load, as these ports tell it. One that carries it knows best, once it has measured.
fn load<'p>(paths: impl Iterator<Item = &'p Path> + Clone, is_unseen: bool) -> u32 {
    let most = |which: &dyn Fn(&Path) -> bool, kbit: fn(&Path) -> u32| {
        paths.clone().filter(|path| which(path)).map(kbit).max()
    };
    let is_moving = is_unseen || paths.clone().any(|it| it.traffic == Traffic::Arrived);
    let contract = most(&|path| path.committed_kbit > 0, |path| path.committed_kbit);
    let measured = most(&|it| it.traffic == Traffic::Settled, |it| it.load_kbit);
    let remembered = most(&|_| is_moving, |path| path.load_kbit);
    let checks = most(&|_| true, |path| path.checks_kbit);
    (contract.or(measured).or(remembered).max(checks)).unwrap_or(0)
}

impl<'a> Service<'a> {
    /// Also adds to `fixed` what stays on its ports wherever the plan puts it.
    fn new(name: &'a str, evidence: &Evidence<'a>, level: usize, fixed: &mut [f64]) -> Self {
        let standing = evidence.standing();
        let paths = || evidence.paths.iter().flatten().map(|it| it.2);
        let is_away = standing.at == Side::Protection;
        // Between two paths, or on one that nobody watches, only what is remembered is known.
        let is_unseen = paths().all(|path| path.traffic == Traffic::None)
            && (is_away
                || paths().any(|it| it.gated || it.awaited || it.session_up == Some(false)));
        let towards = |way| {
            let movable = paths().filter(|it| it.side == Side::Working || !standing.is_spread);
            load(
                movable.filter(move |it| it.direction != Some(way)),
                is_unseen,
            )
        };
        let (forward, reverse) = (towards(Direction::Reverse), towards(Direction::Forward));
        let lingers = is_away && matches!(standing.homing, Homing::Late(_))
            || standing.bound.is_some_and(|(_, why)| why == Why::OnBoth);
        let mut seat = |&(port, _, path): &(usize, &Port, &Path)| {
            let kbit = match (path.direction, path.side) {
                (Some(Direction::Forward), _) => forward,
                (Some(Direction::Reverse), _) => reverse,
                (None, Side::Working) => {
                    load([path].into_iter(), is_away).min(forward.max(reverse))
                }
                (None, Side::Protection) => forward.max(reverse),
            };
            let stays = match path.side {
                Side::Protection if lingers => kbit,
                Side::Working if !matches!(standing.homing, Homing::Steer(_)) => 0,
                _ => path.checks_kbit.min(kbit),
            };
            fixed[port] += f64::from(stays);
            if standing.is_spread && path.side == Side::Protection && path.traffic != Traffic::None
            {
                fixed[port] += f64::from(path.load_kbit);
            }
            Seat {
                service: 0,
                side: path.side,
                port,
                direction: path.direction,
                kbit: f64::from(kbit - stays),
            }
        };
        Self {
            name,
            standing,
            level,
            seats: (evidence.paths.each_ref()).map(|paths| paths.iter().map(&mut seat).collect()),
            kbit: forward.max(reverse).into(),
            is_shared: paths().count() > 1 || !evidence.ends.is_empty(),
        }
    }

    pub(crate) fn seats(&self, side: Side) -> &[Seat] {
        &self.seats[side as usize]
    }
}

fn weights(levels: usize) -> Vec<f64> {
    let bits = (ALL_PRIORITY_BITS / levels.max(1)).clamp(1, PRIORITY_BITS);
    let rising = std::iter::successors(Some(1.0), |weight| Some(weight * f64::from(1 << bits)));
    let mut weights: Vec<f64> = rising.take(levels).collect();
    weights.reverse();
    weights
}

impl<'a> Network<'a> {
    /// The order in which the ports and the ends are given makes no difference.
    pub(crate) fn new(mut ports: Vec<&'a Port>, mut ends: Vec<&'a End>) -> Self {
        ports.sort_by_key(|port| &port.id);
        ends.sort_by_key(|end| &end.id);
        let mut told: BTreeMap<&str, Evidence<'a>> = BTreeMap::new();
        for (place, &port) in ports.iter().enumerate() {
            for path in &port.paths {
                told.entry(&path.name).or_default().paths[path.side as usize]
                    .push((place, port, path));
            }
        }
        for end in ends {
            told.entry(&end.service).or_default().ends.push(end);
        }

        let priority = |evidence: &Evidence<'_>| {
            let each = evidence.paths.iter().flatten().map(|it| it.2.priority);
            each.max().unwrap_or(0)
        };
        let priorities: BTreeSet<u8> = told.values().map(priority).collect();
        let mut fixed: Vec<f64> = ports.iter().map(|port| port.other_kbit.into()).collect();
        let service = |(&name, evidence): (&&'a str, &Evidence<'a>)| {
            let level = priorities.range(priority(evidence)..).count() - 1;
            Service::new(name, evidence, level, &mut fixed)
        };
        let mut services: Vec<_> = told.iter().map(service).collect();
        // Among equals the last name goes first, as the last in a balancer's own order does.
        services.reverse();
        services.sort_by(|a, b| (b.level.cmp(&a.level)).then(b.kbit.total_cmp(&a.kbit)));

        let mut seats = vec![Vec::new(); ports.len()];
        for (place, service) in services.iter_mut().enumerate() {
            for seat in service.seats.iter_mut().flatten() {
                seat.service = place;
                seats[seat.port].push(*seat);
            }
        }
        Self {
            ports,
            services,
            seats,
            fixed,
            weights: weights(priorities.len()),
        }
    }

    /// The seats of the working paths that cross a port.
    pub(crate) fn working_seats(&self, port: usize) -> impl Iterator<Item = &Seat> + Clone {
        (self.seats[port].iter()).filter(|seat| seat.side == Side::Working)
    }
}
