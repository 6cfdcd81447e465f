// SPDX-License-Identifier: GPL-2.0

//! Attaching a balancer to a device, and detaching it.

use knet::{
    ActiveTimer, ActiveWork, Arc, Attachable, Deferred, Device, Hook, Membership, Result, Rtnl, Vec,
};
use proto::balance::uapi::EventKind;
use proto::radio::bn::Notification;
use proto::time::NEVER;

use crate::announce::tell;
use crate::arguments;
use crate::audit::{audit, listen, steer};
use crate::decide::{announce, decide, tick};
use crate::measure;
use crate::monitor::Monitor;

/// ETH-BN has this many maintenance levels, each with a group address of its own.
const LEVELS: u8 = 8;
/// How often a detaching balancer tries to put the tree back. Only a lack of memory can stop it.
const ATTEMPTS: usize = 3;

/// In the order of teardown. The gates are open as soon as the egress hook has gone.
pub(crate) struct Active {
    /// This goes first, since what it sends relies on the egress hook.
    _meter: ActiveTimer<Monitor>,
    _egress: Hook<Monitor>,
    _ingress: Hook<Monitor>,
    _timer: ActiveTimer<Monitor>,
    _teller: ActiveWork<Monitor>,
    _groups: Vec<Membership>,
}

fn start(this: &Arc<Monitor>, rtnl: &Rtnl) -> Result<Active> {
    let mut groups = Vec::new();
    for level in 0..LEVELS {
        groups.push(this.dev.join(Notification::group_address(level).0)?)?;
    }
    let (_teller, _timer) = (
        this.teller.activate(this, tell)?,
        this.timer.activate(this, tick)?,
    );
    let _ingress = Hook::ingress(this, &this.dev, rtnl)?;
    let _egress = Hook::egress(this, &this.dev, rtnl)?;
    Ok(Active {
        _meter: this.meter.timer.activate(this, measure::tick)?,
        _egress,
        _ingress,
        _timer,
        _teller,
        _groups: groups,
    })
}

impl Attachable for Monitor {
    type Active = Active;

    const SEES_REDIRECTED: bool = true;

    fn attach(
        dev: &Device,
        arguments: &str,
        steerer: Deferred,
        rtnl: &Rtnl,
    ) -> Result<(Arc<Self>, Active)> {
        let (config, lsps) = arguments::read(arguments)?;
        let monitor = Self::new(dev, &config, steerer)?;
        monitor.rules.follow(&config);
        // Nothing is told or shaped until all that can fail has been done.
        announce(&monitor, EventKind::Attached);
        arguments::add_lsps(&monitor, lsps, rtnl)?;
        let active = start(&monitor, rtnl)?;
        monitor.core.lock().due = NEVER;
        monitor.meter.ends.lock().forget_timer();
        tick(&monitor);
        Ok((monitor, active))
    }

    fn detach(&self, active: Active, rtnl: &Rtnl) {
        drop(active);
        decide(self, |balancer, now, port| balancer.detach(now, port));
        if (0..ATTEMPTS).all(|_| steer(self, None, rtnl).is_none()) {
            knet::warn!(
                "{}: no memory to give class 1:1 its own rate back",
                self.dev
            );
        }
        listen(self, None, rtnl);
        announce(self, EventKind::Detached);
        tell(self);
    }

    fn event(&self, _: &Device, event: knet::Event, _: &Rtnl) {
        if matches!(
            event,
            knet::Event::Mtu | knet::Event::Up | knet::Event::Features
        ) {
            self.audit_soon();
        }
    }

    fn deferred(&self, rtnl: &Rtnl) {
        audit(self, rtnl);
    }
}
