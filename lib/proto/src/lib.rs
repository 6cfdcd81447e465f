// SPDX-License-Identifier: GPL-2.0

//! Wire formats, state machines and shedding policies: time and frames in, actions out.
//!
//! Kbuild compiles this crate into the modules and Cargo into the tools, so it keeps to what the
//! kernel allows: no allocation (callers lend storage), no floating point, no 128-bit arithmetic,
//! no large values on the stack, and no panic. Overflow panics too, so arithmetic on anything that
//! came from outside saturates or wraps.

#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]
#![warn(missing_docs, unreachable_pub)]
#![cfg_attr(
    not(test),
    deny(
        clippy::expect_used,
        clippy::float_arithmetic,
        clippy::indexing_slicing,
        clippy::panic,
        clippy::unreachable,
        clippy::unwrap_used
    )
)]

pub mod agenda;
pub mod balance;
pub mod endpoint;
pub mod gauge;
pub mod mac;
pub mod oam;
pub mod radio;
pub mod reorder;
pub mod repair;
pub mod schema;
pub mod time;
pub mod uapi;
pub mod units;
pub mod wire;
