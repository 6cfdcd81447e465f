// SPDX-License-Identifier: GPL-2.0

//! Reading and changing an HTB class, through the operations that `tc` reaches.

use core::{mem, ptr};

use super::scratch::Scratch;
use super::tree::{configure, Qdisc};
use crate::code::{EINVAL, ENOENT, EOPNOTSUPP};

use crate::{bindings, Device, Error, Rcu, Result, Rtnl};

/// HTB keeps times in ticks of this length.
const TICK_NS: u64 = 64;

/// One of the two token buckets of a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HtbRate {
    /// Bytes per second; never 0.
    pub bytes_per_second: u64,
    /// The burst, as the time that it takes at that rate. It is kept to 64 ns, rounded up.
    pub burst_ns: u64,
    /// Bytes charged for each frame beyond its length.
    pub overhead: u16,
    /// The least that a frame is charged, overhead included.
    pub mpu: u16,
    /// `TC_LINKLAYER_*`: 1 for Ethernet.
    pub linklayer: u8,
}

/// All the settings of a class. A change overwrites all, so start from [`HtbClass::read`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HtbClass {
    /// What it is assured.
    pub rate: HtbRate,
    /// What it may reach.
    pub ceil: HtbRate,
    /// Its share among siblings.
    pub quantum: u32,
    /// Its rank among siblings.
    pub prio: u32,
}

/// A class of a device's root qdisc, which stays while RTNL is held.
struct Found {
    qdisc: *mut bindings::Qdisc,
    ops: *const bindings::Qdisc_class_ops,
    class: usize,
}

fn find(dev: &Device, id: u32, _: &Rtnl) -> Result<Found> {
    let rcu = Rcu::lock();
    let root = Qdisc::root(dev, &rcu)
        .filter(|root| root.is(c"htb") && root.handle() == id & 0xffff_0000)
        .ok_or(ENOENT.because(c"the root qdisc is not HTB, or has another handle"))?;
    let qdisc = root.0.as_ptr();
    // SAFETY: The qdisc is attached, and we hold RTNL. One written in BPF can have taken HTB's name,
    // but cannot have class operations, so one that has them is HTB.
    let (ops, class) = unsafe {
        let ops = (*(*qdisc).ops).cl_ops.as_ref().ok_or(EOPNOTSUPP)?;
        (ops, ops.find.ok_or(EOPNOTSUPP)?(qdisc, id))
    };
    match class {
        // Given 0, a change would make a new class.
        0 => Err(ENOENT.because(c"the HTB qdisc lacks the class")),
        _ => Ok(Found { qdisc, ops, class }),
    }
}

impl HtbRate {
    fn from_kernel(spec: bindings::tc_ratespec, wide: Option<u64>, ticks: u32) -> Self {
        Self {
            bytes_per_second: wide.unwrap_or(spec.rate.into()),
            burst_ns: u64::from(ticks) * TICK_NS,
            overhead: spec.overhead,
            mpu: spec.mpu,
            linklayer: spec.linklayer,
        }
    }

    fn spec(self) -> bindings::tc_ratespec {
        bindings::tc_ratespec {
            cell_log: 0,
            // Were it unset, HTB would look for a rate table.
            linklayer: self.linklayer.max(bindings::TC_LINKLAYER_ETHERNET as u8),
            overhead: self.overhead,
            cell_align: 0,
            mpu: self.mpu,
            rate: self.bytes_per_second.try_into().unwrap_or(u32::MAX),
        }
    }

    fn ticks(self) -> u32 {
        u32::try_from(self.burst_ns.div_ceil(TICK_NS)).unwrap_or(u32::MAX)
    }
}

/// An attribute with a payload of type `T`, whose alignment is at most 4.
#[repr(C)]
struct Attribute<T> {
    header: bindings::nlattr,
    payload: T,
}

impl<T> Attribute<T> {
    fn new(id: u32, payload: T) -> Self {
        const { assert!(size_of::<Self>() == 4 + size_of::<T>()) };
        let header = bindings::nlattr {
            nla_len: size_of::<Self>() as u16,
            nla_type: id as u16,
        };
        Self { header, payload }
    }
}

