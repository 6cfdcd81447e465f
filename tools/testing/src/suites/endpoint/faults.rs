// SPDX-License-Identifier: GPL-2.0

//! Lock and loopback, and the status of a pseudowire whose customer's port fails.

use std::path::Path;

use lab::guest::*;
use proto::endpoint::config::{Config, Oam, Protocol};
use testing::{guest, Test};

use super::decoded::{assert_rows, assert_well_formed};
use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_locked_path_can_be_looped_back).then(tshark_reads_the_lock),
        guest(a_customers_port_shows_at_the_far_end).then(tshark_reads_the_status),
        guest(a_frozen_group_refuses_a_lock_that_would_stop_its_traffic),
        guest(a_node_file_names_the_customer_and_the_identifiers),
    ]
}

fn a_locked_path_can_be_looped_back() {
    let rig = Rig::with(&named(1, 2), &named(2, 1));
    let (a, z) = (&rig.a, &rig.z);
    let (tap, wire) = (z.ns.socket("working"), a.ns.socket("working"));
    a.ns.sh("mwlb lock pw0 working");
    wait_until("the far end's lock", secs(1), || {
        z.working().defects == ["locked-there"]
    });
    rig.assert_on("protection");
    save_pcap("sent.pcap", &tap.drain());
    let ran = a.ns.try_sh("mwlb lock pw0 protection");
    assert!(
        !ran.ok() && ran.stderr.contains("would stop the traffic"),
        "{ran:?}"
    );
    let ran = z.ns.try_sh("mwlb loopback pw0 working on");
    assert!(
        !ran.ok() && ran.stderr.contains("must first be locked"),
        "{ran:?}"
    );

    z.ns.sh("mwlb lock pw0 working; mwlb loopback pw0 working on");
    assert!(a
        .ns
        .sh("mwlb ping pw0 working -c 1")
        .contains("looped back"));
    let (sinks, test_frame) = (
        [a, z].map(End::customer),
        data_frame(0, &customer_frame(7, 1000)),
    );
    wire.drain();
    wire.send(&test_frame);
    wire.send(&[&test_frame[..12], &hex("8100a000"), &test_frame[12..]].concat());
    wire.send(&labelled("003e8001 007d01ff", &[0; 60]));
    sleep(ms(20));
    let expected = [&hex("8847 003e80fe"), &test_frame[18..]].concat();
    let returned = wire.drain().into_iter();
    let whole = returned.filter(|it| it.bytes.ends_with(&expected));
    assert_eq!(whole.count(), 2, "also with a priority tag");
    assert_eq!(sinks.each_ref().map(numbers), [[0; 0]; 2]);
    assert_eq!(a.working().counters["lock_drops"], 2);
    rig.assert_on("protection");

    // A forced lock of the last path stops the traffic before it reaches the wire.
    a.ns.sh("mwlb lock pw0 protection --force");
    let taps = ["working", "protection"].map(|path| z.ns.socket(path));
    a.customer().send(&customer_frame(8, 100));
    sleep(ms(20));
    assert!(taps.iter().all(|tap| data(tap).is_empty()));

    a.ns.sh("mwlb unlock pw0 protection; mwlb unlock pw0 working");
    z.ns.sh("mwlb unlock pw0 working");
    rig.settle();
    rig.assert_on("working");
}

fn tshark_reads_the_lock(out: &Path) {
    assert_well_formed(out);
    assert_rows(
        out,
        "mplstp_lock",
        "mplstp_lock.version mplstp_lock.refresh-timer bfd.mep.node.id bfd.mep.tunnel.no",
        &["0x10 1 192.0.2.1 7"],
    );
}

const CUSTOMER_PORT: &str = "ip link add eth2 up type veth peer name site; ip link set site up";

