// SPDX-License-Identifier: GPL-2.0

//! Setting the qdisc tree to the radio's rate, and putting it back.
//!
//! The tree is the operator's, and the kernel doesn't tell a module when it changes. So it is read
//! afresh each time: a value that is not the one we left is the operator's new choice.

use knet::code::{ENOENT, ENOMEM, EOPNOTSUPP};
use knet::qdisc::{self, HtbClass, HtbRate, Qdisc};
use knet::{Device, Rcu, Result, Rtnl};
use proto::balance::frame::Band;
use proto::balance::uapi::Tree;
use proto::balance::{Marking, Shaping};
use proto::gauge::Sender;
use proto::time::time_to_send;
use proto::wire::eth::Header;

const HTB: u32 = 0x0001_0000;
const CLASS: u32 = HTB | 1;
pub(crate) const PRIO: u32 = 0x0011_0000;
const DATA_BAND: u32 = PRIO | Band::Last as u32;

/// What a frame can have beyond the MTU: an Ethernet header and two tags.
const HEADERS: u32 = 22;
const BYTES_PER_KBIT: u64 = 125;
const ETHERNET: u8 = 1;
const HTB_TICK_NS: u64 = 64;

pub(crate) fn data_band<'a>(dev: &'a Device, rcu: &'a Rcu) -> Option<Qdisc<'a>> {
    Qdisc::child(dev, DATA_BAND, rcu)
}

/// How many frames have left the tree. The count wraps, and starts anew with each tree.
pub(crate) fn sent_frames(dev: &Device, rcu: &Rcu) -> u32 {
    Qdisc::root(dev, rcu).map_or(0, Qdisc::sent_frames)
}

/// What a gauge needs to know of the port when it sends.
pub(crate) fn sender(dev: &Device, rcu: &Rcu) -> Sender {
    let first_band = Qdisc::child(dev, PRIO | Band::First as u32, rcu).and_then(Qdisc::queue);
    Sender {
        sent_frames: sent_frames(dev, rcu),
        sent_bytes: Qdisc::root(dev, rcu).map_or(0, Qdisc::sent_bytes),
        waiting_frames: first_band.map_or(0, |queue| queue.frames),
        waiting_bytes: first_band.map_or(0, |queue| queue.bytes),
        longest_frame: dev.mtu().saturating_add(Header::LEN as u32),
    }
}

/// Whether the shaper charges a frame what we ask. A size table overrules that.
pub(crate) fn takes_charges(dev: &Device, rcu: &Rcu) -> bool {
    Qdisc::root(dev, rcu).is_some_and(|root| !root.has_size_table())
}

/// How the bands are reached, as far as that can be read.
pub(crate) fn marking(dev: &Device, rtnl: &Rtnl) -> Marking {
    let map = qdisc::priority_map(dev, CLASS, rtnl).ok().flatten();
    map.map_or(Marking::default(), Marking::new)
}

/// A value that changes when the tree is removed, and nearly always when it is built anew.
pub(crate) fn outline(dev: &Device, rcu: &Rcu) -> Option<u32> {
    Some(data_band(dev, rcu)?.queue()?.limit)
}

/// A setting that we have changed.
#[derive(Clone, Copy)]
struct Held<T> {
    own: T,
    ours: T,
}

/// Makes a setting `wanted`, or gives it back its own value. Returns that own value.
fn hold<T: Copy + PartialEq>(
    held: &mut Option<Held<T>>,
    present: T,
    wanted: Option<T>,
    write: impl FnOnce(T) -> Result,
) -> Result<T> {
    let own = held
        .filter(|held| held.ours == present)
        .map_or(present, |held| held.own);
    let target = wanted.unwrap_or(own);
    if target != present {
        write(target)?;
    }
    *held = wanted.map(|ours| Held { own, ours });
    Ok(own)
}

/// What has been changed in a device's tree.
#[derive(Clone, Copy, Default)]
pub(crate) struct Steering {
    class: Option<Held<[HtbRate; 2]>>,
    limit: Option<Held<u32>>,
    /// The rate that the operator gave the class.
    pub(crate) own_kbit: u32,
}

fn kbit(rate: HtbRate) -> u32 {
    (rate.bytes_per_second / BYTES_PER_KBIT)
        .try_into()
        .unwrap_or(u32::MAX)
}

