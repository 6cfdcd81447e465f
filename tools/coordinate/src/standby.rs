// SPDX-License-Identifier: GPL-2.0

//! Sharing out the spare room among the services that a fade might send into it.
//!
//! A service stands by only if room is set aside for it alone, all along its protection path. So
//! whichever hops fade, and however many at once, all that their balancers shed fits.

use crate::layout::Layout;
use crate::network::Network;
use crate::report::Side;

/// Says for each service whether it stands by. The room is what is free both `now` and as `planned`.
pub(crate) fn allot(network: &Network<'_>, now: &Layout, planned: &Layout) -> Vec<bool> {
    let taken = now.totals.iter().zip(&planned.totals);
    let mut spare: Vec<f64> = (network.ports.iter().zip(taken))
        .map(|(port, (now, planned))| port.bound(port.capacity_kbit) - now.max(*planned))
        .collect();
    let mut allotted: Vec<Option<bool>> = vec![None; network.services.len()];
    let mut allot = |place: usize| {
        let service = &network.services[place];
        let is_counted = now.sides[place] == Side::Protection;
        let seats = service
            .seats(Side::Protection)
            .iter()
            .filter(|_| !is_counted);
        let stands_by = service.standing.may_stand_by()
            && seats
                .clone()
                .all(|seat| seat.kbit <= spare[seat.port].max(0.0));
        for seat in seats.filter(|_| stands_by) {
            spare[seat.port] -= seat.kbit;
        }
        stands_by
    };

    // The hops take turns, so that each has something to shed. Those in the rain go first.
    for degraded in [true, false] {
        let ports = network.ports.iter().enumerate();
        let mut turns: Vec<_> = ports
            .filter(|(_, port)| port.sheds && port.degraded == degraded)
            .map(|(port, _)| network.working_seats(port))
            .collect();
        while !turns.is_empty() {
            turns.retain_mut(|seats| {
                seats.any(|seat| {
                    let verdict = &mut allotted[seat.service];
                    verdict.is_none() && *verdict.insert(allot(seat.service))
                })
            });
        }
    }
    allotted.into_iter().map(|it| it == Some(true)).collect()
}
