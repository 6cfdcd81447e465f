// SPDX-License-Identifier: GPL-2.0

//! The modules' timers on machines that are not like the lab's.

use lab::guest::*;
use testing::{guest, Target, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(cpus_that_never_run_cost_a_tick_next_to_nothing)
            .cpus(128)
            .boot_options("maxcpus=1")
            .not_on_debug()
            .target(Target::Long),
        guest(a_busy_real_time_task_holds_up_no_timer_under_threadirqs)
            .boot_options("threadirqs")
            .not_on_debug(),
    ]
}

/// The nanoseconds that a thread which only reads the clock loses to others during `span`.
fn time_lost(span: u64) -> u64 {
    let (start, mut lost) = (now(), 0);
    let mut last = start;
    while last < start + span {
        let gap = now() - last;
        (last, lost) = (last + gap, lost + if gap > us(5) { gap } else { 0 });
    }
    lost
}

fn cpus_that_never_run_cost_a_tick_next_to_nothing() {
    const LSPS: u64 = 200;
    assert_eq!(read("/sys/devices/system/cpu/possible"), "0-127");
    let labels = Vec::from_iter((0..LSPS).map(|number| (1000 + number).to_string()));
    let rig = Rig::new(&format!("lsps={}", labels.join(",")));
    (0..LSPS).for_each(|number| rig.port.send(&data(1000 + number as u32, 0, 100)));
    rig.report(70_000);
    let ticks = 10;
    let each = time_lost(ticks * us(3333)) / ticks / LSPS;
    // An instruction takes a nanosecond here, and reading every possible CPU would take over a thousand more.
    assert!((100..1200).contains(&each), "{each} ns for each LSP");
}

fn a_busy_real_time_task_holds_up_no_timer_under_threadirqs() {
    let rig = Rig::bare();
    let far = Ns::new("far");
    sh(format!("ip link set {WIRE} netns far up"));
    drop(rig);
    for (dev, prefix) in [(PORT, ""), (WIRE, "ip netns exec far")] {
        write(
            "/tmp/node.toml",
            format!(
                "[[group]]\nname = 'pw0'\npw_label_in = 101\npw_label_out = 101\n\
             working = {{ dev = '{dev}', label_in = 1001, label_out = 1001 }}"
            ),
        );
        sh(format!("{prefix} mwlb apply /tmp/node.toml"));
    }
    sleep(secs(3));
    let wire = far.socket(WIRE);
    std::thread::spawn(|| {
        run_first(10);
        time_lost(ms(50))
    })
    .join()
    .unwrap();
    sleep(ms(10));
    let times = Vec::from_iter(wire.drain().iter().map(|frame| frame.at));
    let longest = longest_gap(&times);
    assert!(
        times.len() > 15 && longest < ms(4),
        "{} checks, up to {longest} ns apart",
        times.len()
    );
    sh("mwlb status --check; mwlb down");
}
