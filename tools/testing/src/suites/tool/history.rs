// SPDX-License-Identifier: GPL-2.0

//! What the agent records in a booted kernel, and what `history` makes of it.

use std::fs;
use std::path::Path;

use lab::guest::*;
use nix::sys::signal::Signal;
use proto::time::Nanos;
use serde_json::Value;
use testing::host::{mwlb, run};
use testing::scenario::Summary;
use testing::{guest, Test};

use super::network::*;
use super::recording::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_storm_is_told_and_replayed)
            .not_on_debug()
            .then(the_replay_moves_the_same_services),
        // It sets the guest's clock.
        guest(restarts_reboots_and_steps_of_the_clock_are_told).alone(),
        guest(an_agent_that_is_killed_while_it_writes_leaves_a_whole_history).not_on_debug(),
        guest(missed_events_are_told_and_made_good).not_on_debug(),
        guest(a_full_disk_costs_only_what_could_not_be_written),
        guest(the_agents_table_outlasts_apply_keep_and_showconf),
    ]
}

fn of_type<'a>(story: &'a [Value], kind: &str) -> Vec<&'a Value> {
    story.iter().filter(|it| it["type"] == kind).collect()
}

fn rates(story: &[Value]) -> Vec<u64> {
    let events = story.iter().filter(|it| it["kind"] == "rate");
    events.map(|it| it["rate_kbit"].as_u64().unwrap()).collect()
}

#[track_caller]
fn assert_lasts(total: &Value, span: Nanos) {
    let (found, expected) = (total.as_f64().unwrap(), span as f64 / 1e9);
    assert!(
        (found - expected).abs() < 0.15,
        "{found} s, and not {expected}"
    );
}

/// The two services need 9.4 Mbit/s, so the first fall is one that a wrong load would act on.
fn a_storm_is_told_and_replayed() {
    let network = Network::bump();
    let node = &network.node;
    apply(node, &example("bump"));
    let _flows = network.start_traffic();
    let agent = start_agent(node);
    let end_agent = network.a.spawn("exec mwlb agent /src/examples/end-a.toml");
    sleep(secs(1));
    let faded = now();
    network.set_rate(10_000);
    sleep(secs(1));
    assert_eq!(network.on_protection(), [0; 0]);
    let mut left = Vec::new();
    for (kbit, away) in [(FADE_KBIT, &[2][..]), (3000, &[1, 2])] {
        network.set_rate(kbit);
        network.wait_for_protection(away);
        left.push(now());
        sleep(secs(1));
    }
    network.set_rate(140_000);
    let degraded = now() - faded;
    sleep(ms(500));

    let text = node.sh(as_nobody("mwlb history --since 1h"));
    assert!(
        text.contains("eth1: data shed, gate closed: the rate fell"),
        "{text}"
    );
    let stopped = now();
    for agent in [agent, end_agent] {
        let ran = agent.stop();
        assert!(ran.ok() && ran.stderr.is_empty(), "{ran:?}");
    }
    println!("{}", node.sh(as_nobody("mwlb history")));
    let totals = story(node, "--out /out").pop().unwrap();
    assert_lasts(&totals["radios"][0]["degraded_s"], degraded);
    assert_eq!(totals["radios"][0]["lowest_kbit"], 3000);
    let groups = &story(&network.a, "").pop().unwrap()["groups"];
    for (service, group, left) in [(0, 1, left[0]), (1, 0, left[1])] {
        assert_lasts(&totals["services"][service]["away_s"], stopped - left);
        assert_lasts(&groups[group]["away_s"], stopped - left);
    }
    assert_eq!(node.sh("mwlb history eth1 --trace"), read("/out/eth1.csv"));
    write(
        "/out/left",
        format!("{} {}", left[0] - faded, left[1] - faded),
    );
}

fn the_replay_moves_the_same_services(out: &Path) {
    let file = out.join("eth1.toml");
    let summary = run(mwlb().args(["simulate", "--json"]).arg(&file));
    let summary: Summary = serde_json::from_str(&summary).unwrap();
    let moved = Vec::from_iter(summary.switches.iter().map(|it| (&*it.lsp, it.to.side())));
    let away = scenario::Side::Protection;
    assert_eq!(moved, [("data", away), ("voice", away)]);

    let faded = scenario::read(&file)
        .unwrap()
        .network
        .links
        .iter()
        .find_map(|it| Some(it.hop()?.first_change));
    let left = fs::read_to_string(out.join("left")).unwrap();
    for (switch, left) in summary.switches.iter().zip(left.split_whitespace()) {
        let on_the_wire = scenario::seconds(faded.unwrap() + left.parse::<u64>().unwrap());
        assert!(
            (switch.at_s - on_the_wire).abs() < 0.15,
            "{switch:?} for {on_the_wire}"
        );
    }
    let page = fs::read_to_string(out.join("report.html")).unwrap();
    assert!(page.contains("<title>voice</title>") && page.contains("eth1: data shed"));
}

