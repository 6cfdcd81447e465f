// SPDX-License-Identifier: GPL-2.0

//! The part that serves the MIBs through snmpd, and sends it notifications.

mod master;
mod news;
mod reading;
mod shelf;

use std::os::fd::AsFd;

use proto::time::{Nanos, SECOND};
use snmp::Outbox;

use super::complaint::Complaint;
use super::shared::Shared;
use crate::{clock, Result};
use master::Master;
use news::News;
use shelf::Shelf;

/// The time between attempts to reach snmpd.
const RETRY: Nanos = SECOND;

/// Whatever goes wrong with snmpd is only logged, since it must not stop the other parts.
pub(super) fn run(shared: &Shared) -> Result<()> {
    let Some(socket) = &shared.file.node.agent.snmp else {
        return Ok(());
    };
    let job = format!("serving SNMP through {}", socket.display());
    let mut complaint = Complaint::new(job, shared.say);
    let (mut news, mut shelf) = (News::new(shared), Shelf::new(shared));
    let mut outbox = Outbox::default();
    let (mut master, mut retry_at) = (None, 0);
    while !shared.stop.is_asked() {
        news.gather(&mut outbox);
        if master.is_some() || clock::now() >= retry_at {
            let tally = outbox.tally();
            let served = (master.take().map_or_else(|| Master::connect(socket), Ok))
                .and_then(|master| master.serve(&mut outbox, &mut || shelf.view(tally)));
            master = match served {
                // A connection alone does not show that it works again.
                Ok(master) if !master.is_serving() => Some(master),
                served => complaint.check(served),
            };
            retry_at = clock::now() + RETRY;
        }
        let mut sources = news.sources();
        sources.push(shared.stop.as_fd());
        sources.extend(master.as_ref().and_then(Master::source));
        let deadline = master.as_ref().map_or(retry_at, Master::deadline);
        clock::wait(&sources, deadline.min(news.deadline()))?;
    }
    if let Some(master) = master {
        master.close();
    }
    Ok(())
}
