// SPDX-License-Identifier: GPL-2.0

//! Which kinds of OAM go with which protocols, and ends that differ in their OAM.

use proto::endpoint::config::{Config, Oam, Protocol};
use proto::endpoint::status::Alarm;
use proto::endpoint::status::Path::Working;
use proto::time::SECOND;

use crate::pair::*;

#[test]
fn y1711_and_y1720_go_only_with_each_other() {
    for (&oam, &protocol) in Oam::ALL
        .iter()
        .flat_map(|oam| Protocol::ALL.iter().map(move |it| (oam, it)))
    {
        let config = speaking(oam, protocol, 10_000);
        match config.validate() {
            Ok(()) => assert_eq!(oam == Oam::Y1711, protocol == Protocol::Y1720),
            Err(why) => {
                assert_ne!(oam == Oam::Y1711, protocol == Protocol::Y1720);
                assert!(why.to_string().contains("y1720"), "{why}");
            }
        }
        assert_eq!(
            Config {
                protection: None,
                ..config
            }
            .validate(),
            Ok(())
        );
    }
}

#[test]
fn settings_that_cannot_work_are_refused_with_the_reason() {
    let g8113 = speaking(Oam::G8113, Protocol::Aps, 10_000);
    let cases = [
        (
            speaking(Oam::G8113, Protocol::Aps, 50_000),
            "3.333 ms, 10 ms",
        ),
        (speaking(Oam::Y1711, Protocol::Y1720, 30_000), "10, 20, 50"),
        (
            Config {
                oam_channel: 0x8000,
                ..g8113
            },
            "0x8902",
        ),
        (
            on_both_paths(g8113, |it| it.measure_interval_ms = 99),
            "at least 100 ms",
        ),
        (
            on_both_paths(g8113, |it| it.degrade_delay_us = 1),
            "needs a measure_interval",
        ),
        (
            on_both_paths(config(), |it| {
                (it.measure_interval_ms, it.degrade_loss_ppm) = (100, 1)
            }),
            "psc-aps and aps",
        ),
    ];
    for (config, reason) in cases {
        let why = config.validate().unwrap_err().to_string();
        assert!(why.contains(reason), "{why}");
    }
}

#[test]
fn ends_with_other_checks_raise_the_alarm_and_keep_to_one_path() {
    let g8113 = speaking(Oam::G8113, Protocol::Psc, 10_000);
    let kinds = [
        config(),
        speaking(Oam::Y1711, Protocol::Y1720, 10_000),
        g8113,
        Config {
            oam_channel: 0x7ffa,
            ..g8113
        },
        Config {
            oam_level: 4,
            ..g8113
        },
        speaking(Oam::G8113, Protocol::Psc, 100_000),
    ]
    .map(|it| Config {
        pass_faults: true,
        ..it
    });
    for (index, &one) in kinds.iter().enumerate() {
        for &other in &kinds[..index] {
            let mut pair = Pair::start([one, other]);
            pair.run(10 * SECOND);
            for end in &pair.ends {
                let (alarms, selector) = (end.alarms(), end.group.selector());
                assert!(alarms.contains(&Alarm::OamMismatch), "{one:?} {other:?}");
                assert!(!alarms.contains(&Alarm::WorkingLost));
                assert_eq!((selector.selected, selector.blocked), (Working, [false; 2]));
                assert!(selector.carrier);
            }
            pair.configure(Z, &one);
            pair.run(40 * SECOND);
            assert_eq!(
                pair.ends.each_ref().map(End::alarms),
                [[]; 2],
                "{one:?} {other:?}"
            );
            assert_eq!(pair.selected(), [Working; 2]);
        }
    }
}
