// SPDX-License-Identifier: GPL-2.0

//! What must hold of `lib/proto` for any input.
//!
//! Each `check` takes any bytes, and panics if a property fails. `fuzz/` lets libFuzzer choose the
//! bytes; the tests here draw them from fixed seeds.

#![forbid(unsafe_code)]

pub mod balancer;
pub mod checks;
mod choices;
pub mod corpus;
mod digits;
pub mod endpoint;
pub mod gauge;
mod merge;
pub mod parsers;
pub mod protection;
pub mod repair;

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn for_seeds(count: u64, check: fn(&[u8]), input: impl Fn(&mut Rng) -> Vec<u8>) {
        for seed in 0..count {
            let input = input(&mut Rng::with_seed(seed));
            let passed = std::panic::catch_unwind(|| check(&input)).is_ok();
            assert!(passed, "seed {seed} fails");
        }
    }

    fn noise(rng: &mut Rng) -> Vec<u8> {
        (0..rng.usize(..600)).map(|_| rng.u8(..)).collect()
    }

    #[test]
    fn the_parsers_take_any_mutated_frame() {
        let frames = corpus::frames(1001, 100);
        for_seeds(5000, parsers::check, |rng| corpus::mutated(&frames, rng));
    }

    #[test]
    fn two_end_points_take_any_history() {
        for_seeds(300, endpoint::check, noise);
    }

    #[test]
    fn two_ends_of_any_protection_protocol_take_any_history() {
        for_seeds(5000, protection::check, noise);
    }

    /// Two revertive ends stay on protection, with a wait of 32 ms and a round trip of 200 ms.
    #[test]
    fn a_wait_that_is_shorter_than_the_round_trip_still_reverts() {
        let history = "25fdff0212080010111530550055555512101100080055";
        protection::check(&corpus::hex(history));
    }

    #[test]
    fn a_gauge_takes_any_far_end() {
        for_seeds(1000, gauge::check, noise);
    }

    #[test]
    fn repair_takes_any_neighbours() {
        for_seeds(5000, repair::check, noise);
    }

    #[test]
    fn the_balancer_takes_any_history() {
        for_seeds(500, balancer::check, noise);
    }
}
