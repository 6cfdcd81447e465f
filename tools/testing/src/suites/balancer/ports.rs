// SPDX-License-Identifier: GPL-2.0

//! A balancer among the other things that a real port has above, below and before it.

use lab::guest::*;
use nix::sys::socket::{setsockopt, sockopt};
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_vlans_priority_map_still_works),
        guest(bands_hold_under_any_priority_map_and_any_filter),
        guest(another_namespace_cannot_choose_its_band),
        guest(probes_of_delay_wait_with_the_data_and_other_oam_does_not),
        guest(oam_passes_data_that_waits_below_an_epi_device).not_on_debug(),
        guest(frames_that_have_been_through_an_ifb_are_counted_and_gated),
    ]
}

fn with_priority(device: &str, priority: i32) -> Socket {
    let socket = Socket::sender(device);
    setsockopt(&socket, sockopt::Priority, &priority).unwrap();
    socket
}

/// The band, from 1 to 3, that `send` puts one frame in.
#[track_caller]
fn band_of(send: impl FnOnce()) -> usize {
    let bytes = || {
        let shown = sh(format!(
            "tc -s class show dev {PORT} | grep -A 1 '^class prio' | grep Sent"
        ));
        Vec::from_iter(shown.lines().map(|line| {
            line.split_whitespace()
                .nth(1)
                .unwrap()
                .parse::<u64>()
                .unwrap()
        }))
    };
    let before = bytes();
    send();
    sleep(ms(10));
    let grown = bytes()
        .into_iter()
        .zip(before)
        .map(|(after, before)| after - before);
    1 + grown
        .enumerate()
        .max_by_key(|band| band.1)
        .filter(|band| band.1 > 0)
        .expect("a frame")
        .0
}

fn a_vlans_priority_map_still_works() {
    let rig = Rig::bare();
    sh(format!(
        "ip link add link {PORT} name v100 up type vlan id 100 egress-qos-map 7:7 5:5
         mwlb qdisc add v100 140Mbit; modprobe lb_monitor dev=v100"
    ));
    sleep(ms(100));
    let pcp = |priority, frame: Vec<u8>| {
        with_priority("v100", priority).send(&frame);
        let heard = rig
            .wire
            .recv_matching(ms(100), |heard| heard.bytes.ends_with(&frame[12..]));
        heard.unwrap().bytes[14] >> 5
    };
    assert_eq!([pcp(7, check(1001)), pcp(0, check(1001))], [7, 7]);
    assert_eq!(
        [5, 0, 7].map(|priority| pcp(priority, data(1001, 0, 100))),
        [5, 0, 0]
    );
}

fn bands_hold_under_any_priority_map_and_any_filter() {
    let rig = Rig::new("");
    let changes = [
        format!("tc qdisc change dev {PORT} handle 11: parent 1:1 prio bands 3"),
        format!(
            "tc qdisc change dev {PORT} handle 11: parent 1:1 prio bands 3 priomap{}",
            " 1".repeat(16)
        ),
        format!(
            "tc qdisc change dev {PORT} handle 11: parent 1:1 prio bands 3
                 tc filter add dev {PORT} parent 11: matchall flowid 11:2"
        ),
    ];
    for change in changes {
        sh(&change);
        sleep(ms(1100));
        let frames = [check(1001), data(1001, 6, 100), data(1001, 0, 100)];
        assert_eq!(
            frames.map(|frame| band_of(|| rig.port.send(&frame))),
            [1, 2, 3],
            "{change}"
        );
    }
}

fn another_namespace_cannot_choose_its_band() {
    const OAM_BAND: i32 = 0x11_0001;
    let _rig = Rig::new("");
    let container = Ns::new("container");
    for sequencing in [true, false] {
        write("/tmp/node.toml", format!(
            "[[group]]\nname = 'pw0'\npw_label_in = 101\npw_label_out = 101\nsequencing = {sequencing}\n\
             working = {{ dev = '{PORT}', label_in = 1001, label_out = 1001 }}"
        ));
        sh("mwlb apply /tmp/node.toml; ip link set pw0 netns container up");
        let source = container.enter(|| with_priority("pw0", OAM_BAND));
        assert_eq!(
            band_of(|| source.send(&padded(&format!("{TO_B} 88b6"), 1000))),
            3
        );
        container.sh("ip link del pw0");
    }
}

fn probes_of_delay_wait_with_the_data_and_other_oam_does_not() {
    let rig = Rig::new("");
    let y1731 = padded(
        &format!("{TO_B} 8847 003e80ff 007d01ff 10008902 e0010146"),
        100,
    );
    let frames = [oam(1001, "000c", ""), y1731];
    assert_eq!(
        frames.map(|frame| band_of(|| rig.port.send(&frame))),
        [3, 1]
    );
}

fn oam_passes_data_that_waits_below_an_epi_device() {
    let rig = Rig::bare();
    // A card that the radio pauses is as slow as this.
    sh(format!(
        "modprobe epi_drv; ip link add link {PORT} name epi0 up type epi
         tc qdisc add dev {PORT} root handle 1: tbf rate 10mbit burst 2k limit 200k
         tc qdisc add dev {PORT} parent 1:1 fq_codel
         mwlb qdisc add epi0 140Mbit; modprobe lb_monitor dev=epi0"
    ));
    under_traffic("epi0", &lsps(&[(1001, 20_000)]), || sleep(secs(1)));
    let checks = rig
        .wire
        .drain()
        .into_iter()
        .filter(|frame| frame.bytes.len() < 100);
    let times = Vec::from_iter(checks.map(|frame| frame.at));
    let longest = longest_gap(&times);
    assert!(
        times.len() >= 299 && longest < ms(6),
        "{} checks, up to {longest} ns apart",
        times.len()
    );
    let said = try_sh("mwlb doctor").stdout;
    assert!(
        said.contains("port has a shaper of its own (tbf)"),
        "{said}"
    );
}

fn frames_that_have_been_through_an_ifb_are_counted_and_gated() {
    let rig = Rig::new("lsps=one:1001");
    sh(format!(
        "ip link add eth0 up type veth peer name router; ip link set router up
         ip link add ifb9 up type ifb; ip link add br0 up type bridge mcast_snooping 0
         ip link set eth0 master br0; ip link set {PORT} master br0
         tc qdisc add dev eth0 ingress
         tc filter add dev eth0 ingress matchall action mirred egress redirect dev ifb9"
    ));
    sleep(ms(1100));
    let rig = Rig {
        port: Socket::sender("router"),
        ..rig
    };
    assert!(rig.passes(&data(1001, 0, 100)) && !rig.is_gated(1001));
    assert_eq!(balancer().lsps[0].bytes, 124);
    sh("mwlb shed one");
    assert!(rig.is_gated(1001));

    // What is redirected on the radio's side is never read, and the doctor says so.
    assert!(!try_sh("mwlb doctor").stdout.contains("tc redirects"));
    sh(format!("tc qdisc add dev {PORT} clsact; tc filter add dev {PORT} ingress matchall action mirred egress redirect dev ifb9"));
    let said = try_sh("mwlb doctor").stdout;
    assert!(
        said.contains("tc redirects or mirrors what port receives"),
        "{said}"
    );
}
