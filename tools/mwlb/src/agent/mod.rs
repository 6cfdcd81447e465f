// SPDX-License-Identifier: GPL-2.0

//! The agent, which does for a node what is slow or talks to others. Each part is a thread.

mod chronicle;
mod complaint;
mod coordinating;
mod hooks;
mod http;
mod look;
mod next_hops;
mod occasions;
mod radios;
mod radios_kernel;
mod radios_poller;
mod readings;
mod recorder;
mod scribe;
mod shared;
mod stop;
mod subagent;
mod wall_clock;

use std::os::fd::{AsFd, BorrowedFd};
use std::thread;

use proto::time::NEVER;

use crate::config::File;
use crate::{clock, Result};
pub use coordinating::Exchange;
pub use readings::{Reading, Readings};
pub use shared::Shared;
pub use stop::Stop;

/// A part runs until it is told to stop. If it fails, the others are stopped too.
type Part = fn(&Shared) -> Result<()>;

const PARTS: &[Part] = &[
    radios::run,
    coordinating::run,
    recorder::run,
    http::run,
    next_hops::run,
    subagent::run,
];

/// Runs the agent until `signals` can be read. `say` writes a line to the log.
pub fn run(file: File, signals: BorrowedFd, say: fn(&str)) -> Result<()> {
    let shared = &Shared {
        file,
        readings: Readings::default(),
        stop: Stop::new()?,
        say,
    };
    thread::scope(|scope| {
        let start = |part: &'static Part| {
            scope.spawn(move || part(shared).inspect_err(|_| shared.stop.ask()))
        };
        let parts: Vec<_> = PARTS.iter().map(start).collect();
        let waited = clock::wait(&[signals, shared.stop.as_fd()], NEVER);
        shared.stop.ask();
        let ended = parts.into_iter().map(|part| match part.join() {
            Ok(outcome) => outcome,
            Err(panic) => std::panic::resume_unwind(panic),
        });
        ended.fold(waited, Result::and)
    })
}
