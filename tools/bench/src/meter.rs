// SPDX-License-Identifier: GPL-2.0

//! Three ways to measure: the work for a frame, the work in the background, and memory.

use std::hint::black_box;

use lab::guest::{hex, ms, now, read, run_last, secs, sleep, Ns, Socket};
use proto::time::Nanos;

use crate::options::Options;
use crate::profile::{self, Profile};

/// A multiple of every count of different frames that a row sends.
const FRAMES: usize = 20_480;
/// Enough timed bursts to span several of the slowest tick of a balancer.
const BURSTS: usize = 8;

/// A new namespace that sends nothing unasked.
pub fn node(name: &str) -> Ns {
    let node = Ns::new(name);
    node.write("/proc/sys/net/ipv6/conf/default/disable_ipv6", 1);
    node
}

/// One of a device's statistics.
pub fn statistic(node: &Ns, dev: &str, name: &str) -> u64 {
    node.number(format!("/sys/class/net/{dev}/statistics/{name}"))
}

/// An IPv4 frame for a station that isn't there, which its receiver drops at the first look.
pub fn customer_frame(len: usize) -> Vec<u8> {
    let mut frame = hex(&format!(
        "020000000099 020000000098 0800 4500 {:04x} 0000 0000 40fd 0000 c0000201 c0000202",
        len - 14
    ));
    frame.resize(len, 0);
    frame
}

fn time(work: impl FnOnce()) -> Nanos {
    let start = now();
    work();
    now() - start
}

/// A way for frames through the kernel.
pub struct Way<'a> {
    pub title: &'a str,
    /// The node and the device that they are sent on.
    pub from: (&'a Ns, &'a str),
    /// The node, the device and the statistic that counts them at the end.
    pub to: (&'a Ns, &'a str, &'a str),
}

impl Way<'_> {
    /// The work for one of `frames`, less that of making it and sending it to a dummy device.
    ///
    /// Each frame has gone all the way when its system call returns.
    pub fn cost(&self, frames: &[Vec<u8>], options: &Options) -> f64 {
        let (node, dev) = self.from;
        node.sh("ip link add generator up type dummy");
        let sockets = [dev, "generator"].map(|dev| node.enter(|| Socket::sender(dev)));
        let burst = |socket: &Socket| {
            let all = frames.iter().cycle().take(FRAMES);
            all.for_each(|frame| socket.send(frame));
        };
        // The first burst fills the allocator's caches. The mean of the others counts, since the
        // best of them would be the one that a periodic timer missed.
        let each = |socket| {
            burst(socket);
            time(|| (0..BURSTS).for_each(|_| burst(socket))) as f64 / (BURSTS * FRAMES) as f64
        };
        let arrived = || statistic(self.to.0, self.to.1, self.to.2);
        let before = arrived();
        let [whole, generator] = sockets.each_ref().map(each);
        assert_eq!(
            arrived() - before,
            ((1 + BURSTS) * FRAMES) as u64,
            "{}: frames were lost",
            self.title
        );

        if options.profile {
            // Uneven gaps keep the samples from falling in step with the frames.
            let uneven = |socket: &Socket| {
                let mut rng = fastrand::Rng::with_seed(1);
                for frame in frames.iter().cycle().take(8 * FRAMES) {
                    socket.send(frame);
                    (0..rng.u32(..300)).for_each(|turn| _ = black_box(turn));
                }
            };
            let sample = |socket, cost| Profile::of(cost, || uneven(socket));
            let profile = sample(&sockets[0], whole).less(&sample(&sockets[1], generator));
            profile::print(self.title, &profile);
        }
        node.sh("ip link delete generator");
        whole - generator
    }
}

/// A loop that runs only when nothing else wants the CPU, and so feels all other work.
pub struct IdleLoop {
    span: Nanos,
    /// Its pace on an idle machine.
    alone: f64,
}

impl IdleLoop {
    /// Runs for `span`, and gives the turns that it made in each nanosecond.
    fn pace(span: Nanos) -> f64 {
        // Chained multiplications: many instructions for few branches, which emulate slowly.
        let step = |state: u64, _| (0..32).fold(state, |it, _| it.wrapping_mul(it) ^ 0x55);
        let spin = || {
            run_last(0);
            let (start, mut turns) = (now(), 0.0);
            while now() - start < span {
                black_box((0..500).fold(black_box(3), step));
                turns += 1.0;
            }
            turns / (now() - start) as f64
        };
        std::thread::scope(|scope| scope.spawn(spin).join()).expect("the idle loop")
    }

    /// Makes a loop that lasts for `span`. The machine must be idle.
    pub fn calibrate(span: Nanos) -> Self {
        sleep(secs(1));
        let alone = Self::pace(span);
        Self { span, alone }
    }

    /// The share of the CPU that other work takes.
    pub fn load(&self) -> f64 {
        (1.0 - Self::pace(self.span) / self.alone).max(0.0)
    }

    /// The background's work for each of the things that `count` counts.
    pub fn cost(&self, title: &str, count: impl Fn() -> u64, options: &Options) -> f64 {
        // The count is read a little outside the loop, so its rate is what matters.
        let (start, before) = (now(), count());
        let load = self.load();
        let (end, after) = (now(), count());
        let cost = load * (end - start) as f64 / (after - before) as f64;
        if options.profile {
            profile::print(title, &Profile::of(cost, || _ = self.load()));
        }
        cost
    }
}

/// The kernel memory that `work` leaves allocated, in bytes.
pub fn memory(work: impl FnOnce()) -> f64 {
    let used = || {
        // Some of what was freed waits for a grace period.
        sleep(ms(500));
        let kilobytes = |line: &str| match Vec::from_iter(line.split_whitespace())[..] {
            ["SUnreclaim:" | "VmallocUsed:" | "Percpu:", number, _] => number.parse::<f64>().ok(),
            _ => None,
        };
        1024.0
            * read("/proc/meminfo")
                .lines()
                .filter_map(kilobytes)
                .sum::<f64>()
    };
    let before = used();
    work();
    used() - before
}
