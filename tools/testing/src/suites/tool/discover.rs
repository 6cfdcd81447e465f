// SPDX-License-Identifier: GPL-2.0

//! `discover`: the file that it prints, and the port that it leaves behind.

use lab::guest::frames::*;
use lab::guest::*;
use mwlb::config::{Balancer, File};
use nix::sys::signal::Signal;
use proto::balance::knobs::Knob;
use testing::{guest, Test};

use super::network::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(it_lists_what_crosses_a_port_and_changes_nothing),
        guest(it_listens_through_a_balancer_that_is_there),
        guest(a_signal_or_a_lost_port_leaves_no_balancer),
        guest(a_device_name_stays_text),
    ]
}

/// The one balancer of a printed file, which `check` must accept.
#[track_caller]
fn drafted(text: &str) -> Balancer {
    write("/tmp/draft.toml", text);
    sh("mwlb check /tmp/draft.toml");
    let node = File::read("/tmp/draft.toml".as_ref()).unwrap().node;
    let [balancer] = node.balancers.try_into().unwrap();
    assert!(
        balancer.knobs.observes_only() && !balancer.build_qdisc,
        "{text}"
    );
    balancer
}

fn names(balancer: &Balancer) -> Vec<&str> {
    balancer.lsps.iter().map(|lsp| lsp.name.as_str()).collect()
}

/// The load in Mbit/s that the comment on a service gives, and the rest of its line.
#[track_caller]
fn said_of<'a>(text: &'a str, service: &str) -> (f64, &'a str) {
    let (_, rest) = text.split_once(&format!(" {service}: ")).expect(text);
    let (load, rest) = rest.split_once(" Mbit/s").unwrap();
    (load.parse().unwrap(), rest.lines().next().unwrap())
}

fn has_balancer(node: &Ns) -> bool {
    node.try_sh("test -d /sys/class/net/eth1/lb_monitor").ok()
}

fn it_lists_what_crosses_a_port_and_changes_nothing() {
    let node = lone_node();
    // A tree that a balancer would steer down to the radio's rate, unless it only observes.
    node.sh("mwlb qdisc add eth1 140Mbit");
    let checks = [
        bfd(10),
        ccm(20, 2),
        ccm(25, 5),
        ospf_hello(30),
        bfd(UNTAGGED),
        lsp_check(),
    ];
    let loads = [data(10, 1000), data(20, 500), data(40, 200)];
    let _services = Sender::start(&node, "eth1", [&checks[..], &loads].concat());
    let _radio = Sender::start(&Ns::existing("far"), "eth1", vec![notification()]);
    let tree = || node.sh("tc qdisc show dev eth1; tc class show dev eth1");
    let before = tree();

    let discover = node.spawn("exec mwlb discover eth1 --for 3s");
    wait_until("the balancer", secs(2), || has_balancer(&node));
    sleep(secs(1));
    assert_eq!(tree(), before);
    let text = discover.wait().stdout;
    println!("{text}");
    assert!(tree() == before && !has_balancer(&node));

    let balancer = drafted(&text);
    assert_eq!(
        names(&balancer),
        ["port", "lsp1001", "vlan10", "vlan20", "vlan25", "vlan30"]
    );
    let levels = [3, 4].map(|at| balancer.lsps[at].cfm_level);
    assert_eq!(
        levels,
        [Some(2), None],
        "a customer's level is only offered"
    );
    assert_eq!(balancer.knobs.get(Knob::NominalKbit), 140_000);
    assert!(text.contains("runs at 70 Mbit/s") && text.contains("feed = \"eth-bn\""));
    for (service, mbit, words) in [
        ("vlan 10", 1.0, "ip-bfd, which detects a gate in 300ms"),
        ("vlan 20", 0.5, "cfm, which detects a gate in 3.5s"),
        ("vlan 30", 0.0, "ospf, which detects a gate in 40s"),
        ("vlan 40", 0.2, "not gateable: no continuity checks"),
        ("label 1001", 0.0, "bfd, which detects a gate in 30ms"),
    ] {
        let (load, rest) = said_of(&text, service);
        assert!(
            (load - mbit).abs() <= mbit / 20.0 && rest.contains(words),
            "{service}: {load}{rest}"
        );
    }

    // Only the operator declares a route or a high level, and doing so as offered makes a valid file.
    assert!(balancer.lsps.iter().all(|lsp| !lsp.other_route));
    let declared = text.replace("# other_route", "other_route");
    let declared = declared.replace("# cfm_level", "cfm_level");
    let routed = drafted(&declared)
        .lsps
        .into_iter()
        .map(|lsp| lsp.other_route);
    assert_eq!(
        Vec::from_iter(routed),
        [true, false, true, true, true, true]
    );
    apply(&node, &declared);
    sleep(secs(1));
    let lsps = status(&node).balancers.remove(0).lsps;
    assert!(lsps.iter().all(|lsp| lsp.gateable == "yes"), "{lsps:#?}");
}

