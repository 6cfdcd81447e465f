// SPDX-License-Identifier: GPL-2.0

//! The frames that cross a radio: from the port through the buffer to the air, and straight back.

use core::mem::{self, MaybeUninit};

use knet::{
    ActiveTimer, Arc, Counters, Device, DeviceRef, Hook, Ingress, Passing, Rcu, Recipient, Result,
    Rtnl, Skb, SkbQueue, SpinLock, SpinLockGuard, Timer,
};
use proto::radio::air::{self, Air};
use proto::time::{Nanos, MICROSECOND};
use proto::uapi::radio::Knob;
use proto::wire::eth::{Tag, MIN_FRAME_LEN};

use crate::knobs::Knobs;

/// However long the buffer and fast the link, a band holds no more frames than this.
const MAX_FRAMES: u32 = 65_536;

/// Why a frame was dropped. Each reason is a file.
#[derive(Clone, Copy)]
pub(crate) enum Reason {
    /// The buffer was full.
    Buffer,
    /// The rate was 0.
    Down,
    /// Memory ran out, or the next device refused it.
    Unsent,
}

impl Reason {
    pub(crate) const ALL: [Self; 3] = [Self::Buffer, Self::Down, Self::Unsent];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Buffer => "buffer_drops",
            Self::Down => "down_drops",
            Self::Unsent => "unsent_drops",
        }
    }
}

#[derive(Default)]
struct Band {
    queue: SkbQueue,
    frames: u32,
    /// Their lengths, without the overhead, which may change while they wait.
    bytes: u64,
}

struct Buffer {
    air: Air,
    /// OAM, if it has priority, and all else.
    bands: [Band; 2],
    /// Whether a CPU is sending. Only one does at a time, to keep the order.
    sending: bool,
}

impl Buffer {
    fn first_band(&mut self) -> Option<&mut Band> {
        self.bands.iter_mut().find(|band| band.frames > 0)
    }
}

pub(crate) struct Link {
    port: DeviceRef,
    pub(crate) air: DeviceRef,
    knobs: Arc<Knobs>,
    buffer: SpinLock<Buffer>,
    timer: Timer,
    drops: Counters<{ Reason::ALL.len() }>,
}

/// The link as frames from the air meet it.
struct Return(Arc<Link>);

pub(crate) struct ActiveLink {
    _from_port: Hook<Link>,
    _from_air: Hook<Return>,
    _timer: ActiveTimer<Link>,
}

/// A frame's length on a wire.
#[inline]
fn wire_len(skb: &Skb<'_>) -> u64 {
    let tag = skb.frame().tag().map_or(0, |_| Tag::LEN);
    (skb.frame().len() as usize + tag).max(MIN_FRAME_LEN) as u64
}

impl Link {
    pub(crate) fn new(port: &Device, air: DeviceRef, knobs: &Arc<Knobs>) -> Result<Arc<Self>> {
        let buffer = Buffer {
            air: Air::new(knobs.get(Knob::RateKbit)),
            bands: Default::default(),
            sending: false,
        };
        knet::arc(Self {
            port: port.hold(),
            air,
            knobs: knobs.clone(),
            buffer: knet::spin_lock!(buffer, "pt_sim_buffer")?,
            timer: Timer::new()?,
            drops: Counters::new()?,
        })
    }

    pub(crate) fn start(this: &Arc<Self>, rtnl: &Rtnl) -> Result<ActiveLink> {
        let active = ActiveLink {
            _timer: this
                .timer
                .activate(this, |link| link.send(link.buffer.lock(), knet::now()))?,
            _from_air: Hook::ingress(&knet::arc(Return(this.clone()))?, &this.air, rtnl)?,
            _from_port: Hook::ingress(this, &this.port, rtnl)?,
        };
        this.port.set_promiscuous(true, rtnl)?;
        if let Err(error) = this.air.set_promiscuous(true, rtnl) {
            // Taking away what was just added cannot fail.
            let _ = this.port.set_promiscuous(false, rtnl);
            return Err(error);
        }
        Ok(active)
    }

    pub(crate) fn stop(&self, active: ActiveLink, rtnl: &Rtnl) {
        drop(active);
        for dev in [&self.port, &self.air] {
            // Taking away what `start` added cannot fail.
            let _ = dev.set_promiscuous(false, rtnl);
        }
    }

    pub(crate) fn drops(&self, reason: Reason) -> u64 {
        self.drops.get(reason as usize)
    }