#[repr(C)]
struct Options {
    parameters: Attribute<bindings::tc_htb_opt>,
    rate: Attribute<[u8; 8]>,
    ceil: Attribute<[u8; 8]>,
}

impl HtbClass {
    /// The settings of class `id`. The error is `ENOENT` if there is no such HTB class, and
    /// `EOPNOTSUPP` if the device runs it in hardware. See [`super::set_fifo_limit`] for the context.
    pub fn read(dev: &Device, id: u32, rtnl: &Rtnl) -> Result<Self> {
        configure(dev, rtnl, || Self::dump(&find(dev, id, rtnl)?))
    }

    fn dump(found: &Found) -> Result<Self> {
        let mut scratch = Scratch::new()?;
        // SAFETY: The class is the qdisc's, we hold RTNL, and the buffer is valid.
        unsafe {
            let dump = (*found.ops).dump.ok_or(EOPNOTSUPP)?;
            Error::check(dump(
                found.qdisc,
                found.class,
                scratch.raw(),
                &mut mem::zeroed(),
            ))?;
        }
        let options = scratch.attributes()?.get(bindings::TCA_OPTIONS as u16);
        let options = options.ok_or(EINVAL)?.nested()?;
        let get = |id: u32| options.get(id as u16);
        if get(bindings::TCA_HTB_OFFLOAD).is_some() {
            return Err(EOPNOTSUPP.because(c"the HTB qdisc is offloaded"));
        }
        let bytes: [u8; size_of::<bindings::tc_htb_opt>()] =
            get(bindings::TCA_HTB_PARMS).ok_or(EINVAL)?.array()?;
        // SAFETY: The structure is all integers, so any bytes make one.
        let parameters: bindings::tc_htb_opt = unsafe { mem::transmute(bytes) };
        let wide = |id| get(id).map(|attr| attr.u64()).transpose();
        let (rate, ceil) = (bindings::TCA_HTB_RATE64, bindings::TCA_HTB_CEIL64);
        Ok(Self {
            rate: HtbRate::from_kernel(parameters.rate, wide(rate)?, parameters.buffer),
            ceil: HtbRate::from_kernel(parameters.ceil, wide(ceil)?, parameters.cbuffer),
            quantum: parameters.quantum,
            prio: parameters.prio,
        })
    }

    /// Gives class `id` these settings. The errors and the context are those of [`HtbClass::read`].
    pub fn write(&self, dev: &Device, id: u32, rtnl: &Rtnl) -> Result {
        let parameters = bindings::tc_htb_opt {
            rate: self.rate.spec(),
            ceil: self.ceil.spec(),
            buffer: self.rate.ticks(),
            cbuffer: self.ceil.ticks(),
            quantum: self.quantum,
            level: 0,
            prio: self.prio,
        };
        let wide = |id, rate: HtbRate| Attribute::new(id, rate.bytes_per_second.to_ne_bytes());
        let mut options = Attribute::new(
            bindings::TCA_OPTIONS,
            Options {
                parameters: Attribute::new(bindings::TCA_HTB_PARMS, parameters),
                rate: wide(bindings::TCA_HTB_RATE64, self.rate),
                ceil: wide(bindings::TCA_HTB_CEIL64, self.ceil),
            },
        );
        let mut attributes = [ptr::null_mut(); bindings::__TCA_MAX as usize];
        attributes[bindings::TCA_OPTIONS as usize] = (&raw mut options).cast();
        configure(dev, rtnl, || {
            let mut found = find(dev, id, rtnl)?;
            // This refuses an offloaded class, whose change would reach into the driver.
            Self::dump(&found)?;
            // SAFETY: The class exists and we hold RTNL. The table has a slot for every attribute,
            // and the one that is set is well formed. The parent matters only to a new class.
            Error::check(unsafe {
                let change = (*found.ops).change.ok_or(EOPNOTSUPP)?;
                let table = attributes.as_mut_ptr();
                change(found.qdisc, id, 0, table, &mut found.class, ptr::null_mut())
            })
        })
    }
}
