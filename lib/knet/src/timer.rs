// SPDX-License-Identifier: GPL-2.0

//! High-resolution timers that run with softirqs off, ahead of ordinary tasks.

use core::sync::atomic::{fence, AtomicU64, Ordering};

use kernel::types::Opaque;

use crate::callback::Callback;
use crate::code::EBUSY;
use crate::{arc, bindings, now, Arc, Error, Result, SpinLock};

const NEVER: u64 = u64::MAX;

/// A one-shot timer on the clock of [`now`].
///
/// Keep it in the state that it calls back into, and its [`ActiveTimer`] beside that state. It does
/// nothing before [`Timer::activate`], or after the guard has gone.
#[derive(Clone)]
pub struct Timer(Arc<Inner>);

#[repr(C)]
struct Inner {
    /// Invariant: initialised, and open, queued or running only while an `ActiveTimer` exists.
    raw: Opaque<bindings::knet_timer>,
    /// When it is due, or `NEVER`. Written under `control`.
    deadline: AtomicU64,
    control: SpinLock<Control>,
}

struct Control {
    /// Whether an `ActiveTimer` exists. One that is being dropped has no callback.
    claimed: bool,
    callback: Option<Callback>,
    last_run: u64,
}

// SAFETY: The hrtimer functions lock for themselves, and may be called from any CPU. Only the one
// who has claimed the timer opens and closes it.
unsafe impl Send for Inner {}
// SAFETY: As above.
unsafe impl Sync for Inner {}

impl Timer {
    /// An inactive timer. Sleeps.
    pub fn new() -> Result<Self> {
        let control = Control {
            claimed: false,
            callback: None,
            last_run: 0,
        };
        let inner = arc(Inner {
            raw: Opaque::uninit(),
            deadline: AtomicU64::new(NEVER),
            control: crate::spin_lock!(control, "knet_timer")?,
        })?;
        // SAFETY: The timer is valid for writes, and never moves out of its `Arc`.
        unsafe { bindings::knet_timer_init(inner.raw.get(), Some(expired)) };
        Ok(Self(inner))
    }

    /// From now on an expiry calls `function(state)` with softirqs off, one call at a time. Sleeps.
    pub fn activate<T: Send + Sync + 'static>(
        &self,
        state: &Arc<T>,
        function: fn(&T),
    ) -> Result<ActiveTimer<T>> {
        if core::mem::replace(&mut self.0.control.lock().claimed, true) {
            return Err(EBUSY);
        }
        let guard = ActiveTimer {
            timer: self.clone(),
            _state: state.clone(),
        };
        // SAFETY: The timer is initialised and closed, and we have claimed it. Nothing starts it before
        // it has a callback.
        Error::check(unsafe { bindings::knet_timer_open(self.0.raw.get()) })?;
        self.0.control.lock().callback = Some(Callback::new(state, function));
        Ok(guard)
    }

    /// Sets the deadline, whatever it was; `u64::MAX` stops the timer. The callback may call this.
    pub fn start(&self, at: u64) {
        self.0.set(&self.0.control.lock(), at);
    }

    /// Brings the deadline forward to `at`. If it is no later already, this takes no lock, and a
    /// call of the callback is still to come that sees all that the caller wrote before.
    #[inline]
    pub fn start_by(&self, at: u64) {
        // Pairs with the fence in `expired`.
        fence(Ordering::SeqCst);
        if at < self.0.deadline.load(Ordering::Relaxed) {
            let control = self.0.control.lock();
            if at < self.0.deadline.load(Ordering::Relaxed) {
                self.0.set(&control, at);
            }
        }
    }
}

impl Inner {
    fn set(&self, control: &Control, at: u64) {
        if control.callback.is_none() {
            return;
        }
        self.deadline.store(at, Ordering::Relaxed);
        // A callback that asked for a time already past would never let the softirq end.
        match i64::try_from(at.max(control.last_run + 1)) {
            // SAFETY: The timer is open, and its guard will cancel it: the guard first takes
            // the callback away, under the lock that we hold.
            Ok(at) => unsafe { bindings::knet_timer_start(self.raw.get(), at) },
            Err(_) => {
                // SAFETY: The timer is initialised. This doesn't wait for a running callback.
                unsafe { bindings::knet_timer_stop(self.raw.get()) };
            }
        }
    }
}

/// # Safety
///
/// `raw` is the hrtimer with which an `Inner` begins. It has expired, and softirqs are off.
unsafe extern "C" fn expired(raw: *mut bindings::hrtimer) -> bindings::hrtimer_restart {
    // SAFETY: The timer is the first field, and the guard keeps `Inner` until we have returned.
    let inner = unsafe { &*raw.cast::<Inner>() };
    let mut control = inner.control.lock();
    control.last_run = now();
    // The deadline may have been put back since the expiry; then the timer is queued again.
    let due = inner.deadline.load(Ordering::Relaxed) <= control.last_run;
    if let (true, Some(callback)) = (due, control.callback) {
        inner.deadline.store(NEVER, Ordering::Relaxed);
        drop(control);
        fence(Ordering::SeqCst);
        // SAFETY: The guard keeps the state until we have returned.
        unsafe { callback.call() };
    }
    bindings::hrtimer_restart::HRTIMER_NORESTART
}

/// Keeps a [`Timer`] active. Dropping it waits for a running callback: hold no lock that it takes.
pub struct ActiveTimer<T> {
    timer: Timer,
    _state: Arc<T>,
}

impl<T> Drop for ActiveTimer<T> {
    fn drop(&mut self) {
        let inner = &self.timer.0;
        inner.control.lock().callback = None;
        // SAFETY: We have claimed the timer. With no callback, nothing can start it again. This waits
        // for a call that is running or queued.
        unsafe { bindings::knet_timer_close(inner.raw.get()) };
        let mut control = inner.control.lock();
        inner.deadline.store(NEVER, Ordering::Relaxed);
        control.claimed = false;
    }
}
