// SPDX-License-Identifier: GPL-2.0

//! The agent, beside balancers and radios that come, go and misbehave.

use lab::guest::*;
use mock::{Manner, Radio, COMMUNITY, RATE_OID};
use mwlb::config::File;
use poll::snmp::User;
use poll::State;
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(no_radio_in_trouble_holds_up_a_sound_one),
        guest(a_restart_a_zero_and_a_standstill_are_told_apart),
        guest(it_outlasts_the_module_the_balancer_and_the_port),
        guest(a_wobbling_rate_leaves_the_balancer_alone),
        guest(it_needs_no_more_than_its_capability_and_passes_that_to_no_command)
            .programs(&["setpriv"]),
        guest(the_poll_table_is_shown_kept_and_taken_away),
    ]
}

/// A node with one balancer, whose radio is sound. Nothing is applied yet.
fn one_radio() -> (Ns, mock::Server) {
    let node = Ns::new("node");
    let server = serve(&node, Radio::simple(NOMINAL_KBIT));
    equip(&node, &[snmp(server.address(), "right")]);
    (node, server)
}

fn no_radio_in_trouble_holds_up_a_sound_one() {
    use State::*;
    let node = Ns::new("node");
    let [sound, mute, garbled, strict] =
        [(); 4].map(|()| serve(&node, Radio::simple(NOMINAL_KBIT)));
    (mute.radio().manner, garbled.radio().manner) = (Manner::Mute, Manner::Garbled);
    strict.radio().admit(&User::new("someone", "", None, None));
    let stranger = serve(&node, Radio::default());
    let (states, polls): (Vec<_>, Vec<_>) = [
        (Ok, snmp(sound.address(), "right")),
        (Timeout, snmp(mute.address(), "right")),
        (Nonsense, snmp(garbled.address(), "right")),
        (Refused, snmp(strict.address(), "wrong")),
        (Unrecognised, snmp(stranger.address(), "right")),
        (Unreachable, snmp("127.0.0.1:9", "right")),
        (Failed, snmp(sound.address(), "absent")),
        (Hung, "command = ['sleep', '99']".into()),
    ]
    .into_iter()
    .unzip();
    equip(&node, &polls);
    apply(&node);
    let agent = start_agent(&node);
    wait_for_states(&node, &states, 4);

    for kbit in [80_000, 60_000, 40_000, 20_000] {
        sound.radio().set(RATE_OID, kbit);
        wait_for(&node, "p0", "rate_kbit", kbit, INTERVAL_MS + 20);
    }
    let commands = ["status", "status --json", "doctor", "metrics", "showconf"];
    let [screen, json, doctor, metrics, file] =
        commands.map(|it| node.try_sh(format!("mwlb {it}")).stdout);
    println!("{screen}\n{doctor}");
    for (place, state) in states.iter().enumerate().skip(1) {
        assert_eq!(shown(&node, &format!("p{place}"), "radio"), "unheard");
        assert!(screen.contains(&format!("  poll   {state} for ")));
        assert!(json.contains(&format!("\"p{place}: poll {state}: ")));
        assert!(doctor.contains(&format!("on p{place}: {state}: ")));
        assert!(metrics.contains(&format!(
            "mwlb_poll_state{{dev=\"p{place}\",state=\"{state}\"}} 1"
        )));
    }
    let elsewhere = sh("cat /run/mwlb/agent/* /run/mwlb/*.toml; cat /proc/[0-9]*/cmdline || true");

    let asked = now();
    let ended = agent.stop();
    println!("{}", ended.stderr);
    let patience = ms(if on_debug_kernel() { 1000 } else { 100 });
    assert!(ended.ok() && now() - asked < patience, "{ended:?}");
    assert_eq!(ended.stderr.matches(": poll ").count(), states.len());
    for text in [screen, json, doctor, metrics, file, elsewhere, ended.stderr] {
        assert!(!text.contains(COMMUNITY) && !text.contains(WRONG), "{text}");
    }
}

fn a_restart_a_zero_and_a_standstill_are_told_apart() {
    let node = Ns::new("node");
    let servers = [(); 3].map(|()| serve(&node, Radio::simple(NOMINAL_KBIT / 2)));
    equip(
        &node,
        &servers
            .each_ref()
            .map(|server| snmp(server.address(), "right")),
    );
    // This test takes half a minute, so its polls are slow.
    write(
        FILE,
        read(FILE)
            .replace("'100ms'", "'1s'")
            .replace("'1000ms'", "'3s'"),
    );
    apply(&node);
    let _agent = start_agent(&node);
    wait_for_states(&node, &[State::Ok; 3], 3);

    servers[0].radio().restart();
    servers[1].radio().set(RATE_OID, 0);
    servers[2].radio().manner = Manner::Frozen;
    sleep(secs(34));
    wait_for_states(&node, &[State::Rebooted, State::Zero, State::Hung], 0);
    let radios = ["p0", "p1", "p2"].map(|dev| shown(&node, dev, "radio"));
    assert_eq!(radios, ["degraded", "down", "silent"]);
}

