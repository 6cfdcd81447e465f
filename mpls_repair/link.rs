// SPDX-License-Identifier: GPL-2.0

//! A port as its LSPs see it: where it leads, and whether it can be used.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use knet::{DeviceRef, Rcu, RcuCell};
use proto::repair::uapi::{Health, PortConfig};
use proto::wire::eth::{self, ethertype};

/// A port's device and settings, which are replaced together.
pub(crate) struct Attached {
    pub(crate) dev: DeviceRef,
    pub(crate) config: PortConfig,
}

impl Attached {
    /// What starts a frame to the neighbour.
    pub(crate) fn header(&self) -> [u8; eth::Header::LEN] {
        let header = eth::Header {
            destination: self.config.peer,
            source: proto::mac::Mac(self.dev.address()),
            ethertype: ethertype::MPLS,
        };
        header.emit()
    }
}

pub(crate) struct Link {
    /// Its place among the node's links.
    pub(crate) slot: u16,
    /// It is empty once the device has left. LSPs keep the link until they are given another.
    pub(crate) attached: RcuCell<Attached>,
    health: AtomicU32,
}

impl Link {
    pub(crate) fn new(slot: u16) -> Self {
        Self {
            slot,
            attached: RcuCell::empty(),
            health: AtomicU32::new(Health::Sound.number()),
        }
    }

    #[inline]
    pub(crate) fn get<'a>(&'a self, rcu: &'a Rcu) -> Option<&'a Attached> {
        self.attached.get(rcu)
    }

    pub(crate) fn health(&self) -> Health {
        Health::from_number(self.health.load(Relaxed)).unwrap_or(Health::Sound)
    }

    /// Its LSPs must be stepped afterwards. Their locks make the change seen.
    pub(crate) fn set_health(&self, health: Health) {
        self.health.store(health.number(), Relaxed);
    }
}
