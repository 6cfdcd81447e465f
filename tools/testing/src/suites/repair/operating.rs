// SPDX-License-Identifier: GPL-2.0

//! Local repair as an operator sets it up and watches it.

use lab::guest::*;
use testing::{guest, Test};

use super::rig::{assert_has, numbers, repair, Triangle, CARRIER_ONLY, PATIENCE};

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_lost_carrier_is_repaired_and_shown_everywhere),
        guest(apply_makes_the_routes_and_down_takes_them_away),
        guest(a_change_during_the_wait_to_restore_keeps_the_bypass),
        guest(a_shared_port_joins_a_bridge_and_is_still_repaired),
        guest(unloading_is_no_failure_and_the_routes_go_on_forwarding),
    ]
}

fn a_lost_carrier_is_repaired_and_shown_everywhere() {
    let rig = Triangle::new("repair = 'facility'", "/^peer/a bfd = false");
    let (events, trace) = (rig.a.spawn("exec mwlb events"), Trace::start("mpls_repair"));
    sleep(secs(if on_debug_kernel() { 10 } else { 1 }));
    assert!(rig.a.try_sh("mwlb status --check").ok());
    rig.b.sh("ip link set ba down");
    sleep(ms(if on_debug_kernel() { 300 } else { 5 }));
    rig.assert_passes();
    let screen = rig.a.try_sh("mwlb status; mwlb status --check");
    println!("{}", screen.stdout);
    assert_eq!(screen.status, 3);
    assert_has(
        &screen.stdout,
        &[
            "ab failed",
            "video 1000 ab facility bypassed",
            "its link has failed",
        ],
    );
    assert_has(
        &rig.a.sh("mwlb metrics"),
        &[
            r#"mwlb_repair_port_health{dev="ab",health="failed"} 1"#,
            r#"mwlb_repair_lsp_normal{lsp="video",label="1000"} 0"#,
            r#"mwlb_repair_lsp_repaired_total{lsp="video",label="1000"} 5"#,
        ],
    );
    rig.b.sh("ip link set ba up");
    rig.await_rest();
    rig.assert_passes();
    let story = [
        "ab: link failed",
        "video: label 1000 bypassed: its link has failed",
        "ab: link mending",
        "video: label 1000 normal",
    ];
    wait_until("the last event", PATIENCE, || {
        events.stdout().contains(story[3])
    });
    assert_has(&events.stop().stdout, &story);
    assert_has(
        &trace.lines().concat(),
        &[
            "dev=ab health=failed",
            "name=video label=1000 state=bypassed cause=failure",
        ],
    );
}

fn apply_makes_the_routes_and_down_takes_them_away() {
    let rig = Triangle::new("repair = 'one-to-one'", "");
    let (file, routes) = ("/tmp/nodes/node-a.toml", || rig.a.sh("ip -f mpls route"));
    let made = routes();
    assert_has(
        &made,
        &["1000 as to 1001 via link 02:00:00:00:62:61 dev ab proto 109"],
    );
    let again = rig.a.sh(format!(
        "mwlb apply {file}; mwlb showconf >/tmp/shown.toml; mwlb apply /tmp/shown.toml"
    ));
    assert_eq!(again.trim(), "nothing to change\nnothing to change");

    let changed = rig.a.sh(format!("sed 's/^label_out = 1001/label_out = 2001/' {file} >/tmp/new.toml; mwlb apply /tmp/new.toml"));
    assert_has(
        &changed,
        &[
            "~ route 1000: as 2001, to ab",
            "~ repair-lsp video: label_out 1001 -> 2001",
        ],
    );
    rig.a.sh(format!("mwlb apply {file}"));
    assert_eq!(routes(), made);

    // A port that comes back gets its routes and its LSPs again.
    let keeper = rig.a.spawn("exec mwlb keep");
    rig.a.sh("ip link delete ab");
    rig.assert_passes();
    assert_eq!(repair(&rig.a).ports.len(), 2);
    sh("ip -n a link add ab address 02:00:00:00:61:62 up type veth peer name ba netns b");
    rig.b.sh("ip link set ba address 02:00:00:00:62:61 up");
    wait_until("the port", PATIENCE, || {
        repair(&rig.a).ports.len() == 3 && routes() == made
    });
    drop(keeper);

    rig.a.sh("mwlb down");
    assert_eq!((routes(), repair(&rig.a).ports.len()), (String::new(), 0));
    assert_eq!(rig.a.number("/proc/sys/net/mpls/conf/lan/input"), 0);
    let refused = rig.a.try_sh(format!(
        "ip -f mpls route add 1000 as 77 dev ax; mwlb apply {file}"
    ));
    assert_has(
        &refused.stderr,
        &["the label 1000 has a route that apply did not make"],
    );
    assert_eq!((refused.status, routes().lines().count()), (1, 1));
}