fn it_outlasts_the_module_the_balancer_and_the_port() {
    let (node, server) = one_radio();
    server.radio().set(RATE_OID, 30_000);
    let agent = start_agent(&node);
    wait_for_states(&node, &[State::Ok], 3);
    for upset in [
        "true",
        "mwlb down",
        "modprobe -r lb_monitor",
        "ip link del p0; ip link add p0 up type dummy",
    ] {
        node.sh(upset);
        sleep(ms(300));
        apply(&node);
        wait_for(&node, "p0", "rate_kbit", 30_000, 1200);
        assert_eq!(shown(&node, "p0", "source"), "polled");
    }
    let log = agent.stop().stderr;
    assert!(
        log.contains("lb_monitor is not loaded") && log.lines().count() < 16,
        "{log}"
    );
}

fn a_wobbling_rate_leaves_the_balancer_alone() {
    let node = Ns::new("node");
    let mut dice = fastrand::Rng::with_seed(1);
    let wobble = move || Some(dice.u32(NOMINAL_KBIT * 99 / 100..NOMINAL_KBIT * 101 / 100));
    let server = serve(&node, Radio::following(wobble));
    equip(&node, &[snmp(server.address(), "right")]);
    apply(&node);
    let _agent = start_agent(&node);
    wait_for(&node, "p0", "radio", "nominal", 1000);
    assert_eq!(
        node.sh(format!("mwlb events --duration {}ms", 2 * LEASE_MS)),
        ""
    );
    assert_eq!(shown(&node, "p0", "radio"), "nominal");
}

fn it_needs_no_more_than_its_capability_and_passes_that_to_no_command() {
    let node = Ns::new("node");
    let script =
        "cat /proc/self/status >/tmp/command.new; mv /tmp/command.new /tmp/command; echo 5Mbit";
    equip(&node, &[format!("command = ['sh', '-c', '{script}']")]);
    apply(&node);
    sh("mkdir -p /run/mwlb/agent; chown 65534 /run/mwlb/agent");
    let agent = |capabilities: &str| {
        format!("exec setpriv --reuid 65534 --regid 65534 --clear-groups {capabilities} mwlb agent {FILE}")
    };
    let refused = node.try_sh(agent(""));
    assert!(
        refused.status == 1 && refused.stderr.contains("CAP_NET_ADMIN"),
        "{refused:?}"
    );

    let _agent = node.spawn(agent("--inh-caps +net_admin --ambient-caps +net_admin"));
    wait_for_states(&node, &[State::Ok], 3);
    assert_eq!(shown(&node, "p0", "rate_kbit"), "5000");
    let command = read("/tmp/command");
    for set in ["CapPrm", "SigBlk"] {
        assert!(
            command.contains(&format!("{set}:\t0000000000000000")),
            "{command}"
        );
    }
}

fn the_poll_table_is_shown_kept_and_taken_away() {
    let (node, _server) = one_radio();
    apply(&node);
    let table = |path: &str| {
        File::read(path.as_ref())
            .unwrap()
            .node
            .balancers
            .remove(0)
            .poll
    };
    let is_shown = || {
        node.sh("mwlb showconf >/tmp/shown.toml");
        table(FILE).is_some() && table("/tmp/shown.toml") == table(FILE)
    };
    assert!(is_shown());
    let checked = node.try_sh("mwlb status --check");
    assert!(
        checked.status == 3 && checked.stdout.contains("nothing polls its radio"),
        "{checked:?}"
    );

    let (agent, keeper) = (start_agent(&node), node.spawn("exec mwlb keep"));
    wait_for_states(&node, &[State::Ok], 3);
    node.sh("ip link del p0; ip link add p0 up type dummy");
    sleep(secs(1));
    node.sh("mwlb status --check");
    assert!(is_shown());
    drop((agent, keeper));
    wait_for_states(&node, &[], 4);
    assert_eq!(shown(&node, "p0", "radio"), "silent");

    write(FILE, read(FILE).split("[balancer.poll]").next().unwrap());
    assert!(apply(&node).stderr.contains("when it next starts"));
    let _agent = start_agent(&node);
    wait_for(&node, "p0", "radio", "unheard", 1000);
}
