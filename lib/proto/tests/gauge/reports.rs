// SPDX-License-Identifier: GPL-2.0

//! The rule by which reports, polls and measurement combine.

use proto::balance::knobs::Knob;
use proto::balance::uapi::{EventKind, Radio, Reason, Source};
use proto::balance::Report;
use proto::time::{NEVER, SECOND};

use crate::hop::{ms, Hop};

const NOMINAL: u32 = 10_000;

fn clear(load: u32) -> Hop {
    let mut hop = Hop::new(NOMINAL, load, 1);
    hop.run(ms(1000));
    hop
}

/// The radio says this, and says that it will repeat it in a minute.
fn report(hop: &mut Hop, rate_kbit: u32) {
    let report = Report {
        source: Source::EthBn,
        rate_kbit,
        nominal_kbit: NOMINAL,
        period: 60 * SECOND,
    };
    hop.balancer.report(hop.now, report, &mut hop.log);
}

fn poll(hop: &mut Hop, kbit: u32) {
    (hop.balancer).polled(hop.now, Some((kbit, hop.now + 3 * SECOND)), &mut hop.log);
}

fn belief(hop: &Hop) -> (u32, Source) {
    (hop.believed(), hop.balancer.figures().belief.source)
}

fn doubts(hop: &Hop) -> bool {
    hop.balancer.measurement().doubts_reports
}

#[test]
fn a_prompt_report_is_followed_at_once() {
    let mut hop = clear(8000);
    for kbit in [5000, 3000, NOMINAL] {
        hop.rate_kbit = kbit;
        report(&mut hop, kbit);
        assert_eq!(belief(&hop), (kbit, Source::EthBn));
        hop.run(ms(5000));
        assert!(hop.error() < 1.0 && !doubts(&hop));
    }
}

#[test]
fn the_late_report_of_a_fade_that_has_ended_changes_nothing() {
    let mut hop = clear(8000);
    hop.rate_kbit = 5000;
    hop.run(ms(3000));
    hop.rate_kbit = NOMINAL;
    hop.run(ms(57_000));
    report(&mut hop, 5000);
    hop.run(ms(100));
    assert_eq!(belief(&hop), (NOMINAL, Source::Measured));
    assert!(doubts(&hop) && hop.balancer.measurement().reported_kbit == Some(5000));

    // Trust returns once the two have agreed for longer than a report can be late.
    report(&mut hop, NOMINAL);
    hop.run(ms(129_000));
    assert!(doubts(&hop));
    hop.run(ms(2000));
    let told = [
        Reason::FarEndHeard,
        Reason::ReportsDoubted,
        Reason::ReportsTrusted,
    ];
    assert_eq!(hop.reasons(EventKind::Measure), told);
    report(&mut hop, 7000);
    assert_eq!(belief(&hop), (7000, Source::EthBn));
}

#[test]
fn a_radio_that_carries_less_or_more_than_it_says_is_corrected() {
    for said in [7000, 3000] {
        let mut hop = clear(8000);
        hop.rate_kbit = 5000;
        report(&mut hop, said);
        hop.run(ms(2000));
        assert!(hop.error() < 3.0 && doubts(&hop), "{}", hop.believed());

        // Without the far end, the reports are all that there is.
        hop.witness = None;
        hop.run(ms(1500));
        assert_eq!((belief(&hop), doubts(&hop)), ((said, Source::EthBn), false));
    }
}

#[test]
fn the_usable_share_is_not_taken_off_a_measured_rate_again() {
    let mut hop = clear(7000);
    let mut config = *hop.balancer.config();
    config.set(Knob::UsablePercent, 80).unwrap();
    hop.balancer.configure(hop.now, config, &mut hop.log);
    hop.rate_kbit = 4000;
    hop.run(ms(3000));
    assert!(hop.balancer.shaping().unwrap().rate_kbit.abs_diff(3980) < 40);
}

#[test]
fn a_rate_by_hand_outranks_a_measured_one() {
    let mut hop = clear(8000);
    hop.balancer
        .set_rate(hop.now, Some((3000, NEVER)), &mut hop.log);
    hop.run(ms(3000));
    assert_eq!(belief(&hop), (3000, Source::Manual));

    // A fade that came and went meanwhile is not remembered.
    hop.rate_kbit = 2000;
    hop.run(ms(1000));
    hop.rate_kbit = NOMINAL;
    hop.run(ms(1000));
    hop.balancer.set_rate(hop.now, None, &mut hop.log);
    assert_eq!(belief(&hop), (NOMINAL, Source::Measured));
}

#[test]
fn a_new_filter_for_reports_leaves_the_ports_own_rate_as_the_nominal_one() {
    let mut hop = clear(8000);
    hop.balancer.suggest_nominal(NOMINAL);
    let mut config = *hop.balancer.config();
    config.set(Knob::NominalKbit, 0).unwrap();
    config.set(Knob::BnLevel, 3).unwrap();
    hop.balancer.configure(hop.now, config, &mut hop.log);
    assert_eq!(belief(&hop), (NOMINAL, Source::Measured));
}

#[test]
fn the_lower_of_a_poll_and_a_report_counts_while_it_is_fresh() {
    let mut hop = Hop::new(NOMINAL, 0, 1);
    hop.witness = None;
    poll(&mut hop, 6000);
    assert_eq!(belief(&hop), (6000, Source::Polled));
    hop.run(ms(3100));
    assert_eq!(
        (hop.balancer.figures().belief.radio, hop.believed()),
        (Radio::Silent, NOMINAL)
    );

    report(&mut hop, 8000);
    poll(&mut hop, 9000);
    assert_eq!(belief(&hop), (8000, Source::EthBn));
    poll(&mut hop, 6000);
    assert_eq!(belief(&hop), (6000, Source::Polled));
    hop.run(ms(3100));
    assert_eq!(belief(&hop), (8000, Source::EthBn));
}
