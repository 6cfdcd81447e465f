// SPDX-License-Identifier: GPL-2.0

//! Finding the placement that loses least, by priority, and that is worth its switches.
//!
//! The search starts from where the gates are sending the services, and each change from that has a
//! price. A plan that has been carried out is therefore found again, and noise moves nothing.

use crate::layout::{is_less, Layout};
use crate::network::{Network, Service};
use crate::report::Side;
use crate::tuning::{
    AWAY, KEEPING_AWAY, MOST_EXACT, SEARCH_STEPS, SWITCH_OF_LINK, SWITCH_OF_SERVICE,
};

/// What a service's two places cost, in whole kbit/s of the lowest priority.
#[derive(Clone, Copy, Default)]
struct Prices {
    /// For being on its protection path.
    away: f64,
    /// For coming back, at each faded port where that leaves no room for hysteresis.
    squeezing_in: f64,
}

struct Search<'n, 'a> {
    network: &'n Network<'a>,
    layout: Layout<'n, 'a>,
    prices: Vec<Prices>,
    /// What the services that are away have paid, and by port what those that come back would pay.
    paid: f64,
    due: Vec<f64>,
}

/// `homes` has each port's load with every service on its working path, and `margins` what
/// [`Layout::margin`] gives for it as things stand.
fn prices(
    network: &Network<'_>,
    service: &Service<'_>,
    homes: &[f64],
    margins: &[Option<f64>],
) -> Prices {
    let ports = service.seats(Side::Working).iter();
    let link = ports.map(|seat| homes[seat.port]).fold(0.0, f64::max);
    let least = (link * SWITCH_OF_LINK).min(service.kbit * SWITCH_OF_SERVICE);
    // The gain will be that of the priority which is losing, so the price is in its weight too.
    let losing = service
        .seats
        .iter()
        .flatten()
        .filter_map(|seat| margins[seat.port]);
    let weight = losing
        .reduce(f64::min)
        .unwrap_or(1.0)
        .min(network.weights[service.level]);
    // Of two that would do as well, the lower priority goes.
    let levels = network.weights.len();
    let switch = weight * least * (2 * levels - 1 - service.level) as f64 / levels as f64;
    let (leaving, squeezing_in) = match service.standing.at {
        Side::Working => (switch, 0.0),
        Side::Protection if service.standing.is_held_away() => (0.0, switch),
        Side::Protection => (switch * KEEPING_AWAY, switch),
    };
    Prices {
        away: (leaving + service.kbit * AWAY).floor() + 1.0,
        squeezing_in: squeezing_in.ceil(),
    }
}

impl<'n, 'a> Search<'n, 'a> {
    fn new(network: &'n Network<'a>) -> Self {
        let services = &network.services;
        let start = |service: &Service<'_>| match service.standing.bound {
            Some((side, _)) => side,
            None if service.standing.is_held_away() => Side::Protection,
            None => Side::Working,
        };
        let homes = Layout::new(network, vec![Side::Working; services.len()]).totals;
        let layout = Layout::new(network, services.iter().map(start).collect());
        let margins: Vec<_> = (0..network.ports.len())
            .map(|port| layout.margin(port))
            .collect();
        let price = |service| prices(network, service, &homes, &margins);
        let mut search = Self {
            network,
            prices: services.iter().map(price).collect(),
            layout,
            paid: 0.0,
            due: vec![0.0; network.ports.len()],
        };
        for place in 0..services.len() {
            match search.layout.sides[place] {
                Side::Working => search.owe(place, 1.0),
                Side::Protection => search.paid += search.prices[place].away,
            }
        }
        search.layout.steps = 0;
        search
    }

    fn owe(&mut self, service: usize, sign: f64) {
        for seat in self.network.services[service].seats(Side::Working) {
            self.due[seat.port] += sign * self.prices[service].squeezing_in;
        }
    }

    fn flip(&mut self, service: usize) {
        self.layout.flip(service);
        let sign = match self.layout.sides[service] {
            Side::Working => -1.0,
            Side::Protection => 1.0,
        };
        self.paid += sign * self.prices[service].away;
        self.owe(service, -sign);
    }

    fn cost(&mut self) -> f64 {
        let ports = self.network.ports.iter().zip(&self.layout.totals);
        let is_tight =
            ports.map(|(port, &total)| port.degraded && total > port.comfort_kbit.into());
        let squeezed: f64 = (is_tight.zip(&self.due))
            .filter_map(|(is_tight, due)| is_tight.then_some(due))
            .sum();
        self.layout.loss() + self.paid + squeezed
    }

    /// Tries every placement of the `free` services, in an order that moves one at a time.
    fn try_all(&mut self, free: &[usize]) -> Vec<Side> {
        let (mut least, mut best) = (self.cost(), self.layout.sides.clone());
        for count in 1..1usize << free.len() {
            self.flip(free[count.trailing_zeros() as usize]);
            let cost = self.cost();
            if is_less(cost, least) {
                least = cost;
                best.clone_from(&self.layout.sides);
            }
        }
        best
    }

    /// Moves these services together if that costs less than the `least` so far, and says if it did.
    fn improve(&mut self, services: &[usize], least: &mut f64) -> bool {
        services.iter().for_each(|&service| self.flip(service));
        let cost = self.cost();
        let is_better = is_less(cost, *least);
        match is_better {
            true => *least = cost,
            false => services.iter().for_each(|&service| self.flip(service)),
        }
        is_better
    }

    /// Moves one service at a time while that gains, and then two, for as long as the steps last.
    /// The first round is always finished.
    fn descend(&mut self, free: &[usize]) -> Vec<Side> {
        let mut least = self.cost();
        let mut has_gained = true;
        while has_gained && self.layout.steps < SEARCH_STEPS {
            has_gained = false;
            for &service in free {
                has_gained |= self.improve(&[service], &mut least);
            }
            let is_in_trouble = |search: &Self, service: usize| {
                (search.layout).is_crowded(service, search.layout.sides[service])
            };
            for &first in free.iter().filter(|_| !has_gained).collect::<Vec<_>>() {
                for &second in free.iter().filter(|&&second| second != first) {
                    if self.layout.steps >= SEARCH_STEPS || !is_in_trouble(self, first) {
                        break;
                    }
                    has_gained |= self.improve(&[first, second], &mut least);
                }
            }
        }
        self.layout.sides.clone()
    }
}

/// Where each service should be.
pub(crate) fn best_sides(network: &Network<'_>) -> Vec<Side> {
    let services = network.services.iter().enumerate();
    let free: Vec<usize> = services
        .filter_map(|(place, service)| service.standing.bound.is_none().then_some(place))
        .collect();
    let mut search = Search::new(network);
    match free.len() <= MOST_EXACT {
        true => search.try_all(&free),
        false => search.descend(&free),
    }
}
