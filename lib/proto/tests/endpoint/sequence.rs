// SPDX-License-Identifier: GPL-2.0

use proto::endpoint::sequence::Verdict::{InOrder, OutOfOrder, Restarted};
use proto::endpoint::sequence::{Checker, Numbering};

use crate::pair::MS;

#[test]
fn numbers_wrap_past_zero_and_stay_in_order() {
    let (numbering, checker) = (Numbering::default(), Checker::default());
    for expected in (1..=u16::MAX).cycle().take(140_000) {
        assert_eq!(numbering.next(), expected);
        assert_eq!(checker.check(expected, 0, || 0), InOrder);
    }
}

#[test]
fn gaps_and_unnumbered_frames_pass_but_late_frames_do_not() {
    let checker = Checker::default();
    let verdicts = [65_000, 0, 20, 20, 65_535, 21].map(|number| checker.check(number, 0, || 0));
    assert_eq!(
        verdicts,
        [InOrder, InOrder, InOrder, OutOfOrder, OutOfOrder, InOrder]
    );
}

#[test]
fn a_lasting_run_of_late_frames_is_a_restart() {
    let checker = Checker::default();
    checker.check(9000, 0, || 0);
    for number in 1..=150 {
        assert_eq!(
            checker.check(number, 0, || u64::from(number) * MS),
            OutOfOrder
        );
    }
    assert_eq!(checker.check(151, 0, || 151 * MS), Restarted);
    assert_eq!(checker.check(152, 0, || 152 * MS), InOrder);
}

#[test]
fn doubt_lasts_for_one_frame() {
    let checker = Checker::default();
    checker.check(9000, 0, || 0);
    checker.doubt();
    assert_eq!(
        [5, 4].map(|number| checker.check(number, 0, || 0)),
        [Restarted, OutOfOrder]
    );
}

#[test]
fn a_frame_that_another_cpu_has_overtaken_is_not_late() {
    let checker = Checker::default();
    let arrivals = [(3, 1), (1, 0), (2, 0), (2, 1), (5, 0), (4, 1), (4, 0)];
    let verdicts = arrivals.map(|(number, cpu)| checker.check(number, cpu, || 0));
    assert_eq!(
        verdicts,
        [InOrder, InOrder, InOrder, OutOfOrder, InOrder, InOrder, OutOfOrder]
    );
}
