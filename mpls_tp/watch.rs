// SPDX-License-Identifier: GPL-2.0

//! Following what happens to the ports, and to the groups' own devices.

use knet::{Device, Event, Rcu, Rtnl, Watch};

use crate::mtu;
use crate::node::Node;
use crate::step::step;

impl Watch for Node {
    fn event(&self, dev: &Device, event: Event, rtnl: &Rtnl) {
        let mut registry = self.registry.lock();
        let Some(port) = registry.ports.get(dev) else {
            return registry.members.follow_move(dev, event);
        };
        if event == Event::Unregister {
            registry.ports.detach(&port);
        }
        drop(registry);
        match event {
            Event::Up | Event::Down | Event::Change | Event::Unregister => {
                for (group, _) in self.plans().filter(|(_, plan)| plan.uses(&port)) {
                    step(&group, &Rcu::lock(), |machine, now, io| {
                        machine.advance(now, io)
                    });
                }
            }
            Event::Mtu => mtu::fit_all(self, rtnl),
            Event::Address | Event::Features | Event::Name => {}
        }
    }

    fn needs_ethernet(&self, dev: &Device, _: &Rtnl) -> bool {
        self.registry.lock().ports.get(dev).is_some()
    }
}
