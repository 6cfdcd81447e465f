// SPDX-License-Identifier: GPL-2.0

//! Locks and RCU.

mod lock;
mod rcu;
mod rtnl;

pub use lock::{
    pin_lock, BottomHalves, Mutex, SectionGuard, SectionLock, Spin, SpinLock, SpinLockGuard,
};
pub use rcu::{Rcu, RcuCell, Retired};
pub use rtnl::Rtnl;
