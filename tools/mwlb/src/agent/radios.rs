// SPDX-License-Identifier: GPL-2.0

//! Polling the radios. Each has a thread of its own, so that none can hold up another.

use std::os::fd::AsFd;
use std::thread;

use poll::{Library, Radio};
use proto::balance::knobs::Knob;
use proto::time::Nanos;

use super::radios_kernel::Kernel;
use super::radios_poller::Poller;
use super::shared::Shared;
use crate::error::Context;
use crate::netlink::Socket;
use crate::polls::{self, Notice};
use crate::{clock, privilege, Result};

/// Polls until the agent stops. The leases are left to run out, so that a restart moves nothing.
pub(super) fn run(shared: &Shared) -> Result<()> {
    let (kernel, balancers) = (&Kernel::default(), &shared.file.node.balancers);
    let polled: Vec<_> = (balancers.iter())
        .filter_map(|balancer| Some((balancer, balancer.poll.as_ref()?)))
        .collect();
    // A radio that an earlier file had polled would otherwise count as silent for ever. If this
    // fails there is no balancer, and so nothing to withdraw.
    for balancer in balancers.iter().filter(|one| one.poll.is_none()) {
        let _ = kernel.give(&balancer.dev, None);
    }
    if polled.is_empty() {
        return Ok(());
    }
    privilege::require().context("polling")?;
    let notice = Notice::of(&Socket::route()?)?;

    thread::scope(|scope| {
        let (mut library, start) = (Library::default(), clock::now());
        for (place, &(balancer, settings)) in polled.iter().enumerate() {
            let nominal = balancer.knobs.get(Knob::NominalKbit) as u32;
            let radio = Radio::new(settings, None, &mut library);
            let poller = Poller::new(&balancer.dev, settings, Some(nominal).filter(|&it| it > 0));
            // The polls are spread over the interval, or over its first second.
            let spread = (settings.interval().as_nanos() as Nanos).min(polls::PERIOD);
            let first = start + spread * place as Nanos / polled.len() as Nanos;
            let work = move || poller.run(radio, first, kernel, shared);
            let started = thread::Builder::new().spawn_scoped(scope, work);
            started
                .inspect_err(|_| shared.stop.ask())
                .context("starting a thread")?;
        }
        publish(&notice, shared).inspect_err(|_| shared.stop.ask())
    })
}

/// Keeps the readings where `mwlb status` finds them. Polling goes on if that cannot be done.
fn publish(notice: &Notice, shared: &Shared) -> Result<()> {
    let mut has_failed = false;
    while !shared.stop.is_asked() {
        let written = notice.write(&shared.readings.latest());
        if let (Err(error), false) = (&written, has_failed) {
            (shared.say)(&format!("{error}; \"mwlb status\" cannot show the polls"));
        }
        has_failed = written.is_err();
        clock::wait(&[shared.stop.as_fd()], clock::now() + polls::PERIOD)?;
    }
    notice.remove();
    Ok(())
}