    pub(crate) fn backlog_bytes(&self) -> u64 {
        self.buffer.lock().bands.iter().map(|band| band.bytes).sum()
    }

    pub(crate) fn set_rate(&self, now: Nanos, rate_kbit: u32) {
        let mut buffer = self.buffer.lock();
        buffer.air.set_rate(now, rate_kbit);
        if rate_kbit == 0 {
            for mut band in mem::take(&mut buffer.bands) {
                while let Some(skb) = band.queue.pop() {
                    self.dropped(Reason::Down, skb.frame().len());
                }
            }
        } else if buffer.first_band().is_some() {
            self.timer.start(buffer.air.ready_at());
        }
    }

    #[cold]
    fn dropped(&self, reason: Reason, len: u32) {
        self.drops.add(reason as usize, 1);
        knet::trace!(pt_drop(&*self.port, reason.name(), len));
    }

    /// Takes a frame that isn't for this node itself.
    #[inline]
    fn take<'a>(&self, passing: Passing<'a>) -> Option<Skb<'a>> {
        if passing.frame().recipient() == Recipient::Host {
            return None;
        }
        let len = passing.frame().len();
        let skb = passing.take();
        if skb.is_none() {
            self.dropped(Reason::Unsent, len);
        }
        skb
    }

    #[inline]
    fn forward(&self, mut skb: Skb<'_>, to: &Device) {
        let len = skb.frame().len();
        if skb.pad().is_err() || !skb.transmit(to) {
            self.dropped(Reason::Unsent, len);
        }
    }

    #[inline]
    fn enqueue(&self, skb: Skb<'_>) {
        let overtakes = self.knobs.get(Knob::OamPriority) != 0
            && air::is_oam(skb.frame().start::<64>(&mut MaybeUninit::uninit()));
        let overhead = u64::from(self.knobs.get(Knob::OverheadBytes));
        let limit = Nanos::from(self.knobs.get(Knob::BufferUs)) * MICROSECOND;
        let (len, now, skb) = (wire_len(&skb), knet::now(), skb.keep());

        let mut buffer = self.buffer.lock();
        if buffer.air.rate_kbit() == 0 {
            return self.dropped(Reason::Down, skb.frame().len());
        }
        if buffer.first_band().is_none() {
            buffer.air.wake(now);
        }
        let Buffer { air, bands, .. } = &mut *buffer;
        let band = &mut bands[usize::from(!overtakes)];
        let queued = band.bytes + u64::from(band.frames) * overhead;
        if band.frames == MAX_FRAMES || !air.admits(queued, len + overhead, limit) {
            return self.dropped(Reason::Buffer, skb.frame().len());
        }
        band.queue.push(skb);
        band.frames += 1;
        band.bytes += len;
        self.send(buffer, now);
    }

    /// Sends the frames whose time has come by `now`, and sets the timer for the next.
    fn send<'a>(&'a self, mut buffer: SpinLockGuard<'a, Buffer>, now: Nanos) {
        if mem::replace(&mut buffer.sending, true) {
            return;
        }
        while buffer.air.ready_at() <= now {
            let Some(band) = buffer.first_band() else {
                break;
            };
            let Some(skb) = band.queue.pop() else { break };
            let len = wire_len(&skb);
            band.frames -= 1;
            band.bytes -= len;
            let overhead = u64::from(self.knobs.get(Knob::OverheadBytes));
            buffer.air.send(now, len + overhead);
            drop(buffer);
            self.forward(skb, &self.air);
            buffer = self.buffer.lock();
        }
        buffer.sending = false;
        if buffer.first_band().is_some() {
            self.timer.start_by(buffer.air.ready_at());
        }
    }
}

impl Ingress for Link {
    fn ingress(&self, passing: Passing<'_>, _: &Rcu) {
        let Some(skb) = self.take(passing) else {
            return;
        };
        let len = skb.frame().len();
        if skb.segment(&self.port, |skb| self.enqueue(skb)).is_err() {
            self.dropped(Reason::Unsent, len);
        }
    }
}

impl Ingress for Return {
    fn ingress(&self, passing: Passing<'_>, _: &Rcu) {
        let Self(link) = self;
        match link.take(passing) {
            Some(skb) if link.knobs.get(Knob::RateKbit) == 0 => {
                link.dropped(Reason::Down, skb.frame().len());
            }
            Some(skb) => link.forward(skb, &link.port),
            None => {}
        }
    }
}
