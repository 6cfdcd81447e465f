// SPDX-License-Identifier: GPL-2.0

//! The modules on emulated cards, under the kernel's own drivers, with their offloads and VLAN
//! filters on. `make test-cards` runs these and many tests of the other suites on each kind.

use lab::guest::*;
use scenario::Card;
use testing::scenario::{run, Protection};
use testing::tcp::transfer;
use testing::{guest, host, Test};

pub fn tests() -> Vec<Test> {
    let on_each = [
        guest(tcp_crosses_an_epi_device_and_a_pseudowire),
        guest(tagged_reports_get_through_the_vlan_filter),
        guest(a_card_whose_driver_is_reloaded_gets_its_configuration_back),
    ];
    let on_e1000e = [
        guest(the_radio_is_not_flooded_while_a_self_test_holds_the_shaper_up).not_on_debug(),
        guest(the_doctor_names_flow_control_and_a_slow_cable),
    ];
    let guests = on_each
        .map(Test::also_on_cards)
        .into_iter()
        .chain(on_e1000e);
    let guests = guests.map(|test| test.on_card(Card::E1000e).programs(&["ethtool"]));
    guests
        .chain([host(a_scenario_runs_on_either_card).not_on_debug()])
        .collect()
}

/// Two nodes whose `eth0` are a pair of cards.
fn pair() -> [Ns; 2] {
    let [a, b] = ["a", "b"].map(Ns::new);
    cable(&a, "eth0", &b, "eth0");
    [a, b]
}

fn apply(node: &Ns, file: &str) {
    write("/tmp/node.toml", file);
    node.sh("mwlb apply /tmp/node.toml");
}

const BALANCER: &str = "[[balancer]]\ndev = 'eth0'\nnominal_rate = '140Mbit'\n";
const GROUP: &str = "[[group]]\nname = 'pw0'\npw_label_in = 101\npw_label_out = 101\n\
                     working = { dev = 'eth0', label_in = 1001, label_out = 1001 }\n";

fn balancer_file(node: &Ns, name: &str) -> String {
    node.read(format!("/sys/class/net/eth0/lb_monitor/{name}"))
}

/// ETH-BN at level 1, for so many Mbit/s out of 140.
fn notification(tags: &str, mbit: u32) -> Vec<u8> {
    let body = format!("2020040d 01 0000008c {mbit:08x} 00000000 00");
    let mut frame = hex(&format!("0180c2000031 020000000009 {tags} 8902 {body}"));
    frame.resize(64, 0);
    frame
}

fn tcp_crosses_an_epi_device_and_a_pseudowire() {
    let [a, b] = pair();
    for (node, host) in [(&a, 1), (&b, 2)] {
        apply(
            node,
            &format!("[[epi]]\nname = 'epi0'\nlink = 'eth0'\n{GROUP}"),
        );
        node.sh(format!(
            "ip address add 192.0.2.{host}/24 dev epi0; ip address add 198.51.100.{host}/24 dev pw0"
        ));
    }
    sleep(secs(1));
    transfer(&a, &b, "192.0.2.2");
    transfer(&a, &b, "198.51.100.2");
    assert_eq!(
        b.sh("awk '/^Tcp: [0-9]/ { print $NF }' /proc/net/snmp"),
        "0"
    );
    assert!(
        !dmesg().contains("checksum_partial"),
        "the driver was left a checksum that it cannot find"
    );
}

fn tagged_reports_get_through_the_vlan_filter() {
    let [node, radio] = pair();
    // As on any distribution, 8021q is there to turn the filter on.
    sh("modprobe 8021q || true");
    assert!(node.sh("ethtool -k eth0").contains("rx-vlan-filter: on"));
    let radio = radio.enter(|| Socket::sender("eth0"));
    let is_heard = |vlan: u16, mbit: u32| {
        radio.send(&notification(&format!("8100 {vlan:04x}"), mbit));
        sleep(ms(100));
        balancer_file(&node, "rate_kbit") == (1000 * mbit).to_string()
    };
    let is_promiscuous = || !node.sh("ip -d link show eth0").contains("promiscuity 0");

    apply(&node, &format!("{BALANCER}bn_vlan = 100"));
    assert!(is_heard(100, 70) && !is_promiscuous());
    apply(&node, BALANCER);
    assert!(is_heard(200, 35) && is_promiscuous());
    node.sh("mwlb down");
    assert!(!is_promiscuous());
}

