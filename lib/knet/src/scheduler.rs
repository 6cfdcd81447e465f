// SPDX-License-Identifier: GPL-2.0

//! Many deadlines behind few timers. An interrupt for each small packet would cost more than the
//! packet, so whatever is due at about the same time is served in one run.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{fence, AtomicBool, AtomicUsize};

use proto::agenda::{Agenda, Row, Server, Window};

use crate::code::ENOSPC;
use crate::{arc, ActiveTimer, Arc, Mutex, Rcu, RcuCell, Result, Retired, Timer, Vec};

/// How many clients share a timer. This bounds the rows that a run looks at.
const SEATS: usize = 10 * Row::LEN;
/// About how many frames one run makes before it lets the CPU receive: two for each item of a row.
const BUDGET: u32 = 2 * Row::LEN as u32;

/// A client of a [`Scheduler`].
pub trait Scheduled: Send + Sync + 'static {
    /// How many tasks it has, each with a deadline of its own. They are numbered from 0.
    const TASKS: u16;

    /// Does a task whose window has opened, in softirq context, and must [`Seat::rebook`] it.
    /// The call may also come when nothing is due.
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
    /// An item for each place's first task, then one for each place's second, and so on.
    rows: Vec<Row>,
    /// The item at which the next run begins.
    resume_at: AtomicUsize,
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
        let rows = SEATS / Row::LEN * usize::from(T::TASKS);
        Ok(Self {
            places: Vec::from_fn(SEATS, |_| Place {
                taken: AtomicBool::new(false),
                client: RcuCell::empty(),
            })?,
            rows: Vec::from_fn(rows, |_| Row::idle(crate::random()))?,
            resume_at: AtomicUsize::new(0),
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

    /// Forgets a task of a client that has left.
    #[cold]
    fn vacate(&self, item: usize, rcu: &Rcu) {
        let agenda = Agenda(&self.rows);
        agenda.rebook(item, Window::NEVER);
        // A newcomer may have booked just before that. It is called, and books again. The fence
        // pairs with the one in `Seat::book`.
        fence(SeqCst);
        let place = self.places.get(item % SEATS);
        if place.is_some_and(|place| place.client.get(rcu).is_some()) {
            agenda.book(item, Window::at(0));
        }
    }

    /// Serves every task whose window has opened, and sets the timer for the next.
    fn run(&self) {
        // SAFETY: Only the timer calls this, with softirqs off.
        let rcu = unsafe { Rcu::held() };
        let mut run = Run {
            shard: self,
            now: crate::now(),
            spent: 0,
            rcu: &rcu,
        };
        let agenda = Agenda(&self.rows);
        let resume_at = agenda.run(self.resume_at.load(Relaxed), &mut run);
        self.resume_at.store(resume_at, Relaxed);
        self.timer.start_by(agenda.due());
    }
}

/// One expiry of a shard's timer.
struct Run<'a, T> {
    shard: &'a Shard<T>,
    now: u64,
    /// How much of the budget has gone.
    spent: u32,
    rcu: &'a Rcu,
}

impl<T: Scheduled> Server for Run<'_, T> {
    #[inline]
    fn now(&self) -> u64 {
        self.now
    }

    #[inline(always)]
    fn serve(&mut self, item: usize) -> bool {
        if self.spent >= BUDGET {
            return false;
        }
        let place = self.shard.places.get(item % SEATS);
        match place.and_then(|place| place.client.get(self.rcu)) {
            Some(client) => {
                let cost = client.serve((item / SEATS) as u16, &mut self.now, self.rcu);
                self.spent = self.spent.saturating_add(cost);
            }
            None => self.shard.vacate(item, self.rcu),
        }
        true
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
        // Pairs with the fence in `Shard::vacate`.
        fence(SeqCst);
        Agenda(&self.shard.rows).book(self.item(task), window);
        self.shard.timer.start_by(window.due);
    }

    /// As [`Seat::book`], for the task that [`Scheduled::serve`] is doing, and from within it.
    #[inline]
    pub fn rebook(&self, task: u16, window: Window) {
        Agenda(&self.shard.rows).rebook(self.item(task), window);
    }

    /// A random number for the jitter of a periodic task, by which it keeps in step with others.
    #[inline]
    pub fn dice(&self, task: u16) -> u32 {
        Agenda(&self.shard.rows).dice(self.item(task))
    }

    #[inline]
    fn item(&self, task: u16) -> usize {
        usize::from(task) * SEATS + usize::from(self.index)
    }
}

impl<T> Drop for Seat<T> {
    fn drop(&mut self) {
        if let Some(place) = self.place() {
            place.taken.store(false, Relaxed);
        }
    }
}
