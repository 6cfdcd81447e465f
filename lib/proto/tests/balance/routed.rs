// SPDX-License-Identifier: GPL-2.0

//! Services between routers, which are slow to leave and to return, and never quite fall silent.

use proto::balance::knobs::Knob;
use proto::balance::uapi::{Protocol, Reason, State};

use crate::lsp::{lsp, Lsp};
use crate::rig::{ms, s, Rig};

/// Its routers take 3 s to leave and 7 s to return, and leave 20 kbit/s behind.
fn vlan(mbit: f64) -> Lsp {
    lsp(mbit).with(|lsp| {
        (lsp.protocol, lsp.settings.other_route) = (Protocol::IpBfd, true);
        (lsp.interval, lsp.hold_off, lsp.wtr) = (ms(50), s(3), s(7));
        lsp.chatter.kbit = 20;
    })
}

fn has_told(rig: &Rig, reason: Reason) -> bool {
    (rig.link.events.iter()).any(|event| event.reason == Some(reason))
}

#[test]
fn slow_routers_and_their_chatter_are_neither_stuck_nor_back() {
    let mut rig = Rig::new([vlan(10.0), vlan(10.0), vlan(4.0)]);
    rig.rate(22).run(s(120));
    assert_eq!((rig.gated(), rig.state(2).0), (vec![2], State::Shed));
    rig.rate(140).run(s(6));
    assert_eq!((rig.gated(), rig.state(2).0), (vec![], State::Returning));
    rig.run(s(4));
    assert_eq!(rig.state(2), (State::Carried, Reason::Returned));
    assert_eq!(rig.moves(), [0, 0, 2]);
    assert_eq!(rig.sheds(), [Reason::RateFell]);
}

#[test]
fn a_vlan_that_stays_past_the_time_to_converge_is_stuck() {
    let stays = vlan(10.0).with(|lsp| lsp.protected = false);
    let mut rig = Rig::new([stays]);
    let took = rig
        .rate(5)
        .until(s(12), |rig| rig.state(0).0 == State::Stuck);
    assert!(took > s(10) && rig.gated().is_empty());
}

#[test]
fn only_a_vlan_that_declares_another_route_is_gated() {
    let undeclared = vlan(4.0).with(|lsp| lsp.settings.other_route = false);
    let mut rig = Rig::new([vlan(10.0), undeclared]);
    assert_eq!(rig.rate(12).run(s(1)).gated(), [0]);
    rig.balancer.drain(rig.now, true, &mut rig.link);
    assert_eq!(rig.run(s(1)).gated(), [0]);
}

#[test]
fn a_vlan_whose_backup_is_down_is_let_back_and_displaces_nobody() {
    let stranded = vlan(10.0).with(|lsp| (lsp.protected, lsp.stops) = (false, true));
    let knobs = [(Knob::AwayLimitS, "20")];
    let mut rig = Rig::with(&knobs, [vlan(10.0).priority(7), stranded]);
    rig.rate(15).run(s(19));
    assert_eq!(rig.away(), [1]);
    rig.until(s(3), |rig| rig.away().is_empty());
    assert!(has_told(&rig, Reason::AwayLimit));
    let stayed = rig.until(s(32), |rig| !rig.gated().is_empty());
    assert!(stayed >= s(30));
    assert_eq!((rig.gated(), rig.link.lsps[0].lost), (vec![1], 0));
}

#[test]
fn traffic_that_spills_onto_another_vlan_is_noticed_and_settles() {
    let mut rig = Rig::new([vlan(8.0).priority(7), vlan(8.0), vlan(3.0)]);
    rig.rate(18).until(s(4), |rig| rig.away() == [2]);
    rig.load(1, 11).run(s(60));
    assert_eq!(rig.state(2), (State::Shed, Reason::Spilled));
    assert_eq!(rig.moves(), [0, 1, 1]);
    rig.rate(140).run(s(10));
    assert!(rig.away().is_empty());
}

#[test]
fn a_relapse_counts_from_the_return_of_the_traffic() {
    let mut rig = Rig::new([vlan(10.0)]);
    let held_up = [(); 3].map(|()| {
        rig.rate(5).run(s(5));
        let held_up = rig.rate(140).until(s(9), |rig| rig.gated().is_empty());
        rig.until(s(9), |rig| rig.state(0).0 == State::Carried);
        held_up / s(1)
    });
    assert_eq!(held_up, [1, 2, 4]);
}

#[test]
fn a_vlan_that_is_let_back_arrives_however_the_rate_falls() {
    let slow = vlan(10.0).with(|lsp| lsp.wtr = s(40));
    let mut rig = Rig::new([vlan(10.0).priority(7), slow]);
    let mut config = *rig.rate(15).run(s(10)).balancer.config();
    config.set(Knob::AwayLimitS, 5).unwrap();
    rig.balancer.configure(rig.now, config, &mut rig.link);
    rig.run(s(1)).rate(14);
    assert_eq!(rig.run(s(41)).moves(), [0, 2]);
    assert!(rig.gated().is_empty());
}

#[test]
fn a_vlan_that_will_not_leave_is_no_spill() {
    let stays = vlan(8.0).with(|lsp| lsp.protected = false);
    let mut rig = Rig::new([vlan(8.0).priority(7), stays, vlan(2.0)]);
    assert_eq!(rig.rate(9).run(s(1)).gated(), [1, 2]);
    rig.until(s(12), |rig| rig.state(1).0 == State::Stuck);
    assert!(!has_told(rig.run(s(1)), Reason::Spilled));
}

#[test]
fn a_load_that_rises_with_the_fade_is_no_spill() {
    let mut rig = Rig::new([vlan(8.0).priority(7), vlan(8.0)]);
    rig.rate(12).load(0, 20).run(s(5));
    assert!(!has_told(&rig, Reason::Spilled));
}
