// SPDX-License-Identifier: GPL-2.0

//! Available and unavailable time.

use proto::oam::availability::Availability;
use proto::time::SECOND;

/// The seconds of each kind and the short breaks, after spans that are sound and not in turn.
fn account(spans: &[u64]) -> (u64, u64, u32) {
    let (mut account, mut now) = (Availability::default(), 50 * SECOND);
    account.set(true, 0);
    let mut last = account.read(now);
    for (index, span) in spans.iter().enumerate() {
        account.set(index % 2 == 1, now);
        for _ in 0..*span {
            now += SECOND;
            let read = account.read(now);
            assert!(read.available >= last.available && read.unavailable >= last.unavailable);
            last = read;
        }
    }
    (
        last.available / SECOND,
        last.unavailable / SECOND,
        last.short_breaks,
    )
}

#[test]
fn ten_seconds_decide_and_count_from_their_beginning() {
    assert_eq!(account(&[]), (0, 0, 0));
    assert_eq!(account(&[5]), (5, 0, 0));
    assert_eq!(account(&[5, 9]), (5, 0, 0));
    assert_eq!(account(&[5, 9, 1]), (15, 0, 1));
    assert_eq!(account(&[5, 10]), (5, 10, 0));
    assert_eq!(account(&[5, 10, 9]), (5, 10, 0));
    assert_eq!(account(&[5, 10, 9, 1]), (5, 20, 0));
    assert_eq!(account(&[5, 10, 9, 1, 10]), (15, 20, 0));
    assert_eq!(account(&[5, 10, 10, 2, 1]), (18, 10, 1));
}