fn a_change_during_the_wait_to_restore_keeps_the_bypass() {
    let edit = "s/^wtr = .*/wtr = '10min'/; /^peer/a bfd = false";
    let rig = Triangle::new("repair = 'one-to-one'", edit);
    for (state, health) in [("down", "failed"), ("up", "mending")] {
        rig.b.sh(format!("ip link set ba {state}"));
        wait_until(health, PATIENCE, || {
            repair(&rig.a).ports[1].health == health
        });
    }
    let direct = rig.b.socket("ba");
    let changed = rig.a.sh("sed '/^method/a buffer_frames = 99' /tmp/nodes/node-a.toml >/tmp/new.toml; mwlb apply /tmp/new.toml");
    assert_has(&changed, &["~ repair-lsp video"]);
    rig.assert_passes();
    assert_eq!(numbers(&direct.drain()), [0; 0]);
}

fn unloading_is_no_failure_and_the_routes_go_on_forwarding() {
    let rig = Triangle::new("repair = 'ordered'\nbackpressure = true", "");
    rig.x.sh("mwlb down");
    sleep(secs(1));
    let bypass = repair(&rig.a)
        .ports
        .into_iter()
        .find(|port| port.dev == "ax")
        .unwrap();
    assert_eq!((&*bypass.health, bypass.counters["failures"]), ("sound", 0));
    assert!(bypass.problem().is_some());

    let sink = rig.outside.socket("sink");
    let unloading = spawn("sleep 0.05; rmmod mpls_repair");
    assert_eq!(rig.pass(300, ms(2)), Vec::from_iter(0..300));
    assert!(unloading.wait().ok());
    assert_eq!(
        sink.drain()
            .iter()
            .filter(|frame| frame.bytes[12..14] == [0x88, 0x47])
            .count(),
        300
    );
    rig.assert_passes();
    assert_has(&rig.a.try_sh("mwlb status").stdout, &["its repair is gone"]);
}

fn a_shared_port_joins_a_bridge_and_is_still_repaired() {
    let rig = Triangle::new("repair = 'one-to-one'", CARRIER_ONLY);
    rig.a.sh("ip link add br0 up type bridge");
    let join = "ip link set lan master br0";
    assert_has(&rig.a.try_sh(join).stderr, &["busy"]);
    let file = "/tmp/nodes/node-a.toml";
    rig.a.sh(format!(
        "sed '/^peer/a shared = true' {file} >/tmp/new.toml; mwlb apply /tmp/new.toml; {join}"
    ));
    rig.b.sh("ip link set ba down");
    wait_until("the repair", PATIENCE, || {
        !repair(&rig.a).lsps[0].is_normal()
    });
    rig.assert_passes();

    // One port is now in the bridge, and the others are the module's own again.
    rig.a.sh(format!("mwlb apply {file}"));
    rig.assert_passes();
    assert!(!rig.a.try_sh("ip link set ax master br0").ok());
    rig.a.sh("mwlb down; ip link set ax master br0");
}
