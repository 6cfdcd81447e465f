// SPDX-License-Identifier: GPL-2.0

//! An operator's loopback at the node `x`.

use lab::guest::*;
use proto::wire::mpls::Entry;
use testing::{guest, Test};

use super::rig::{assert_has, data, label, numbers, repair, to, Triangle};
use super::rig::{CARRIER_ONLY, LONG_LABELS, WITH_LONG_LSP};

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_loopback_returns_every_frame_until_it_is_ended),
        guest(a_loopback_ends_when_its_time_is_up).not_on_debug(),
    ]
}

const ON: &str = "mwlb transit-loopback long on --label 1006";

/// Sends the frame 1 from the source and the frame 2 from the sink, and gives what each receives.
fn exchange(rig: &Triangle) -> [Vec<u32>; 2] {
    let ends = ["source", "sink"].map(|dev| rig.outside.socket(dev));
    ends[0].send(&data("lan", LONG_LABELS[0], 1));
    ends[1].send(&data("lan", LONG_LABELS[3], 2));
    sleep(ms(50));
    ends.map(|end| numbers(&end.drain()))
}

fn a_loopback_returns_every_frame_until_it_is_ended() {
    let rig = Triangle::new(WITH_LONG_LSP, CARRIER_ONLY);
    let (through, looped) = ([vec![2], vec![1]], [vec![1], vec![]]);
    assert_eq!(exchange(&rig), through);
    for (command, status, why) in [
        (
            "long on",
            2,
            "1006 (on its way to xb), 1007 (on its way to xa)",
        ),
        ("long off --label 9", 2, "receives that label"),
        ("lung on", 1, "there is no LSP"),
        ("long on --label 1006 --duration 25h", 1, "a day at most"),
    ] {
        let ran = rig.x.try_sh(format!("mwlb transit-loopback {command}"));
        assert_has(&ran.stderr, &[why]);
        assert_eq!(ran.status, status);
    }

    rig.x.sh(ON);
    assert_eq!(exchange(&rig), looped);
    rig.assert_passes();
    // The end points' OAM comes back too, and only its time to live has changed.
    let (source, oam) = (rig.outside.socket("source"), hex("0000d101 10000022 2040"));
    let sent = to("lan", &[&label(LONG_LABELS[0]), &oam]);
    source.send(&sent);
    let back = source
        .recv_matching(secs(5), |it| it.bytes[12..14] == [0x88, 0x47])
        .unwrap();
    assert_eq!(
        back.bytes[14..18],
        Entry::new(LONG_LABELS[0], 0, false, 61).emit()
    );
    assert_eq!(back.bytes[18..], sent[18..]);

    let screen = rig
        .x
        .try_sh("mwlb status; mwlb metrics; mwlb status --check");
    assert_eq!(screen.status, 3);
    assert_has(
        &screen.stdout,
        &[
            "long 1006 xb none looped",
            "long 1007 xa none blocked",
            "an operator's loopback, for 4m",
            r#"mwlb_repair_lsp_looped_total{lsp="long",label="1006"} 2"#,
            r#"mwlb_repair_lsp_drops_total{lsp="long",label="1007",reason="blocked"} 1"#,
        ],
    );

    rig.x.sh("mwlb transit-loopback long on --label 1007");
    assert_eq!(exchange(&rig), [vec![], vec![2]]);
    rig.x.sh("mwlb transit-loopback long off");
    assert_eq!(exchange(&rig), through);

    // The same file leaves it alone, and a change to one direction frees both.
    let file = "/tmp/nodes/node-x.toml";
    rig.x.sh(format!("{ON}; mwlb apply {file}"));
    assert_eq!(exchange(&rig), looped);
    rig.x.sh(format!("sed '/^label_in = 1006/a buffer_frames = 9' {file} >/tmp/new.toml; mwlb apply /tmp/new.toml"));
    assert_eq!(exchange(&rig), through);
    assert_eq!(repair(&rig.x).problems().count(), 0);
    rig.x.sh(format!("{ON}; rmmod mpls_repair"));
    assert_eq!(exchange(&rig), through);
}

fn a_loopback_ends_when_its_time_is_up() {
    let rig = Triangle::new(WITH_LONG_LSP, CARRIER_ONLY);
    let [source, sink] = ["source", "sink"].map(|dev| rig.outside.socket(dev));
    let command = rig.x.spawn(format!("sleep 0.1; {ON} --duration 300ms"));
    let began = now();
    for number in 0..200 {
        sleep_until(began + ms(5) * u64::from(number));
        source.send(&data("lan", LONG_LABELS[0], number));
    }
    assert!(command.wait().ok());
    sleep(ms(10));
    let (returned, passed) = (numbers(&source.drain()), numbers(&sink.drain()));
    assert!((59..=61).contains(&returned.len()), "{returned:?}");
    let others = (0..200).filter(|it| !(returned[0]..=returned[returned.len() - 1]).contains(it));
    assert_eq!(passed, Vec::from_iter(others));
    assert_eq!(repair(&rig.x).problems().count(), 0);
}
