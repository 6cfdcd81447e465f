// SPDX-License-Identifier: GPL-2.0

//! The state of a protection group.

use core::sync::atomic::{AtomicU32, AtomicU64};

use knet::{
    Arc, Box, Counters, Device, Frame, Rcu, RcuCell, Result, Seat, SectionLock, Skb, SpinLock,
};
use proto::endpoint::group::Group as Machine;
use proto::endpoint::sequence::{Checker, Numbering};
use proto::endpoint::status::{Counter, Path, PathCounter};
use proto::time::{Nanos, NEVER};
use proto::wire::eth;

use crate::held::Merger;
use crate::plan::Plan;
use crate::steering::Steering;
use crate::turn::Turn;

/// The device's statistics, which follow the [`Counter`]s in one array.
#[derive(Clone, Copy)]
pub(crate) enum Stat {
    RxPackets = Counter::ALL.len() as isize + 1,
    RxBytes,
    RxDropped,
    TxPackets,
    TxBytes,
    TxDropped,
}

/// What the data path counts for each path. The working path's follow the [`Stat`]s, and then come
/// the protection path's.
#[derive(Clone, Copy)]
pub(crate) enum PathStat {
    TxFrames,
    TxBytes,
    RxFrames,
    RxBytes,
    LockDrops,
    Looped,
}

impl PathStat {
    #[inline]
    const fn index(self, path: Path) -> usize {
        Stat::TxDropped as usize + 1 + path as usize * (Self::Looped as usize + 1) + self as usize
    }

    pub(crate) fn of(counter: PathCounter) -> Option<Self> {
        Some(match counter {
            PathCounter::TxFrames => Self::TxFrames,
            PathCounter::TxBytes => Self::TxBytes,
            PathCounter::RxFrames => Self::RxFrames,
            PathCounter::RxBytes => Self::RxBytes,
            PathCounter::LockDrops => Self::LockDrops,
            PathCounter::Looped => Self::Looped,
            _ => return None,
        })
    }
}

/// What the scheduler calls a group for.
#[derive(Clone, Copy)]
pub(crate) enum Task {
    /// Its state machines are due: the checks, the protection and their timers.
    Control,
    /// Frames that its merge holds are due.
    Merge,
    /// Numbered frames are waiting for their turn.
    Send,
}

/// The number of a namespace's last event. It is locked while one is sent, to keep them in order.
pub(crate) type EventCount = SpinLock<u64>;

pub(crate) struct Control {
    pub(crate) machine: Box<Machine>,
    /// The count of its namespace, while the device is registered.
    pub(crate) events: Option<Arc<EventCount>>,
    /// When the scheduler will call. It may be earlier than it need be.
    pub(crate) booked: Nanos,
}

pub(crate) struct Group {
    /// Empty until the group is configured. It is replaced under `control`.
    pub(crate) plan: RcuCell<Plan>,
    pub(crate) steering: Steering,
    pub(crate) numbering: Numbering,
    pub(crate) turn: SectionLock<Turn>,
    pub(crate) checker: Checker,
    /// When the machine is next to be told that the peer's frames have no numbers.
    pub(crate) unnumbered_due: AtomicU64,
    pub(crate) counters: Counters<{ PathStat::Looped.index(Path::Protection) + 1 }>,
    pub(crate) merger: SpinLock<Merger>,
    pub(crate) control: SectionLock<Control>,
    pub(crate) seat: Seat<Self>,
    /// The MTU that its ports had no room for, or 0. It is used only under RTNL.
    pub(crate) lowered_from: AtomicU32,
}

impl Group {
    pub(crate) fn new(seat: Seat<Self>) -> Result<Self> {
        let control = Control {
            machine: knet::boxed(Machine::new(knet::now()))?,
            events: None,
            booked: NEVER,
        };
        Ok(Self {
            plan: RcuCell::empty(),
            steering: Steering::default(),
            numbering: Numbering::default(),
            turn: knet::section_lock!(Turn::default(), "mpls_tp_turn")?,
            checker: Checker::default(),
            unnumbered_due: AtomicU64::new(0),
            counters: Counters::new()?,
            merger: knet::spin_lock!(Merger::new(), "mpls_tp_merge")?,
            control: knet::section_lock!(control, "mpls_tp_control")?,
            seat,
            lowered_from: AtomicU32::new(0),
        })
    }

    pub(crate) fn events(&self) -> Option<Arc<EventCount>> {
        let rcu = Rcu::lock();
        let control = self.control.lock(&rcu);
        control.events.clone()
    }

    pub(crate) fn set_events(&self, count: Option<Arc<EventCount>>) {
        self.control.lock(&Rcu::lock()).events = count;
    }

    #[inline]
    pub(crate) fn count(&self, counter: Counter) {
        self.counters.add(counter as usize, 1);
    }

    #[inline]
    pub(crate) fn tally(&self, stat: Stat) {
        self.counters.add(stat as usize, 1);
    }

    pub(crate) fn count_on(&self, path: Path, stat: PathStat) {
        self.counters.add(stat.index(path), 1);
    }

    /// Counts a data frame of `path` at `stat`, and its bytes from the LSP's label on at the next.
    #[inline]
    pub(crate) fn count_data(&self, path: Path, stat: PathStat, frame: Frame<'_>) {
        let bytes = frame.len().wrapping_sub(eth::Header::LEN as u32);
        self.counters.add_frame(stat.index(path), bytes);
    }

    pub(crate) fn total_on(&self, path: Path, stat: PathStat) -> u64 {
        self.counters.get(stat.index(path))
    }

    /// Hands a customer's frame to the stack, as one that `dev` has received.
    #[inline]
    pub(crate) fn pass_up(&self, skb: Skb<'_>, dev: &Device) {
        let len = skb.frame().len();
        // The kernel counts the frames that it refuses.
        if skb.receive(dev) {
            self.counters.add_frame(Stat::RxPackets as usize, len);
        }
    }
}
