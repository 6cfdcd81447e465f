// SPDX-License-Identifier: GPL-2.0

//! Many deadlines behind few timers. An interrupt for each small packet would cost more than the
//! packet, so whatever is due at about the same time is served in one run.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use proto::agenda::{Agenda, Cell, Window};

use crate::code::ENOSPC;
use crate::{arc, ActiveTimer, Arc, Mutex, Rcu, RcuCell, Result, Retired, SpinLock, Timer, Vec};

/// How many clients share a timer. This bounds the cost of keeping them in order.
const SEATS: usize = 256;
/// About how many frames one run makes before it lets the CPU receive.
const BUDGET: u32 = 128;

/// A client of a [`Scheduler`].
pub trait Scheduled: Send + Sync + 'static {
    /// How many tasks it has, each with a deadline of its own. They are numbered from 0.
    const TASKS: u16;

    /// Does a task whose window has opened, in softirq context, and must [`Seat::rebook`] it.
    ///
    /// It returns about how many frames it made, which is at least 1. If it has read the clock it
    /// sets `now`, which saves the scheduler from doing so.
    fn serve(&self, task: u16, now: &mut u64, rcu: &Rcu) -> u32;
}

/// Calls its clients when they are due. It adds a timer whenever its seats are all taken.
///
/// Dropping it waits for running calls, and no client is called afterwards.
pub struct Scheduler<T> {
    shards: Mutex<Vec<Running<T>>>,
}

struct Running<T> {
    _timer: ActiveTimer<Shard<T>>,
    shard: Arc<Shard<T>>,
}

/// The clients that share one timer.
struct Shard<T> {
    places: Vec<Place<T>>,
    /// An item for each task of each place. No client is called while this is locked.
    agenda: SpinLock<Vec<Cell>>,
    timer: Timer,
}

struct Place<T> {
    taken: AtomicBool,
    client: RcuCell<T>,
}

impl<T: Scheduled> Scheduler<T> {
    /// A scheduler with no clients. Sleeps.
    pub fn new() -> Result<Self> {
        let shards = crate::mutex!(Vec::new(), "knet_scheduler")?;
        Ok(Self { shards })
    }

    /// A seat for a new client. Sleeps.
    pub fn seat(&self) -> Result<Seat<T>> {
        let mut shards = self.shards.lock();
        if let Some(seat) = shards.iter().find_map(|it| Shard::seat(&it.shard)) {
            return Ok(seat);
        }
        let shard = arc(Shard::new()?)?;
        shards.push(Running {
            _timer: shard.timer.activate(&shard, Shard::run)?,
            shard: shard.clone(),
        })?;
        Shard::seat(&shard).ok_or(ENOSPC)
    }
}

impl<T: Scheduled> Shard<T> {
    fn new() -> Result<Self> {
        const { assert!(T::TASKS > 0 && SEATS * T::TASKS as usize <= 1 << u16::BITS) };
        let items = SEATS * usize::from(T::TASKS);
        let cells = Vec::from_fn(items, |index| Cell::idle(index as u16))?;
        Ok(Self {
            places: Vec::from_fn(SEATS, |_| Place {
                taken: AtomicBool::new(false),
                client: RcuCell::empty(),
            })?,
            agenda: crate::spin_lock!(cells, "knet_agenda")?,
            timer: Timer::new()?,
        })
    }

    /// Takes a seat, if one is free.
    fn seat(this: &Arc<Self>) -> Option<Seat<T>> {
        let mut places = this.places.iter();
        let index = places.position(|place| !place.taken.swap(true, Relaxed))?;
        Some(Seat {
            shard: this.clone(),
            index: index as u16,
        })
    }

    /// Serves every task whose window has opened, and sets the timer for the next.
    fn run(&self) {
        // SAFETY: Only the timer calls this, with softirqs off.
        let rcu = unsafe { Rcu::held() };
        let (mut now, mut spent) = (crate::now(), 0);
        loop {
            let mut cells = self.agenda.lock();
            let mut agenda = Agenda(&mut cells);
            let (item, window) = agenda.first();
            if window.opens > now || spent >= BUDGET {
                drop(cells);
                return self.timer.start_by(window.due);
            }
            let place = self.places.get(usize::from(item / T::TASKS));
            let Some(client) = place.and_then(|place| place.client.get(&rcu)) else {
                agenda.set(item, Window::NEVER);
                continue;
            };
            drop(cells);
            spent += client.serve(item % T::TASKS, &mut now, &rcu);
        }
    }
}

/// A client's place in a [`Scheduler`]. Book each task under the lock of the state that it serves.
pub struct Seat<T> {
    shard: Arc<Shard<T>>,
    index: u16,
}

impl<T> Seat<T> {
    fn place(&self) -> Option<&Place<T>> {
        self.shard.places.get(usize::from(self.index))
    }
}

impl<T: Scheduled> Seat<T> {
    /// Says whom to call. A client that keeps its own seat lives until it is replaced by `None`.
    pub fn occupy(&self, client: Option<Arc<T>>) -> Option<Retired<T>> {
        Some(self.place()?.client.replace(client))
    }

    /// Asks for a call within `window`, in place of any other for that task.
    pub fn book(&self, task: u16, window: Window) {
        self.rebook(task, window);
        self.shard.timer.start_by(window.due);
    }

    /// As [`Seat::book`], from within [`Scheduled::serve`], after which the timer is set anyway.
    #[inline]
    pub fn rebook(&self, task: u16, window: Window) {
        Agenda(&mut self.shard.agenda.lock()).set(T::TASKS * self.index + task, window);
    }
}

impl<T> Drop for Seat<T> {
    fn drop(&mut self) {
        if let Some(place) = self.place() {
            place.taken.store(false, Relaxed);
        }
    }
}
