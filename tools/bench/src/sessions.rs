// SPDX-License-Identifier: GPL-2.0

//! Many BFD sessions: what a packet costs, how many hold, and how fast they all move.

use std::fs::File;
use std::io::Write;

use lab::guest::{ms, now, run_process_first, secs, sh, sleep, sleep_until, Socket};
use mwlb::endpoint::{Client, Group};
use proto::time::{Nanos, MILLISECOND};

use crate::ends::{Ends, PORTS};
use crate::figure::Figure;
use crate::meter::{customer_frame, statistic, IdleLoop};
use crate::options::Options;

const FAST_US: u32 = 3333;
/// The time between two data frames of one LSP.
const DATA_GAP: Nanos = ms(4);
/// The search for the most sessions goes down by this many groups at a time.
const STEP: u32 = 8;

/// The work for one packet, sent and received.
pub fn packet(sessions: u32, interval_us: u32, idle: &IdleLoop, options: &Options) -> f64 {
    let ends = Ends::new();
    assert!(
        ends.start(sessions / 2, interval_us),
        "the sessions stay down"
    );
    let title = format!("mpls_tp, with {sessions} sessions");
    idle.cost(&title, || ends.frames(), options)
}

/// With 1,000 sessions beside 10, at the same rate of packets.
pub fn among_many(options: &Options) -> Figure {
    let idle = IdleLoop::calibrate(ms(300));
    let [many, few] = [1000, 10].map(|sessions| packet(sessions, sessions * 200, &idle, options));
    Figure::beside(many, few)
}

/// The data traffic: a socket on each pseudowire of the first end.
struct Source(Vec<Socket>);

impl Source {
    fn new(ends: &Ends, groups: u32) -> Self {
        let open = |group| Socket::sender(&format!("pw{group}"));
        Self(ends.0[0].enter(|| (0..groups).map(open).collect()))
    }

    /// Sends for `span`, a quarter of the LSPs each millisecond. Gives up if it falls behind.
    fn run(&self, span: Nanos) -> bool {
        let (frame, start) = (customer_frame(64), now());
        let parts = self.0.chunks(self.0.len().div_ceil(4)).cycle();
        (0..span / DATA_GAP * 4).zip(parts).all(|(turn, part)| {
            let due = start + turn * DATA_GAP / 4;
            sleep_until(due);
            part.iter().for_each(|socket| socket.send(&frame));
            now() < due + ms(100)
        })
    }
}

/// The data frames that have reached the second end.
fn delivered(ends: &Ends, groups: u32) -> u64 {
    let of_group = |group| statistic(&ends.0[1], &format!("pw{group}"), "rx_packets");
    (0..groups).map(of_group).sum()
}

/// Whether every session comes up and stays so, and every data frame is sent and arrives.
fn holds(groups: u32, seconds: u64) -> bool {
    let ends = Ends::new();
    if !ends.start(groups, FAST_US) {
        return false;
    }
    let source = Source::new(&ends, groups);
    let listen = |end: &lab::guest::Ns| end.enter(|| Client::open()?.subscribe()).unwrap();
    let mut events = ends.0.each_ref().map(listen);
    let start = now();
    let mut is_quiet = || events.iter_mut().all(|it| it.waiting().unwrap().is_empty());
    let never_fell = |group: &Group| {
        (group.paths()).all(|(_, path)| path.bfd_state == "up" && path.bfd_since_ns < Some(start))
    };
    let held = (0..seconds).all(|_| source.run(secs(1)) && is_quiet())
        && now() - start < secs(seconds) * 101 / 100 + ms(100)
        && ends.groups().iter().all(never_fell)
        && delivered(&ends, groups) == u64::from(groups) * secs(seconds) / DATA_GAP;
    // Each socket's end waits for a grace period, which is quick once the sessions are silent.
    drop(ends);
    held
}

/// The share of the CPU that 64 groups and their data take.
fn load_of_64_groups() -> f64 {
    let idle = IdleLoop::calibrate(ms(100));
    let ends = Ends::new();
    assert!(ends.start(64, FAST_US), "the sessions stay down");
    let source = Source::new(&ends, 64);
    let load = std::thread::scope(|scope| {
        scope.spawn(|| source.run(ms(500)));
        idle.load()
    });
    drop(ends);
    load
}

/// Starts from as many as would fill the CPU, and takes fewer until they hold.
pub fn most(options: &Options) -> Figure {
    let load = load_of_64_groups();
    eprintln!(
        "mwlb: 128 sessions and their data take {:.0}% of the CPU",
        100.0 * load
    );
    let ceiling = ((64.0 / load) as u32).min(proto::uapi::endpoint::MAX_GROUPS as u32);
    let most = (1..=ceiling / STEP)
        .rev()
        .map(|steps| steps * STEP)
        .find(|&groups| {
            eprintln!("mwlb: trying {} sessions", 2 * groups);
            holds(groups, options.hold)
        });
    Figure::alone((2 * most.unwrap_or(0)).into())
}

/// One action on the working port of the first end passes, and then drops, both directions.
const KNIFE: &str = "
    tc qdisc add dev eth0 clsact
    tc actions add action pass index 1
    tc filter add dev eth0 ingress matchall action gact index 1
    tc filter add dev eth0 egress matchall action gact index 1";

pub fn mass_cut(_: &Options) -> Figure {
    const GROUPS: u32 = 128;
    let ends = Ends::new();
    ends.0[0].sh(KNIFE);
    sh("mkfifo /run/knife");
    let tc = ends.0[0].spawn("exec tc -batch /run/knife");
    let mut knife = File::create("/run/knife").unwrap();
    run_process_first(tc.id(), 1);
    let mut set = |verdict| {
        let command = format!("actions replace action {verdict} index 1\n");
        knife.write_all(command.as_bytes()).unwrap();
    };
    set("pass");
    assert!(ends.start(GROUPS, FAST_US), "the sessions stay down");

    let source = Source::new(&ends, GROUPS);
    let cut = std::thread::scope(|scope| {
        let traffic = scope.spawn(|| source.run(ms(400)));
        sleep(ms(200));
        let cut = now();
        set("drop");
        assert!(traffic.join().unwrap(), "the data fell behind");
        cut
    });
    let moved = |group: &Group| {
        let at = group
            .active_since_ns
            .filter(|&at| group.active == "protection" && at > cut);
        at.unwrap_or_else(|| panic!("{} did not move at the cut", group.name))
    };
    let last = ends.groups().iter().map(moved).max().unwrap();

    let counts = || {
        (
            delivered(&ends, GROUPS),
            statistic(&ends.0[1], PORTS[0], "rx_packets"),
        )
    };
    let before = counts();
    source.run(DATA_GAP);
    assert_eq!(
        counts(),
        (before.0 + u64::from(GROUPS), before.1),
        "the data has not moved"
    );
    drop(ends);
    Figure::alone((last - cut) as f64 / MILLISECOND as f64)
}