impl Steering {
    /// The rate that the class has been given, unless it has its own.
    pub(crate) fn shaped_kbit(&self) -> Option<u32> {
        self.class.map(|held| kbit(held.ours[0]))
    }

    /// Gives the tree these settings, or its own, as far as it exists. Returns its state, unless
    /// memory ran out before that was known.
    pub(crate) fn steer(
        &mut self,
        dev: &Device,
        shaping: Option<Shaping>,
        rtnl: &Rtnl,
    ) -> Option<Tree> {
        let largest_frame = dev.mtu().saturating_add(HEADERS);
        let steered = self.steer_class(dev, shaping, largest_frame, rtnl);
        let rcu = Rcu::lock();
        let is = |qdisc: Option<Qdisc<'_>>, kind, handle| {
            qdisc.is_some_and(|qdisc| qdisc.is(kind) && qdisc.handle() == handle)
        };
        let has_bands = is(Qdisc::child(dev, CLASS, &rcu), c"prio", PRIO)
            && data_band(dev, &rcu).is_some()
            && Qdisc::child(dev, DATA_BAND + 1, &rcu).is_none();
        let tree = match steered {
            Ok(()) if has_bands => Tree::Ok,
            Ok(()) => Tree::NoPrio,
            Err(error) if error.is(ENOMEM) => return None,
            Err(_) if !is(Qdisc::root(dev, &rcu), c"htb", HTB) => Tree::NoHtb,
            Err(error) if error.is(ENOENT) => Tree::NoClass,
            Err(_) => Tree::Refused,
        };
        drop(rcu);
        if matches!(tree, Tree::NoHtb | Tree::NoClass) {
            self.class = None;
        }
        let shaping = shaping.filter(|_| tree == Tree::Ok);
        match self.steer_limit(dev, shaping, largest_frame, rtnl) {
            Err(error) if error.is(ENOMEM) => return None,
            // The band has gone, or holds a qdisc with a limit of its own kind.
            Err(_) => self.limit = None,
            Ok(()) => {}
        }
        Some(tree)
    }

    fn steer_class(
        &mut self,
        dev: &Device,
        shaping: Option<Shaping>,
        largest_frame: u32,
        rtnl: &Rtnl,
    ) -> Result {
        let class = HtbClass::read(dev, CLASS, rtnl)?;
        let wanted = shaping.map(|shaping| {
            let burst = time_to_send(shaping.burst_bytes(largest_frame), shaping.rate_kbit);
            [HtbRate {
                bytes_per_second: u64::from(shaping.rate_kbit) * BYTES_PER_KBIT,
                // As HTB will keep it, so that it reads back the same.
                burst_ns: burst.div_ceil(HTB_TICK_NS).min(u32::MAX.into()) * HTB_TICK_NS,
                overhead: shaping.overhead_bytes,
                mpu: shaping.least_cost_bytes(),
                linklayer: ETHERNET,
            }; 2]
        });
        let [own, _] = hold(
            &mut self.class,
            [class.rate, class.ceil],
            wanted,
            |[rate, ceil]| {
                HtbClass {
                    rate,
                    ceil,
                    ..class
                }
                .write(dev, CLASS, rtnl)?;
                knet::trace!(lb_shape(dev, kbit(rate), wanted.is_none()));
                Ok(())
            },
        )?;
        self.own_kbit = kbit(own);
        Ok(())
    }

    fn steer_limit(
        &mut self,
        dev: &Device,
        shaping: Option<Shaping>,
        largest_frame: u32,
        rtnl: &Rtnl,
    ) -> Result {
        let (present, unit) = {
            let rcu = Rcu::lock();
            let band = data_band(dev, &rcu).ok_or(ENOENT)?;
            let unit = if band.is(c"pfifo") { largest_frame } else { 1 };
            (band.queue().ok_or(EOPNOTSUPP)?.limit, unit)
        };
        let wanted = shaping.and_then(|shaping| shaping.queue_limit_bytes(largest_frame));
        let wanted = wanted.map(|bytes| bytes.div_ceil(unit));
        let write = |limit| qdisc::set_fifo_limit(dev, DATA_BAND, limit, rtnl);
        hold(&mut self.limit, present, wanted, write).map(drop)
    }
}
