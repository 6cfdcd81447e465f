// SPDX-License-Identifier: GPL-2.0

//! What the radio tells its switch, and when.

use std::path::Path;

use lab::guest::*;
use proto::radio::epi::Condition;
use proto::time::Nanos;
use testing::host::tshark;
use testing::{guest, Test};

use super::rig::Rig;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_change_is_reported_at_once_and_then_periodically),
        guest(a_timeline_is_followed_to_the_tenth_of_a_millisecond),
        guest(a_bad_timeline_changes_nothing),
        guest(reports_can_be_late),
        guest(reports_can_be_lost),
        guest(reports_can_overstate_the_rate),
        guest(eth_bn_is_sent_while_the_rate_is_low).then(tshark_decodes_eth_bn),
        guest(reports_cross_epi_to_the_switch),
    ]
}

/// How long "at once" may take.
fn prompt() -> Nanos {
    if on_debug_kernel() {
        ms(50)
    } else {
        us(100)
    }
}

fn heard(switch: &Socket) -> Vec<(Nanos, Condition)> {
    let parse = |frame: Frame| (frame.at, Condition::parse(&frame.bytes[14..]).unwrap());
    switch.drain().into_iter().map(parse).collect()
}

/// When each rate was first heard.
fn changes(switch: &Socket) -> Vec<(Nanos, u32)> {
    let mut rates = Vec::from_iter(heard(switch).iter().map(|(at, it)| (*at, it.rate_kbit)));
    rates.dedup_by_key(|&mut (_, rate)| rate);
    rates
}

#[track_caller]
fn assert_changes(switch: &Socket, start: Nanos, wanted: &[(Nanos, u32)]) {
    let mut seen = changes(switch);
    seen.retain(|&(at, rate)| at >= start && (rate, at < start + wanted[0].0) != (140_000, true));
    assert_eq!(seen.len(), wanted.len(), "from {start}: {seen:?}");
    for (&(at, rate), &(due, wanted)) in seen.iter().zip(wanted) {
        assert_eq!(rate, wanted);
        let due = start + due;
        assert!(
            (due..due + prompt()).contains(&at),
            "{rate} at {at}, not {due}"
        );
    }
}

fn a_change_is_reported_at_once_and_then_periodically() {
    let rig = Rig::new("");
    let (switch, trace) = (rig.0.socket("switch"), Trace::start("pt_sim"));
    sleep(ms(250));
    let before = heard(&switch).last().expect("a periodic report").1;
    assert_eq!((before.rate_kbit, before.modulation), (140_000, 256));

    rig.set("rate_kbit", 70_000);
    let written = now();
    sleep(ms(1050));
    let mut reports = heard(&switch);
    reports.retain(|(_, report)| report.rate_kbit != 140_000);
    assert!(reports[0].0 < written + prompt());
    assert!((10..=11).contains(&reports.len()), "{reports:?}");
    for (sequence, (_, report)) in (reports[0].1.sequence..).zip(&reports) {
        let wanted = Condition {
            sequence,
            rate_kbit: 70_000,
            nominal_kbit: 140_000,
            modulation: 16,
            period_ms: 100,
        };
        assert_eq!(*report, wanted);
    }
    assert!(reports[0].1.sequence > before.sequence);

    let lines = trace.lines().join("\n");
    assert!(lines.contains("pt_rate: dev=port rate_kbit=70000 reason=sysfs"));
    assert!(lines.contains("pt_report: dev=port rate_kbit=70000 lost=0"));
    assert!(dmesg().contains("pt_sim: port: rate 70000 kbit/s, was 140000 (sysfs)"));
}

fn a_timeline_is_followed_to_the_tenth_of_a_millisecond() {
    let rig = Rig::new("");
    let switch = rig.0.socket("switch");
    // The timer wheel would be 32 ms out at the second step, and 256 ms at the last.
    rig.set("timeline", "100300 70000\n777700 0");
    rig.set("timeline", "900100 30000\n3210900 140000\n9000000 1000");
    assert_eq!(rig.get("timeline_steps"), 5);
    let start = now() + ms(100);
    rig.set("timeline_start_ns", start);
    assert_eq!(rig.get("timeline_start_ns"), start);
    sleep_until(start + secs(4));
    let steps = [
        (100_300, 70_000),
        (777_700, 0),
        (900_100, 30_000),
        (3_210_900, 140_000),
    ];
    assert_changes(&switch, start, &steps.map(|(at, rate)| (us(at), rate)));

    // A rate written by hand ends the timeline.
    rig.set("rate_kbit", 50_000);
    sleep_until(start + secs(10));
    assert_eq!(changes(&switch).last().unwrap().1, 50_000);
    assert_eq!(rig.get("timeline_start_ns"), 0);
}

fn a_bad_timeline_changes_nothing() {
    let rig = Rig::new("");
    rig.set("timeline", "1000 70000");
    for bad in [
        "2000 1\nsoon 2",
        "1000 5",
        "3000 1\n2000 2",
        "2000 4294967296",
        "2000",
    ] {
        assert!(
            rig.0.try_write(Rig::file("timeline"), bad).is_err(),
            "{bad}"
        );
        assert_eq!(rig.get("timeline_steps"), 1);
    }
    // sysfs would cut this within a line.
    let long = String::from_iter((10_000..10_400).map(|at| format!("{at} 140000\n")));
    assert!(rig.0.try_write(Rig::file("timeline"), long).is_err());
    assert_eq!(rig.get("timeline_steps"), 1);
    assert!(dmesg().contains("timeline: refused: each time must be later than the last"));
    rig.set("timeline_start_ns", "now");
    sleep(ms(50));
    assert_eq!(rig.get("rate_kbit"), 70_000);
    rig.set("timeline", "clear");
    assert_eq!(
        [rig.get("timeline_steps"), rig.get("rate_kbit")],
        [0, 70_000]
    );
}

