// SPDX-License-Identifier: GPL-2.0

//! That a higher priority gets the link, however the link came to be as it is.

use proto::balance::knobs::Knob;
use proto::balance::uapi::{Reason, State};

use crate::lsp::{lsp, Dice, Lsp};
use crate::rig::{ms, s, Rig};

const BY_LOAD: [&str; 2] = ["rate", "queue-threshold"];

/// A fade so deep that only the lower priority fits, and then a partial recovery to 60 Mbit/s.
fn after_a_partial_recovery(policy: &str, gold: Lsp) -> Rig {
    let mut rig = Rig::with(&[(Knob::Policy, policy)], [gold.priority(7), lsp(25.0)]);
    assert_eq!(rig.rate(30).run(s(5)).away(), [0], "{policy}");
    rig.rate(60);
    rig
}

#[test]
fn a_higher_priority_takes_the_room_of_a_lower_one() {
    for policy in BY_LOAD {
        let mut rig = after_a_partial_recovery(policy, lsp(40.0));
        let lost = rig.lost();
        assert_eq!(rig.run(s(5)).away(), [1], "{policy}");
        let moves = rig.moves();
        assert_eq!((rig.run(s(10)).moves(), rig.lost()), (moves, lost));
    }
}

#[test]
fn an_equal_priority_does_not() {
    let mut rig = Rig::new([lsp(40.0), lsp(25.0)]);
    assert_eq!(rig.rate(30).run(s(5)).rate(60).run(s(5)).moves(), [1, 0]);
}

#[test]
fn nor_does_one_that_would_not_fit_beside_what_cannot_move() {
    let pinned = lsp(25.0).with(|lsp| lsp.settings.pinned = true);
    let mut rig = Rig::new([lsp(40.0).priority(7), pinned, lsp(3.0)]);
    assert_eq!(rig.rate(30).run(s(5)).rate(60).run(s(5)).moves(), [1, 0, 0]);
}

#[test]
fn the_room_is_given_back_if_the_higher_one_does_not_return() {
    let never_reverts: fn(&mut Lsp) = |lsp| lsp.wtr = s(1000);
    for mishap in [never_reverts, |lsp| lsp.broken = true] {
        let mut rig = after_a_partial_recovery("rate", lsp(40.0));
        mishap(&mut rig.link.lsps[0]);
        rig.until(s(2), |rig| rig.gated().is_empty());
        // Any news while it is on its way makes the lower priority go ahead of its arrival.
        assert_eq!(rig.rate(59).run(s(1)).away(), [0, 1]);
        assert_eq!(rig.run(s(20)).away(), [0]);
        assert_eq!(rig.state(0).0, State::Away);
    }
}

#[test]
fn room_is_not_kept_for_ever_for_a_session_that_stays_down() {
    let mut rig = Rig::new([lsp(50.0).priority(7), lsp(30.0)]);
    rig.rate(70).run(s(1)).link.lsps[0].broken = true;
    assert_eq!(rig.run(s(20)).away(), [0]);
    assert_eq!(rig.state(0), (State::Away, Reason::SessionDown));
    rig.link.lsps[0].broken = false;
    assert_eq!((rig.run(s(5)).away(), rig.lost()), (vec![1], 0));
}

#[test]
fn after_an_outage_the_higher_priority_has_the_link_whichever_session_is_up_first() {
    for first in [0, 1] {
        let mut rig = Rig::new([lsp(40.0).priority(1), lsp(40.0)]);
        rig.rate(70).run(s(1)).report = None;
        rig.link.lsps.iter_mut().for_each(|lsp| lsp.broken = true);
        rig.run(s(5)).link.lsps[first].broken = false;
        rig.run(ms(1500)).rate(70).link.lsps[1 - first].broken = false;
        assert_eq!(rig.run(s(6)).away(), [1], "{first}");
    }
}

#[test]
fn enough_idle_lsps_are_gated_when_their_checks_crowd_out_traffic() {
    // The checks of each take 230 kbit/s. The second time, they are idle after having had traffic.
    for (mbit_at_first, priority) in [(0.0, 0), (1.0, 0), (0.0, 7)] {
        let idle = vec![lsp(mbit_at_first); 17];
        let mut rig = Rig::new([lsp(1.0).priority(priority)].into_iter().chain(idle));
        (1..=17).for_each(|slot| _ = rig.load(slot, 0));
        let gated = rig.run(s(1)).rate(4).run(s(5)).gated();
        assert_eq!((gated, rig.lost()), ((12..=17).collect(), 0));
        assert_eq!(rig.rate(140).run(s(3)).gated(), []);
    }
}

