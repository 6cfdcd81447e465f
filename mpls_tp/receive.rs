// SPDX-License-Identifier: GPL-2.0

//! The way out of the pseudowire: checking and unwrapping customers' frames (RFC 4448).

use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::Relaxed;

use knet::{Frame, Passing, Rcu};
use proto::endpoint::sequence::Verdict;
use proto::endpoint::status::{Counter, Path, PathCounter};
use proto::time::SECOND;
use proto::wire::envelope;
use proto::wire::eth::{self, ethertype};
use proto::wire::mpls::{self, Entry};
use proto::wire::pw::ControlWord;

use crate::group::{Group, PathStat, Stat};
use crate::merge::merge;
use crate::plan::{Plan, LONGEST_HEADER, STACK_END};
use crate::step::{step, take_frame};

/// How much of an OAM frame is read if it lies in pieces.
pub(crate) const OAM_COPY_LEN: usize = 256;

/// Why a received frame goes no further.
enum Fault {
    /// It is not what its LSP should carry.
    Path(PathCounter),
    Group(Counter),
    /// The path is misconnected or locked.
    Blocked,
    UnexpectedSequence,
}

/// Takes a frame of `path` whose second label is `inner`, and not the GAL.
#[inline]
pub(crate) fn receive_data(
    group: &Group,
    path: Path,
    inner: Entry,
    passing: Passing<'_>,
    rcu: &Rcu,
) {
    let Some(plan) = group.plan.get(rcu) else {
        return passing.discard();
    };
    let sequence = match examine(group, plan, path, inner, passing.frame()) {
        Ok(sequence) => sequence,
        Err(fault) => return refuse(group, plan, path, passing, fault, rcu),
    };
    group.count_data(path, PathStat::RxFrames, passing.frame());
    if sequence == 0 && plan.numbered {
        note_unnumbered(group, rcu);
    }
    let Some(mut skb) = passing.take() else {
        return group.tally(Stat::RxDropped);
    };
    if skb.pull(header_len(plan)).is_err() {
        group.tally(Stat::RxDropped);
    } else if plan.merges {
        merge(group, path, sequence, skb.keep(), &plan.dev);
    } else {
        group.pass_up(skb, &plan.dev);
    }
}

/// Keeps the alarm raised for a peer that does not number its frames, at one step a second.
#[inline(never)]
fn note_unnumbered(group: &Group, rcu: &Rcu) {
    let now = knet::now();
    if now >= group.unnumbered_due.load(Relaxed) {
        group.unnumbered_due.store(now + SECOND, Relaxed);
        step(group, rcu, |machine, now, io| {
            machine.saw_misnumbered(now, io)
        });
    }
}

/// Makes every check but the merge's, and gives the frame's number.
#[inline]
fn examine(
    group: &Group,
    plan: &Plan,
    path: Path,
    inner: Entry,
    frame: Frame<'_>,
) -> Result<u16, Fault> {
    if inner.label() != plan.pw_label_in || !inner.is_bottom() {
        return Err(Fault::Path(PathCounter::RxLabelDrops));
    }
    let course = group.steering.get();
    if course.blocks(path) {
        return Err(Fault::Blocked);
    }
    let header_len = header_len(plan);
    let payload_len = (frame.len() as usize)
        .checked_sub(header_len + eth::Header::LEN)
        .ok_or(Fault::Path(PathCounter::RxTruncatedDrops))?;
    let sequence = match frame.array::<{ ControlWord::LEN }>(STACK_END) {
        Some(word) if plan.control_word => match ControlWord::parse(&word) {
            Ok((word, _)) => word.sequence,
            Err(_) => return Err(Fault::Path(PathCounter::RxChannelDrops)),
        },
        _ => 0,
    };
    let excess = payload_len.saturating_sub(plan.dev.mtu() as usize);
    if excess > 0 && excess > tags_len(frame, header_len) {
        return Err(Fault::Group(Counter::RxOversizeDrops));
    }
    if plan.merges {
        return Ok(sequence);
    }
    if !course.takes(path) {
        return Err(Fault::Group(Counter::RxStandbyDrops));
    }
    if sequence != 0 && !plan.numbered {
        return Err(Fault::UnexpectedSequence);
    }
    match group.checker.check(sequence, knet::cpu(), knet::now) {
        Verdict::InOrder => {}
        Verdict::Restarted => group.count(Counter::SequenceRestarts),
        Verdict::OutOfOrder => return Err(Fault::Group(Counter::RxOutOfOrderDrops)),
    }
    Ok(sequence)
}

