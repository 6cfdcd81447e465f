// SPDX-License-Identifier: GPL-2.0

//! Delayed work: calls in process context, on the high-priority work queue.

use kernel::types::Opaque;

use crate::callback::Callback;
use crate::code::EBUSY;
use crate::{arc, bindings, Arc, Result, SpinLock};

/// A delayed work item. However often it is asked for, it is queued once.
///
/// Keep it in the state that it calls back into, and its [`ActiveWork`] beside that state. It does
/// nothing before [`Work::activate`], or after the guard has gone.
#[derive(Clone)]
pub struct Work(Arc<Inner>);

#[repr(C)]
struct Inner {
    /// Invariant: initialised, and disabled unless an `ActiveWork` exists.
    raw: Opaque<bindings::delayed_work>,
    callback: SpinLock<Option<Callback>>,
}

// SAFETY: The work queue functions lock for themselves, and may be called from any CPU.
unsafe impl Send for Inner {}
// SAFETY: As above.
unsafe impl Sync for Inner {}

impl Work {
    /// An inactive item, whose function must not take RTNL. Sleeps.
    pub fn new() -> Result<Self> {
        Self::with(false)
    }

    /// An inactive item whose function may take RTNL, so its guard must be dropped outside RTNL.
    pub fn taking_rtnl() -> Result<Self> {
        Self::with(true)
    }

    /// The two initialisers differ only in their lock class. They are called by name, because
    /// control flow integrity would trap a call whose C and Rust types differ in any way.
    fn with(takes_rtnl: bool) -> Result<Self> {
        let inner = arc(Inner {
            raw: Opaque::uninit(),
            callback: crate::spin_lock!(None, "knet_work")?,
        })?;
        // SAFETY: The item is valid for writes, and never moves out of its `Arc`.
        unsafe {
            match takes_rtnl {
                true => bindings::knet_rtnl_work_init(inner.raw.get(), Some(run)),
                false => bindings::knet_work_init(inner.raw.get(), Some(run)),
            }
            bindings::disable_delayed_work_sync(inner.raw.get());
        }
        Ok(Self(inner))
    }

    /// From now on the item calls `function(state)`, one call at a time.
    pub fn activate<T: Send + Sync + 'static>(
        &self,
        state: &Arc<T>,
        function: fn(&T),
    ) -> Result<ActiveWork<T>> {
        let mut callback = self.0.callback.lock();
        if callback.is_some() {
            return Err(EBUSY);
        }
        *callback = Some(Callback::new(state, function));
        // SAFETY: The item is initialised, and the guard made below disables it again.
        unsafe { bindings::enable_delayed_work(self.0.raw.get()) };
        Ok(ActiveWork {
            work: self.clone(),
            _state: state.clone(),
        })
    }

    /// Asks for a call now, in place of any later one.
    pub fn kick(&self) {
        // SAFETY: The item is initialised. If it is disabled, this does nothing.
        unsafe { bindings::knet_work_hasten(self.0.raw.get()) }
    }

    /// Asks for a call in about `delay_ns`, unless one is pending. The timer wheel may add 12%.
    pub fn kick_after(&self, delay_ns: u64) {
        let micros = u32::try_from(delay_ns / 1000).unwrap_or(u32::MAX);
        // SAFETY: The item is initialised. If it is disabled, this does nothing.
        unsafe { bindings::knet_work_queue(self.0.raw.get(), micros) }
    }
}

/// # Safety
///
/// `raw` is the work item of an `Inner`, and is running.
unsafe extern "C" fn run(raw: *mut bindings::work_struct) {
    const { assert!(core::mem::offset_of!(bindings::delayed_work, work) == 0) };
    // SAFETY: The item is the first field, and the guard keeps `Inner` until we have returned.
    let callback = *unsafe { &*raw.cast::<Inner>() }.callback.lock();
    if let Some(callback) = callback {
        // SAFETY: The guard keeps the state until we have returned.
        unsafe { callback.call() };
    }
}

/// Keeps a [`Work`] active. Dropping it sleeps until a running call has returned.
pub struct ActiveWork<T> {
    work: Work,
    _state: Arc<T>,
}

impl<T> Drop for ActiveWork<T> {
    fn drop(&mut self) {
        // SAFETY: The item is initialised.
        unsafe { bindings::disable_delayed_work_sync(self.work.0.raw.get()) };
        *self.work.0.callback.lock() = None;
    }
}
