// SPDX-License-Identifier: GPL-2.0

//! Firing a module's tracepoints.
//!
//! Only a C macro can make a tracepoint. A module lists its own in `trace.h`, beside its source,
//! and `c/knet_trace.h` makes a C function of each. Kbuild has bindgen declare those functions for
//! Rust, so a call whose arguments do not have the C types does not compile.

use kernel::ffi::c_char;

use crate::{bindings, Device, Text};

/// The longest string that a tracepoint is given, with its NUL. It holds an LSP's name.
const TEXT_ROOM: usize = 64;

/// What a tracepoint can be given: a number, a string, or a device, which stands for its name.
pub trait Argument {
    /// What is kept while the tracepoint fires.
    type Held: Plain;

    /// Makes that, which for a string is a copy that ends in NUL.
    fn hold(&self) -> Self::Held;
}

/// A value that C can read for as long as it is borrowed.
///
/// # Safety
///
/// If `C` is a pointer, [`Plain::to_c`] gives a string that ends in NUL and lasts as `self` does.
pub unsafe trait Plain {
    /// Its type in C.
    type C;

    /// Its value in C.
    fn to_c(&self) -> Self::C;
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl Argument for $type {
            type Held = Self;

            fn hold(&self) -> Self {
                *self
            }
        }

        // SAFETY: It is no pointer.
        unsafe impl Plain for $type {
            type C = Self;

            fn to_c(&self) -> Self {
                *self
            }
        }
    )*};
}
numbers!(bool, u8, u16, u32, u64);

// SAFETY: A text has a NUL after it, within itself.
unsafe impl<const N: usize> Plain for Text<N> {
    type C = *const c_char;

    fn to_c(&self) -> Self::C {
        self.as_ptr()
    }
}

impl Argument for &str {
    type Held = Text<TEXT_ROOM>;

    fn hold(&self) -> Self::Held {
        Text::copy(self)
    }
}

impl Argument for &Device {
    type Held = Text<16>;

    fn hold(&self) -> Self::Held {
        self.name()
    }
}

/// Whether any of the module's tracepoints is enabled. It is inlined, so that a module with no
/// `trace.c` does not refer to the function.
#[inline]
pub fn is_wanted() -> bool {
    // SAFETY: It only reads the tracepoints' switches.
    unsafe { bindings::knet_trace_wanted() }
}

/// Fires a tracepoint of the module's `trace.h`: `trace!(epi_drop(dev, reason, len))`.
///
/// While none of the module's tracepoints is enabled, the arguments are not evaluated.
#[macro_export]
macro_rules! trace {
    ($name:ident($($argument:expr),* $(,)?)) => {
        if $crate::trace::is_wanted() {
            $crate::trace!(@ $name [] $($argument,)*)
        }
    };
    // The arguments are evaluated one by one, outside the `unsafe` block.
    (@ $name:ident [$($held:ident)*] $first:expr, $($rest:expr,)*) => {{
        let held = $crate::trace::Argument::hold(&$first);
        $crate::trace!(@ $name [$($held)* held] $($rest,)*)
    }};
    (@ $name:ident [$($held:ident)*]) => {{
        #[allow(dead_code, non_camel_case_types, unreachable_pub, clippy::all)]
        mod tracepoints {
            include!(env!("KNET_TRACEPOINTS"));
        }
        // SAFETY: The declaration is bindgen's, made from the line that defines the function. Each
        // pointer is to a string that ends in NUL and outlives the call, which only copies it.
        unsafe { tracepoints::$name($($crate::trace::Plain::to_c(&$held)),*) }
    }};
}
