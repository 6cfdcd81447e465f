// SPDX-License-Identifier: GPL-2.0

//! Y.1711: the entry and the exit of each defect, FDI and BDI, and the alarm.

use proto::endpoint::config::{Config, Mode, Oam, PathConfig, Protocol};
use proto::endpoint::io::Envelope;
use proto::endpoint::monitor::ALARM_DELAY;
use proto::endpoint::status::Defect::{self, *};
use proto::endpoint::status::Path::{Protection, Working};
use proto::endpoint::status::{Alarm, PathCounter};
use proto::oam::y1711::Trail;
use proto::time::{Nanos, SECOND};
use proto::wire::y1711::{defect, Function, Indication, Packet, Rate, Ttsi};

use crate::pair::*;

const INTERVAL: Nanos = 10 * MS;

fn ttsi(node: u32) -> Option<Ttsi> {
    Some(Ttsi { lsr: node, lsp: 7 })
}

fn check(node: u32, interval_us: u32) -> Packet {
    let function = Function::Check(Rate::of(interval_us).unwrap());
    Packet {
        function,
        ttsi: ttsi(node),
    }
}

fn forward(defect: u16) -> Packet {
    let function = Function::Forward(Indication {
        defect,
        location: 64496,
    });
    Packet {
        function,
        ttsi: None,
    }
}

/// A sink that expects the node 1.
struct Sink {
    trail: Trail,
    now: Nanos,
    defects: u32,
    complaints: Vec<(Nanos, Indication)>,
}

impl Sink {
    fn new() -> Self {
        let config = PathConfig {
            remote_ttsi: ttsi(1),
            ..PathConfig::default()
        };
        let trail = Trail::new(&config, 0);
        let mut sink = Self {
            trail,
            now: 0,
            defects: 0,
            complaints: Vec::new(),
        };
        sink.run(3, 0);
        sink
    }

    /// Three intervals, over which so many expected checks and so many others are spread.
    fn window(&mut self, expected: u64, others: u64) {
        let times = |count: u64| Vec::from_iter((0..count).map(|nth| 30 * nth / count));
        for ms in 0..30 {
            for (node, count) in [(1, expected), (9, others)] {
                if times(count).contains(&ms) {
                    self.trail.receive(&check(node, 10_000), self.now);
                }
            }
            self.trail.expire(self.now);
            self.defects = self.trail.assess(false, self.now).0;
            while let Some(packet) = self.trail.transmit(self.now) {
                if let Function::Backward(said) = packet.function {
                    self.complaints.push((self.now, said));
                }
            }
            self.now += MS;
        }
    }

    /// Long enough for all that was before to be out of sight, and for an excess to count.
    fn run(&mut self, expected: u64, others: u64) {
        (0..40).for_each(|_| self.window(expected, others));
    }
}

#[test]
fn every_cell_of_the_sinks_table() {
    // The checks in three intervals that lead to each state, and its code in a BDI.
    let states = [
        (None, (3, 0), None),
        (Some(LossOfContinuity), (0, 0), Some(defect::LOSS)),
        (Some(Mismatch), (0, 3), Some(defect::MISMATCH)),
        (Some(Mismerge), (3, 3), Some(defect::MISMERGE)),
        (Some(Excess), (6, 0), Some(defect::EXCESS)),
    ];
    let others = [
        (2, 0, 0),
        (4, 0, 0),
        (5, 0, 4),
        (6, 3, 3),
        (3, 1, 3),
        (0, 1, 2),
    ];
    let columns = (0..states.len()).map(|to| (states[to].1 .0, states[to].1 .1, to));
    for (from, (first, second), _) in states {
        for (expected, strange, to) in columns.clone().chain(others) {
            let (mut sink, (wanted, _, code)) = (Sink::new(), states[to]);
            sink.run(first, second);
            assert_eq!(sink.defects, from.map_or(0, Defect::bit));
            sink.run(expected, strange);
            let cell = format!("{from:?} with {expected} and {strange}");
            assert_eq!(sink.defects, wanted.map_or(0, Defect::bit), "{cell}");
            sink.complaints.clear();
            (0..34).for_each(|_| sink.window(expected, strange));
            assert_eq!(sink.complaints.last().map(|it| it.1.defect), code, "{cell}");
        }
    }
}

#[test]
fn one_check_does_not_end_a_loss() {
    let mut sink = Sink::new();
    sink.run(0, 0);
    for _ in 0..5 {
        sink.window(1, 0);
        assert_eq!(sink.defects, LossOfContinuity.bit());
        sink.window(0, 0);
    }
}

#[test]
fn a_queue_that_drains_is_no_excess() {
    let mut sink = Sink::new();
    // Twice the rate for 0.9 s is a delay that falls by as much.
    for expected in [[6; 30], [3; 30], [6; 30]].concat() {
        sink.window(expected, 0);
        assert_eq!(sink.defects, 0);
    }
}

#[test]
fn a_slow_stranger_does_not_make_the_defect_flap() {
    let mut sink = Sink::new();
    sink.trail.receive(&check(9, 1_000_000), sink.now);
    for _ in 0..99 {
        sink.window(3, 0);
        assert_eq!(sink.defects, Mismerge.bit());
    }
    sink.run(3, 0);
    assert_eq!(sink.defects, 0);
}

