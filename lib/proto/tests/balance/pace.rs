// SPDX-License-Identifier: GPL-2.0

//! What a balancer leaves out to save work, and that its decisions do not suffer.

use proto::balance::knobs::Knob;
use proto::balance::uapi::{Reason, State};
use proto::balance::Subject;
use proto::time::Nanos;

use crate::lsp::{lsp, Lsp};
use crate::rig::{ms, s, Rig};

/// So many small LSPs are read every 40 ms in a calm.
const MANY: usize = 400;

/// Two LSPs of 20 Mbit/s, and others that have only their checks.
fn rig(count: usize, spares_readings: bool) -> Rig {
    rig_with(&[], count, spares_readings)
}

fn rig_with(knobs: &[(Knob, &str)], count: usize, spares_readings: bool) -> Rig {
    let quiet = lsp(0.0).with(|lsp| lsp.interval = ms(100));
    let lsps = [lsp(20.0), lsp(20.0)]
        .into_iter()
        .chain(std::iter::repeat(quiet));
    let mut rig = Rig::with(knobs, lsps.take(count)).unrecorded();
    rig.link.spares_readings = spares_readings;
    rig.run(ms(100));
    rig
}

/// How often the LSPs are read during `work`.
fn readings(rig: &mut Rig, work: impl FnOnce(&mut Rig)) -> u64 {
    let before = rig.link.samples;
    work(rig);
    (rig.link.samples - before) / rig.link.lsps.len() as u64
}

#[test]
fn many_lsps_are_read_seldom_while_the_traffic_fits() {
    for (count, expected) in [(MANY, 23..=26), (30, 290..=300)] {
        let mut rig = rig(count, true);
        rig.rate(100);
        let read = readings(&mut rig, |rig| _ = rig.run(s(1)));
        assert!(expected.contains(&read), "{count} LSPs: {read}");
    }
}

#[test]
fn a_load_that_rises_in_a_calm_is_shed_as_soon_at_any_phase() {
    for phase in (0..40).step_by(7) {
        let [spared, full] = [true, false].map(|spares| {
            let mut rig = rig(MANY, spares);
            rig.rate(70).run(s(1) + ms(phase)).load(1, 60);
            let took = rig.until(ms(200), |rig| !rig.gated().is_empty());
            rig.run(ms(500));
            (took, rig.gated(), rig.lost())
        });
        assert!(spared.0 <= full.0 + ms(10), "{spared:?} and {full:?}");
        assert_eq!((spared.1, spared.2), (full.1, 0));
    }
}

#[test]
fn a_fall_is_decided_by_a_fresh_reading_and_then_watched_closely() {
    let mut rig = rig(MANY, true);
    rig.link.lsps[1].hold_off = ms(50);
    rig.run(ms(50));
    let before = rig.link.samples;
    rig.until(ms(60), |rig| rig.link.samples > before);
    assert_eq!(readings(&mut rig, |rig| _ = rig.rate(30)), 0);
    assert_eq!(rig.gated(), [1]);
    assert!(readings(&mut rig, |rig| _ = rig.run(ms(50))) >= 14);
    assert_eq!(rig.run(s(1)).state(1), (State::Shed, Reason::RateFell));
    assert_eq!((rig.gated(), rig.lost()), (vec![1], 0));
}

#[test]
fn a_backlog_in_another_band_ends_the_calm() {
    let mut rig = rig(MANY, true);
    rig.rate(100).run(ms(100)).link.frames_ahead = 3;
    assert!(readings(&mut rig, |rig| _ = rig.run(ms(100))) >= 29);
}

#[test]
fn an_observer_decides_on_a_new_reading() {
    let mut rig = rig_with(&[(Knob::ObserveOnly, "1")], MANY, true);
    let before = rig.link.samples;
    rig.until(ms(60), |rig| rig.link.samples > before);
    assert_eq!(readings(&mut rig, |rig| _ = rig.run(ms(2)).rate(100)), 1);
}

#[test]
fn stray_frames_in_a_calm_open_no_gate() {
    let mut rig = rig_with(&[(Knob::VerifyS, "0")], MANY, true);
    rig.rate(30).run(s(3));
    for _ in 0..10 {
        rig.link.lsps[1].sample.data_bytes += 100;
        rig.run(ms(40));
    }
    assert_eq!(rig.state(1), (State::Shed, Reason::RateFell));
}

#[test]
fn a_command_outdates_the_reading() {
    let mut rig = rig(MANY, true);
    let mut settings = rig.balancer.lsp(1).unwrap().settings();
    settings.committed_kbit = 90_000;
    rig.balancer.update(rig.now, 1, settings, &mut rig.link);
    assert_eq!(readings(&mut rig, |rig| _ = rig.rate(70)), 1);
    assert_eq!(rig.gated(), [1]);
}

/// An LSP's slot, and the state that it enters.
type Change = (usize, State);

/// Ticks for a minute in which no frame passes. Gives the count of ticks, and each change of state.
fn silence(rests: bool) -> (u32, Vec<(Nanos, Change)>) {
    let slow = |lsp: &mut Lsp| lsp.interval = ms(700);
    let mut rig = Rig::new([lsp(10.0), lsp(0.05).with(slow), lsp(0.0).with(slow)]).unrecorded();
    rig.run(s(2)).link.events.clear();
    let (end, mut ticks) = (rig.now + s(60), 0);
    while rig.now < end {
        let rest = rig.balancer.rests_until().filter(|_| rests);
        rig.now = rest.unwrap_or(rig.balancer.next_tick());
        rig.balancer.glance(rig.now, &mut rig.link);
        ticks += 1;
    }
    let changes = (rig.link.events.iter()).filter_map(|event| match event.subject {
        Subject::Lsp { slot, state, .. } => Some((event.at, (slot, state))),
        _ => None,
    });
    (ticks, changes.collect())
}

#[test]
fn a_silent_port_ticks_once_a_second_and_misses_no_change() {
    let ((few, resting), (many, ticking)) = (silence(true), silence(false));
    assert!(few < 80 && many >= 1200, "{few} and {many}");
    assert!(ticking.len() >= 3);
    assert_eq!(resting.len(), ticking.len(), "{resting:?} {ticking:?}");
    for (at, change) in ticking {
        let is_as_soon = |other: &(Nanos, _)| other.1 == change && other.0.abs_diff(at) <= ms(50);
        assert!(resting.iter().any(is_as_soon), "{change:?} in {resting:?}");
    }
}

#[test]
fn a_port_with_traffic_or_a_closed_gate_never_rests() {
    let mut rig = Rig::new([lsp(10.0)]).unrecorded();
    assert_eq!(rig.balancer.rests_until(), None);
    rig.balancer.shed(rig.now, 0, &mut rig.link).unwrap();
    for _ in 0..100 {
        rig.now = rig.balancer.next_tick();
        rig.balancer.glance(rig.now, &mut rig.link);
        assert_eq!(rig.balancer.rests_until(), None);
    }
}
