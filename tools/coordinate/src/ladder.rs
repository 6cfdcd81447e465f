// SPDX-License-Identifier: GPL-2.0

//! The ladder of a hop whose services cross no other: for each capacity, the least that must go.
//!
//! Both ends of such a hop get the same ladder, in which each rung makes both directions fit. Hops
//! in a row get none. They may fall to different rates at once, and can then agree only by keeping
//! to one order, in which the deeper fade sheds all that the other does.

use std::collections::{BTreeMap, BTreeSet};

use proto::balance::uapi::MAX_RUNGS;
use proto::balance::Ladder;

use crate::layout::Layout;
use crate::network::{Network, Seat};
use crate::report::Side;
use crate::tuning::RUNG_STEPS;

/// A load on each end of the hop.
type Both = [f64; 2];

struct Item {
    service: usize,
    kbit: Both,
    /// What keeping it is worth, and keeping all from it on.
    worth: f64,
    rest: f64,
}

/// The ports of a lone hop: this one, and perhaps one that sends the other way.
fn lone_hop(network: &Network<'_>, port: usize) -> Option<Vec<usize>> {
    let company = |port| {
        let services = network.working_seats(port);
        services.map(|seat| network.services[seat.service].seats(Side::Working))
    };
    let ports_of = |port| -> BTreeSet<_> { company(port).flatten().map(|it| it.port).collect() };
    let is_one_hop = |seats: &[Seat]| match seats {
        [one, other] => one
            .direction
            .zip(other.direction)
            .is_some_and(|(a, b)| a != b),
        _ => seats.len() == 1,
    };
    let ports = Some(port)
        .filter(|_| company(port).all(is_one_hop))
        .map(ports_of)?;
    let agrees = |&each: &usize| company(each).all(is_one_hop) && ports_of(each) == ports;
    (ports.len() <= 2 && ports.iter().all(agrees)).then(|| ports.into_iter().collect())
}

/// The items that are worth most together and fit in `room`, as far as the steps reach. The first
/// choice that is tried keeps each item in turn if it fits.
fn keep(items: &[Item], mut room: Both) -> Vec<bool> {
    let (mut best, mut most) = (vec![false; items.len()], -1.0);
    let (mut trying, mut worth, mut steps) = (Vec::new(), 0.0, 0);
    loop {
        while let Some(item) = items.get(trying.len()).filter(|it| worth + it.rest > most) {
            let fits = [0, 1].iter().all(|&end| item.kbit[end] <= room[end]);
            if fits {
                (room, worth) = (
                    [0, 1].map(|end| room[end] - item.kbit[end]),
                    worth + item.worth,
                );
            }
            trying.push(fits);
            steps += 1;
        }
        if trying.len() == items.len() && worth > most {
            best.clone_from(&trying);
            most = worth;
        }
        let Some(last) = trying
            .iter()
            .rposition(|&kept| kept)
            .filter(|_| steps < RUNG_STEPS)
        else {
            return best;
        };
        let item = &items[last];
        (room, worth) = (
            [0, 1].map(|end| room[end] + item.kbit[end]),
            worth - item.worth,
        );
        trying.truncate(last);
        trying.push(false);
    }
}

/// The services that are `ready` on these ports, with the one that is kept most gladly first.
fn items(network: &Network<'_>, ports: &[usize], ready: impl Fn(usize) -> bool) -> Vec<Item> {
    let mut loads: BTreeMap<usize, Both> = BTreeMap::new();
    for (end, &port) in ports.iter().enumerate() {
        for seat in network.working_seats(port).filter(|it| ready(it.service)) {
            loads.entry(seat.service).or_default()[end] = seat.kbit;
        }
    }
    let item = |(service, kbit): (usize, Both)| Item {
        service,
        kbit,
        worth: (kbit[0] + kbit[1]) * network.weights[network.services[service].level],
        rest: 0.0,
    };
    let mut items: Vec<Item> = loads.into_iter().rev().map(item).collect();
    let level = |item: &Item| network.services[item.service].level;
    items.sort_by(|a, b| level(a).cmp(&level(b)).then(b.worth.total_cmp(&a.worth)));
    let mut rest = 0.0;
    for item in items.iter_mut().rev() {
        rest += item.worth;
        item.rest = rest;
    }
    items
}

/// A port's ladder, and the rungs of each service on it, given those that are `ready` to go.
pub(crate) fn build(
    network: &Network<'_>,
    port: usize,
    planned: &Layout,
    ready: impl Fn(usize) -> bool,
) -> (Ladder, BTreeMap<usize, u32>) {
    let Some(ports) = lone_hop(network, port) else {
        return Default::default();
    };
    let items = items(network, &ports, |it| {
        ready(it) && planned.sides[it] == Side::Working
    });
    let totals: Both = [0, 1].map(|end| ports.get(end).map_or(0.0, |&port| planned.totals[port]));
    let staying = [0, 1].map(|end| totals[end] - items.iter().map(|it| it.kbit[end]).sum::<f64>());
    let (top, bottom) = (totals[0].max(totals[1]), staying[0].max(staying[1]));
    // With many services there are more useful choices than rungs.
    let least_step = ((top - bottom) / MAX_RUNGS as f64).floor();

    let (mut floors, mut rungs, mut capacity) = (Vec::new(), BTreeMap::new(), top - 1.0);
    while capacity >= bottom && floors.len() < MAX_RUNGS {
        let mut left = totals;
        let kept = keep(&items, staying.map(|kbit| capacity - kbit));
        for (item, _) in items.iter().zip(kept).filter(|(_, is_kept)| !is_kept) {
            *rungs.entry(item.service).or_default() |= 1 << floors.len();
            left = [0, 1].map(|end| left[end] - item.kbit[end]);
        }
        let floor = left[0].max(left[1]);
        floors.push(floor as u32);
        capacity = (floor - 1.0).min(capacity - least_step);
    }
    Ladder::new(floors).map_or_else(Default::default, |ladder| (ladder, rungs))
}
