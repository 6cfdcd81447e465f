// SPDX-License-Identifier: GPL-2.0

//! Follows one LSP's repairs, from its source to its sink, by the frames that leave its nodes.

use proto::time::Nanos;
use proto::wire::repair::Marker;

use super::frames::What;
use super::sites::Fork;

/// One repair, from the first frame that tells of it until the traffic is back.
#[derive(Clone, Copy)]
struct Episode {
    detected_at: Nanos,
    /// The node whose bypass the traffic ends up on, and whether any has been seen there.
    fork: Option<(u8, bool)>,
    /// A node upstream of that one which has begun a bypass too.
    upstream: Option<u8>,
    has_moved: bool,
}

/// What a frame shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    /// It is the first to be sent round or back. The repair has taken so long.
    Moved(Nanos),
    /// The repair was not complete until this frame, and so has taken this long.
    Restored(Nanos),
    Returned,
}

#[derive(Clone, Default)]
pub struct Repairs(Option<Episode>);

impl Repairs {
    /// Takes a frame. `moves_the_ingress` is that of the LSP's method.
    pub fn see(
        &mut self,
        time: Nanos,
        at: Fork,
        what: What,
        moves_the_ingress: bool,
    ) -> Option<Sign> {
        let begins = matches!(what, What::Marker(Marker::Begin(..)));
        let is_news = match at {
            Fork::Bypass(_) => begins,
            Fork::Back => matches!(what, What::Marker(Marker::Fault)),
            Fork::Working(_) | Fork::Ingress => false,
        };
        let fresh = Episode {
            detected_at: time,
            fork: None,
            upstream: None,
            has_moved: false,
        };
        self.0 = self.0.or(is_news.then_some(fresh));
        let episode = self.0.as_mut()?;
        // A node that is cut off on both sides may begin a bypass first, but has nothing to send on it.
        match (at, what, episode.fork) {
            (Fork::Bypass(from), _, Some((fork, false))) if begins && from < fork => {
                episode.upstream = Some(from);
            }
            (Fork::Bypass(from), What::Data(_), Some((fork, false)))
                if episode.upstream == Some(from) && from < fork =>
            {
                episode.fork = Some((from, false));
            }
            _ => {}
        }
        let completes = match (at, what, &mut episode.fork) {
            // One bypass may lead through the start of another.
            (Fork::Bypass(from), _, fork) if begins => {
                let is_its_own = fork.is_none() || from == 0 && moves_the_ingress;
                *fork = is_its_own.then_some((from, false)).or(*fork);
                return None;
            }
            (Fork::Working(from), _, Some((fork, _))) if begins && from == *fork => {
                return self.0.take()?.has_moved.then_some(Sign::Returned);
            }
            (Fork::Bypass(from), What::Data(_), Some((fork, is_seen))) if from == *fork => {
                !std::mem::replace(is_seen, true)
            }
            (Fork::Back, What::Data(_), _) => false,
            (Fork::Ingress, What::Data(_), _) => true,
            _ => return None,
        };
        let took = time - episode.detected_at;
        match std::mem::replace(&mut episode.has_moved, true) {
            false => Some(Sign::Moved(took)),
            true => completes.then_some(Sign::Restored(took)),
        }
    }
}

#[cfg(test)]
mod tests {
    use proto::wire::repair::{Address, After, Junction};

    use super::*;

    /// The signs of a Begin marker at each of two bypasses, data at `carriers`, and a return.
    fn signs(carriers: &[u8]) -> Vec<Sign> {
        let to = Address {
            junction: Junction::ALL[0],
            position: 3,
        };
        let begin = What::Marker(Marker::Begin(to, After::Nothing));
        let mut frames = vec![(Fork::Bypass(2), begin), (Fork::Bypass(1), begin)];
        frames.extend(carriers.iter().map(|&at| (Fork::Bypass(at), What::Data(0))));
        frames.push((Fork::Working(carriers[0]), begin));
        let mut repairs = Repairs::default();
        let see = |(time, (at, what))| repairs.see(time, at, what, false);
        (0..).zip(frames).filter_map(see).collect()
    }

    #[test]
    fn a_dead_node_that_notices_first_hides_no_repair() {
        assert_eq!(signs(&[1]), [Sign::Moved(2), Sign::Returned]);
    }

    #[test]
    fn a_bypass_that_leads_through_another_is_one_repair() {
        assert_eq!(signs(&[2, 1]), [Sign::Moved(2), Sign::Returned]);
    }
}
