// SPDX-License-Identifier: GPL-2.0

//! The guest's part: process 1, and what tests and scenarios use there.
//!
//! These helpers panic, naming their caller's line, when something fails; the `try_` ones return
//! the error instead. All times are `CLOCK_MONOTONIC`, in nanoseconds.

mod clock;
pub mod frames;
mod init;
mod kernel;
mod netns;
mod packet;
mod pktgen;
mod ring;
mod shell;
mod sys;

pub use crate::channel::OUT;
pub use crate::pcap::Frame;
pub use clock::{ms, now, secs, sleep, sleep_until, us, wait_until};
pub use init::boot_if_init;
pub use kernel::{dmesg, leaks, on_debug_kernel, Trace};
pub use netns::{cable, veth, Ns};
pub use packet::{hex, save_pcap, Socket};
pub use pktgen::Pktgen;
pub use ring::{Ring, Slot};
pub use shell::{number, read, sh, spawn, try_sh, try_write, write, Background, Ran};
pub use sys::{run_first, run_last, run_process_first};
