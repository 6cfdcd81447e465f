// SPDX-License-Identifier: GPL-2.0

//! The plan: where each service should be, the next step that takes it there, and each balancer's
//! part in that.

use std::collections::{BTreeMap, HashMap};

use proto::balance::uapi::Wish;
use proto::balance::{Advice, Ladder};
use proto::uapi::plan::Why;

use crate::layout::{is_less, Layout};
use crate::network::{Network, Service};
use crate::report::{End, Port, Side};
use crate::standing::Homing;
use crate::{ladder, search, standby};

/// What one node must do for a service, beyond what its balancers are advised.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// The port of that name is to recall it.
    Recall(String),
    /// The end of that name is to be steered to that path.
    Steer(String, Side),
}

/// What the plan says of one service.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Verdict {
    /// Where it is.
    pub at: Side,
    /// Where it should be.
    pub side: Side,
    /// Why it is where it is.
    pub why: Why,
    /// What the balancers of its working path are to do.
    pub wish: Wish,
    /// What else is to be done now.
    pub step: Option<Step>,
    /// Whether it is to return from a path on which frames are being lost.
    pub is_urgent: bool,
    /// What its protection path has free for it, if a balancer knows.
    pub room_kbit: Option<u32>,
}

/// One balancer's part.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counsel {
    /// Its ladder.
    pub ladder: Ladder,
    /// For each of its paths, in their order.
    pub advice: Vec<Advice>,
}

/// One plan for the network.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Plan {
    /// By the service's name. This is the same on every agent that has heard the same.
    pub services: BTreeMap<String, Verdict>,
    /// By the port's name. A balancer that knows nothing of the others is left to decide alone.
    pub counsel: BTreeMap<String, Counsel>,
}

/// The placements that a plan is drawn from.
struct Draft<'n, 'a> {
    network: &'n Network<'a>,
    /// As things are.
    present: Layout<'n, 'a>,
    /// The same once those have left that may leave now.
    next: Layout<'n, 'a>,
    /// As things should be.
    planned: Layout<'n, 'a>,
    stands_by: Vec<bool>,
}

impl<'n, 'a> Draft<'n, 'a> {
    fn new(network: &'n Network<'a>) -> Self {
        let at = || network.services.iter().map(|it| it.standing.at).collect();
        let planned = Layout::new(network, search::best_sides(network));
        let (present, mut next) = (Layout::new(network, at()), Layout::new(network, at()));
        // Leaving takes milliseconds and returning takes seconds. So a service that is to leave into
        // room which another has yet to give up waits until it gains by leaving.
        let mut loss = next.loss();
        for place in 0..network.services.len() {
            if (present.sides[place], planned.sides[place]) == (Side::Working, Side::Protection) {
                next.flip(place);
                match next.loss() {
                    less if is_less(less, loss) => loss = less,
                    _ => next.flip(place),
                }
            }
        }
        Self {
            network,
            stands_by: standby::allot(network, &next, &planned),
            present,
            next,
            planned,
        }
    }

    fn room_kbit(&self, service: &Service<'_>) -> Option<u32> {
        let seats = service.seats(Side::Protection).iter();
        let known = seats.filter(|seat| self.network.ports[seat.port].rate_kbit.is_some());
        let free = known.map(|seat| {
            let own = match service.standing.at {
                Side::Protection => seat.kbit,
                Side::Working => 0.0,
            };
            let capacity = f64::from(self.network.ports[seat.port].capacity_kbit);
            (capacity - self.present.totals[seat.port] + own) as u32
        });
        free.min()
    }

    fn why(&self, place: usize) -> Why {
        use Side::{Protection, Working};
        let standing = &self.network.services[place].standing;
        let is_crowded = self.next.is_crowded(place, Working);
        let sides = (self.next.sides[place], self.planned.sides[place]);
        match (sides, standing.bound, standing.homing) {
            ((Protection, Working), _, Homing::Late(why)) if !standing.is_gated => why,
            ((Protection, Working), ..) => Why::Returning,
            ((Working, Working), Some((_, Why::Fits)), _) if is_crowded => Why::NoGate,
            ((Working, Working), Some((_, Why::Promised | Why::NoGate | Why::Pinned)), _)
                if !is_crowded =>
            {
                Why::Fits
            }
            (_, Some((_, why)), _) => why,
            ((Protection, Protection), ..) => Why::Moved,
            ((Working, _), ..) if !is_crowded => Why::Fits,
            ((Working, Protection), ..) => Why::Waits,
            ((Working, Working), ..) => Why::NoRoom,
        }
    }

