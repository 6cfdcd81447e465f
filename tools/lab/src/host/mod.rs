// SPDX-License-Identifier: GPL-2.0

//! The host's part: builds an initramfs, boots it, and watches the guest.

mod arch;
mod cards;
mod image;
mod kernel;
pub mod log;
mod machine;
mod programs;
mod userland;
mod watchdog;

pub use arch::Arch;
pub use cards::{card_from_env, Cards};
pub use kernel::{Flavour, Kernel};
pub use machine::{Clock, Event, Machine, Outcome, Step};
pub use programs::{built_program, find, SELF};
pub use watchdog::processor_time;
