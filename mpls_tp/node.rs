// SPDX-License-Identifier: GPL-2.0

//! What all groups share.

use core::sync::atomic::AtomicBool;

use knet::{Arc, Mutex, Result, Scheduler};

use crate::group::Group;
use crate::members::Members;
use crate::plan::Plan;
use crate::ports::Ports;

/// Any odd stride visits every number before it repeats one. This one, 2^32 over the golden ratio,
/// also keeps successive numbers far apart.
const DISCRIMINATOR_STRIDE: u32 = 0x9e37_79b9;

pub(crate) struct Node {
    /// It is never held across a change to a device, which would call the notifier.
    pub(crate) registry: Mutex<Registry>,
    pub(crate) scheduler: Scheduler<Group>,
    /// Whether the groups' MTUs are being fitted to their ports. It is used only under RTNL.
    pub(crate) fitting: AtomicBool,
}

pub(crate) struct Registry {
    pub(crate) members: Members,
    pub(crate) ports: Ports,
    last_discriminator: u32,
}

impl Node {
    pub(crate) fn new() -> Result<Self> {
        let registry = Registry {
            members: Members::default(),
            ports: Ports::default(),
            last_discriminator: knet::random(),
        };
        Ok(Self {
            registry: knet::mutex!(registry, "mpls_tp_registry")?,
            scheduler: Scheduler::new()?,
            fitting: AtomicBool::new(false),
        })
    }

    /// Each configured group, with its plan. The registry is free in between.
    pub(crate) fn plans(&self) -> impl Iterator<Item = (Arc<Group>, Arc<Plan>)> + '_ {
        let member = |index: usize| self.registry.lock().members.get(index).cloned();
        let groups = (0..).map_while(member);
        groups.filter_map(|group| group.plan.get_arc().map(|plan| (group, plan)))
    }
}

impl Registry {
    /// A BFD discriminator for a new session. It is never 0.
    pub(crate) fn discriminator(&mut self) -> u32 {
        loop {
            self.last_discriminator = self.last_discriminator.wrapping_add(DISCRIMINATOR_STRIDE);
            if self.last_discriminator != 0 {
                return self.last_discriminator;
            }
        }
    }
}