#[inline(never)]
fn refuse(group: &Group, plan: &Plan, path: Path, passing: Passing<'_>, fault: Fault, rcu: &Rcu) {
    let may_be_oam = matches!(fault, Fault::Path(_) | Fault::Blocked);
    if may_be_oam && receive_other_oam(group, plan, path, passing.frame(), rcu) {
        return passing.consume();
    }
    group.count_data(path, PathStat::RxFrames, passing.frame());
    match fault {
        Fault::Blocked if group.steering.get().locks(path) => {
            group.count_on(path, PathStat::LockDrops);
            passing.discard();
        }
        Fault::Blocked => reject(group, path, passing, PathCounter::RxMisconnectedDrops, rcu),
        Fault::Path(counter) => reject(group, path, passing, counter, rcu),
        // With a permanent bridge this is the fate of every other frame, and no loss.
        Fault::Group(Counter::RxStandbyDrops) if group.steering.get().duplicates() => {
            group.count(Counter::RxStandbyDrops);
            passing.consume();
        }
        Fault::Group(counter) => {
            group.count(counter);
            passing.discard();
        }
        Fault::UnexpectedSequence => {
            group.count(Counter::RxUnexpectedSequenceDrops);
            passing.discard();
            step(group, rcu, |machine, now, io| {
                machine.saw_misnumbered(now, io);
            });
        }
    }
}

/// Takes a frame if it is OAM without the GAL second: Y.1711's, or the pseudowire's own. They are
/// looked for only among the frames that are not good data, which so pays nothing for them.
#[inline(never)]
fn receive_other_oam(group: &Group, plan: &Plan, path: Path, frame: Frame<'_>, rcu: &Rcu) -> bool {
    let mut copy = MaybeUninit::<[u8; OAM_COPY_LEN]>::uninit();
    let bytes = frame.start(&mut copy);
    let inner = bytes.get(STACK_END - Entry::LEN..).unwrap_or_default();
    let is_alert = |(entry, _): &(Entry, _)| entry.label() == mpls::OAM_ALERT && entry.is_bottom();
    let alert = Entry::parse(inner).ok().filter(is_alert);
    let status = envelope::of_pseudowire(inner, plan.pw_label_in, plan.control_word);
    if alert.is_none() && status.is_none() {
        return false;
    }
    take_frame(group, rcu, |machine, now, io| match alert {
        Some((_, packet)) => machine.receive_alert(path, packet, now, io),
        None => machine.receive_status(path, status.unwrap_or_default(), now, io),
    });
    true
}

/// Drops a frame that its LSP should not carry.
#[cold]
pub(crate) fn reject(
    group: &Group,
    path: Path,
    passing: Passing<'_>,
    counter: PathCounter,
    rcu: &Rcu,
) {
    group.control.lock(rcu).machine.count(path, counter);
    passing.discard();
}

#[inline]
fn header_len(plan: &Plan) -> usize {
    match plan.control_word {
        true => LONGEST_HEADER,
        false => STACK_END,
    }
}

/// The bytes of up to two VLAN tags in the frame that starts at `start`. An MTU doesn't count them.
#[inline(never)]
fn tags_len(frame: Frame<'_>, start: usize) -> usize {
    let is_tag = |index: &usize| {
        let kind = frame.array(start + eth::Header::LEN - 2 + index * eth::Tag::LEN);
        kind.map(u16::from_be_bytes).is_some_and(ethertype::is_vlan)
    };
    (0..2).take_while(is_tag).count() * eth::Tag::LEN
}
