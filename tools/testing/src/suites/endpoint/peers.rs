// SPDX-License-Identifier: GPL-2.0

//! Far ends that behave as other makers' manuals and the RFCs allow. Each is played by frames made
//! here, or by one of our own end points with a part of what it sends taken away.

use lab::guest::*;
use proto::endpoint::config::Config;
use proto::endpoint::status::Path;
use proto::wire::ach::channel;
use proto::wire::bfd::{Packet, State};
use testing::{guest, Test};

use super::rig::{config, customer_frame, data_frame, labelled, numbers, oam, oam_frame, End, Rig};

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_peer_that_checks_on_the_plain_bfd_channel_is_answered_there),
        guest(a_peer_without_psc_is_followed_there_and_back),
        guest(a_peer_in_aps_mode_is_never_left_alone_on_its_path),
        guest(a_peer_that_is_disabled_and_silent_does_not_hide_a_cut),
        guest(a_peer_that_does_not_number_raises_an_alarm),
        guest(a_ping_on_the_drafts_channel_is_answered_there),
    ]
}

/// Loses the PSC messages that `end` sends.
fn silence_psc(end: &End) {
    end.ns.sh(
        "tc qdisc add dev protection clsact
         tc filter add dev protection egress protocol mpls_uc u32 match u32 0x10000024 0xffffffff at 8 action drop",
    );
}

/// The next message on `channel` that a tap hears.
#[track_caller]
fn next_on(tap: &Socket, channel: u16) -> Vec<u8> {
    let frame = tap.recv_matching(secs(2), |frame| {
        oam(frame).is_some_and(|oam| oam.0 == channel)
    });
    oam(&frame.expect("a message on that channel"))
        .unwrap()
        .1
        .into()
}

fn a_peer_that_checks_on_the_plain_bfd_channel_is_answered_there() {
    let rig = Rig::bare();
    rig.a.create(&config());
    let peer = rig.z.ns.socket("working");
    let check = |flags, yours: u32| {
        hex(&format!(
            "20{flags}0318 00000007 {yours:08x} 000f4240 000f4240 00000000"
        ))
    };
    peer.send(&oam_frame(channel::BFD, &check("40", 0)));
    let answer = Packet::parse(&next_on(&peer, channel::BFD)).unwrap().0;
    assert_eq!((answer.state, answer.your_discriminator), (State::Init, 7));
    peer.send(&oam_frame(
        channel::BFD,
        &check("c0", answer.my_discriminator),
    ));
    wait_until("the session", secs(1), || rig.a.working().bfd_state == "up");
}

fn a_peer_without_psc_is_followed_there_and_back() {
    let rig = Rig::bare();
    silence_psc(&rig.a);
    silence_psc(&rig.z);
    rig.a.create(&Config {
        wtr_ms: 3000,
        ..config()
    });
    rig.z.create(&config());
    rig.settle();
    rig.a.cut("working");
    sleep(ms(300));
    rig.assert_on("protection");
    rig.a.mend("working");
    // The peer reverts first, and its data must get through meanwhile.
    rig.z.wait_for("normal");
    assert_eq!(rig.paths_in_use(), [["protection"], ["working"]]);
    rig.a.wait_for("normal");
    rig.assert_on("working");
}

fn a_peer_in_aps_mode_is_never_left_alone_on_its_path() {
    let rig = Rig::new(&config());
    silence_psc(&rig.z);
    // The header's reserved byte, which a receiver ignores, takes this message past that filter.
    let no_request = hex("10010024 42800000 00080000 00010004 f8000000");
    rig.z
        .ns
        .socket("protection")
        .send(&labelled("003e9eff 0000df01", &no_request));
    wait_until("the alarm", secs(1), || {
        rig.a
            .status()
            .alarms
            .contains(&"capabilities-mismatch".into())
    });
    rig.z.cut("working");
    wait_until("signal fail", secs(1), || rig.a.working().signal_fail);
    assert_eq!(rig.a.status().active, "working");
}

fn a_peer_that_is_disabled_and_silent_does_not_hide_a_cut() {
    let rig = Rig::new(&config());
    let index = rig.z.index("pw0");
    rig.z
        .client
        .borrow_mut()
        .admin_down(index, Path::Working, true)
        .unwrap();
    sleep(secs(8));
    assert_eq!(
        (rig.a.working().defects, &*rig.a.status().active),
        (vec!["admin-down".into()], "working")
    );
    rig.z.cut("working");
    rig.a.wait_for("working-failed-local");
    rig.assert_on("protection");
}

fn a_peer_that_does_not_number_raises_an_alarm() {
    let rig = Rig::new(&Config {
        hitless: true,
        ..config()
    });
    let (peer, sink) = (rig.z.ns.socket("working"), rig.a.customer());
    peer.send(&data_frame(0, &customer_frame(1, 100)));
    sleep(ms(50));
    assert_eq!(
        (numbers(&sink), rig.a.status().alarms),
        (vec![1], vec!["missing-sequence".into()])
    );
    let said = rig.a.ns.try_sh("mwlb status --check").stdout;
    assert!(said.contains("set sequencing = false"), "{said}");
    sleep(secs(4));
    assert!(rig.a.status().alarms.is_empty());
}

fn a_ping_on_the_drafts_channel_is_answered_there() {
    let rig = Rig::new(&config());
    let (at_a, at_z) = (rig.a.ns.socket("working"), rig.z.ns.socket("working"));
    rig.z.ns.sh("mwlb ping -c 1 pw0 working");
    let (request, reply) = (next_on(&at_a, channel::ECHO), next_on(&at_z, channel::ECHO));
    at_z.send(&oam_frame(channel::DRAFT_ECHO, &request));
    // All but the time of receipt is the same.
    assert_eq!(next_on(&at_z, channel::DRAFT_ECHO)[..24], reply[..24]);
}
