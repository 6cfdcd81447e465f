// SPDX-License-Identifier: GPL-2.0

//! That a node stays as its file says, or says that it doesn't.

use lab::guest::*;
use testing::{guest, Test};

use super::network::{apply, ends_with, example, lone_node, status};

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_bump_and_a_groups_bridge_pass_link_local_frames),
        guest(a_switch_and_an_observers_bridge_are_left_alone),
        guest(a_port_that_is_made_again_gets_everything_back),
        guest(a_radio_that_should_have_been_heard_is_a_problem),
        guest(a_drain_outlasts_a_restart_and_a_reboot),
        guest(the_next_command_recovers_from_an_apply_that_was_killed),
        guest(an_observer_gates_nothing_in_the_metrics),
        guest(the_doctors_commands_run_as_they_stand_whatever_the_names),
        guest(frames_too_long_for_a_fade_are_named_with_their_remedy).not_on_debug(),
        guest(showconf_of_a_group_in_its_own_port_is_a_valid_file),
    ]
}

fn group(name: &str, port: &str, label: u32, keys: &str) -> String {
    format!(
        "[[group]]\nname = '{name}'\npw_label_in = 101\npw_label_out = 101\n{keys}\n\
         working = {{ dev = '{port}', label_in = {label}, label_out = {label} }}\n"
    )
}

fn balancer(dev: &str, keys: &str) -> String {
    format!("[[balancer]]\ndev = '{dev}'\nnominal_rate = '140Mbit'\n{keys}\n")
}

/// How many of LACP, ESMC, 802.1X, LLDP and PTP get from one socket to the other.
fn link_local_frames_passing(from: &Socket, to: &Socket) -> usize {
    let kinds = [
        ("02", "8809 01"),
        ("02", "8809 0a"),
        ("03", "888e"),
        ("0e", "88cc"),
        ("0e", "88f7"),
    ];
    let passes = |(address, kind): &(&str, &str)| {
        let mut frame = hex(&format!("0180c20000{address} 020000000077 {kind}"));
        frame.resize(60, 0);
        from.send(&frame);
        to.recv_matching(ms(50), |heard| heard.bytes.ends_with(&frame))
            .is_some()
    };
    kinds.iter().filter(|kind| passes(kind)).count()
}

fn bridged_node() -> (Ns, [Socket; 2]) {
    let node = lone_node();
    node.sh(
        "ip link add br0 up type bridge; ip link set eth0 master br0; ip link set eth1 master br0",
    );
    sleep(ms(1100));
    (
        node,
        ["eth0", "eth1"].map(|port| Ns::existing("far").socket(port)),
    )
}

fn a_bump_and_a_groups_bridge_pass_link_local_frames() {
    let (node, [left, right]) = bridged_node();
    let both_ways = || {
        [
            link_local_frames_passing(&left, &right),
            link_local_frames_passing(&right, &left),
        ]
    };
    assert_eq!(both_ways(), [0, 0]);
    apply(&node, &example("bump"));
    assert_eq!(
        (both_ways(), &*apply(&node, &example("bump"))),
        ([5, 5], "nothing to change")
    );
    node.sh("ip link set eth0 type bridge_slave group_fwd_mask 0");
    ends_with(
        node.try_sh("mwlb doctor"),
        3,
        "br0 drops LACP, LLDP, ESMC, 802.1X or PTP from eth0",
    );
    node.sh("ip link set eth0 nomaster");
    ends_with(
        node.try_sh("mwlb doctor"),
        3,
        "eth1 is the only port of br0",
    );
    node.sh("ip link set eth0 master br0");
    node.sh("mwlb down");
    assert_eq!(both_ways(), [0, 0]);

    node.sh("ip link set eth1 nomaster");
    apply(&node, &group("pw0", "eth1", 1001, "bridge = 'br0'"));
    sleep(ms(1100));
    assert_eq!(link_local_frames_passing(&left, &right), 5);
    assert!(node
        .sh("ip -d link show pw0")
        .contains("group_fwd_mask 0xfffd"));
}

fn a_switch_and_an_observers_bridge_are_left_alone() {
    let (node, [left, right]) = bridged_node();
    apply(&node, &balancer("eth1", "observe_only = true"));
    assert_eq!(link_local_frames_passing(&left, &right), 0);
    node.sh("ip link add third up master br0 type dummy");
    apply(&node, &balancer("eth1", ""));
    assert_eq!(link_local_frames_passing(&left, &right), 0);
}

