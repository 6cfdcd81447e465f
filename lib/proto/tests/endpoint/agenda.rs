// SPDX-License-Identifier: GPL-2.0

use std::collections::BTreeSet;

use proptest::prelude::*;
use proto::agenda::{Agenda, Row, Server, Window};
use proto::oam::bfd::Session;
use proto::time::{Nanos, MICROSECOND, NEVER, SECOND};

use crate::pair::config;

const ITEMS: usize = 3 * Row::LEN;

fn rows() -> [Row; ITEMS / Row::LEN] {
    [1, 2, 3].map(|row: u32| Row::idle(row.wrapping_mul(0x9e37_79b9)))
}

/// Serves up to `budget` items, each of which `next` gives its next window.
struct Run<'a, F> {
    agenda: Agenda<'a>,
    now: Nanos,
    budget: usize,
    served: Vec<usize>,
    next: F,
}

impl<F: FnMut(usize) -> Window> Server for Run<'_, F> {
    fn now(&self) -> Nanos {
        self.now
    }

    fn serve(&mut self, item: usize) -> bool {
        let has_room = self.served.len() < self.budget;
        if has_room {
            self.served.push(item);
            self.agenda.rebook(item, (self.next)(item));
        }
        has_room
    }
}

/// The items that one run serves.
fn run(
    agenda: Agenda<'_>,
    from: &mut usize,
    (now, budget): (Nanos, usize),
    next: impl FnMut(usize) -> Window,
) -> Vec<usize> {
    let mut run = Run {
        agenda,
        now,
        budget,
        served: Vec::new(),
        next,
    };
    *from = agenda.run(*from, &mut run);
    run.served
}

fn windows() -> impl Strategy<Value = Window> {
    let window = |(opens, width)| Window {
        opens,
        due: opens + width,
    };
    prop_oneof![(0..50u64, 0..10u64).prop_map(window), Just(Window::NEVER)]
}

proptest! {
    #![proptest_config(crate::seeded(100))]

    #[test]
    fn a_run_serves_what_has_opened_and_the_next_is_never_late(
        rounds in prop::collection::vec(
            (prop::collection::vec((0..ITEMS, windows()), 0..60), 0..60u64, 1..ITEMS),
            0..20,
        ),
    ) {
        let rows = rows();
        let (agenda, mut model, mut from) = (Agenda(&rows), [Window::NEVER; ITEMS], 0);
        for (bookings, now, budget) in rounds {
            for (item, window) in bookings {
                agenda.book(item, window);
                model[item] = window;
            }
            let left = from..usize::next_multiple_of(from, Row::LEN);
            let open = (0..ITEMS).filter(|&item| model[item].opens <= now);
            let (unfinished, mut others): (Vec<_>, Vec<_>) = open.partition(|item| left.contains(item));
            let served = run(agenda, &mut from, (now, budget), |item| {
                model[item] = Window::at(now + 1 + item as Nanos);
                model[item]
            });
            let first = others.iter().position(|item| served.get(unfinished.len()) == Some(item));
            others.rotate_left(first.unwrap_or(0));
            prop_assert!(served.iter().eq(unfinished.iter().chain(&others).take(budget)));
            prop_assert!(model.iter().all(|window| agenda.due() <= window.due));
            prop_assert!(served.len() == budget || agenda.due() > now, "the timer spins");
        }
    }
}

#[test]
fn items_that_are_always_due_starve_no_other() {
    let rows = rows();
    let (agenda, mut from) = (Agenda(&rows), 0);
    (0..ITEMS).for_each(|item| agenda.book(item, Window::at(0)));
    let turns = (0..ITEMS).flat_map(|_| run(agenda, &mut from, (1, 5), |_| Window::at(0)));
    assert!(turns.eq((0..ITEMS).cycle().take(5 * ITEMS)));
}

#[test]
fn a_row_that_is_due_goes_ahead_of_one_that_has_only_opened() {
    let rows = rows();
    let (agenda, last) = (Agenda(&rows), ITEMS - 1);
    agenda.book(0, Window { opens: 0, due: 9 });
    agenda.book(last, Window::at(5));
    assert_eq!(run(agenda, &mut 0, (5, 1), |_| Window::NEVER), [last]);
}

#[test]
fn it_does_so_too_after_a_row_that_was_left_unfinished() {
    let rows = rows();
    let (agenda, last) = (Agenda(&rows), ITEMS - 1);
    (1..last / Row::LEN * Row::LEN).for_each(|item| agenda.book(item, Window { opens: 0, due: 9 }));
    agenda.book(last, Window::at(5));
    let served = run(agenda, &mut (Row::LEN - 1), (5, 2), |_| Window::NEVER);
    assert_eq!(served, [Row::LEN - 1, last]);
}

#[test]
fn a_booking_from_another_cpu_is_never_lost() {
    const BOOKINGS: usize = 2000;
    let rows = rows();
    let (agenda, mut from) = (Agenda(&rows), 0);
    let (booked, done) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            for _ in 0..BOOKINGS {
                (1..Row::LEN).for_each(|item| agenda.book(item, Window::at(0)));
                let (seen, wait) = std::sync::mpsc::channel::<()>();
                booked.send(seen).unwrap();
                wait.recv().unwrap_err();
            }
        });
        for _ in 0..BOOKINGS {
            let mut served = BTreeSet::new();
            // Item 0 keeps the row being read while the others are booked.
            let mut serve = || {
                agenda.book(0, Window::at(0));
                served.extend(run(agenda, &mut from, (1, ITEMS), |_| Window::NEVER));
            };
            let seen = loop {
                serve();
                if let Ok(seen) = done.try_recv() {
                    break seen;
                }
                std::thread::yield_now();
            };
            served.extend(run(agenda, &mut from, (1, ITEMS), |_| Window::NEVER));
            assert_eq!((served.len(), agenda.due()), (Row::LEN, NEVER));
            drop(seen);
        }
    });
}

#[test]
fn the_sessions_of_a_row_fall_into_step_and_keep_their_jitter() {
    const SETTLED: Nanos = 100 * SECOND;
    const END: Nanos = 400 * SECOND;
    let rows = rows();
    let (agenda, mut from) = (Agenda(&rows), 0);
    // A session that is down has an interval of a second. These start all over it.
    let mut sessions = Vec::from_iter((0..ITEMS).map(|item| {
        let start = item as Nanos * 37 % 100 * SECOND / 100;
        let session = Session::new(&config().working, item as u32 + 1, start);
        agenda.book(item, session.window());
        (session, Vec::new())
    }));
    let mut runs = Vec::new();
    while agenda.due() < END {
        let now = agenda.due() + MICROSECOND;
        let served = run(agenda, &mut from, (now, ITEMS), |item| {
            let (session, sent) = &mut sessions[item];
            session.share_jitter(agenda.dice(item));
            sent.extend(session.transmit(now).map(|_| now));
            session.window()
        });
        runs.extend((now > SETTLED).then_some(served.len()));
    }
    assert!(runs.iter().all(|served| served % Row::LEN == 0), "{runs:?}");
    let together = runs.iter().filter(|&&served| served > Row::LEN).count();
    assert!(together < runs.len() / 2, "the rows are in step as well");
    for (_, sent) in sessions {
        let percents = Vec::from_iter(sent.windows(2).map(|two| (two[1] - two[0]) * 100 / SECOND));
        let mean = percents.iter().sum::<u64>() / percents.len() as u64;
        assert!((84..=88).contains(&mean), "{mean}");
        assert!(percents.iter().all(|percent| (75..100).contains(percent)));
        assert!(BTreeSet::from_iter(percents).len() > 20);
    }
}
