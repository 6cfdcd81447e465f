// SPDX-License-Identifier: GPL-2.0

//! Loss and delay (RFC 6374), and signal degrade.

use proto::endpoint::config::{Oam, Protocol};
use proto::endpoint::status::Defect::Degraded;
use proto::endpoint::status::Path::Working;
use proto::endpoint::status::PathCounter::*;
use proto::oam::probe::{self, Degrade, Loss, LossMeter, Moment};
use proto::time::{MICROSECOND, SECOND};
use proto::wire::probe::{code, format, Kind, Message};

use crate::pair::*;

fn at(seconds: u64, sent: u64, received: u64) -> Moment {
    Moment {
        time: seconds * SECOND,
        sent,
        received,
    }
}

#[test]
fn every_cell_of_the_responders_table() {
    let plain = probe::query(Kind::Both, 1, 0, at(10, 100, 0));
    let cells = [
        (code::IN_BAND, false, true, Some(code::SUCCESS)),
        (code::IN_BAND, true, true, Some(code::UNSUPPORTED_FORMAT)),
        (code::IN_BAND, false, false, Some(code::UNSUPPORTED_TLV)),
        (1, false, true, Some(code::UNSUPPORTED_CODE)),
        (code::NO_RESPONSE, false, true, None),
    ];
    for (code, counts_bytes, knows_tlvs, wanted) in cells {
        let query = Message {
            code,
            counts_bytes,
            ..plain
        };
        assert_eq!(
            probe::respond(&query, knows_tlvs, at(11, 7, 98)).map(|it| it.code),
            wanted
        );
    }
    let response = probe::respond(&plain, true, at(11, 7, 98)).unwrap();
    assert!(response.is_response && probe::is_of_session(&response, 1));
    assert_eq!(response.counts, [7, 0, 100, 98]);
    assert_eq!(response.stamps, [11 << 32, 0, 10 << 32, 11 << 32]);
}

#[test]
fn the_far_ends_own_time_and_clock_do_not_count_as_delay() {
    let response = Message {
        formats: [format::PTP, format::NTP, format::NTP],
        stamps: [5000 << 32 | 1 << 30, 0, 10 << 32, 5000 << 32],
        ..probe::query(Kind::Delay, 1, 0, at(10, 0, 0))
    };
    assert_eq!(probe::delay(&response, at(11, 0, 0)), Some(750 * MS));
    assert_eq!(probe::delay(&response, at(9, 0, 0)), None);
}

/// The frames lost each way at each response: its second, and what the ends have sent and received.
fn losses(wide: bool, responses: &[(u64, [u64; 4])]) -> Vec<Option<[u64; 2]>> {
    let mut meter = LossMeter::default();
    let take = |&(second, [sent, arrived, returned, received]): &(u64, [u64; 4])| {
        let query = probe::query(Kind::Loss, 1, 0, at(second, sent, 0));
        let response = probe::respond(&query, true, at(second, returned, arrived)).unwrap();
        let found = meter.take(&Message { wide, ..response }, at(100, 0, received));
        found.map(|both| both.map(|Loss { lost, .. }| lost))
    };
    responses.iter().map(take).collect()
}

#[test]
fn loss_is_what_the_counts_differ_by() {
    let (first, top) = ((1, [500, 400, 90, 80]), u64::from(u32::MAX));
    assert_eq!(
        losses(true, &[first, (2, [600, 497, 100, 89])]),
        [None, Some([3, 1])]
    );
    // A response that comes late, and a far end that has restarted.
    let late = [
        first,
        (3, [700, 600, 90, 80]),
        (2, [600, 500, 90, 80]),
        (4, [800, 699, 90, 80]),
    ];
    assert_eq!(
        losses(true, &late),
        [None, Some([0, 0]), None, Some([1, 0])]
    );
    let restart = [first, (2, [600, 5, 0, 80]), (3, [700, 103, 0, 80])];
    assert_eq!(losses(true, &restart), [None, None, Some([2, 0])]);
    // A frame that overtakes its query, and counts of 32 bits that wrap.
    let early = [first, (2, [600, 501, 90, 80]), (3, [700, 600, 90, 80])];
    assert_eq!(losses(true, &early), [None, Some([0, 0]), Some([0, 0])]);
    let wrap = [(1, [top, top - 1, 0, 0]), (2, [top + 10, 4, 0, 0])];
    assert_eq!(losses(false, &wrap), [None, Some([4, 0])]);
}

#[test]
fn three_bad_intervals_begin_degrade_and_ten_good_ones_end_it() {
    let after = |verdicts: &str| {
        let mut degrade = Degrade::default();
        verdicts.chars().for_each(|it| degrade.judge(it == 'x'));
        degrade.is_degraded()
    };
    for (verdicts, degraded) in [
        ("xx.xx", false),
        ("xxx", true),
        ("xxx.........x.........", true),
        ("xxx..........", false),
    ] {
        assert_eq!(after(verdicts), degraded, "{verdicts}");
    }
}

#[test]
fn a_group_measures_on_demand() {
    let mut pair = Pair::new();
    pair.ends[A].delay[0] = 2 * MS;
    for (a, z) in [((10, 0), (0, 10)), ((110, 45), (50, 103))] {
        (pair.ends[A].io.frames[0], pair.ends[Z].io.frames[0]) = (a, z);
        pair.act(A, |group, _, io| group.measure(Working, io))
            .unwrap();
        pair.run(5 * MS);
    }
    let counters = [
        MeasuredTxFrames,
        LostTxFrames,
        MeasuredRxFrames,
        LostRxFrames,
        TxQueries,
    ];
    assert_eq!(
        counters.map(|it| pair.ends[A].counter(Working, it)),
        [100, 7, 50, 5, 4]
    );
    assert_eq!(
        pair.ends[A].monitor(Working).delay(),
        Some(2100 * MICROSECOND)
    );
    pair.run(5 * SECOND);
    assert_eq!(pair.ends[A].counter(Working, TxQueries), 4);
}

#[test]
fn each_threshold_raises_signal_degrade_and_none_is_set_by_default() {
    for (loss_ppm, delay_us, degrades) in [
        (0, 0, false),
        (19_999, 0, true),
        (20_000, 0, false),
        (0, 199, true),
        (0, 200, false),
    ] {
        let watchful = on_both_paths(speaking(Oam::Bfd, Protocol::PscAps, 10_000), |path| {
            (
                path.measure_interval_ms,
                path.degrade_loss_ppm,
                path.degrade_delay_us,
            ) = (100, loss_ppm, delay_us);
        });
        let mut pair = Pair::start([watchful; 2]);
        for round in 0..30 {
            pair.ends[A].io.frames[0] = (0, 98 * round);
            pair.ends[Z].io.frames[0] = (100 * round, 0);
            pair.run(if round == 0 { 50 * MS } else { 100 * MS });
        }
        assert_eq!(
            pair.ends[A].health(Working).has(Degraded),
            degrades,
            "{loss_ppm} {delay_us}"
        );
        assert!(!pair.ends[A].health(Working).failed);
    }
}