fn a_port_that_is_made_again_gets_everything_back() {
    let (node, far) = (lone_node(), Ns::existing("far"));
    let lsp = "feed = 'eth-bn'\n[[balancer.lsp]]\nname = 'one'\nlabels = [1001]";
    let epi = "[[epi]]\nname = 'epi0'\nlink = 'eth0'\n";
    let file = [
        epi,
        &balancer("epi0", lsp),
        &balancer("eth1", ""),
        &group("pw0", "epi0", 1001, ""),
    ]
    .concat();
    apply(&node, &file);
    let keeper = node.spawn("exec mwlb keep");
    sleep(ms(500));
    node.write("/sys/class/net/eth1/lb_monitor/hold_up_ms", 77);

    node.sh("ip link del eth0");
    sleep(ms(500));
    ends_with(
        node.try_sh("mwlb status --check"),
        3,
        "epi0: its balancer is gone",
    );
    ends_with(node.try_sh("mwlb status"), 0, "epi0  its balancer is gone");
    let metric = "mwlb_object_missing{object=\"balancer\",name=\"epi0\"} 1";
    assert!(node.sh("mwlb metrics").contains(metric));

    veth(&node, "eth0", &far, "eth0");
    wait_until("the balancer", secs(5), || {
        sleep(ms(200));
        status(&node).missing.is_empty()
    });
    sleep(ms(500));
    // Only the change by hand on the other port differs from the file.
    let differences = node.sh("mwlb apply --dry-run /tmp/node.toml");
    assert!(
        differences.starts_with("~ balancer eth1: hold_up") && differences.lines().count() == 1,
        "{differences}"
    );
    assert!(keeper.stdout().contains("+ lsp one"), "{}", keeper.stdout());

    // What has been taken down stays down.
    node.sh("mwlb down; ip link del eth0");
    veth(&node, "eth0", &far, "eth0");
    sleep(secs(1));
    assert_eq!(node.try_sh("mwlb status").status, 4);
}

fn a_radio_that_should_have_been_heard_is_a_problem() {
    let node = lone_node();
    apply(&node, &balancer("eth1", "feed = 'eth-bn'"));
    node.sh("mwlb status --check");
    let on_epi = "[[epi]]\nname = 'epi0'\nlink = 'eth1'\n".to_owned() + &balancer("epi0", "");
    let expecting = ["", "feed = 'epi'", "feed = 'none'", "expect_reports = true"]
        .map(|keys| balancer("eth1", keys));
    for file in [on_epi].iter().chain(&expecting) {
        apply(&node, file);
        ends_with(
            node.try_sh("mwlb status --check"),
            3,
            "the radio has never been heard",
        );
        assert!(node
            .sh("mwlb metrics | grep ^mwlb_radio_expected")
            .ends_with(" 1"));
    }
    node.sh("mwlb rate eth1 140Mbit; mwlb status --check");
}

fn a_drain_outlasts_a_restart_and_a_reboot() {
    let is_drained = |node: &Ns| status(node).balancers[0].draining;
    let node = lone_node();
    apply(&node, &example("bump"));
    node.sh("mwlb drain; mwlb down");
    ends_with(
        node.try_sh("mwlb apply /tmp/node.toml"),
        0,
        "eth1 is still drained",
    );
    assert!(is_drained(&node));

    // A reboot takes the namespaces, the modules and /run.
    node.delete();
    Ns::existing("far").delete();
    sh("sleep 1; rmmod lb_monitor; rm -r /run/mwlb");
    let node = lone_node();
    let neighbour = Ns::existing("far");
    for each in [&node, &neighbour] {
        apply(each, &example("bump"));
    }
    assert_eq!([&node, &neighbour].map(is_drained), [true, false]);
    node.sh("mwlb down; mwlb undrain eth1; mwlb apply /tmp/node.toml");
    assert!(!is_drained(&node));
}

fn the_next_command_recovers_from_an_apply_that_was_killed() {
    let node = lone_node();
    let file = |prefix| {
        String::from_iter(
            (1..=20).map(|number| group(&format!("{prefix}{number}"), "eth0", 100 + number, "")),
        )
    };
    write("/tmp/q.toml", file("q"));
    for (next, left) in [("apply /tmp/node.toml", 20), ("down", 0)] {
        apply(&node, &file("p"));
        node.sh("mwlb apply /tmp/q.toml & until [ -e /sys/class/net/q2 ]; do usleep 200; done; kill -9 $!; wait");
        let names = || {
            Vec::from_iter(
                node.sh("ls /sys/class/net | grep ^[pq] || true")
                    .lines()
                    .map(String::from),
            )
        };
        assert!(
            !names().contains(&"q20".into()),
            "it was not killed in time"
        );
        node.sh(format!("mwlb {next}"));
        assert!(
            names().len() == left && names().iter().all(|name| name.starts_with('p')),
            "{:?}",
            names()
        );
    }
}

