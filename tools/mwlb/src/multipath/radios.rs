// SPDX-License-Identifier: GPL-2.0

//! Which radio each member of a group sends over, and the weights that give each radio a share.

use proto::balance::knobs::Knob;
use proto::balance::uapi::Tree;

use super::group::{Group, Member};
use super::shares::{Queue, Radio};
use crate::balancer::Balancer;
use crate::link;
use crate::netlink::Socket;
use crate::qdisc::Totals;
use crate::{Error, Result};

/// The kinds of device that send through the one that they are stacked on.
const STACKED: [&str; 3] = ["vlan", "macvlan", "ipvlan"];
/// The greatest weight, as a rule. An `ip` older than 6.12 shows none above 256 correctly.
const HEAVIEST: u16 = 255;
/// No weight can be 0. But beside this one, a weight of 1 gets none of up to 32,767 buckets.
const HEAVIEST_BESIDE_NONE: u16 = u16::MAX;

/// The radios of a group.
pub(crate) struct Radios<'a> {
    balancers: Vec<&'a Balancer>,
    /// For each member, the place of its balancer among those.
    places: Vec<usize>,
}

/// The balancer on the member's device, or on one below it.
fn balancer_of<'a>(
    route: &mut Socket,
    member: Member,
    all: &'a [Balancer],
) -> Result<&'a Balancer> {
    let on = |index: u32| all.iter().find(|balancer| balancer.ifindex == index);
    let refusal = |why: &str| Error::new(format!("its next hop {} {why}", member.id));
    let device = member
        .device(route)?
        .ok_or_else(|| refusal("has no device"))?;
    if let Some(balancer) = on(device) {
        return Ok(balancer);
    }
    let links = link::list(route)?;
    let link = |index: u32| links.iter().find(|link| link.index == index);
    let below = |&index: &u32| link(index).filter(|it| STACKED.contains(&&*it.kind))?.lower;
    let found = std::iter::successors(Some(device), below).find_map(on);
    let name = link(device).map_or("a device", |link| &link.name);
    found.ok_or_else(|| refusal(&format!("is on {name}, which has no balancer")))
}

impl<'a> Radios<'a> {
    /// Finds them among `all` the balancers. It fails unless the capacity of each is known.
    pub(crate) fn find(route: &mut Socket, group: &Group, all: &'a [Balancer]) -> Result<Self> {
        let (mut balancers, mut places) = (Vec::<&Balancer>::new(), Vec::new());
        for &member in &group.members {
            let balancer = balancer_of(route, member, all)?;
            let dev = &balancer.dev;
            if balancer.observe_only {
                return Err(Error::new(format!("the balancer on {dev} only observes")));
            }
            if balancer.rate_kbit.is_none() {
                return Err(Error::new(format!(
                    "the rate of the radio on {dev} is not known"
                )));
            }
            let known = balancers.iter().position(|it| it.dev == *dev);
            places.push(known.unwrap_or(balancers.len()));
            balancers.extend(known.is_none().then_some(balancer));
        }
        Ok(Self { balancers, places })
    }

    /// The names of their devices.
    pub(crate) fn devices(&self) -> Vec<String> {
        self.balancers.iter().map(|it| it.dev.clone()).collect()
    }

    /// How each one stands.
    pub(crate) fn figures(&self, route: &mut Socket) -> Result<Vec<Radio>> {
        let totals = Totals::read_all(route)?;
        let queue = |it: &Balancer| {
            Some(Queue {
                rate_kbit: it.shaped_kbit.filter(|_| it.tree == Tree::Ok.name())?,
                overhead_bytes: it.config().get(Knob::OverheadBytes),
                totals: *totals.get(&it.ifindex)?,
            })
        };
        let figures = |it: &&Balancer| Radio {
            capacity_kbit: it.capacity_kbit.filter(|_| !it.draining).unwrap_or(0),
            queue: queue(it),
        };
        Ok(self.balancers.iter().map(figures).collect())
    }

    /// The members' weights for clear weather. They are equal if a nominal rate is not known.
    pub(crate) fn calm_weights(&self) -> Vec<u16> {
        let nominal = |it: &&Balancer| it.nominal_kbit.map(f64::from);
        let rates: Option<Vec<_>> = self.balancers.iter().map(nominal).collect();
        self.weights(&rates.unwrap_or_else(|| vec![1.0; self.balancers.len()]))
    }

    /// The members' weights that give the radios these shares, of which one at least is not 0.
    pub(crate) fn weights(&self, shares: &[f64]) -> Vec<u16> {
        weights(&self.places, shares)
    }
}

fn weights(places: &[usize], shares: &[f64]) -> Vec<u16> {
    let sharers = |place| places.iter().filter(|&&other| other == place).count() as f64;
    let parts = Vec::from_iter(places.iter().map(|&place| shares[place] / sharers(place)));
    let heaviest = match parts.contains(&0.0) {
        true => HEAVIEST_BESIDE_NONE,
        false => HEAVIEST,
    };
    let scale = f64::from(heaviest) / parts.iter().copied().fold(0.0, f64::max);
    (parts
        .iter()
        .map(|part| ((part * scale).round() as u16).max(1)))
    .collect()
}

#[cfg(test)]
mod tests {
    use super::weights;

    #[test]
    fn the_members_on_one_radio_divide_its_share() {
        assert_eq!(weights(&[0, 1], &[0.75, 0.25]), [255, 85]);
        assert_eq!(weights(&[0, 1, 0], &[0.5, 0.5]), [128, 255, 128]);
        assert_eq!(weights(&[0, 1], &[1.0, 1e-6]), [255, 1]);
        assert_eq!(weights(&[0, 1], &[0.0, 1.0]), [1, 65535]);
    }
}
