// SPDX-License-Identifier: GPL-2.0

//! The end point's state machines, on a pretend clock.

mod agenda;
mod availability;
mod bfd;
mod defects;
mod discord;
mod formats;
mod g8113;
mod lock;
mod measure;
mod merge;
mod pair;
mod ping;
mod psc;
mod psc_table;
mod sequence;
mod service;
mod steering;
mod y1711;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` choose others.
fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
