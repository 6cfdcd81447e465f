// SPDX-License-Identifier: GPL-2.0

//! Which peers can be believed.
//!
//! `chitchat` knows every incarnation of every agent, and takes one for alive while its thread
//! answers. What counts here is whether the agent's planning loop still beats.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use chitchat::{ChitchatId, NodeState};
use proto::balance::uapi::is_valid_name;

/// A peer is fresh for this long after its beat was seen to advance. That outlasts two lost beats.
pub const FRESH_FOR: Duration = Duration::from_millis(3500);
/// The longest key.
pub const MAX_KEY_BYTES: usize = 255;
/// The longest value. Any one must fit in a message.
pub const MAX_VALUE_BYTES: usize = 8 << 10;
/// The most that one peer's keys and values take. It holds dozens of ports with 1,024 services.
const MAX_PEER_BYTES: usize = 4 << 20;
/// The most incarnations that are followed.
const MAX_INCARNATIONS: usize = 1024;
/// The key of the beat, which no value can have.
pub(crate) const BEAT: &str = "";

type Values = BTreeMap<String, String>;

/// Whether a peer's values can be believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// Its beat has just been seen to advance.
    Fresh,
    /// It has not, or the peer has published more than is allowed.
    Stale,
    /// It would be fresh, but this agent or another fresh one has the same name.
    Duplicate,
}

/// Another agent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Peer {
    /// Its name: 1 to 63 bytes with no control character.
    pub name: String,
    /// Where it listens.
    pub address: SocketAddr,
    /// Whether it can be believed.
    pub standing: Standing,
    /// The time since its beat was last seen to advance, if it ever was.
    pub heard_ago: Option<Duration>,
    /// Changes whenever `values` do, across its restarts too, and not with its beats.
    pub version: u64,
    /// What it has published.
    pub values: Arc<BTreeMap<String, String>>,
}

/// One run of one agent.
struct Incarnation {
    /// The version of its beat, and when that arrived.
    beat: (u64, Instant),
    /// When its present row of advances began, and when the last of them arrived.
    advances: Option<(Instant, Instant)>,
    /// `chitchat`'s versions of its whole state, and of its newest value.
    read: ((u64, u64), u64),
    version: u64,
    /// `None` if they are beyond the limits.
    values: Option<Arc<Values>>,
}

impl Incarnation {
    fn is_fresh(&self, now: Instant) -> bool {
        self.values.is_some()
            && self
                .advances
                .is_some_and(|(_, last)| now - last <= FRESH_FOR)
    }

    /// A beat that follows a silence is not an advance. It may be the last that a dead agent left
    /// with a third one, from which this agent was cut off.
    fn hear(&mut self, beat: u64, now: Instant) {
        if beat <= self.beat.0 {
            return;
        }
        if now - self.beat.1 <= FRESH_FOR {
            let row = self.advances.filter(|_| self.is_fresh(now));
            self.advances = Some((row.map_or(now, |(first, _)| first), now));
        }
        self.beat = (beat, now);
    }
}

pub(crate) fn is_within_limits(key: &str, value: &str) -> bool {
    key != BEAT && key.len() <= MAX_KEY_BYTES && value.len() <= MAX_VALUE_BYTES
}

fn values(state: &NodeState) -> Option<Arc<Values>> {
    let all = || state.key_values().filter(|&(key, _)| key != BEAT);
    let bytes: usize = all().map(|(key, value)| key.len() + value.len()).sum();
    let fits = bytes <= MAX_PEER_BYTES && all().all(|(key, value)| is_within_limits(key, value));
    fits.then(|| {
        Arc::new(
            all()
                .map(|(key, value)| (key.into(), value.into()))
                .collect(),
        )
    })
}

pub(crate) struct Roster {
    own: ChitchatId,
    incarnations: BTreeMap<ChitchatId, Incarnation>,
    last_version: u64,
}

impl Roster {
    pub(crate) fn new(own: ChitchatId) -> Self {
        Self {
            own,
            incarnations: BTreeMap::new(),
            last_version: 0,
        }
    }