#[test]
fn fdi_is_mirrored_and_stands_for_three_seconds() {
    for (code, own, defects) in [
        (defect::SERVER, 0, Ais.bit() | LossOfContinuity.bit()),
        (defect::LOSS, 0, Ais.bit() | LossOfContinuity.bit()),
        (defect::UNKNOWN, 3, Unknown.bit()),
    ] {
        let mut sink = Sink::new();
        sink.trail.receive(&forward(code), sink.now);
        (0..99).for_each(|_| sink.window(own, 0));
        assert_eq!(sink.defects, defects);
        // The fourth goes a little before its second is over.
        let said = Indication {
            defect: code,
            location: 64496,
        };
        assert_eq!(
            Vec::from_iter(sink.complaints.iter().map(|it| it.1)),
            [said; 4]
        );
        sink.run(3, 0);
        assert_eq!(sink.defects, 0);
    }
}

fn ends(interval_us: u32) -> [Config; 2] {
    [(1, 2), (2, 1)].map(|(own, other)| {
        on_both_paths(speaking(Oam::Y1711, Protocol::Y1720, interval_us), |path| {
            (path.local_ttsi, path.remote_ttsi) = (ttsi(own), ttsi(other));
        })
    })
}

#[test]
fn each_rate_is_kept_and_is_timed_by_the_sink() {
    for interval_us in Rate::INTERVALS_US {
        let interval = Nanos::from(interval_us) * 1000;
        // The other direction has a rate of its own.
        let mut pair = Pair::start([ends(interval_us)[A], ends(100_000)[Z]]);
        pair.run(6 * SECOND);
        assert_eq!(pair.ends.each_ref().map(|it| it.defects(Working)), [[]; 2]);
        let before = pair.ends[Z].counter(Working, PathCounter::RxCc);
        pair.run(20 * interval);
        assert_eq!(
            pair.ends[Z].counter(Working, PathCounter::RxCc) - before,
            20
        );
        pair.ends[A].cut[0] = true;
        let took = pair.time(4 * interval, |pair| pair.ends[Z].health(Working).failed);
        assert!(
            (2 * interval - MS..=3 * interval + MS).contains(&took),
            "{interval_us}: {took}"
        );
    }
}

#[test]
fn a_change_of_rate_raises_no_defect() {
    let mut pair = Pair::with(ends(10_000));
    for interval_us in [1_000_000, 10_000, 50_000, 20_000] {
        pair.configure(A, &ends(interval_us)[A]);
        pair.run(4 * SECOND);
    }
    assert_eq!(pair.ends[Z].counter(Working, PathCounter::Downs), 0);
}

#[test]
fn bdi_moves_the_sender_of_a_direction_that_has_failed() {
    let mut pair = Pair::with(ends(10_000));
    pair.ends[A].cut[0] = true;
    let took = pair.time(SECOND, |pair| pair.selected() == [Protection; 2]);
    assert!(took <= 3 * INTERVAL + MS, "{took}");
    pair.run(MS);
    assert_eq!(pair.ends[A].defects(Working), [RemoteDown]);
    pair.run(5 * SECOND + 500 * MS);
    assert_eq!(pair.ends[Z].counter(Working, PathCounter::TxBdi), 6);
    assert_eq!(pair.ends[A].alarms(), []);
    assert_eq!(pair.ends[Z].alarms(), [Alarm::WorkingLost]);

    pair.ends[A].cut[0] = false;
    let took = pair.time(SECOND, |pair| !pair.ends[Z].health(Working).failed);
    assert!(took <= 2 * INTERVAL + MS, "{took}");
    let took = pair.time(3 * SECOND, |pair| !pair.ends[A].health(Working).failed);
    assert!(took > 2 * SECOND, "{took}");
    pair.time(11 * SECOND, |pair| pair.selected() == [Working; 2]);
}

#[test]
fn in_unidirectional_switching_bdi_moves_nothing() {
    let mut pair = Pair::with(ends(10_000).map(|it| Config {
        mode: Mode::Unidirectional,
        ..it
    }));
    pair.ends[A].cut[0] = true;
    pair.run(SECOND);
    assert_eq!(pair.selected(), [Working, Protection]);
}

#[test]
fn fdi_or_a_port_that_is_down_keeps_a_loss_from_being_an_alarm() {
    let mut pair = Pair::with(ends(10_000));
    pair.cut(Working, true);
    pair.ends[A].io.port_down[0] = true;
    for _ in 0..5 {
        pair.deliver(Z, Working, Envelope::Alert, &forward(defect::SERVER).emit());
        pair.run(SECOND);
        assert_eq!(pair.ends.each_ref().map(End::alarms), [[]; 2]);
    }
    let took = pair.time(9 * SECOND, |pair| {
        pair.ends[Z].alarms() == [Alarm::WorkingLost]
    });
    assert_eq!(took, 2 * SECOND + ALARM_DELAY);
}

#[test]
fn a_wrong_ttsi_blocks_the_data_and_a_wrong_parity_is_only_counted() {
    let mut pair = Pair::with(ends(10_000));
    let mut damaged = check(1, 10_000).emit();
    damaged[43] ^= 1;
    pair.deliver(Z, Working, Envelope::Alert, &damaged);
    assert_eq!(
        pair.ends[Z].counter(Working, PathCounter::RxParityErrors),
        1
    );
    assert_eq!(pair.ends[Z].defects(Working), []);

    let mut crossed = ends(10_000)[A];
    crossed.working.local_ttsi = ttsi(9);
    pair.configure(A, &crossed);
    pair.run(SECOND);
    assert_eq!(pair.ends[Z].defects(Working), [Mismatch]);
    assert_eq!(pair.ends[Z].group.selector().blocked, [true, false]);
    assert_eq!(pair.selected(), [Protection; 2]);
}
