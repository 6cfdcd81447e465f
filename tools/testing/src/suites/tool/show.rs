// SPDX-License-Identifier: GPL-2.0

//! `status`, `watch` and `events`.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Command;

use lab::guest::*;
use nix::pty::{openpty, Winsize};
use nix::sys::signal::Signal;
use serde_json::Value;
use testing::{guest, Test};

use super::network::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_user_without_root_sees_a_fade_and_its_reason).not_on_debug(),
        guest(watch_draws_on_a_terminal_and_puts_it_back),
        guest(a_reader_that_falls_behind_is_told_what_it_missed).not_on_debug(),
        guest(events_are_heard_from_a_module_that_is_loaded_later),
    ]
}

/// The words of the line that starts with `first`.
#[track_caller]
fn row<'a>(screen: &'a str, first: &str) -> Vec<&'a str> {
    let mut rows = screen
        .lines()
        .map(|line| Vec::from_iter(line.split_whitespace()));
    rows.find(|row| row.first() == Some(&first)).expect(screen)
}

fn json_lines(text: &str) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).expect(line);
    text.lines().map(parse).collect()
}

fn a_user_without_root_sees_a_fade_and_its_reason() {
    let network = Network::bump();
    let (node, b) = (&network.node, &network.b);
    let _flows = network.start_traffic();
    assert_eq!(node.sh(as_nobody("mwlb status --check")), "");
    let listen = |node: &Ns, options| node.spawn(as_nobody(&format!("mwlb events {options}")));
    let listeners = [listen(node, ""), listen(node, "--json"), listen(b, "pw2")];
    sleep(ms(200));
    network.set_rate(FADE_KBIT);
    sleep(ms(1200));

    let screen = node.sh(as_nobody("mwlb status"));
    println!("{screen}\n{}", b.sh("mwlb status"));
    assert!(screen.contains("7 of 140 Mbit/s, degraded for 1s"));
    assert!(!screen.contains('\x1b') && screen.lines().all(|line| line.len() <= 80));
    let (voice, data) = (row(&screen, "voice"), row(&screen, "data"));
    // 550 bytes each millisecond, as the radio counts them.
    assert!((4.3..4.7).contains(&voice[3].parse::<f64>().unwrap()));
    assert_eq!(voice[4..9], ["open", "here", "bfd", "10ms", "up"]);
    assert_eq!(data[4..6], ["closed", "away"]);
    assert_eq!(data[9..].join(" "), "1s the rate fell");
    let far_end = b.sh(as_nobody("mwlb status"));
    assert_eq!(row(&far_end, "pw2")[2..5], ["protection", "1s", "down"]);
    ends_with(node.try_sh("mwlb status --check"), 3, "data is shed");
    ends_with(node.try_sh("mwlb status dta"), 1, "did you mean \"data\"?");
    assert!(node.sh("mwlb status --color always").contains("\x1b[33m"));
    let watched = node.sh(as_nobody("mwlb watch --json --count 2 --interval 10ms"));
    let watched = json_lines(&watched);
    assert_eq!(watched.len(), 2);
    assert_eq!(watched[1]["balancers"][0]["rate_kbit"], FADE_KBIT);

    let [text, json, far_end] = listeners.map(|listener| listener.stop().stdout);
    println!("{text}{far_end}");
    assert!(text.contains("eth1: radio degraded, 7 of 140 Mbit/s (eth-bn)"));
    assert!(text.contains("eth1: data leaving, gate closed: the rate fell"));
    assert!(far_end.contains("pw2: switched to protection") && !far_end.contains("pw1"));
    let events = json_lines(&json);
    assert_eq!(events.len(), text.lines().count());
    let shed = events.iter().find(|event| event["kind"] == "shed").unwrap();
    assert_eq!(shed["reason"], "rate-fell");
    assert_eq!(shed["chosen"], 1);
}

fn watch_draws_on_a_terminal_and_puts_it_back() {
    let node = lone_node();
    apply(&node, &example("bump"));
    sh("mkdir -p /dev/pts; mountpoint -q /dev/pts || mount -t devpts devpts /dev/pts");
    let size = Winsize {
        ws_row: 24,
        ws_col: 100,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    let terminal = openpty(&size, None).unwrap();
    let settings = || nix::sys::termios::tcgetattr(&terminal.master).unwrap();
    let before = settings();
    let mut watch = node.enter(|| {
        Command::new("mwlb")
            .args(["watch", "--interval", "500ms"])
            .envs([("LANG", "C.UTF-8"), ("TERM", "xterm")])
            .stdin(terminal.slave.try_clone().unwrap())
            .stdout(terminal.slave)
            .spawn()
            .unwrap()
    });
    let mut master = File::from(terminal.master.try_clone().unwrap());
    let mut keyboard = master.try_clone().unwrap();
    let screen = std::thread::spawn(move || {
        let mut drawn = Vec::new();
        // The end of a terminal is an error.
        master.read_to_end(&mut drawn).unwrap_err();
        String::from_utf8(drawn).unwrap()
    });
    for rate in ["140Mbit", "70Mbit"] {
        sleep(secs(2));
        node.sh(format!("mwlb rate eth1 {rate}"));
    }
    sleep(secs(2));
    assert_ne!(settings(), before);
    keyboard.write_all(b"q").unwrap();
    assert!(watch.wait().unwrap().success());
    assert_eq!(settings(), before);

    let drawn = screen.join().unwrap();
    let (_, last) = drawn.rsplit_once("\x1b[H").unwrap();
    assert!(last.ends_with("\x1b[?25h\x1b[?1049l"), "{last:?}");
    assert!(last.contains("█▄") && last.contains("\x1b[33m"), "{last}");
    assert!(last.contains("70 of 140 Mbit/s (manual)"), "{last}");
}

fn a_reader_that_falls_behind_is_told_what_it_missed() {
    const CHANGES: u64 = 1500;
    let node = lone_node();
    apply(&node, &example("bump"));
    // Without privilege a socket's buffer is no larger than this.
    let limit = "/proc/sys/net/core/rmem_max";
    let usual = read(limit);
    write(limit, 100_000);
    let listener = node.spawn(as_nobody("mwlb events --json --duration 5s"));
    sleep(ms(500));
    write(limit, usual);

    let mut client = node.enter(mwlb::balancer::Client::open).unwrap();
    let index = client.list().unwrap()[0].ifindex;
    let mut change = |step: u64| {
        let rate = Some(50_000 + step as u32);
        client.set_rate(index, rate, None).unwrap();
        sleep(ms(1));
    };
    change(0);
    sleep(ms(100));
    listener.signal(Signal::SIGSTOP);
    (1..CHANGES).for_each(&mut change);
    listener.signal(Signal::SIGCONT);
    let ran = listener.wait();
    assert_eq!(ran.status, 3);
    let events = json_lines(&ran.stdout);
    let (last, heard) = events.split_last().unwrap();
    assert_eq!(last["type"], "missed");
    assert!((10..CHANGES as usize).contains(&heard.len()));
}

fn events_are_heard_from_a_module_that_is_loaded_later() {
    let node = lone_node();
    let listener = node.spawn("mwlb events");
    sleep(secs(1));
    for _ in 0..2 {
        sh("modprobe lb_monitor; sleep 1");
        apply(&node, &example("bump"));
        node.sh("mwlb down; sleep 1; rmmod lb_monitor");
    }
    let ran = listener.stop();
    assert!(ran.stderr.contains("waiting for them"), "{ran:?}");
    assert_eq!(ran.stdout.matches("eth1: balancer started").count(), 2);
    assert!(!ran.stdout.contains("missed"), "{ran:?}");
}
