// SPDX-License-Identifier: GPL-2.0

//! Several CPUs that send to one port, whose qdisc tree has one lock.

use std::sync::Barrier;

use lab::guest::{ms, now, sleep, Socket};
use nix::sched::{sched_setaffinity, CpuSet};
use nix::unistd::Pid;

use crate::figure::Figure;
use crate::meter::statistic;
use crate::options::Options;
use crate::switch::{Kind, Switch, NOMINAL_KBIT};

pub const CPUS: usize = 4;
const LSPS: u16 = 64;
/// Shared among the CPUs. It lasts for many of the turns that a guest's CPUs take.
const FRAMES: usize = 160_000;

/// The time for each frame while so many CPUs send, with the work of making the frames.
fn pace(rig: &Switch, cpus: usize) -> f64 {
    let (frames, ready) = (rig.frames(), Barrier::new(cpus));
    let send = |cpu| {
        let mut own = CpuSet::new();
        own.set(cpu).unwrap();
        sched_setaffinity(Pid::from_raw(0), &own).expect("a machine with four CPUs");
        let socket = rig.source.enter(|| Socket::sender("eth0"));
        ready.wait();
        let (start, share) = (now(), frames.iter().cycle().take(FRAMES / cpus));
        share.for_each(|frame| socket.send(frame));
        (start, now())
    };
    let sent = || statistic(&rig.switch, "out", "tx_packets");
    let before = sent();
    let spans = std::thread::scope(|scope| {
        let senders = Vec::from_iter((0..cpus).map(|cpu| scope.spawn(move || send(cpu))));
        Vec::from_iter(senders.into_iter().map(|sender| sender.join().unwrap()))
    });
    sleep(ms(200));
    assert_eq!(sent() - before, FRAMES as u64, "frames were lost");
    let whole = spans
        .into_iter()
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    whole.map_or(0.0, |(start, end)| (end - start) as f64 / FRAMES as f64)
}

/// Four senders beside one. The balancer must count the same bytes for both.
pub fn frame(_: &Options) -> Figure {
    let rig = Switch::new(Kind::Lsp, LSPS);
    rig.balance(NOMINAL_KBIT);
    let counted = || rig.state().lsps.iter().map(|lsp| lsp.bytes).sum::<u64>();
    let [(alone, of_one), (together, of_all)] = [1, CPUS].map(|cpus| {
        let before = counted();
        (pace(&rig, cpus), counted() - before)
    });
    assert!(
        of_one > 0 && of_all == of_one,
        "{of_all} bytes, and not {of_one}"
    );
    Figure::beside(together, alone)
}

/// What the tree adds to a frame, nearly all of it under the tree's lock.
pub fn under_the_lock(options: &Options) -> Figure {
    let rig = Switch::new(Kind::Lsp, LSPS);
    let with_the_tree = rig.cost("with the tree", options);
    rig.switch.sh("tc qdisc delete dev out root");
    Figure::alone(with_the_tree - rig.cost("with no qdisc", options))
}
