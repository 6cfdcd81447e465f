// SPDX-License-Identifier: GPL-2.0

//! Loading a module.

use crate::code::{EBUSY, EEXIST, ENOEXEC};
use crate::{bindings, Result};

/// Runs a module's `load`, from `kernel::Module::init`, and logs why it failed if it does.
pub fn start<T>(load: impl FnOnce() -> Result<T>) -> kernel::error::Result<T> {
    check_layout().and_then(|()| load()).map_err(|error| {
        crate::warn!("not loaded: {error}");
        // modprobe takes EEXIST to mean that the module is loaded already, and reports success.
        let error = if error.is(EEXIST) { EBUSY } else { error };
        kernel::error::Error::from_errno(error.errno())
    })
}

/// The bindings assert that Rust lays each structure out as libclang does. This checks that the
/// compiler that built the kernel agrees.
fn check_layout() -> Result {
    use bindings::*;

    let sizes: [(usize, unsafe extern "C" fn() -> usize); 9] = [
        (size_of::<sk_buff>(), knet_sizeof_sk_buff),
        (size_of::<net_device>(), knet_sizeof_net_device),
        (size_of::<net_device_ops>(), knet_sizeof_net_device_ops),
        (size_of::<Qdisc>(), knet_sizeof_Qdisc),
        (size_of::<knet_timer>(), knet_sizeof_knet_timer),
        (size_of::<delayed_work>(), knet_sizeof_delayed_work),
        (size_of::<genl_family>(), knet_sizeof_genl_family),
        (size_of::<rtnl_link_ops>(), knet_sizeof_rtnl_link_ops),
        (size_of::<module>(), knet_sizeof_module),
    ];
    // SAFETY: Each function only returns a constant.
    if sizes.iter().any(|&(rust, c)| rust != unsafe { c() }) {
        return Err(ENOEXEC.because(c"Rust and C disagree on the size of a kernel structure"));
    }
    Ok(())
}
