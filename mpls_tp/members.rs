// SPDX-License-Identifier: GPL-2.0

//! The groups whose devices are registered, and the namespaces in which they number their events.

use knet::code::ENOSPC;
use knet::link::Own;
use knet::{arc, warn, Arc, Device, Event, Rcu, Result, Vec};
use proto::uapi::endpoint::MAX_GROUPS;

use crate::group::Group;
use crate::plan::Plan;

struct Member {
    group: Arc<Group>,
    dev: Own,
}

#[derive(Default)]
pub(crate) struct Members(Vec<Member>);

impl Members {
    pub(crate) fn add(&mut self, group: &Arc<Group>, dev: &Own) -> Result {
        if self.neighbours(dev).count() >= MAX_GROUPS {
            return Err(ENOSPC.because(c"the namespace has 4096 protection groups already"));
        }
        self.join_events(group, dev)?;
        self.0.push(Member {
            group: group.clone(),
            dev: dev.clone(),
        })
    }

    pub(crate) fn remove(&mut self, group: &Group) {
        if let Some(index) = self.position(group) {
            let last = self.0.len() - 1;
            self.0.swap(index, last);
            self.0.pop();
        }
    }

    fn position(&self, group: &Group) -> Option<usize> {
        let mut members = self.0.iter();
        members.position(|it| core::ptr::eq(&*it.group, group))
    }

    pub(crate) fn get(&self, index: usize) -> Option<&Arc<Group>> {
        Some(&self.0.get(index)?.group)
    }

    /// The groups whose customer's port is `dev`, with their plans.
    pub(crate) fn serving<'a>(
        &'a self,
        dev: &'a Device,
    ) -> impl Iterator<Item = (&'a Group, Arc<Plan>)> {
        let serves = |plan: &Plan| plan.customer.as_ref().is_some_and(|port| port.is(dev));
        let mut groups = self.0.iter().map(|it| &*it.group);
        // Every event of every device asks this, so the search is one section and not one for each.
        core::iter::from_fn(move || {
            let rcu = Rcu::lock();
            let group = groups.find(|group| group.plan.get(&rcu).is_some_and(serves))?;
            Some((group, group.plan.get_arc()?))
        })
    }

    pub(crate) fn device_of(&self, group: &Group) -> Option<&Own> {
        Some(&self.0.get(self.position(group)?)?.dev)
    }

    /// The other groups of `dev`'s namespace.
    fn neighbours<'a>(&'a self, dev: &'a Device) -> impl Iterator<Item = &'a Member> {
        let others = self.0.iter().filter(|it| !it.dev.is(dev));
        others.filter(|it| it.dev.is_beside(dev))
    }

    /// Has a group number its events with the others of its namespace.
    fn join_events(&self, group: &Group, dev: &Device) -> Result {
        let count_of = |member: &Member| member.group.events();
        let count = match self.neighbours(dev).find_map(count_of) {
            Some(count) => count,
            None => arc(knet::spin_lock!(0, "mpls_tp_events")?)?,
        };
        group.set_events(Some(count));
        Ok(())
    }

    /// A group that moves to another namespace keeps its ports. It sends no events from the time
    /// that it leaves until it is brought up there.
    pub(crate) fn follow_move(&self, dev: &Device, event: Event) {
        if !matches!(event, Event::Unregister | Event::Up) {
            return;
        }
        let Some(Member { group, .. }) = self.0.iter().find(|it| it.dev.is(dev)) else {
            return;
        };
        if event == Event::Unregister {
            group.set_events(None);
        } else if group.events().is_none() && self.join_events(group, dev).is_err() {
            warn!("{dev}: out of memory: it sends no events until it is next brought up");
        }
    }
}
