// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for the networking facilities that the `kernel` crate lacks.
//!
//! All `unsafe` code and every difference between kernel versions is here.
//!
//! # Contexts
//!
//! A function may be called in process or softirq context, never with interrupts off, unless it
//! says that it *sleeps*. As in the `kernel` crate, the compiler doesn't check that rule; the debug
//! kernel does. [`Rtnl`] and [`Rcu`] are proofs that a lock is held.
//!
//! # Callbacks
//!
//! State that the kernel calls back into lives in an [`Arc`]. Registering a callback gives a guard
//! that holds a reference to the state; dropping the guard stops the callback, waits for running
//! calls, and so sleeps. Guards are kept beside the state, never in it, so there is no cycle. A
//! structure's fields drop in the order of their declaration, which is thus the order of teardown.

#![no_std]

mod alloc;
mod attach;
mod bindings;
mod callback;
mod clock;
mod counters;
mod device;
mod error;
pub mod genl;
mod hook;
mod labels;
pub mod link;
pub mod log;
mod module;
mod nesting;
mod nlattr;
mod notifier;
pub mod parameters;
pub mod qdisc;
mod ring;
mod scheduler;
mod skb;
mod sync;
pub mod sysfs;
mod text;
mod timer;
pub mod trace;
mod vlan;
mod work;

pub use alloc::{arc, boxed, Arc, Array, Box, Vec};
pub use attach::{Attachable, Attachments, Deferred, MAX_ATTACHMENTS};
use bindings::field;
pub use clock::{cpu, now, random, wall_clock};
pub use counters::{Counters, PolledCounters};
pub use device::{Device, DeviceRef, Membership, Net};
pub use error::{code, Error, Result};
pub use hook::{Egress, Handler, Hook, Ingress, Passing};
pub use labels::LabelMap;
pub use module::start;
pub use nesting::{is_queue_running_between, unless_looping};
pub use notifier::{Event, Watch, Watcher};
pub use parameters::{parameter, Initial, Parameter};
pub use ring::EventRing;
pub use scheduler::{Scheduled, Scheduler, Seat};
pub use skb::{Flow, Frame, Recipient, Skb, SkbQueue, Tag, Unfit};
pub use sync::{
    pin_lock, BottomHalves, Mutex, Rcu, RcuCell, Retired, Rtnl, SectionGuard, SectionLock, Spin,
    SpinLock, SpinLockGuard,
};
pub use text::Text;
pub use timer::{ActiveTimer, Timer};
pub use vlan::{VlanPass, Vlans};
pub use work::{ActiveWork, Work};
