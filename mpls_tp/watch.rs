// SPDX-License-Identifier: GPL-2.0

//! Following what happens to the ports, to the customers' ports, and to the groups' own devices.

use knet::{Device, Event, Rcu, Rtnl, Watch};

use crate::members::Members;
use crate::mtu;
use crate::node::Node;
use crate::step::step;

impl Watch for Node {
    fn event(&self, dev: &Device, event: Event, rtnl: &Rtnl) {
        let mut registry = self.registry.lock();
        let may_change_carrier = matches!(
            event,
            Event::Up | Event::Down | Event::Change | Event::Unregister
        );
        if may_change_carrier {
            tell_of_customer(&registry.members, dev, event);
        }
        let Some(port) = registry.ports.get(dev) else {
            return registry.members.follow_move(dev, event);
        };
        if event == Event::Unregister {
            registry.ports.detach(&port);
        }
        drop(registry);
        if may_change_carrier {
            for (group, _) in self.plans().filter(|(_, plan)| plan.uses(&port)) {
                step(&group, &Rcu::lock(), |machine, now, io| {
                    machine.advance(now, io)
                });
            }
        } else if event == Event::Mtu {
            mtu::fit_all(self, rtnl);
        }
    }

    fn needs_ethernet(&self, dev: &Device, _: &Rtnl) -> bool {
        self.registry.lock().ports.get(dev).is_some()
    }
}

/// Has the groups that `dev` is the customer's port of look at it, and let go of it if it leaves.
fn tell_of_customer(members: &Members, dev: &Device, event: Event) {
    for (group, plan) in members.serving(dev) {
        if let (Some(port), Event::Unregister) = (&plan.customer, event) {
            port.release();
        }
        step(group, &Rcu::lock(), |machine, now, io| {
            machine.update(now, io)
        });
    }
}
