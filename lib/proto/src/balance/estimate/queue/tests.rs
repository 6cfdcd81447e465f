// SPDX-License-Identifier: GPL-2.0

//! Each verdict, on a link that is shaped to 99.5 Mbit/s and whose queue holds 100 ms.

use super::*;

const SHAPED_KBIT: u64 = 99_500;
const TICK: Duration = Duration::from_millis(1);

struct Link {
    watch: QueueWatch,
    queue: SimulatedQueue,
    budget: Budget,
    now: Instant,
}

impl Link {
    fn new() -> Self {
        let mut link = Self {
            watch: QueueWatch::default(),
            queue: SimulatedQueue::default(),
            budget: Budget::new(&Config::DEFAULT, 100_000),
            now: Instant::default(),
        };
        link.offer(0, 1);
        link
    }

    /// Offers `kbit` for `ms`, of which the counters see only `counted_kbit`.
    fn offer_counted(&mut self, kbit: u64, counted_kbit: u64, ms: u64) -> Verdict {
        for _ in 0..ms {
            self.now = self.now + TICK;
            let reading = |kbit| Reading {
                now: self.now,
                span: TICK,
                offered_bytes: Rate::from_kbit(kbit).bytes_in(TICK),
                ..Reading::default()
            };
            let queue = self.queue.pass(&reading(kbit), &self.budget);
            (self.watch).update(Some(queue), 0, &reading(counted_kbit), &self.budget);
        }
        Verdict {
            // It is a measurement, and the tests compare the judgements.
            offered: Rate::ZERO,
            ..self.verdict()
        }
    }

    fn verdict(&self) -> Verdict {
        self.watch.verdict(self.now, &Config::DEFAULT, &self.budget)
    }

    fn offer(&mut self, kbit: u64, ms: u64) -> Verdict {
        self.offer_counted(kbit, kbit, ms)
    }

    /// Takes a reading of the queue that is given, and not simulated.
    fn read(&mut self, queue: Option<Queue>) -> Verdict {
        self.watch
            .update(queue, 0, &Reading::default(), &self.budget);
        self.offer(0, 0)
    }
}

#[test]
fn a_load_that_fits_gives_no_verdict() {
    assert_eq!(Link::new().offer(SHAPED_KBIT, 2000), Verdict::default());
}

#[test]
fn it_keeps_growing_after_six_increases_in_a_row() {
    let mut link = Link::new();
    assert!(!link.offer(110_000, 5).keeps_growing);
    assert!(!link.offer(SHAPED_KBIT, 1).keeps_growing);
    assert!(!link.offer(110_000, 5).keeps_growing);
    assert!(link.offer(110_000, 1).keeps_growing);
}

#[test]
fn a_full_queue_that_drops_still_counts_as_growing() {
    let mut link = Link::new();
    link.offer(2 * SHAPED_KBIT, 200);
    link.watch.start_afresh();
    let verdict = link.offer(2 * SHAPED_KBIT, 20);
    assert!(verdict.keeps_growing && verdict.over_threshold && verdict.overflowing);
}

#[test]
fn it_is_over_the_threshold_with_10_ms_of_backlog() {
    let mut link = Link::new();
    assert!(!link.offer(2 * SHAPED_KBIT, 9).over_threshold);
    assert!(link.offer(2 * SHAPED_KBIT, 2).over_threshold);
}

#[test]
fn it_overflows_at_three_quarters_of_its_limit() {
    let mut link = Link::new();
    assert!(!link.offer(2 * SHAPED_KBIT, 74).overflowing);
    assert!(link.offer(2 * SHAPED_KBIT, 2).overflowing);
}

#[test]
fn a_burst_too_short_to_measure_is_no_overflow() {
    let mut link = Link::new();
    assert!(!link.offer(20 * SHAPED_KBIT, 18).overflowing);
    assert_eq!(link.watch.uncounted_load(&link.budget), None);
    assert!(link.offer(20 * SHAPED_KBIT, 1).overflowing);
}

