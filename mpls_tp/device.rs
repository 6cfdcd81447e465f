// SPDX-License-Identifier: GPL-2.0

//! A protection group as a net device.

use core::ffi::CStr;
use core::sync::atomic::Ordering::Relaxed;

use knet::code::ERANGE;
use knet::link::{Link, Own, Stats};
use knet::{Arc, Device, Rcu, Result, Rtnl, Skb};
use proto::endpoint::status::Counter;

use crate::control::{self, Tenure};
use crate::group::{Group, Stat};
use crate::node::Node;
use crate::plan::LONGEST_HEADER;
use crate::send;

impl Link for Group {
    const KIND: &'static CStr = c"mpls_tp";
    const STACKED: Option<u16> = None;
    const HEADROOM: u16 = LONGEST_HEADER as u16;

    type Shared = Node;
    type Active = Tenure;

    fn create(node: &Arc<Node>, _: Option<&Device>) -> Result<Self> {
        Self::new(node.scheduler.seat()?)
    }

    fn activate(this: &Arc<Self>, node: &Arc<Node>, dev: &Own, rtnl: &Rtnl) -> Result<Tenure> {
        dev.set_carrier(false);
        control::admit(node, this, dev, rtnl)
    }

    fn withdraw(&self, tenure: &mut Tenure, rtnl: &Rtnl) {
        control::withdraw(tenure, self, rtnl);
    }

    fn deactivate(&self, tenure: Tenure, rtnl: &Rtnl) {
        control::dismiss(tenure, self, rtnl);
    }

    #[inline]
    fn transmit(&self, skb: Skb<'_>, _: &Device, rcu: &Rcu) {
        send::send_data(self, skb, rcu);
    }

    fn stats(&self) -> Stats {
        let get = |stat: Stat| self.counters.get(stat as usize);
        Stats {
            rx_packets: get(Stat::RxPackets),
            rx_bytes: get(Stat::RxBytes),
            rx_errors: self.counters.get(Counter::RxOversizeDrops as usize),
            rx_dropped: get(Stat::RxDropped),
            tx_packets: get(Stat::TxPackets),
            tx_bytes: get(Stat::TxBytes),
            tx_errors: 0,
            tx_dropped: get(Stat::TxDropped),
        }
    }

    fn check_mtu(&self, mtu: u32, _: &Rtnl) -> Result {
        match self.plan.get(&Rcu::lock()) {
            Some(plan) if mtu > plan.largest_mtu() => Err(ERANGE),
            _ => {
                self.lowered_from.store(0, Relaxed);
                Ok(())
            }
        }
    }
}
