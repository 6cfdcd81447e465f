// SPDX-License-Identifier: GPL-2.0

//! A device that LSPs are sent on, or a customer's.

use knet::{arc, Device, DeviceRef, Rcu, RcuCell, Result};

pub(crate) struct Port {
    /// It is empty once the device has left. Groups keep the port until they are given another.
    dev: RcuCell<DeviceRef>,
}

impl Port {
    pub(crate) fn new(dev: &Device) -> Result<Self> {
        let dev = RcuCell::new(arc(dev.hold())?);
        Ok(Self { dev })
    }

    #[inline]
    pub(crate) fn device<'a>(&'a self, rcu: &'a Rcu) -> Option<&'a Device> {
        self.dev.get(rcu).map(|dev| &**dev)
    }

    pub(crate) fn is(&self, dev: &Device) -> bool {
        self.device(&Rcu::lock()).is_some_and(|own| own.is(dev))
    }

    /// Lets go of the device. Sleeps.
    pub(crate) fn release(&self) {
        drop(self.dev.replace(None));
    }
}