    /// Takes in what `chitchat` knows.
    pub(crate) fn read(&mut self, states: &BTreeMap<ChitchatId, NodeState>, now: Instant) {
        self.incarnations.retain(|id, _| states.contains_key(id));
        for (id, state) in states {
            // Whoever had this address before is gone.
            if id.gossip_advertise_addr != self.own.gossip_advertise_addr {
                self.read_one(id, state, now);
            }
        }
    }

    fn read_one(&mut self, id: &ChitchatId, state: &NodeState, now: Instant) {
        // Values travel in the order of their versions, so all that are older than a beat are here.
        let Some(beat) = state.get_versioned(BEAT).map(|beat| beat.version) else {
            return;
        };
        let has_room = self.incarnations.len() < MAX_INCARNATIONS;
        if !self.incarnations.contains_key(id) && has_room && is_valid_name(&id.node_id) {
            self.last_version += 1;
            let new = Incarnation {
                beat: (beat, now),
                advances: None,
                read: Default::default(),
                version: self.last_version,
                values: Some(Arc::default()),
            };
            self.incarnations.insert(id.clone(), new);
        }
        let whole = (state.last_gc_version(), state.max_version());
        let Some(it) = self
            .incarnations
            .get_mut(id)
            .filter(|it| it.read.0 != whole)
        else {
            return;
        };
        it.hear(beat, now);
        let others = state
            .key_values_including_deleted()
            .filter(|&(key, _)| key != BEAT);
        let newest = others
            .map(|(_, value)| value.version)
            .fold(whole.0, u64::max);
        if std::mem::replace(&mut it.read, (whole, newest)).1 != newest {
            let values = values(state);
            if values != it.values {
                self.last_version += 1;
                (it.version, it.values) = (self.last_version, values);
            }
        }
    }

    /// The peers by name. A name comes once, unless it is a [`Standing::Duplicate`].
    pub(crate) fn peers(&self, now: Instant) -> Vec<Peer> {
        let all = Vec::from_iter(&self.incarnations);
        let mut peers = Vec::new();
        for namesakes in all.chunk_by(|one, other| one.0.node_id == other.0.node_id) {
            let is_own = namesakes[0].0.node_id == self.own.node_id;
            let mut listed = Vec::from_iter(namesakes.iter().filter(|(_, it)| it.is_fresh(now)));
            // Of two at one address, the one that began to beat later has replaced the other.
            listed.sort_by_key(|(_, it)| std::cmp::Reverse(it.advances));
            let mut addresses = BTreeSet::new();
            listed.retain(|(id, _)| addresses.insert(id.gossip_advertise_addr));
            let standing = match listed.len() {
                0 => Standing::Stale,
                1 if !is_own => Standing::Fresh,
                _ => Standing::Duplicate,
            };
            if listed.is_empty() && !is_own {
                listed.extend(namesakes.iter().max_by_key(|(_, it)| it.beat.1));
            }
            peers.extend(listed.into_iter().map(|(id, it)| Peer {
                name: id.node_id.clone(),
                address: id.gossip_advertise_addr,
                standing,
                heard_ago: it.advances.map(|(_, last)| now - last),
                version: it.version,
                values: it.values.clone().unwrap_or_default(),
            }));
        }
        peers
    }
}

#[cfg(test)]
mod tests {
    use super::Standing::*;
    use super::*;

    /// A roster, and the agents that it hears of. Times are in milliseconds.
    struct Rig(Roster, BTreeMap<ChitchatId, NodeState>, Instant);

