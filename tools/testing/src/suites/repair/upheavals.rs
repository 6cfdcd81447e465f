// SPDX-License-Identifier: GPL-2.0

//! Everything that can be pulled away from under a node, and any frame, while it holds frames.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fastrand::Rng;
use lab::guest::*;
use proto::wire::repair::{self, Address, After, Ask, Grant, Junction, Marker, Signal};
use testing::{guest, Test};

use super::rig::{self, data, label, to, Triangle, LABELS, MERGE_LABEL, PATIENCE};

pub fn tests() -> Vec<Test> {
    vec![
        guest(any_frame_leaves_the_nodes_at_rest).limit_s(3600),
        guest(each_upheaval_while_frames_are_held).limit_s(3600),
        guest(each_upheaval_on_parallel_cpus).parallel(),
    ]
}

const KEYS: &str = "repair = 'one-to-one'\nbackpressure = true";
/// Checks that even a busy host keeps up with.
const SLOW: &str = "/^interval/d; s/^peer.*/&\\ninterval = '250ms'/";

/// A frame of repair for a port of `b`, or a frame of data, which is now and then damaged.
fn any_frame(rng: &mut Rng, dev: &str) -> Vec<u8> {
    let top = rng.choice([LABELS[1], LABELS[2], MERGE_LABEL]).unwrap();
    let at = Address {
        junction: rng.choice(Junction::ALL).unwrap(),
        position: rng.u8(..2),
    };
    let markers = [
        Marker::Begin(at, After::Break),
        Marker::Begin(at, After::End),
        Marker::End(at),
        Marker::Break,
        Marker::Fault,
    ];
    let grant = Grant {
        bytes: rng.u32(..300),
        frames: rng.u32(..4),
    };
    let ask = rng
        .choice([Ask::NotReady(grant), Ask::Ready, Ask::Leave, Ask::Return])
        .unwrap();
    let mut frame = match rng.u8(..8) {
        0 => to(dev, &[&label(top), &rng.choice(markers).unwrap().emit()]),
        1 => to(
            dev,
            &[
                &repair::section_prefix(repair::CHANNEL),
                &Signal { label: top, ask }.emit(),
            ],
        ),
        _ => data(dev, top, 0),
    };
    match rng.u8(..8) {
        0 => frame.truncate(rng.usize(14..40)),
        1 => frame[rng.usize(14..40)] = rng.u8(..),
        _ => {}
    }
    frame
}

/// Sends such frames from both sides at once, until `work` is done.
fn under_fire(rig: &Triangle, seed: u64, work: impl FnOnce()) {
    let stop = &AtomicBool::new(false);
    let fire = |socket: Socket, dev: &'static str| {
        move || {
            let mut rng = Rng::with_seed(seed);
            while !stop.load(Relaxed) {
                // Its device may have gone.
                (0..8).for_each(|_| _ = socket.try_send(&any_frame(&mut rng, dev)));
                sleep(ms(if on_debug_kernel() { 50 } else { 5 }));
            }
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(fire(rig.a.enter(|| Socket::sender("ab")), "ba"));
        scope.spawn(fire(rig.x.enter(|| Socket::sender("xb")), "bx"));
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        stop.store(true, Relaxed);
        result.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    });
}

fn assert_recovers(rig: &Triangle) {
    let holds_nothing = |node: &&Ns| rig::repair(node).held_frames == 0;
    wait_until("the buffers to empty", PATIENCE, || {
        [&rig.a, &rig.b, &rig.x].iter().all(holds_nothing)
    });
    wait_until("frames to pass", PATIENCE, || {
        rig.pass(5, ms(1)) == [0, 1, 2, 3, 4]
    });
}

fn any_frame_leaves_the_nodes_at_rest() {
    let rig = Triangle::new(KEYS, SLOW);
    under_fire(&rig, 1, || sleep(secs(3)));
    let state = rig::repair(&rig.b);
    assert!(state
        .ports
        .iter()
        .any(|port| port.counters["rx_bad_drops"] > 0));
    assert!(state.lsps.iter().any(|lsp| lsp.counters["repairs"] > 0));
    rig.await_rest();
    assert_recovers(&rig);
}

const UPHEAVALS: [&str; 7] = [
    "rmmod mpls_repair",
    "ip netns exec b mwlb down",
    "ip -n b link delete lan",
    "ip -n b link delete ba",
    "ip -n b link set lan down",
    "ip netns add away; ip -n b link set bx netns away; ip netns delete away",
    "ip netns delete b",
];

fn each_upheaval_while_frames_are_held() {
    let rig = Triangle::new(KEYS, &format!("s/^wait = .*/wait = '1s'/; {SLOW}"));
    for (seed, upheaval) in (0..).zip(UPHEAVALS) {
        println!("{upheaval}");
        under_fire(&rig, seed, || {
            wait_until("frames to be held", PATIENCE, || {
                rig::repair(&rig.b).held_frames > 0
            });
            sh(upheaval);
        });
        // A new start spares the wait for the requests that were forged.
        sh("! [ -d /sys/module/mpls_repair ] || rmmod mpls_repair");
        rig.mend();
        assert_recovers(&rig);
    }
}

fn each_upheaval_on_parallel_cpus() {
    each_upheaval_while_frames_are_held();
}
