// SPDX-License-Identifier: GPL-2.0

//! One placement of all services, and what it would lose.
//!
//! A port that is overloaded serves the highest priority first, and drops the same share of all
//! services of one priority. In each direction a service loses what its worst port drops of it.

use crate::network::Network;
use crate::report::{Direction, Side};

pub(crate) struct Layout<'n, 'a> {
    network: &'n Network<'a>,
    /// By service.
    pub(crate) sides: Vec<Side>,
    /// By port, all of its load; and by port and then by level, that of its services.
    pub(crate) totals: Vec<f64>,
    loads: Vec<f64>,
    /// How often a port or a service has been looked at.
    pub(crate) steps: usize,
    /// Room for each service's loss in each direction, and for the share that each level loses.
    worst: Vec<[f64; 2]>,
    shares: Vec<f64>,
}

impl<'n, 'a> Layout<'n, 'a> {
    pub(crate) fn new(network: &'n Network<'a>, sides: Vec<Side>) -> Self {
        let levels = network.weights.len();
        let mut layout = Self {
            network,
            sides,
            totals: network.fixed.clone(),
            loads: vec![0.0; network.ports.len() * levels],
            steps: 0,
            worst: vec![[0.0; 2]; network.services.len()],
            shares: vec![0.0; levels],
        };
        (0..network.services.len()).for_each(|service| layout.add(service, 1.0));
        layout
    }

    fn add(&mut self, service: usize, sign: f64) {
        let (side, service) = (self.sides[service], &self.network.services[service]);
        for seat in service.seats(side) {
            self.totals[seat.port] += sign * seat.kbit;
            self.loads[seat.port * self.shares.len() + service.level] += sign * seat.kbit;
        }
        self.steps += service.seats(side).len();
    }

    /// Puts a service on its other path.
    pub(crate) fn flip(&mut self, service: usize) {
        self.add(service, -1.0);
        self.sides[service] = self.sides[service].other();
        self.add(service, 1.0);
    }

    pub(crate) fn is_overloaded(&self, port: usize) -> bool {
        let told = self.network.ports[port];
        self.totals[port] > told.bound(told.limit_kbit)
    }

    /// Whether a service crosses an overloaded port on one side.
    pub(crate) fn is_crowded(&self, service: usize, side: Side) -> bool {
        let mut seats = self.network.services[service].seats(side).iter();
        seats.any(|seat| self.is_overloaded(seat.port))
    }

    /// If a port is overloaded, the weight of the highest priority that loses frames there.
    pub(crate) fn margin(&self, port: usize) -> Option<f64> {
        let (network, levels) = (self.network, self.shares.len());
        let mut total = network.fixed[port];
        let mut loads = self.loads[port * levels..].iter().zip(&network.weights);
        let told = network.ports[port];
        let (_, &weight) = loads.find(|&(&load, _)| {
            total += load;
            load > 0.0 && total > told.bound(told.limit_kbit)
        })?;
        Some(weight)
    }

    /// The kbit/s that are lost, each by the weight of its priority.
    pub(crate) fn loss(&mut self) -> f64 {
        let (network, levels) = (self.network, self.shares.len());
        let ports = 0..network.ports.len();
        let overloaded: Vec<usize> = ports.filter(|&port| self.is_overloaded(port)).collect();
        self.steps += network.ports.len();
        for &port in &overloaded {
            let mut room = f64::from(network.ports[port].limit_kbit) - network.fixed[port];
            for (share, &load) in self.shares.iter_mut().zip(&self.loads[port * levels..]) {
                *share = (load - room.max(0.0)).max(0.0) / load.max(1.0);
                room -= load;
            }
            for seat in &network.seats[port] {
                if self.sides[seat.service] == seat.side {
                    let way = usize::from(seat.direction == Some(Direction::Reverse));
                    let lost = seat.kbit * self.shares[network.services[seat.service].level];
                    let worst = &mut self.worst[seat.service][way];
                    *worst = worst.max(lost);
                }
            }
            self.steps += levels + 2 * network.seats[port].len();
        }
        let mut loss = 0.0;
        for seat in overloaded.iter().flat_map(|&port| &network.seats[port]) {
            let [forward, reverse] = std::mem::take(&mut self.worst[seat.service]);
            loss += (forward + reverse) * network.weights[network.services[seat.service].level];
        }
        loss
    }
}

/// Whether `new` is less than `old` by more than rounding explains.
pub(crate) fn is_less(new: f64, old: f64) -> bool {
    const ROUNDING: f64 = 1e-13;
    const LEAST_GAIN_KBIT: f64 = 0.5;
    new < old - (old * ROUNDING).max(LEAST_GAIN_KBIT)
}
