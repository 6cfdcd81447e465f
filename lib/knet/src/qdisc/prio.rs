// SPDX-License-Identifier: GPL-2.0

//! Reading how a PRIO qdisc chooses a frame's band.

use core::{mem, ptr};

use super::scratch::Scratch;
use super::tree::{configure, Qdisc};
use crate::code::{EINVAL, ENOENT, EOPNOTSUPP};
use crate::{bindings, Device, Error, Rcu, Result, Rtnl};

/// The band, counted from 0, that the PRIO qdisc under the class `parent` gives each of the
/// priorities 0 to 15. It is `None` if the qdisc has filters, which go ahead of its map.
///
/// See [`super::set_fifo_limit`] for the context.
pub fn priority_map(dev: &Device, parent: u32, rtnl: &Rtnl) -> Result<Option<[u8; 16]>> {
    configure(dev, rtnl, || {
        let prio = {
            let rcu = Rcu::lock();
            let prio = Qdisc::child(dev, parent, &rcu).filter(|qdisc| qdisc.is(c"prio"));
            prio.ok_or(ENOENT)?.0.as_ptr()
        };
        let mut scratch = Scratch::new()?;
        // SAFETY: Under RTNL the qdisc stays attached. One written in BPF can have taken the name,
        // but cannot have class operations. Class 0 stands for the qdisc itself.
        unsafe {
            let classes = (*(*prio).ops).cl_ops.as_ref().ok_or(EOPNOTSUPP)?;
            let filters = classes.tcf_block.ok_or(EOPNOTSUPP)?(prio, 0, ptr::null_mut());
            if bindings::knet_block_has_filters(filters) {
                return Ok(None);
            }
            Error::check((*(*prio).ops).dump.ok_or(EOPNOTSUPP)?(prio, scratch.raw()))?;
        }
        let options = scratch.attributes()?.get(bindings::TCA_OPTIONS as u16);
        let bytes: [u8; size_of::<bindings::tc_prio_qopt>()] = options.ok_or(EINVAL)?.array()?;
        // SAFETY: The structure is all integers, so any bytes make one.
        let options: bindings::tc_prio_qopt = unsafe { mem::transmute(bytes) };
        Ok(Some(options.priomap))
    })
}
