// SPDX-License-Identifier: GPL-2.0

//! When each of a number of things is next due, so that a moment costs only those that are.

use proto::time::{Nanos, NEVER};

/// A binary tree with the times in its leaves. Every other node holds the earlier of its children.
pub struct Agenda {
    nodes: Vec<Nanos>,
}

const ROOT: usize = 1;

impl Agenda {
    /// For the items below `count`, which are all due at time 0.
    pub fn new(count: usize) -> Self {
        let nodes = vec![NEVER; 2 * count.next_power_of_two()];
        let mut agenda = Self { nodes };
        (0..count).for_each(|item| agenda.set(item, 0));
        agenda
    }

    fn leaves(&self) -> usize {
        self.nodes.len() / 2
    }

    /// When the first is due.
    pub fn first(&self) -> Nanos {
        self.nodes[ROOT]
    }

    pub fn set(&mut self, item: usize, at: Nanos) {
        let (mut node, mut earliest) = (self.leaves() + item, at);
        while node >= ROOT && std::mem::replace(&mut self.nodes[node], earliest) != earliest {
            earliest = earliest.min(self.nodes[node ^ 1]);
            node /= 2;
        }
    }

    /// Makes an item due `at` a time, unless it is due sooner.
    pub fn bring_forward(&mut self, item: usize, at: Nanos) {
        self.set(item, at.min(self.nodes[self.leaves() + item]));
    }

    /// Strikes out the lowest item that is due by `now`, and gives it.
    pub fn take(&mut self, now: Nanos) -> Option<usize> {
        if self.first() > now {
            return None;
        }
        let mut node = ROOT;
        while node < self.leaves() {
            node = 2 * node + usize::from(self.nodes[2 * node] > now);
        }
        let item = node - self.leaves();
        self.set(item, NEVER);
        Some(item)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_plain_list() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in 1..10 {
            let (mut agenda, mut list) = (Agenda::new(count), vec![0; count]);
            for _ in 0..500 {
                let (item, now) = (random.usize(..count), random.u64(..20));
                list[item] = random.u64(..50);
                agenda.set(item, list[item]);
                assert_eq!(Some(&agenda.first()), list.iter().min());
                let due = list.iter().position(|&at| at <= now);
                assert_eq!(agenda.take(now), due);
                due.into_iter().for_each(|item| list[item] = NEVER);
            }
        }
    }
}