    fn verdict(&self, place: usize) -> Verdict {
        let service = &self.network.services[place];
        let (standing, side) = (&service.standing, self.planned.sides[place]);
        let reason = standing.bound.map(|(_, why)| why);
        let is_sent = side == Side::Protection
            && self.next.sides[place] == side
            && (reason.is_none() || standing.is_gated);
        let is_called = side == Side::Working && standing.at == Side::Protection;
        let is_urgent = is_called && self.present.is_crowded(place, Side::Protection);
        let wish = match standing.homing {
            _ if reason == Some(Why::PathDown) => Wish::Hurry,
            _ if standing.is_gated && is_urgent => Wish::Hurry,
            Homing::Steer(_) if standing.is_gated => Wish::Return,
            Homing::Steer(_) => Wish::Stay,
            _ if is_sent && standing.is_seen_away => Wish::Gone,
            _ if is_sent => Wish::Go,
            _ if standing.is_gated => Wish::Return,
            // Its kernel would shed it again if the link is overloaded, before it has arrived.
            _ if is_urgent => Wish::Stay,
            _ if self.stands_by[place] => Wish::Ready,
            _ => Wish::Stay,
        };
        let is_open = standing.working_is_up && !standing.is_gated;
        let step = match standing.homing {
            Homing::Steer(end) if is_open && (is_sent || is_called) => {
                Some(Step::Steer(end.into(), side))
            }
            Homing::Recall(port) if is_open && is_called && standing.is_seen_away => {
                Some(Step::Recall(port.into()))
            }
            _ => None,
        };
        Verdict {
            at: standing.at,
            side,
            why: self.why(place),
            wish,
            step,
            is_urgent,
            room_kbit: self.room_kbit(service),
        }
    }

    fn counsel(&self, port: usize, verdicts: &[Verdict]) -> Option<Counsel> {
        let (network, seats) = (self.network, &self.network.seats[port]);
        seats
            .iter()
            .find(|it| network.services[it.service].is_shared)?;
        let is_ready = |service: usize| verdicts[service].wish == Wish::Ready;
        let (ladder, rungs) = ladder::build(network, port, &self.planned, is_ready);
        let advice = (0..).zip(network.working_seats(port)).map(|(rank, seat)| {
            let advice = Advice {
                wish: verdicts[seat.service].wish,
                rank: u64::min(rank, Advice::LAST.into()) as u16,
                rungs: rungs.get(&seat.service).copied().unwrap_or(0),
            };
            (network.services[seat.service].name, advice)
        });
        let advice: HashMap<&str, Advice> = advice.collect();
        let paths = network.ports[port].paths.iter();
        let of = |name: &str| advice.get(name).copied().unwrap_or(Advice::to(Wish::Stay));
        Some(Counsel {
            ladder,
            advice: paths.map(|path| of(&path.name)).collect(),
        })
    }
}

impl Plan {
    /// The plan for all that is told of the network, with the part of each port that `is_own`.
    pub fn new(ports: Vec<&Port>, ends: Vec<&End>, is_own: impl Fn(&Port) -> bool) -> Self {
        let network = Network::new(ports, ends);
        let draft = Draft::new(&network);
        let places = 0..network.services.len();
        let verdicts: Vec<Verdict> = places.map(|place| draft.verdict(place)).collect();
        let own = network.ports.iter().enumerate().filter(|it| is_own(it.1));
        let counsel = own
            .filter_map(|(place, port)| Some((port.id.clone(), draft.counsel(place, &verdicts)?)))
            .collect();
        let names = network.services.iter().map(|service| service.name.into());
        Self {
            services: names.zip(verdicts).collect(),
            counsel,
        }
    }

    /// A number that is the same wherever the services' verdicts are (32-bit FNV-1a).
    pub fn fingerprint(&self) -> u32 {
        let bytes = self.services.iter().flat_map(|(name, verdict)| {
            let words = [verdict.side as u8, verdict.why as u8, verdict.wish as u8];
            name.bytes().chain(words)
        });
        bytes.fold(0x811c_9dc5, |hash, byte| {
            (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
        })
    }
}
