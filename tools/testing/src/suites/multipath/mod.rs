// SPDX-License-Identifier: GPL-2.0

//! The agent shares a router's traffic between two radios, by the weights of a next-hop group.

mod ownership;
mod rig;
mod traffic;

use testing::Test;

pub fn tests() -> Vec<Test> {
    let tests = [ownership::tests(), traffic::tests()].into_iter().flatten();
    tests.map(|test| test.files(&["examples"])).collect()
}