fn a_card_whose_driver_is_reloaded_gets_its_configuration_back() {
    let [a, b] = pair();
    apply(&b, GROUP);
    apply(&a, &format!("{BALANCER}feed = 'eth-bn'\n{GROUP}"));
    let is_well = || {
        sleep(ms(200));
        a.try_sh("mwlb status --check").ok()
    };
    wait_until("the session", secs(10), is_well);
    let _keeper = a.spawn("exec mwlb keep");

    let address = a.sh("ethtool -i eth0 | sed -n 's/^bus-info: //p'");
    let card = format!("/sys/bus/pci/devices/{address}");
    write(format!("{card}/driver/unbind"), &address);
    let said = a.try_sh("mwlb status --check").stdout;
    assert!(said.contains("eth0: its balancer is gone"), "{said}");
    write("/sys/bus/pci/drivers_probe", &address);
    sh(format!("ip link set $(ls {card}/net {card}/virtio*/net 2>/dev/null | tail -n 1) netns a name eth0 up"));
    wait_until("the node to be whole", secs(10), is_well);
    assert_eq!(balancer_file(&a, "tree"), "ok");
}

fn the_radio_is_not_flooded_while_a_self_test_holds_the_shaper_up() {
    const FRAME_BYTES: usize = 1226;
    let [node, radio] = ["a", "b"].map(Ns::new);
    veth(&node, "eth0", &radio, "eth0");
    cable(&node, "other", &radio, "other");
    apply(&node, BALANCER);
    let (source, wire) = (node.enter(|| Socket::sender("eth0")), radio.socket("eth0"));
    let shaped_kbit = node.path("/sys/class/net/eth0/lb_monitor/shaped_kbit");

    let self_test = node.spawn("ethtool -t other offline");
    sleep(ms(100));
    wire.send(&notification("", 5));
    sleep(ms(100));
    // Each frame costs 10,000 bits, so this is twice the radio's rate for half a second.
    let (mut frame, start) = (hex("020000000002 020000000001 88b6"), now());
    frame.resize(FRAME_BYTES, 0);
    for count in 0..500 {
        sleep_until(start + ms(count));
        source.send(&frame);
    }
    assert_eq!(
        read(&shaped_kbit),
        "139300",
        "the self-test did not hold the lock"
    );
    let passed = wire
        .drain()
        .iter()
        .filter(|heard| heard.bytes == frame)
        .count();
    assert!((245..=255).contains(&passed), "{passed} frames");

    self_test.wait();
    wire.send(&notification("", 5));
    wait_until("the shaper", secs(1), || read(&shaped_kbit) == "4975");
}

fn the_doctor_names_flow_control_and_a_slow_cable() {
    let [node, _radio] = pair();
    apply(&node, &BALANCER.replace("140Mbit", "2Gbit"));
    node.sh("ethtool -A eth0 autoneg off rx on");
    node.wait_for_carrier("eth0");
    let said = node.try_sh("mwlb doctor").stdout;
    assert!(said.contains("eth0 obeys PAUSE"), "{said}");
    assert!(
        said.contains("runs at 1000 Mbit/s, below the radio's 2000"),
        "{said}"
    );
    let mends = said.lines().filter_map(|line| line.split_once("To mend: "));
    node.sh(mends
        .map(|line| line.1)
        .find(|mend| mend.starts_with("ethtool -A"))
        .unwrap());
    assert!(!node.try_sh("mwlb doctor").stdout.contains("PAUSE"));
}

fn a_scenario_runs_on_either_card() {
    for card in ["e1000e", "virtio"] {
        let run = run(&format!(
            "duration_s = 1.5\nlab.card = '{card}'\nworking.rates = [[0, 14], [0.5, 7]]\n\
             protection.delay_ms = 2\nends.bfd_interval_ms = 10\nlsp = [{{ load = 5 }}, {{ load = 3 }}]"
        ));
        assert_eq!(
            (run.moves(), run.air_drops),
            (vec![("lsp2", Protection)], 0),
            "{card}"
        );
        assert_eq!(
            (run.flow("lsp1").lost, run.flow("lsp1").reordered),
            (0, 0),
            "{card}"
        );
        assert!(
            run.lab().session_drops.iter().all(|drop| drop.gated),
            "{card}"
        );
    }
}