fn it_listens_through_a_balancer_that_is_there() {
    let node = lone_node();
    apply(&node, &example("routers"));
    let _services = Sender::start(&node, "eth1", vec![bfd(10), data(10, 1000), bfd(30)]);
    sleep(secs(1));
    let text = node.sh(as_nobody("mwlb discover eth1 --for 1s"));
    let balancer = drafted(&text);
    assert_eq!(names(&balancer), ["voice", "data", "vlan30"]);
    assert!(balancer.lsps[0].other_route && balancer.lsps[0].priority == 1);
    let slack = if on_debug_kernel() { 0.2 } else { 0.05 };
    assert!((said_of(&text, "vlan 10").0 - 1.0).abs() < slack, "{text}");
    assert!(text.contains("No report of the radio's rate was heard"));
    assert_eq!(apply(&node, &example("routers")), "nothing to change");
}

fn a_signal_or_a_lost_port_leaves_no_balancer() {
    let node = lone_node();
    ends_with(
        node.try_sh("mwlb discover eht1"),
        1,
        "did you mean \"eth1\"?",
    );
    ends_with(node.try_sh("mwlb discover lo"), 1, "not an Ethernet device");
    ends_with(
        node.try_sh(as_nobody("mwlb discover eth1")),
        1,
        "needs root",
    );
    let listen = |span| {
        let discover = node.spawn(format!("exec mwlb discover eth1 --for {span}"));
        wait_until("the balancer", secs(2), || has_balancer(&node));
        discover
    };
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
        let (discover, start) = (listen("1min"), now());
        discover.signal(signal);
        let ran = discover.wait();
        assert!(now() - start < secs(5) && !has_balancer(&node));
        assert_eq!(drafted(&ran.stdout).lsps, []);
        ends_with(ran, 0, "No service was heard");
    }

    // An apply meanwhile gets a balancer of its own, which stays.
    let discover = listen("2s");
    assert!(apply(&node, &example("routers")).contains("+ balancer eth1"));
    assert!(discover.wait().ok() && has_balancer(&node));
    node.sh("mwlb down");

    let discover = listen("2s");
    node.sh("ip link del eth1");
    ends_with(discover.wait(), 1, "eth1 or its balancer has gone");
}

fn a_device_name_stays_text() {
    let node = lone_node();
    let name = "a\"\\#=[b]\u{202e}é";
    node.sh(format!("ip link add '{name}' up type dummy"));
    let text = node.sh(format!("mwlb discover '{name}' --for 10ms"));
    assert_eq!(drafted(&text).dev, name);
    assert!(!text.contains('\u{202e}'), "{text}");

    node.sh("ip link add 'a\x1b[2J' up type dummy");
    let ran = node.try_sh("mwlb discover 'a\x1b[2J'");
    ends_with(ran, 1, "cannot name a device \"a\\u{1b}[2J\"");
}