#[test]
fn when_nothing_can_leave_the_lowest_priority_loses_frames_first() {
    for seed in 0..20 {
        let mut dice = Dice(seed);
        let lsps = [(); 5].map(|()| {
            let priority = [0, 1, 63, 64, 255][dice.between(0, 4) as usize];
            let stays = lsp(dice.between(5, 25) as f64).with(|lsp| lsp.protected = false);
            stays.priority(priority)
        });
        let (mut rig, mbit) = (Rig::new(lsps).unrecorded(), dice.between(15, 50));
        let lsps = &rig.rate(mbit as u32).run(s(7)).link.lsps;
        for lsp in lsps {
            let load = |least: u16| -> u64 {
                let ahead = lsps
                    .iter()
                    .filter(|other| u16::from(other.settings.priority) >= least);
                // The checks of all five go ahead of any data.
                ahead.map(|other| other.source.kbit).sum::<u64>() + 5 * 230
            };
            let priority = u16::from(lsp.settings.priority);
            assert!(lsp.lost == 0 || load(priority) > mbit * 990, "seed {seed}");
            assert!(
                lsp.lost > 0 || load(priority + 1) < mbit * 1050,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn every_lsp_has_the_whole_queue_outside_a_fade_and_under_an_observer() {
    let stays = |priority| {
        lsp(80.0)
            .priority(priority)
            .with(|lsp| lsp.protected = false)
    };
    let shares = |rig: &Rig| [0, 1].map(|slot| rig.link.lsps[slot].share.thousandths());
    let mut rig = Rig::new([stays(0), stays(1)]);
    assert_eq!(shares(rig.rate(70).run(s(1))), [750, 1000]);
    assert_eq!(shares(rig.rate(140)), [1000, 1000]);
    let mut config = *rig.rate(70).run(s(1)).balancer.config();
    config.set(Knob::ObserveOnly, 1).unwrap();
    rig.balancer.configure(rig.now, config, &mut rig.link);
    assert_eq!(shares(rig.run(ms(100))), [1000, 1000]);
}

/// Plays random weather, loads and outages, and lets them settle on a rate, which it returns.
fn after_a_storm(dice: &mut Dice, policy: &str) -> (Rig, u64) {
    let any = |dice: &mut Dice| lsp(dice.between(3, 40) as f64).priority(dice.between(0, 3) as u8);
    let lsps: Vec<Lsp> = (0..5).map(|_| any(dice)).collect();
    let knobs = [(Knob::Policy, policy), (Knob::HoldUpMaxMs, "2000")];
    let mut rig = Rig::with(&knobs, lsps).unrecorded();
    for _ in 0..10 {
        let slot = dice.between(0, 4) as usize;
        match dice.between(0, 4) {
            0 => _ = rig.load(slot, dice.between(3, 40)),
            1 => rig.link.lsps[slot].broken = true,
            2 => rig.link.lsps.iter_mut().for_each(|lsp| lsp.broken = false),
            _ => _ = rig.rate(dice.between(0, 14) as u32 * 10),
        }
        rig.run(ms(dice.between(10, 2500)));
    }
    rig.link.lsps.iter_mut().for_each(|lsp| lsp.broken = false);
    let mbit = dice.between(10, 120);
    rig.rate(mbit as u32).run(s(25));
    (rig, mbit)
}

#[test]
fn once_a_storm_settles_no_lsp_is_gated_while_lower_priorities_hold_its_room() {
    let mut contests = 0;
    for seed in 0..60 {
        let (rig, mbit) = after_a_storm(&mut Dice(seed), BY_LOAD[seed as usize % 2]);
        let lsps = &rig.link.lsps;
        for slot in rig.gated() {
            let priority = lsps[slot].settings.priority;
            let here = || lsps.iter().filter(|lsp| lsp.here);
            let peers = here().filter(|lsp| lsp.settings.priority >= priority);
            // Checks add under 300 kbit/s to each LSP. Headroom and hysteresis take 4%.
            let held: u64 = peers.map(|lsp| lsp.source.kbit + 300).sum();
            let remembered = rig.balancer.lsp(slot).unwrap().load_kbit().unwrap();
            let fits = held + u64::from(remembered) < mbit * 950;
            assert!(!fits, "seed {seed}: LSP {slot} would fit");
            contests += here()
                .filter(|lsp| lsp.settings.priority != priority)
                .count();
        }
    }
    assert!(
        contests > 60,
        "the storms hardly set priorities against each other"
    );
}

/// So goes TCP that is slow to recover from its losses: it sends what the link takes, and no less.
#[test]
fn an_lsp_that_has_slowed_to_the_rate_outlasts_a_lower_priority() {
    let unsteady = lsp(115.0)
        .priority(7)
        .with(|lsp| lsp.source.cycle = ms(300));
    let mut rig = Rig::new([unsteady, lsp(3.0)]).unrecorded();
    rig.run(s(2)).link.lsps[0].source.cycle = 0;
    rig.rate(60).run(ms(60)).load(0, 59).run(s(2));
    assert_eq!(rig.gated(), [1]);
}