    /// An agent's name, generation and port.
    type Agent = (&'static str, u64, u16);

    const NORTH: Agent = ("north", 5, 2);

    fn id((name, generation, port): Agent) -> ChitchatId {
        ChitchatId::new(name.into(), generation, ([192, 0, 2, 1], port).into())
    }

    impl Rig {
        fn new() -> Self {
            Self(
                Roster::new(id(("own", 1, 1))),
                BTreeMap::new(),
                Instant::now(),
            )
        }

        fn set(&mut self, agent: Agent, key: &str, value: &str, ms: u64) {
            let state = self.1.entry(id(agent)).or_insert_with(NodeState::for_test);
            state.set(key, value);
            self.0.read(&self.1, self.2 + Duration::from_millis(ms));
        }

        fn beats(&mut self, agent: Agent, times: &[u64]) {
            (times.iter()).for_each(|&ms| self.set(agent, BEAT, &ms.to_string(), ms));
        }

        fn peers(&self, ms: u64) -> Vec<Peer> {
            self.0.peers(self.2 + Duration::from_millis(ms))
        }

        fn standings(&self, ms: u64) -> Vec<Standing> {
            self.peers(ms).iter().map(|peer| peer.standing).collect()
        }
    }

    #[test]
    fn a_peer_is_fresh_only_while_its_beat_advances() {
        let mut rig = Rig::new();
        rig.beats(NORTH, &[0]);
        assert_eq!(rig.standings(0), [Stale]);
        rig.beats(NORTH, &[1000]);
        rig.set(NORTH, "port", "a value is not a beat", 4000);
        assert_eq!([4500, 4501].map(|ms| rig.standings(ms)), [[Fresh], [Stale]]);
        rig.beats(NORTH, &[9000]);
        assert_eq!(rig.standings(9000), [Stale]);
        rig.beats(NORTH, &[10_000]);
        assert_eq!(rig.standings(10_000), [Fresh]);
    }

    #[test]
    fn the_version_follows_the_values_and_not_the_beats() {
        let mut rig = Rig::new();
        rig.beats(NORTH, &[0]);
        rig.set(NORTH, "port", "1", 1);
        let version = rig.peers(1)[0].version;
        rig.beats(NORTH, &[1000, 2000]);
        assert_eq!(rig.peers(2000)[0].version, version);
        rig.set(NORTH, "port", "2", 2001);
        assert_ne!(rig.peers(2001)[0].version, version);
    }

    #[test]
    fn a_restarted_peer_replaces_itself_and_is_never_a_duplicate() {
        for generation in [4, 6] {
            let (mut rig, again) = (Rig::new(), ("north", generation, NORTH.2));
            rig.beats(NORTH, &[0, 1000]);
            rig.set(again, "run", "second", 1100);
            rig.beats(again, &[1200, 2200]);
            // The last beat of the first run arrives late.
            rig.beats(NORTH, &[2300]);
            assert_eq!(rig.standings(2300), [Fresh]);
            assert_eq!(rig.peers(2300)[0].values["run"], "second");
            assert_eq!(rig.standings(9000), [Stale]);
        }
    }

    #[test]
    fn a_name_is_a_duplicate_for_as_long_as_both_beat() {
        let (mut rig, twin) = (Rig::new(), ("north", 6, 3));
        rig.beats(NORTH, &[0, 1000]);
        rig.beats(twin, &[1000, 2000]);
        assert_eq!(rig.standings(2000), [Duplicate, Duplicate]);
        assert_eq!(rig.standings(5000), [Fresh]);

        let mut rig = Rig::new();
        rig.beats(("own", 2, 1), &[0, 1000]);
        assert_eq!(rig.standings(1000), []);
        rig.beats(("own", 3, 9), &[1000, 2000]);
        assert_eq!(rig.standings(2000), [Duplicate]);
        assert_eq!(rig.standings(9000), []);
    }

    #[test]
    fn what_is_beyond_the_limits_is_not_passed_on() {
        let mut rig = Rig::new();
        rig.beats(("\x1b[2J", 1, 7), &[0, 1000]);
        rig.beats(NORTH, &[1000, 2000]);
        rig.set(NORTH, "port", &"x".repeat(MAX_VALUE_BYTES + 1), 2000);
        assert_eq!(rig.standings(2000), [Stale]);
        assert!(rig.peers(2000)[0].values.is_empty());
        rig.set(NORTH, "port", "x", 2000);
        assert_eq!(rig.standings(2000), [Fresh]);
    }
}
