// SPDX-License-Identifier: GPL-2.0

//! The kernel's declarations and those of `c/shim.h`, as bindgen has read them.

#![allow(
    clippy::all,
    clippy::undocumented_unsafe_blocks,
    dead_code,
    improper_ctypes,
    missing_docs,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unknown_lints,
    unnecessary_transmutes,
    unreachable_pub,
    unsafe_op_in_unsafe_fn
)]

include!(env!("KNET_BINDINGS"));

// Control flow integrity (kCFI) checks a callback's type by name, and bindgen would turn these two
// enumerations into plain integers. Only our callbacks make values of them.

#[repr(C)]
#[derive(Clone, Copy)]
pub enum hrtimer_restart {
    HRTIMER_NORESTART = 0,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub enum netdev_tx {
    NETDEV_TX_OK = 0,
}

/// A pointer to the member of `$base` that `FIELD()` in `shim.h` describes, as a `$type`.
macro_rules! field {
    ($base:expr, $place:ident: $type:ty) => {{
        const { assert!(crate::bindings::$place & 0xffff == size_of::<$type>()) };
        $base
            .wrapping_byte_add(crate::bindings::$place >> 16)
            .cast::<$type>()
    }};
}
pub(crate) use field;
