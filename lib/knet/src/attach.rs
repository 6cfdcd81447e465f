// SPDX-License-Identifier: GPL-2.0

//! State that is attached to someone else's device, and leaves when the device does.

use core::sync::atomic::{AtomicBool, Ordering};

use crate::code::{EEXIST, EINVAL, ENOENT, ENOSPC};
use crate::hook::Revealer;
use crate::sysfs::{Command, Files, Folder};
use crate::{
    arc, ActiveWork, Arc, Device, DeviceRef, Event, Net, Result, Rtnl, SpinLock, Vec, Watch,
    Watcher, Work,
};

/// How many devices one module can be attached to, over all namespaces.
pub const MAX_ATTACHMENTS: usize = 256;

/// State with a sysfs folder that can be attached to an Ethernet device.
pub trait Attachable: Files + Sized {
    /// The guards of its hooks, timers and work.
    type Active: Send;

    /// Whether its egress hook should also see the frames that tc has redirected through an `ifb`,
    /// if a bridge has forwarded them since.
    const SEES_REDIRECTED: bool = false;

    /// Makes the state for `dev` and starts it. `arguments` is what followed the device's name.
    fn attach(
        dev: &Device,
        arguments: &str,
        deferred: Deferred,
        rtnl: &Rtnl,
    ) -> Result<(Arc<Self>, Self::Active)>;

    /// Drops the guards and undoes the rest. The folder has gone, and nothing more is called.
    fn detach(&self, active: Self::Active, rtnl: &Rtnl);

    /// Whether it also depends on `other`, and so must be detached when that leaves.
    fn uses(&self, _other: &Device) -> bool {
        false
    }

    /// Something other than its removal happened to its device, or to one that it uses.
    fn event(&self, _dev: &Device, _event: Event, _rtnl: &Rtnl) {}

    /// Does what [`Deferred::kick`] asked for.
    fn deferred(&self, _rtnl: &Rtnl) {}
}

/// An attachment's way to RTNL from where it can't be taken.
pub struct Deferred {
    wanted: Arc<AtomicBool>,
    work: Work,
}

impl Deferred {
    /// Asks for a call of [`Attachable::deferred`], as soon as RTNL is free.
    pub fn kick(&self) {
        if !self.wanted.swap(true, Ordering::AcqRel) {
            self.work.kick();
        }
    }
}

struct Entry<T: Attachable> {
    folder: Folder<T>,
    _revealer: Option<Revealer>,
    active: T::Active,
    state: Arc<T>,
    wanted: Arc<AtomicBool>,
    dev: DeviceRef,
}

struct Table<T: Attachable> {
    /// Changed only under RTNL. The lock is never held across a call into `T`, which may cause
    /// events, and never drops an entry, which sleeps.
    entries: SpinLock<Vec<Option<crate::Box<Entry<T>>>>>,
    work: Work,
}

/// A module's attachments, with the files `attach` and `detach` in `/sys/module/NAME/`.
///
/// Make and drop it outside RTNL. Dropping it detaches everything.
pub struct Attachments<T: Attachable> {
    _commands: [Command<Table<T>>; 2],
    _work: ActiveWork<Table<T>>,
    /// Dropping it replays the removal of every device, which empties the table.
    _watcher: Watcher<Table<T>>,
    table: Arc<Table<T>>,
}

impl<T: Attachable> Attachments<T> {
    /// None yet. Sleeps.
    pub fn new() -> Result<Self> {
        let entries = Vec::from_fn(MAX_ATTACHMENTS, |_| None)?;
        let table = arc(Table {
            entries: crate::spin_lock!(entries, "knet_attachments")?,
            work: Work::taking_rtnl()?,
        })?;
        let watcher = Watcher::new(&table)?;
        let work = table.work.activate(&table, Table::run_deferred)?;
        Ok(Self {
            _commands: [
                Command::new(&table, c"attach", Table::attach_command)?,
                Command::new(&table, c"detach", Table::detach_command)?,
            ],
            _work: work,
            _watcher: watcher,
            table,
        })
    }

    /// Attaches to `dev`.
    pub fn attach(&self, dev: &Device, arguments: &str, rtnl: &Rtnl) -> Result<Arc<T>> {
        self.table.attach(dev, arguments, rtnl)
    }

    /// Detaches from `dev`.
    pub fn detach(&self, dev: &Device, rtnl: &Rtnl) -> Result {
        self.table.detach(dev, rtnl)
    }

    /// Detaches from every device.
    pub fn detach_all(&self, rtnl: &Rtnl) {
        (0..MAX_ATTACHMENTS).for_each(|slot| self.table.remove(slot, rtnl));
    }

    /// What is attached to `dev`. Without RTNL it may be detached at any moment.
    pub fn get(&self, dev: &Device) -> Result<Arc<T>> {
        let entries = self.table.entries.lock();
        let mut all = entries.iter().flatten();
        let entry = all.find(|entry| entry.dev.is(dev)).ok_or(NOT_ATTACHED)?;
        Ok(entry.state.clone())
    }
}

