// SPDX-License-Identifier: GPL-2.0

//! Which notifications a node's news call for.

use std::collections::HashMap;
use std::hash::Hash;

use proto::balance::uapi::Radio;
use proto::repair::uapi::State;
use proto::uapi::endpoint::status::Path;

use crate::mibs::{oam, own};
use crate::node::Node;
use crate::outbox::Notification;

/// What the manager was last told. It takes all to be well until it is told otherwise, so only
/// what is amiss is kept.
#[derive(Default)]
pub struct Changes {
    faded: Amiss<u32, (Radio, u32)>,
    closed: Amiss<(u32, String), ()>,
    down: Amiss<(u32, u32), ()>,
    switched: Amiss<u32, ()>,
    repaired: Amiss<u32, State>,
}

impl Changes {
    /// The notifications for news of a part of the node.
    pub fn of_part(&mut self, part: &Node) -> Vec<Notification> {
        let mut news = Vec::new();
        for radio in &part.radios {
            let is_well = matches!(radio.state, Radio::Nominal | Radio::Unheard);
            let fade = (!is_well).then_some((radio.state, radio.rate_kbit));
            // A radio that has not been heard has not recovered: its balancer is new.
            if self.faded.note(radio.ifindex, fade) && radio.state != Radio::Unheard {
                news.push(own::radio_changed(radio));
            }
        }
        for gate in &part.gates {
            let key = (gate.ifindex, gate.name.clone());
            if self.closed.note(key, gate.is_closed.then_some(())) {
                news.push(own::gate_moved(gate));
            }
        }
        for end in &part.ends {
            let key = (end.group, end.path.number());
            if self.down.note(key, (!end.is_sound()).then_some(())) {
                news.push(oam::defect_condition(end));
            }
        }
        for group in &part.groups {
            let is_away = group.active != Path::Working;
            if self.switched.note(group.ifindex, is_away.then_some(())) {
                news.push(own::group_switched(group));
            }
        }
        for lsp in &part.transits {
            let state = Some(lsp.state).filter(|&state| state != State::Normal);
            if self.repaired.note(lsp.config.label_in, state) {
                news.push(own::repair_switched(lsp));
            }
        }
        news
    }

    /// The same for the whole node. What that no longer has is forgotten.
    pub fn of_whole(&mut self, node: &Node) -> Vec<Notification> {
        let news = self.of_part(node);
        *self = Self::default();
        self.of_part(node);
        news
    }
}

struct Amiss<K, V>(HashMap<K, V>);

impl<K, V> Default for Amiss<K, V> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<K: Eq + Hash, V: Copy + PartialEq> Amiss<K, V> {
    /// Takes what is now amiss with something, and says whether that is news.
    fn note(&mut self, key: K, fault: Option<V>) -> bool {
        let known = match fault {
            Some(fault) => self.0.insert(key, fault),
            None => self.0.remove(&key),
        };
        known != fault
    }
}
