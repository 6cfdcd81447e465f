// SPDX-License-Identifier: GPL-2.0

//! `apply`, `showconf` and `down`.

use lab::guest::*;
use testing::{guest, Test};

use super::network::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(changes_under_traffic_drop_no_frame_and_no_session).not_on_debug(),
        guest(a_change_in_a_fade_keeps_the_gate_and_the_shaped_rate).not_on_debug(),
        guest(a_dry_run_prints_the_changes_and_makes_none),
        guest(showconf_applies_to_the_same_state),
        guest(a_failure_undoes_every_change),
        guest(a_file_that_does_not_fit_the_node_changes_nothing),
        guest(someone_elses_qdisc_stays_unless_told),
        guest(down_removes_only_what_apply_made),
        guest(groups_that_go_together_take_no_other_device_along),
        guest(a_late_device_is_waited_for),
        guest(without_a_module_the_rest_is_applied),
        guest(two_groups_can_swap_their_labels),
    ]
}

const EXTRA_LSP: &str = "[[balancer.lsp]]\nname = 'extra'\nlabels = [1003]\n";

fn group(name: &str, label: u32) -> String {
    format!(
        "[[group]]\nname = '{name}'\npw_label_in = 100\npw_label_out = 100\n\
         working = {{ dev = 'eth0', label_in = {label}, label_out = {label} }}\n"
    )
}

/// A file with every kind of object, for a [`lone_node`].
fn everything() -> String {
    example("sp") + &group("pw1", 500)
}