fn reports_can_be_late() {
    let rig = Rig::new("report_delay_us=1000000");
    let switch = rig.0.socket("switch");
    rig.set("timeline", "0 70000\n200000 30000");
    let start = now() + ms(100);
    rig.set("timeline_start_ns", start);
    sleep_until(start + ms(500));
    assert_eq!(rig.get("rate_kbit"), 30_000, "the air link doesn't wait");
    sleep_until(start + secs(2));
    assert_changes(&switch, start, &[(ms(1000), 70_000), (ms(1200), 30_000)]);
}

fn reports_can_be_lost() {
    let rig = Rig::new("report_period_ms=10 report_loss_percent=30");
    let switch = rig.0.socket("switch");
    sleep(secs(5));
    let reports = heard(&switch);
    let due = reports.last().unwrap().1.sequence - reports[0].1.sequence + 1;
    let percent = 100 - 100 * reports.len() / due as usize;
    assert!(
        due > 250 && (23..=37).contains(&percent),
        "{percent}% of {due}"
    );

    rig.set("report_loss_percent", 100);
    switch.drain();
    rig.set("rate_kbit", 1000);
    assert_eq!(switch.recv(secs(1)), None);
}

fn reports_can_overstate_the_rate() {
    let rig = Rig::new("report_scale_percent=120");
    let switch = rig.0.socket("switch");
    for (rate, wanted) in [
        (70_000, (84_000, 168_000)),
        (u32::MAX, (u32::MAX, u32::MAX)),
    ] {
        rig.set("rate_kbit", rate);
        sleep(ms(50));
        let report = heard(&switch).last().unwrap().1;
        assert_eq!((report.rate_kbit, report.nominal_kbit), wanted);
        assert_eq!(rig.get("rate_kbit"), u64::from(rate));
    }
}

fn eth_bn_is_sent_while_the_rate_is_low() {
    let rig = Rig::new("feed=eth-bn bn_level=3 bn_port_id=9 rate_kbit=337000");
    let switch = rig.0.socket("switch");
    let mut all = Vec::new();
    let mut listen = |seconds| {
        sleep(secs(seconds) + ms(500));
        let frames = switch.drain();
        all.extend(frames.first().cloned());
        frames.len()
    };
    sleep(secs(4));
    switch.drain();
    assert_eq!(listen(5), 0, "it is silent at its nominal rate");
    rig.set("rate_kbit", 72_900);
    assert_eq!(listen(5), 6);
    rig.set("rate_kbit", 337_000);
    assert_eq!(listen(5), 3);
    rig.set("bn_vlan", 100);
    assert_eq!(listen(5), 3);
    rig.set("report_period_ms", 10_000);
    sleep(ms(100));
    switch.drain();
    rig.set("bn_at_nominal", 1);
    assert_eq!(listen(45), 5);
    save_pcap("bn.pcap", &all);
}

fn tshark_decodes_eth_bn(out: &Path) {
    let fields = [
        "eth.dst",
        "vlan.id",
        "cfm.md.level",
        "cfm.opcode",
        "cfm.gnm.subopcode",
        "cfm.flags.ais_lck_Period",
        "cfm.gnm.bnm.nominal.bw",
        "cfm.gnm.bnm.current.bw",
        "cfm.gnm.bnm.port.id",
        "frame.len",
        "_ws.expert",
    ];
    let rows = tshark(out.join("bn.pcap"), "cfm", &fields);
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| row.join(" "))),
        [
            "01:80:c2:00:00:33  3 32 0x01 4 337 72 9 60 ",
            "01:80:c2:00:00:33  3 32 0x01 4 337 337 9 60 ",
            "01:80:c2:00:00:33 100 3 32 0x01 4 337 337 9 60 ",
            "01:80:c2:00:00:33 100 3 32 0x01 5 337 337 9 60 ",
        ]
    );
}

fn reports_cross_epi_to_the_switch() {
    let Rig(node) = Rig::bare();
    node.sh("ip link add link switch name epi0 up type epi
             ip link add link port name epi1 up type epi
             modprobe pt_sim port=epi1 air=air rate_kbit=30000 nominal_kbit=140000");
    let (wire, switch, far) = (
        node.socket("switch"),
        node.socket("epi0"),
        node.socket("far"),
    );
    let report = switch.recv(secs(1)).expect("a report").bytes;
    assert_eq!(
        report[..18],
        hex("ffffffffffff 02000000000b 88b5 01 02 0010")
    );
    assert_eq!(report[22..], hex("00007530 000222e0 0004 0064"));
    assert_eq!(
        wire.recv(0).unwrap().bytes.len(),
        60,
        "it is padded on the wire"
    );

    let frame = [hex("020000000002 020000000001 88b6"), vec![7; 86]].concat();
    switch.send(&frame);
    assert_eq!(far.recv(secs(1)).unwrap().bytes, frame);
    far.send(&frame);
    assert!(switch
        .recv_matching(secs(1), |it| it.bytes == frame)
        .is_some());
}
