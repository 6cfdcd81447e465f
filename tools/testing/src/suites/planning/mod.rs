// SPDX-License-Identifier: GPL-2.0

//! `mwlb simulate`: as a planner runs it, on a real storm, and against the lab.

mod agreement;
mod command;
mod random;
mod ring;
pub mod simulate;

use testing::Test;

pub fn tests() -> Vec<Test> {
    command::tests()
        .into_iter()
        .chain(agreement::tests())
        .chain(ring::tests())
        .collect()
}