const NOT_ATTACHED: crate::Error = ENOENT.because(c"the module is not attached to that device");

impl<T: Attachable> Table<T> {
    fn position(&self, dev: &Device) -> Option<usize> {
        let on_dev = |entry: &Option<crate::Box<Entry<T>>>| {
            entry.as_ref().is_some_and(|entry| entry.dev.is(dev))
        };
        self.entries.lock().iter().position(on_dev)
    }

    fn attach(&self, dev: &Device, arguments: &str, rtnl: &Rtnl) -> Result<Arc<T>> {
        dev.require_registered(rtnl)?;
        dev.require_ethernet()?;
        if self.position(dev).is_some() {
            return Err(EEXIST.because(c"the module is already attached to that device"));
        }
        let slot = self.entries.lock().iter().position(Option::is_none);
        let slot = slot.ok_or(ENOSPC.because(c"the module is attached to 256 devices already"))?;
        let room = crate::boxed(core::mem::MaybeUninit::uninit())?;
        let wanted = arc(AtomicBool::new(false))?;
        let deferred = Deferred {
            wanted: wanted.clone(),
            work: self.work.clone(),
        };
        let _revealer = match T::SEES_REDIRECTED {
            // SAFETY: It is dropped before RTNL is released, or goes into the table. `event` removes it
            // from there when the device is unregistered, which comes before a change of namespace.
            true => unsafe { Revealer::new(dev, rtnl) }?,
            false => None,
        };
        let (state, active) = T::attach(dev, arguments, deferred, rtnl)?;
        // SAFETY: The folder goes into the table, from which `event` removes it when the device is
        // unregistered. Entries are made only while the watcher exists.
        let folder = match unsafe { Folder::new(&state, dev, rtnl) } {
            Ok(folder) => folder,
            Err(error) => {
                state.detach(active, rtnl);
                return Err(error);
            }
        };
        let entry = room.write(Entry {
            folder,
            _revealer,
            active,
            state: state.clone(),
            wanted,
            dev: dev.hold(),
        });
        self.entries.lock()[slot] = Some(entry);
        Ok(state)
    }

    fn detach(&self, dev: &Device, rtnl: &Rtnl) -> Result {
        self.remove(self.position(dev).ok_or(NOT_ATTACHED)?, rtnl);
        Ok(())
    }

    fn remove(&self, slot: usize, rtnl: &Rtnl) {
        let entry = self.entries.lock()[slot].take();
        if let Some(entry) = entry.map(crate::Box::into_inner) {
            drop(entry.folder);
            entry.state.detach(entry.active, rtnl);
        }
    }

    /// Each state with its slot and what `look` sees in its entry. The lock is free in between.
    fn each<'a, R>(
        &'a self,
        look: impl Fn(&Entry<T>) -> R + 'a,
    ) -> impl Iterator<Item = (usize, Arc<T>, R)> + 'a {
        let mut next = 0;
        core::iter::from_fn(move || {
            let entries = self.entries.lock();
            let mut rest = entries.iter().enumerate().skip(next);
            let (slot, entry) = rest.find_map(|(slot, entry)| Some((slot, entry.as_ref()?)))?;
            next = slot + 1;
            Some((slot, entry.state.clone(), look(entry)))
        })
    }

    fn run_deferred(&self) {
        let rtnl = Rtnl::lock();
        for (_, state, wanted) in self.each(|entry| entry.wanted.swap(false, Ordering::AcqRel)) {
            if wanted {
                state.deferred(&rtnl);
            }
        }
    }

    fn attach_command(&self, text: &str) -> Result {
        let (name, arguments) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let rtnl = Rtnl::lock();
        let dev = Net::current()?.device_named(name)?;
        self.attach(&dev, arguments.trim(), &rtnl).map(drop)
    }

    fn detach_command(&self, name: &str) -> Result {
        if name.contains(char::is_whitespace) {
            return Err(EINVAL.because(c"expected one device's name"));
        }
        let rtnl = Rtnl::lock();
        let dev = Net::current()?.device_named(name)?;
        self.detach(&dev, &rtnl)
    }
}

impl<T: Attachable> Watch for Table<T>
where
    Self: 'static,
{
    fn event(&self, dev: &Device, event: Event, rtnl: &Rtnl) {
        for (slot, state, own) in self.each(|entry| entry.dev.is(dev)) {
            match (own || state.uses(dev), event) {
                (true, Event::Unregister) => self.remove(slot, rtnl),
                (true, _) => state.event(dev, event, rtnl),
                (false, _) => {}
            }
        }
    }

    fn needs_ethernet(&self, dev: &Device, _: &Rtnl) -> bool {
        self.each(|entry| entry.dev.is(dev))
            .any(|(_, state, own)| own || state.uses(dev))
    }
}