fn a_customers_port_shows_at_the_far_end() {
    let rig = Rig::new(&config());
    let (a, z) = (&rig.a, &rig.z);
    let taps = [a, z].map(|end| end.ns.socket("working"));
    let shows = |alarms: &[&str], carrier| {
        wait_until(&format!("{alarms:?}"), secs(2), || {
            z.status().alarms == alarms
        });
        assert_eq!(z.ns.number("/sys/class/net/pw0/carrier"), carrier);
    };
    for control_word in [true, false] {
        a.ns.sh(CUSTOMER_PORT);
        let config = Config {
            control_word,
            ..config()
        };
        a.set(&Config {
            customer_ifindex: a.index("eth2"),
            ..config
        });
        z.set(&Config {
            pass_faults: true,
            ..config
        });
        shows(&[], 1);
        a.ns.sh("ip link set site down");
        shows(&["remote-customer-down"], 0);
        assert_eq!(a.status().alarms, ["customer-down"]);
        a.ns.sh("ip link set site up");
        shows(&[], 1);
        sleep(secs(1));
        rig.assert_on("working");
        // The group lets go of a port that is removed.
        a.ns.sh("ip link del eth2");
        shows(&["remote-customer-down"], 0);
    }
    let own = Config {
        customer_ifindex: a.index("pw0"),
        ..config()
    };
    assert!(a
        .try_set("pw0", &own)
        .unwrap_err()
        .to_string()
        .contains("its own customer"));
    let frames = Vec::from_iter(taps.iter().flat_map(Socket::drain));
    // Its pseudowire label has a time to live of 1.
    save_pcap(
        "sent.pcap",
        frames
            .iter()
            .filter(|it| it.bytes[18] == 0 && it.bytes[19] == 0x7d && it.bytes[21] == 1),
    );
}

fn tshark_reads_the_status(out: &Path) {
    let rows = |labels: &str| {
        [
            "0x001e 0 0x0000",
            "0x001e 0 0x0006",
            "0x0000 1 0x0000",
            "0x001e 1 0x0006",
        ]
        .map(|rest| format!("{labels} 0x096a {rest}"))
    };
    let rows = [rows("1000,2000"), rows("1000,2000,13")].concat();
    let fields = [
        "mpls.label",
        "pw_oam.tlv-type",
        "pw_oam.refresh-timer",
        "pw_oam.flags_a",
        "pw_oam.code",
    ];
    let read = testing::host::tshark(out.join("sent.pcap"), "frame", &fields);
    let read = std::collections::BTreeSet::from_iter(read.iter().map(|row| row.join(" ")));
    assert_eq!(read, rows.into_iter().collect());
}

fn a_node_file_names_the_customer_and_the_identifiers() {
    let rig = Rig::bare();
    let node = &rig.a.ns;
    node.sh(CUSTOMER_PORT);
    let file = r#"
        [[group]]
        name = "pw0"
        pw_label_in = 100
        pw_label_out = 100
        oam = "g8113"
        oam_channel = 0x7FFA
        customer = "eth2"
        working = { dev = "working", label_in = 16, label_out = 16, meg = "ACME01", mep_id = 4 }

        [[group]]
        name = "pw1"
        pw_label_in = 100
        pw_label_out = 100
        oam = "y1711"
        working = { dev = "working", label_in = 17, label_out = 17, local_ttsi = "192.0.2.1:7" }
    "#;
    write("/tmp/node.toml", file);
    node.sh("mwlb apply /tmp/node.toml; mwlb apply -n --exit-code /tmp/node.toml");
    let shown =
        node.sh("mwlb showconf | tee /tmp/shown.toml; mwlb apply -n --exit-code /tmp/shown.toml");
    for key in [
        "customer = \"eth2\"",
        "meg = \"ACME01\"",
        "local_ttsi = \"192.0.2.1:7\"",
    ] {
        assert!(shown.contains(key), "{shown}");
    }

    let keeping = node.spawn("mwlb keep");
    let status = || rig.a.status().status_sent;
    node.sh("ip link del eth2");
    wait_until("the fault", secs(2), || status() == Some(6));
    node.sh(CUSTOMER_PORT);
    wait_until("the new port", secs(5), || status() == Some(0));
    keeping.stop();
}

fn a_frozen_group_refuses_a_lock_that_would_stop_its_traffic() {
    let rig = Rig::new(&speaking(Oam::Bfd, Protocol::Aps, 100_000));
    let ran = rig.a.ns.try_sh("mwlb freeze pw0 && mwlb lock pw0 working");
    assert!(!ran.ok() && ran.stderr.contains("is frozen"), "{ran:?}");
    rig.assert_on("working");
}