/// The node as `ip`, `tc` and sysfs show it, less what differs from one making to the next.
fn as_seen(node: &Ns) -> String {
    node.sh(r"
        ip -o link | sed 's/^[0-9]*: //; s/ *link.ether.*//' | sort
        for dev in $(ls /sys/class/net); do
            tc qdisc show dev $dev | sed 's/ direct_packets_stat [0-9]*//' | sort
            tc class show dev $dev
        done
        cd /sys/class/net
        grep . */epi/peer */epi/ethertype */lb_monitor/tick_us */lb_monitor/policy \
            */lb_monitor/lsps */lb_monitor/nominal_kbit 2>/dev/null || true")
}

fn changes_under_traffic_drop_no_frame_and_no_session() {
    let network = Network::sp_and_pt();
    let (node, a) = (&network.node, &network.a);
    let flows = network.start_traffic();
    let sessions = || {
        let groups = [a, &network.b].map(|end| status(end).groups).concat();
        let groups = groups.iter().filter(|group| group.name != "pw3");
        let paths = groups.flat_map(|group| group.paths());
        Vec::from_iter(paths.map(|(_, path)| (path.bfd_state.clone(), path.bfd_since_ns)))
    };
    let before = sessions();

    let (sp, end) = (example("sp"), example("end-a"));
    assert_eq!(apply(node, &sp), "nothing to change");
    assert_eq!(apply(a, &end), "nothing to change");
    let added = apply(node, &(sp.clone() + EXTRA_LSP));
    assert_eq!(added, "+ lsp extra: label 1003 on epi0");
    assert_eq!(apply(node, &sp), "- lsp extra: label 1003 on epi0");
    let added = apply(a, &(end.clone() + &group("pw3", 500)));
    assert_eq!(added, "+ group pw3: over eth0");
    assert_eq!(apply(a, &end), "- group pw3");
    assert_eq!(
        apply(node, &sp.replace("140Mbit", "100Mbit")),
        "~ qdisc epi0: htb at 99.5Mbit\n~ balancer epi0: nominal_rate \"140Mbit\" -> \"100Mbit\""
    );
    let slower = end.replace("wtr = \"5min\"", "interval = '10ms'");
    assert_eq!(apply(a, &slower).lines().count(), 2);
    sleep(ms(200));

    assert_eq!(sessions(), before);
    assert_eq!(network.on_protection(), [0; 0]);
    assert_eq!(flows.map(Flow::lost), [0, 0]);
}

fn a_change_in_a_fade_keeps_the_gate_and_the_shaped_rate() {
    let network = Network::bump();
    let [voice, _data] = network.start_traffic();
    network.set_rate(FADE_KBIT);
    network.wait_for_protection(&[2]);
    let class = || network.node.sh("tc class show dev eth1 classid 1:1");
    let shaped = class();
    assert!(shaped.contains("rate 6965Kbit"), "{shaped}");

    assert_eq!(apply(&network.node, &example("bump")), "nothing to change");
    let changed = example("bump").replace("140Mbit", "150Mbit") + EXTRA_LSP;
    apply(&network.node, &changed);
    sleep(ms(100));
    assert_eq!(class(), shaped);
    assert_eq!(apply(&network.node, &changed), "nothing to change");
    assert!(status(&network.node).balancers[0].lsps[1].gated);
    assert_eq!(voice.lost(), 0);

    // The class's own rate is the new file's, not the old one's.
    network.node.sh("rmmod lb_monitor");
    assert!(class().contains("rate 149250Kbit"), "{}", class());
}

fn a_dry_run_prints_the_changes_and_makes_none() {
    let node = lone_node();
    let before = as_seen(&node);
    write("/tmp/node.toml", everything());
    let dry_run = as_nobody("mwlb apply --dry-run --exit-code /tmp/node.toml");
    let expected = "+ module epi_drv\n+ module lb_monitor\n+ module mpls_tp\n\
                    + epi epi0: on eth1\n+ group pw1: over eth0\n\
                    + qdisc epi0: htb at 139.3Mbit with three bands\n+ balancer epi0: policy rate\n\
                    + lsp voice: label 1001 on epi0\n+ lsp data: label 1002 on epi0";
    ends_with(node.try_sh(&dry_run), 3, expected);
    let unprivileged = node.try_sh(as_nobody("mwlb apply /tmp/node.toml"));
    ends_with(unprivileged, 1, "needs root");
    assert_eq!(as_seen(&node), before);
    assert!(!sh("lsmod").contains("epi_drv"));

    assert_eq!(apply(&node, &everything()), expected);
    ends_with(node.try_sh(&dry_run), 0, "nothing to change");
}

fn showconf_applies_to_the_same_state() {
    let node = lone_node();
    ends_with(node.try_sh("mwlb showconf"), 4, "mwlb apply FILE");
    node.sh("ip link add br0 up type bridge");
    apply(&node, &(everything() + "bridge = 'br0'\nmode = '1+1'\n"));
    node.write("/sys/class/net/epi0/lb_monitor/tick_us", 1234);
    node.write("/sys/class/net/epi0/epi/ethertype", "0x88b6");
    sleep(secs(1));
    let (before, file) = (as_seen(&node), node.sh(as_nobody("mwlb showconf")));
    assert!(file.contains("tick = \"1.234ms\""), "{file}");
    assert_eq!(apply(&node, &file), "nothing to change");

    node.sh("mwlb down");
    apply(&node, &file);
    sleep(secs(1));
    assert_eq!(as_seen(&node), before);
    assert_eq!(node.sh("mwlb showconf"), file);
}

fn a_failure_undoes_every_change() {
    let node = lone_node();
    node.sh("tc qdisc add dev eth0 root handle 7: tbf rate 5mbit burst 5000 limit 9000");
    apply(&node, &everything());
    sleep(secs(1));
    let (before, file) = (as_seen(&node), node.sh("mwlb showconf"));

    // A copy of the file is saved after the last change, so this makes them all.
    sh("for copy in /run/mwlb/*.toml; do mv $copy /tmp/copy; mkdir $copy; done");
    let changed = (everything().replace("140Mbit", "90Mbit"))
        .replace("\"voice\"", "'speech'")
        .replace("link = ", "ethertype = 0x88b6\nlink = ")
        .replace("label_out = 500", "label_out = 501")
        + &group("pw2", 600)
        + "[[balancer]]\ndev = 'eth0'\nnominal_rate = '1Gbit'\n";
    let ran = try_apply(&node, "--replace-qdisc", &changed);
    ends_with(ran, 1, "every change was undone");
    sh("for copy in /run/mwlb/*.toml; do rmdir $copy; mv /tmp/copy $copy; done");
    assert_eq!(as_seen(&node), before);
    assert_eq!(node.sh("mwlb showconf"), file);

    // And this fails half way: the kernel has another use for the second group's name.
    node.sh("ip link property add dev eth0 altname pw2");
    let ran = try_apply(&node, "--replace-qdisc", &changed);
    ends_with(ran, 1, "group pw2: File exists; every change was undone");
    assert_eq!(as_seen(&node), before);
    assert_eq!(node.sh("mwlb showconf"), file);
}

fn a_file_that_does_not_fit_the_node_changes_nothing() {
    let node = lone_node();
    let before = as_seen(&node);
    for (right, wrong, words) in [
        (
            "'eth0'",
            "'eht0'",
            ":26: group.working.dev: there is no device \"eht0\"; did you mean \"eth0\"?",
        ),
        ("'eth0'", "'lo'", "lo is not an Ethernet device"),
        ("link = ", "mtu = 1500\nlink = ", "needs 1522 on eth1"),
        ("working = ", "mtu = 1500\nworking = ", "needs 1530 on eth0"),
        ("link = ", "bridge = 'eth0'\nlink = ", "is not a bridge"),
    ] {
        let file = everything().replace(right, wrong);
        ends_with(try_apply(&node, "", &file), 1, words);
    }
    assert_eq!(as_seen(&node), before);
    assert!(!sh("lsmod").contains("epi_drv"));
}

fn someone_elses_qdisc_stays_unless_told() {
    let node = lone_node();
    node.sh("tc qdisc add dev eth1 root handle 7: tbf rate 5mbit burst 5000 limit 9000");
    let (before, file) = (as_seen(&node), example("bump"));
    let refusal = "eth1 has someone else's qdisc, tbf 7:";
    ends_with(try_apply(&node, "", &file), 1, refusal);
    assert_eq!(as_seen(&node), before);
    let replaced = try_apply(&node, "--replace-qdisc", &file);
    ends_with(replaced, 0, "in place of tbf 7:");
    assert!(node.sh("tc qdisc show dev eth1").contains("htb 1: root"));

    // A tree of the right shape is used as it is, and outlasts the balancer.
    node.sh("mwlb down
        tc qdisc add dev eth1 root handle 1: htb default 1
        tc class add dev eth1 parent 1: classid 1:1 htb rate 90mbit quantum 1514
        tc qdisc add dev eth1 parent 1:1 handle 11: prio");
    let before = as_seen(&node);
    assert!(!apply(&node, &file).contains("qdisc"));
    node.sh("mwlb down");
    assert_eq!(as_seen(&node), before);
}

fn down_removes_only_what_apply_made() {
    let node = lone_node();
    let bare = as_seen(&node);
    node.sh("ip link add link eth0 name byhand type epi");
    let before = as_seen(&node);
    apply(&node, &everything());
    ends_with(node.try_sh("mwlb down"), 0, "epi byhand stays");
    assert_eq!(as_seen(&node), before);
    assert_eq!(node.sh("mwlb down --all"), "- epi byhand");
    assert_eq!(as_seen(&node), bare);
    ends_with(node.try_sh("mwlb status"), 4, "mwlb apply FILE");
}

fn groups_that_go_together_take_no_other_device_along() {
    let node = lone_node();
    node.sh("ip link add bystander type dummy");
    let file = String::from_iter((1..=3).map(|it| group(&format!("pw{it}"), 500 + it)));
    // The second time, their labels must be free again.
    for _ in 0..2 {
        apply(&node, &file);
        node.sh("ip link set pw2 group 7; ip link set eth1 group 7");
        // This is the device group that the command would choose first.
        let said = node.sh("ip link set bystander group $((0x40000000 + $$)); exec mwlb down");
        assert_eq!(said, "- group pw3\n- group pw2\n- group pw1");
        let left = node.sh("ls /sys/class/net | xargs");
        assert_eq!(left, "bystander eth0 eth1 lo");
    }
}

fn a_late_device_is_waited_for() {
    let node = Ns::new("node");
    let waiting = |time| node.spawn(format!("mwlb apply --wait {time} /src/examples/bump.toml"));
    ends_with(waiting("1s").wait(), 1, "there is no device \"eth1\"");

    let applying = waiting("1min");
    sleep(secs(5));
    // As udev does it.
    node.sh("ip link add early type dummy; ip link set early name eth1 up");
    let came = now();
    ends_with(applying.wait(), 0, "waiting up to 1min for eth1");
    assert!(now() - came < secs(30));
    assert_eq!(node.number("/sys/class/net/eth1/lb_monitor/lsps"), 2);
}

fn without_a_module_the_rest_is_applied() {
    let node = lone_node();
    let before = as_seen(&node);
    write("/tmp/broken.conf", "install lb_monitor exit 1");
    write("/tmp/node.toml", everything());
    let broken = |options| {
        let script = format!("mwlb apply {options} /tmp/node.toml");
        node.try_sh(format!("MODPROBE_OPTIONS='-C /tmp/broken.conf' {script}"))
    };
    ends_with(broken(""), 1, "nothing was changed");
    assert_eq!(as_seen(&node), before);

    let ran = broken("--keep-forwarding");
    ends_with(ran, 3, "without the balancer on epi0");
    assert_eq!(node.read("/sys/class/net/epi0/carrier"), "1");
    let check = || node.try_sh(as_nobody("mwlb status --check"));
    ends_with(check(), 3, "lb_monitor: could not be loaded");
    let metric = "mwlb_module_missing{module=\"lb_monitor\"} 1";
    assert!(node.sh("mwlb metrics").contains(metric));

    apply(&node, &everything());
    assert!(!check().stdout.contains("lb_monitor"));
}

fn two_groups_can_swap_their_labels() {
    let node = lone_node();
    apply(&node, &(group("pw1", 500) + &group("pw2", 600)));
    apply(&node, &(group("pw1", 600) + &group("pw2", 500)));
    let groups = status(&node).groups.into_iter();
    let labels = groups.map(|group| group.working.unwrap().label_in);
    assert_eq!(Vec::from_iter(labels), [Some(600), Some(500)]);
}
