// SPDX-License-Identifier: GPL-2.0

//! The agent's requests: a plan to follow, a promise, and a recall.

use knet::code::{EAGAIN, EBUSY, EINVAL};
use knet::{Rcu, Result, Rtnl};
use proto::balance::uapi::{Attr, MAX_ADVICE_MS};
use proto::balance::{Advice, Ladder};
use proto::time::{Nanos, MILLISECOND};

use crate::control::{refused, slot_of};
use crate::decide::decide;
use crate::monitor::Monitor;
use crate::request::Given;

const WORD: usize = size_of::<u32>();

fn word(bytes: &[u8]) -> Option<u32> {
    bytes.try_into().ok().map(u32::from_ne_bytes)
}

fn entry(bytes: &[u8]) -> Option<(usize, Advice)> {
    let (first, second) = bytes.split_at_checked(WORD)?;
    Advice::from_words([word(first)?, word(second)?])
}

fn ladder(bytes: &[u8]) -> Option<Ladder> {
    Ladder::new(bytes.chunks(WORD).filter_map(word)).filter(|_| bytes.len() % WORD == 0)
}

/// RTNL keeps the table as it is, so the slots that are checked here are those that are advised.
pub(crate) fn advise(monitor: &Monitor, given: Given<'_>, _: &Rtnl) -> Result {
    let Some(advice) = given.bytes(Attr::Advice) else {
        decide(monitor, |balancer, now, port| {
            balancer.withdraw_advice(now, port)
        });
        return Ok(());
    };
    let Some(lease_ms @ 1..=MAX_ADVICE_MS) = given.u32(Attr::TimeoutMs)? else {
        return Err(EINVAL.because(c"a plan needs a timeout from 1 to 60000 ms"));
    };
    let ladder = ladder(given.bytes(Attr::Rungs).unwrap_or_default())
        .ok_or(EINVAL.because(c"the rungs must be whole words, in falling order"))?;
    if given.u32(Attr::Generation)? != Some(monitor.table.generation()) {
        return Err(EAGAIN.because(c"the plan is for another generation of the table"));
    }
    let entries = advice.chunks(Advice::WORDS * WORD).map(entry);
    let is_managed = |(slot, _)| monitor.table.get(slot, &Rcu::lock()).is_some();
    if !entries.clone().all(|entry| entry.is_some_and(is_managed)) {
        return Err(
            EINVAL.because(c"an entry of the plan is cut short, or has no such slot or wish")
        );
    }
    decide(monitor, |balancer, now, port| {
        let lapses = now + Nanos::from(lease_ms) * MILLISECOND;
        balancer.advise(now, (ladder, lapses), entries.flatten(), port)
    });
    Ok(())
}

pub(crate) fn promise(monitor: &Monitor, name: &str, rtnl: &Rtnl) -> Result {
    let slot = slot_of(monitor, name, rtnl)?;
    decide(monitor, |balancer, now, _| balancer.promise(now, slot)).map_err(refused)
}

pub(crate) fn recall(monitor: &Monitor, given: Given<'_>, rtnl: &Rtnl) -> Result {
    let slot = slot_of(monitor, given.name()?, rtnl)?;
    let asked_at = (given.u64(Attr::AskedNs)?)
        .ok_or(EINVAL.because(c"a recall needs the time at which the promises were asked for"))?;
    // A failed protection path would cancel a manual switch, and under a forced one be an outage.
    if (monitor.table.get(slot, &Rcu::lock())).is_some_and(|lsp| lsp.is_commanded()) {
        return Err(EBUSY.because(c"a command holds the service's ends on their path"));
    }
    decide(monitor, |balancer, now, port| {
        balancer.recall(now, (slot, asked_at), port)
    })
    .map_err(refused)
}
