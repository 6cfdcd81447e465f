// SPDX-License-Identifier: GPL-2.0

//! Attaching a radio, its knobs, and its end.

use lab::guest::*;
use testing::{guest, Test};

use super::rig::Rig;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_bad_value_is_refused_and_leaves_the_old_one),
        guest(a_wrong_attachment_is_refused_with_its_reason),
        guest(it_leaves_with_either_device_and_leaves_nothing_behind),
    ]
}

const ATTACH: &str = "/sys/module/pt_sim/attach";

fn a_bad_value_is_refused_and_leaves_the_old_one() {
    let rig = Rig::new("");
    for (knob, default, good, bad) in [
        ("rate_kbit", "140000", "4294967295", "4294967296"),
        ("nominal_kbit", "140000", "0", "-1"),
        ("feed", "epi", "eth-bn", "1"),
        ("buffer_us", "20000", "10000000", "10000001"),
        ("oam_priority", "1", "0", "2"),
        ("overhead_bytes", "24", "1000", "1001"),
        ("report_period_ms", "100", "60000", "9"),
        ("report_delay_us", "0", "60000000", "60000001"),
        ("report_loss_percent", "0", "100", "101"),
        ("report_scale_percent", "100", "1000", "0"),
        ("bn_level", "0", "7", "8"),
        ("bn_port_id", "0", "4294967295", "any"),
        ("bn_vlan", "0", "4094", "4095"),
        ("bn_at_nominal", "0", "1", "yes"),
    ] {
        let file = Rig::file(knob);
        assert_eq!(rig.0.read(&file), default, "{knob}");
        rig.set(knob, good);
        assert!(rig.0.try_write(&file, bad).is_err(), "{knob}");
        assert_eq!(rig.0.read(&file), good, "{knob}");
    }
    assert!(dmesg().contains("port: bn_level: refused: expected 0 to 7"));
}

fn a_wrong_attachment_is_refused_with_its_reason() {
    let Rig(node) = Rig::bare();
    for (parameters, reason) in [
        ("air=air", "needs the parameter port"),
        ("port=none", "no such device"),
        (
            "feed=snmp",
            "parameter feed: expected epi, eth-bn or silent",
        ),
        ("report_period_ms=1", "expected 10 to 60000"),
    ] {
        assert!(!node.try_sh(format!("modprobe pt_sim {parameters}")).ok());
        assert!(sh("dmesg -c").contains(reason), "{parameters}");
    }
    node.sh("modprobe pt_sim port=switch");
    for (request, reason) in [
        ("switch", "already attached"),
        ("lo", "not an Ethernet device"),
        ("port lo", "not an Ethernet device"),
        ("port port", "cannot be the air link too"),
        ("port air far", "expected PORT [AIR]"),
        ("port air speed=1", "no such knob"),
        ("port air bn_level=8", "expected 0 to 7"),
    ] {
        assert!(node.try_write(ATTACH, request).is_err(), "{request}");
        assert!(sh("dmesg -c").contains(reason), "{request}");
    }
    assert!(!node.try_sh("ls /sys/class/net/port/pt_sim").ok());
}

fn it_leaves_with_either_device_and_leaves_nothing_behind() {
    let Rig(node) = Rig::bare();
    Ns::new("other");
    let promiscuous = || node.sh("ip -d link | grep -c 'promiscuity [1-9]' || true");
    let switch = node.socket("switch");
    for (end, mend) in [
        ("echo port >/sys/module/pt_sim/detach", ""),
        ("rmmod pt_sim", ""),
        (
            "ip link set air netns other",
            "ip -n other link set air netns pt up",
        ),
        (
            "ip link set port netns other",
            "ip -n other link set port netns pt up",
        ),
        ("ip link delete air", ""),
    ] {
        sh("modprobe pt_sim");
        node.write(ATTACH, "port air rate_kbit=1 buffer_us=10000000");
        assert_eq!(promiscuous(), "2");
        for _ in 0..5 {
            switch.send(&[2; 100]);
        }
        sleep(ms(10));
        assert_eq!(node.number(Rig::file("backlog_bytes")), 400);

        node.sh(format!("{end}\n{mend}"));
        assert!(!node.try_sh("ls /sys/class/net/port/pt_sim").ok(), "{end}");
        assert_eq!(promiscuous(), "0", "{end}");
        switch.drain();
        assert_eq!(switch.recv(ms(300)), None, "{end}");
    }
}