fn an_observer_gates_nothing_in_the_metrics() {
    let node = lone_node();
    apply(
        &node,
        &balancer(
            "eth1",
            "observe_only = true\n[[balancer.lsp]]\nname = 'one'\nlabels = [1001]",
        ),
    );
    let metrics = node.sh("mwlb shed one; mwlb metrics");
    let value = |name: &str, labels: &str| {
        let start = format!("mwlb_lsp_{name}{{dev=\"eth1\",lsp=\"one\"{labels}}} ");
        metrics
            .lines()
            .find_map(|line| line.strip_prefix(&start))
            .expect("such a metric")
    };
    let names = [
        "gated",
        "sheds_total",
        "on_link",
        "would_gate",
        "would_shed_total",
    ];
    assert_eq!(names.map(|name| value(name, "")), ["0", "0", "1", "1", "1"]);
    assert_eq!(value("state", ",state=\"shed\""), "0");
}

fn the_doctors_commands_run_as_they_stand_whatever_the_names() {
    let node = lone_node();
    node.sh(r#"ip link set eth0 name 'a;b$(c)'; ip link set eth1 name "it's"
               ip link add br0 up type bridge; ip link set 'a;b$(c)' master br0 mtu 1600
               ip link set "it's" master br0; ethtool -K 'a;b$(c)' gro on
               modprobe lb_monitor; echo "it's" nominal_kbit=140000 >/sys/module/lb_monitor/attach"#);
    let faults = || {
        let report: mwlb::doctor::Report =
            serde_json::from_str(&node.try_sh("mwlb doctor --json").stdout).unwrap();
        let of_the_node = report
            .findings
            .into_iter()
            .filter(|one| ["mtu", "qdisc", "offloads", "bridge"].contains(&&*one.check));
        Vec::from_iter(of_the_node.filter_map(|one| one.mend))
    };
    assert_eq!(faults().len(), 4, "{:?}", faults());
    faults().iter().for_each(|mend| drop(node.sh(mend)));
    sleep(ms(1100));
    assert_eq!(faults(), [""; 0]);
}

fn frames_too_long_for_a_fade_are_named_with_their_remedy() {
    const REMEDY: &str = "use a BFD interval of 6 ms or more";
    let (node, far) = (lone_node(), Ns::existing("far"));
    let lsp = "feed = 'eth-bn'\n[[balancer.lsp]]\nname = 'one'\nlabels = [1001]\npinned = true";
    let file = group("pw0", "eth1", 1001, "mtu = 9000");
    for (end, file) in [(&far, file.clone()), (&node, balancer("eth1", lsp) + &file)] {
        end.sh("ip link set eth1 mtu 9100");
        apply(end, &file);
    }
    sleep(secs(3));
    ends_with(node.try_sh("mwlb check /tmp/node.toml"), 0, REMEDY);
    ends_with(node.try_sh("mwlb doctor"), 3, REMEDY);
    node.sh("mwlb status --check; mwlb rate eth1 7Mbit");
    ends_with(node.try_sh("mwlb status --check"), 3, REMEDY);

    let mended = group("pw0", "eth1", 1001, "mtu = 9000\ninterval = '6ms'");
    apply(&node, &(balancer("eth1", lsp) + &mended));
    sleep(secs(1));
    let said = node
        .try_sh("mwlb check /tmp/node.toml 2>&1; mwlb status --check || mwlb doctor")
        .stdout;
    assert!(!said.contains("holds up the continuity checks"), "{said}");
}

fn showconf_of_a_group_in_its_own_port_is_a_valid_file() {
    let node = lone_node();
    node.sh("ip link add br0 up type bridge; ip link set eth0 master br0");
    apply(&node, &group("pw0", "br0", 1001, ""));
    node.sh("ip link set pw0 master br0");
    ends_with(
        node.try_sh("mwlb showconf >/tmp/shown.toml"),
        3,
        "br0 is also its port",
    );
    node.sh("mwlb check /tmp/shown.toml");
}
