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
            has_moved: false,
        };
        self.0 = self.0.or(is_news.then_some(fresh));
        let episode = self.0.as_mut()?;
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