#[test]
fn an_excused_backlog_is_held_against_nobody() {
    let mut link = Link::new();
    link.offer(2 * SHAPED_KBIT, 90);
    link.watch.excuse_backlog();
    let standing = Verdict {
        stands: true,
        ..Verdict::default()
    };
    for _ in 0..100 {
        assert_eq!(link.offer(95_000, 10), standing);
    }
}

#[test]
fn what_is_offered_is_known_within_two_blocks() {
    let mut link = Link::new();
    for kbit in [160_000, 40_000] {
        link.offer(kbit, 200);
        assert_eq!(link.verdict().offered, Rate::from_kbit(kbit));
    }
}

#[test]
fn load_over_the_rate_is_sustained_and_then_unyielding() {
    let mut link = Link::new();
    // The queue has not stood throughout the first block, so that one does not count.
    let pressures = [(); 6].map(|()| link.offer(105_000, 99).pressure);
    use Pressure::{Light, Sustained, Unyielding};
    assert_eq!(
        pressures,
        [Light, Light, Light, Sustained, Sustained, Sustained]
    );
    // The queue is full after 1.8 s, and only then could TCP have known to slow down.
    assert_eq!(link.offer(105_000, 1300).pressure, Sustained);
    assert_eq!(link.offer(105_000, 500).pressure, Unyielding);
    assert!(link.offer(105_000, 1).overflowing);
}

#[test]
fn a_standing_queue_at_the_rate_is_elastic_until_two_seconds_after_it_goes() {
    let mut link = Link::new();
    link.offer(2 * SHAPED_KBIT, 20);
    assert_eq!(link.offer(SHAPED_KBIT, 400).pressure, Pressure::Light);
    assert_eq!(link.offer(SHAPED_KBIT, 5000).pressure, Pressure::Elastic);
    assert_eq!(link.offer(0, 1800).pressure, Pressure::Elastic);
    assert_eq!(link.offer(0, 300).pressure, Pressure::Light);
}

#[test]
fn a_queue_that_uncounted_load_keeps_standing_is_not_elastic() {
    let mut link = Link::new();
    link.offer(2 * SHAPED_KBIT, 20);
    let verdict = link.offer_counted(SHAPED_KBIT, 50_000, 2000);
    assert_eq!(verdict.pressure, Pressure::Light);
}

#[test]
fn a_trial_ends_when_the_traffic_does_not_back_off() {
    // The first load is well over the rate. The second is barely over it, with a full queue.
    for (kbit, trial_ms) in [(110_000, 500), (100_000, 1000)] {
        let mut link = Link::new();
        link.offer(2 * SHAPED_KBIT, 100);
        link.watch.start_afresh();
        link.watch.presume_elastic(link.now);
        assert_eq!(link.offer(kbit, trial_ms - 50).pressure, Pressure::Elastic);
        let verdict = link.offer(kbit, 50);
        assert!(verdict.pressure != Pressure::Elastic && verdict.overflowing);
    }
}

#[test]
fn growth_that_the_counters_do_not_explain_is_uncounted_load() {
    for (counted_kbit, uncounted_mbit) in [(100_000, 20), (118_500, 0)] {
        let mut link = Link::new();
        link.offer_counted(120_000, counted_kbit, 100);
        let found = link.watch.uncounted_load(&link.budget).unwrap();
        assert_eq!(found.as_kbit() / 1000, uncounted_mbit);
    }
}

#[test]
fn a_queue_that_is_missing_or_new_gives_no_verdict() {
    let mut link = Link::new();
    assert!(link.offer(2 * SHAPED_KBIT, 150).overflowing);
    assert_eq!(link.read(Some(Queue::default())), Verdict::default());
    assert!(link.offer(2 * SHAPED_KBIT, 30).overflowing);
    assert_eq!(link.read(None), Verdict::default());
}