fn restarts_reboots_and_steps_of_the_clock_are_told() {
    let node = node_with("");
    ends_with(node.try_sh("mwlb history"), 1, "no history is kept there");
    node.sh("mwlb rate eth1 70Mbit");
    let (agent, started) = (start_agent(&node), now());
    sh("date -s @$(($(date +%s) + 3600))");
    sleep(secs(2));
    let recorded = now() - started;
    agent.stop();
    let totals = story(&node, "").pop().unwrap();
    assert_lasts(&totals["radios"][0]["degraded_s"], recorded);

    let agent = start_agent(&node);
    sleep(ms(500));
    drop(agent);
    let agent = start_agent(&node);
    sleep(ms(500));
    drop(agent);
    // This is all that tells an agent of a reboot.
    sh("echo another >/tmp/boot; mount --bind /tmp/boot /proc/sys/kernel/random/boot_id");
    start_agent(&node).stop();
    sh("umount /proc/sys/kernel/random/boot_id");

    let story = story(&node, "");
    let causes = Vec::from_iter(of_type(&story, "unrecorded").iter().map(|it| &it["why"]));
    assert_eq!(causes, ["restart", "crash", "power-cut"]);
    let text = node.sh("mwlb history");
    assert_eq!(
        text.matches("eth1: the radio is degraded, 70 of 140")
            .count(),
        4,
        "{text}"
    );
    let [step] = of_type(&story, "clock-step")[..] else {
        panic!("{text}")
    };
    assert!(
        (3598e9..3601e9).contains(&step["by_ns"].as_f64().unwrap()),
        "{step}"
    );
}

fn an_agent_that_is_killed_while_it_writes_leaves_a_whole_history() {
    let node = node_with("");
    start_agent(&node).stop();
    let mut kept = Vec::new();
    for round in 1..=5 {
        let (agent, first) = (start_agent(&node), round * 1000);
        flicker(&node, first..first + 10);
        wait_until("the first rates to be written", secs(5), || {
            rates(&story(&node, "")).len() == kept.len() + 10
        });
        // The writer starts 50 ms after an event, so it is met at another point in each round.
        flicker(&node, first + 10..first + 55 + 7 * round);
        drop(agent);
        let found = rates(&story(&node, ""));
        let count = (found.len() - kept.len()) as u64;
        assert!(count >= 10);
        kept.extend(u64::from(first)..u64::from(first) + count);
        assert_eq!(found, kept);
    }
    assert!(!sh(format!("ls {FOLDER}")).contains("damaged"));
}

fn missed_events_are_told_and_made_good() {
    const CHANGES: u32 = 300;
    let node = node_with("[agent]\nhistory_dir = '/tmp/kept'");
    // Without privilege a socket's buffer is no larger than this.
    let limit = "/proc/sys/net/core/rmem_max";
    let usual = read(limit);
    write(limit, 20_000);
    let agent = node.spawn(as_nobody("mwlb agent /tmp/node.toml"));
    let story = || story(&node, "--from /tmp/kept");
    wait_until("the agent to start", secs(20), || {
        node.try_sh("mwlb history --from /tmp/kept").ok()
    });
    write(limit, usual);
    agent.signal(Signal::SIGSTOP);
    flicker(&node, (1..=CHANGES).map(|step| 50_000 - step));
    agent.signal(Signal::SIGCONT);
    wait_until("the last rate to be found", secs(30), || {
        sleep(ms(500));
        story().pop().unwrap()["radios"][0]["lowest_kbit"] == 50_000 - CHANGES
    });
    let story = story();
    assert_eq!(of_type(&story, "missed").len(), 1);
    assert!(rates(&story).len() < CHANGES as usize);
}

fn a_full_disk_costs_only_what_could_not_be_written() {
    sh("mkdir /tmp/disk; mount -t tmpfs -o size=1m tmpfs /tmp/disk");
    let node = node_with("[agent]\nhistory_dir = '/tmp/disk/history'");
    let agent = start_agent(&node);
    let is_ok = |wanted| {
        wait_until("the history's health to change", secs(10), || {
            sleep(ms(500));
            sample(&node.sh("mwlb metrics"), "mwlb_history_ok") == Some(wanted)
        })
    };
    node.sh("mwlb rate eth1 90Mbit");
    is_ok(1.0);
    assert!(!try_sh("cat /dev/zero >/tmp/disk/filler").ok());
    node.sh("mwlb rate eth1 80Mbit");
    is_ok(0.0);
    assert_eq!(rates(&story(&node, "")), [90_000]);
    node.sh("rm /tmp/disk/filler; mwlb rate eth1 70Mbit");
    is_ok(1.0);
    let log = agent.stop().stderr;
    let story = story(&node, "");
    sh("umount /tmp/disk");
    assert!(
        log.contains("disk is full") && log.contains("it works again"),
        "{log}"
    );
    assert_eq!(rates(&story), [90_000, 70_000]);
    assert_eq!(of_type(&story, "unrecorded")[0]["why"], "write-failure");
}

fn the_agents_table_outlasts_apply_keep_and_showconf() {
    let table = "[agent]\nhistory_size = \"2 MiB\"\n\n[[agent.hook]]\non = [\"overload\"]\nrun = [\"/bin/true\"]";
    let node = node_with(table);
    let shown = node.sh("mwlb showconf");
    assert!(shown.ends_with(table), "{shown}");
    assert_eq!(apply(&node, &shown), "nothing to change");

    let _keep = node.spawn("mwlb keep");
    node.sh("ip link delete eth1; ip link add eth1 up type dummy");
    wait_until("the balancer to be back", secs(10), || {
        sleep(ms(200));
        node.try_sh("mwlb showconf").stdout.trim_end() == shown
    });
    apply(&node, &example("bump"));
    assert!(!node.sh("mwlb showconf").contains("agent"));
}
