// SPDX-License-Identifier: GPL-2.0

//! Loss and delay measurement, against taps on the wire.

use std::path::Path;

use lab::guest::*;
use proto::endpoint::config::{Config, Oam, Protocol};
use serde_json::Value;
use testing::{guest, Test};

use super::decoded::{assert_rows, assert_well_formed};
use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(loss_and_delay_match_the_taps)
            .not_on_debug()
            .then(tshark_reads_the_queries),
        guest(a_queue_that_lets_oam_pass_shows_no_false_loss).not_on_debug(),
        guest(a_threshold_moves_the_traffic_off_a_lossy_path),
    ]
}

/// Slow enough for a lossy path to stay up.
fn patient() -> Config {
    let config = Config {
        traffic_class: 2,
        ..speaking(Oam::Bfd, Protocol::Psc, 100_000)
    };
    on_both_paths(config, |path| path.multiplier = 50)
}

/// Drops the data frames that an end sends on the working path if their number's last bits are 0.
fn drop_data(end: &End, mask: u16) {
    end.ns.sh(format!(
        "tc qdisc add dev working clsact
         tc filter add dev working egress u32 match u32 0x007d0000 0xfffff000 at 4 \
            match u16 0 {mask:#x} at 10 action drop"
    ));
}

fn loss_and_delay_match_the_taps() {
    let rig = Rig::new(&patient());
    let ends = [&rig.a, &rig.z];
    for (end, (delay, mask)) in ends.iter().zip([("1700us", 7), ("400us", 15)]) {
        end.ns
            .sh(format!("tc qdisc add dev working root netem delay {delay}"));
        drop_data(end, mask);
    }
    let [at_a, at_z] = ends.map(|end| end.ns.socket("working"));
    let measuring = rig.a.ns.spawn("mwlb measure pw0 --json -c 4 -i 200ms");
    wait_until("the first response", secs(1), || {
        rig.a.working().delay_ns.is_some()
    });
    // One frame each way gives the wire's own delay.
    let mut round_trip = 0;
    for (from, tap) in [(&rig.a, &at_z), (&rig.z, &at_a)] {
        let (customer, inside) = (from.customer(), from.ns.enter(|| Socket::both_ways("pw0")));
        customer.send(&customer_frame(0, 60));
        let arrived = tap.recv_matching(ms(50), |it| oam(it).is_none()).unwrap();
        round_trip += arrived.at - inside.recv(ms(1)).unwrap().at;
    }
    let customers = ends.map(End::customer);
    for number in 0..300 {
        customers[0].send(&customer_frame(number, 200));
        if number % 2 == 0 {
            customers[1].send(&customer_frame(number, 200));
        }
        sleep(ms(2));
    }

    let ran = measuring.wait();
    let summary: Value = serde_json::from_str(&ran.stdout).unwrap();
    let frames = Vec::from_iter([at_z, at_a].iter().map(Socket::drain));
    for ((key, sent), heard) in [("tx", 301), ("rx", 151)].into_iter().zip(&frames) {
        let arrived = 1 + heard.iter().filter(|it| oam(it).is_none()).count();
        assert!(arrived < sent);
        assert_eq!(
            [&summary[key]["frames"], &summary[key]["lost"]],
            [sent, sent - arrived],
            "{key}"
        );
    }
    for key in ["delay_min_ns", "delay_max_ns"] {
        let delay = summary[key].as_u64().unwrap();
        println!("{key}: {delay} ns, and {round_trip} ns on the wire");
        assert!(delay.abs_diff(round_trip) <= 50_000);
    }
    assert_eq!((ran.status, &summary["responses"]), (3, &5.into()));
    save_pcap("sent.pcap", frames.iter().flatten());

    rig.z.cut("protection");
    let ran = rig
        .a
        .ns
        .try_sh("mwlb measure pw0 protection -c 1 -i 100ms -W 50ms");
    assert!(
        ran.status == 1 && ran.stdout.contains("no response"),
        "{ran:?}"
    );
}

fn tshark_reads_the_queries(out: &Path) {
    assert_well_formed(out);
    assert_rows(
        out,
        "pwach.channel_type == 0x0a",
        "mpls.exp mpls_pm.flags.r mpls_pm.flags.t mpls_pm.ctrl.code mpls_pm.length
         mpls_pm.dflags.x mpls_pm.dflags.b mpls_pm.otf mpls_pm.ds",
        &["2,2 0 1 0x00 52 1 0 3 16", "2,2 1 1 0x01 52 1 0 3 16"],
    );
    assert_rows(
        out,
        "mpls_pm.flags.r == 1 && mpls_pm.counter3 == 301",
        "mpls_pm.counter1 mpls_pm.counter2 mpls_pm.counter4",
        &["151 0 264"],
    );
    assert_rows(
        out,
        "pwach.channel_type == 0x0c",
        "mpls_pm.flags.r mpls_pm.ctrl.code mpls_pm.length mpls_pm.qtf mpls_pm.rtf mpls_pm.rptf",
        &["0 0x00 44 3 0 0", "1 0x01 44 3 3 3"],
    );
}

/// A query that overtook the data in front of it would count that data as lost.
fn a_queue_that_lets_oam_pass_shows_no_false_loss() {
    let rig = Rig::new(&on_both_paths(patient(), |path| {
        path.measure_interval_ms = 100
    }));
    rig.a
        .ns
        .sh("tc qdisc add dev working root handle 1: htb default 1
         tc class add dev working parent 1: classid 1:1 htb rate 1mbit
         tc qdisc add dev working parent 1:1 prio");
    let customer = rig.a.customer();
    sleep(ms(200));
    (0..100).for_each(|number| customer.send(&customer_frame(number, 1000)));

    sleep(ms(1600));
    let metrics = rig.a.ns.sh("mwlb metrics");
    for sample in [
        "measured_tx_frames_total{group=\"pw0\",path=\"working\"} 100\n",
        "lost_tx_frames_total{group=\"pw0\",path=\"working\"} 0\n",
    ] {
        assert!(metrics.contains(sample), "{metrics}");
    }
    assert!(
        rig.a.working().counters["delay_total_ns"] > secs(1),
        "the delay is the data's"
    );
}

fn a_threshold_moves_the_traffic_off_a_lossy_path() {
    let watchful = on_both_paths(
        Config {
            protocol: Protocol::PscAps,
            ..patient()
        },
        |path| {
            (path.measure_interval_ms, path.degrade_loss_ppm) = (100, 10_000);
        },
    );
    let rig = Rig::with(
        &watchful,
        &on_both_paths(watchful, |path| path.degrade_loss_ppm = 0),
    );
    let (customer, sink) = (rig.a.customer(), rig.z.customer());
    let delivered_of = |count| {
        for number in 0..count {
            customer.send(&customer_frame(number, 100));
            sleep(ms(10));
        }
        numbers(&sink).len()
    };
    drop_data(&rig.a, 3);
    assert!(delivered_of(60) < 60);
    assert_eq!(rig.a.working().defects, ["degraded"]);
    assert_eq!(
        [rig.a.status().active, rig.z.status().active],
        ["protection"; 2]
    );
    // The traffic stays on the degraded path too, so that it can still be measured.
    let tap = rig.z.ns.socket("working");
    assert_eq!((delivered_of(120), data(&tap).len()), (120, 90));

    rig.a.ns.sh("tc qdisc del dev working clsact");
    assert_eq!(delivered_of(120), 120);
    rig.settle();
    rig.assert_on("working");
}
