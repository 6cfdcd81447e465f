// SPDX-License-Identifier: GPL-2.0

//! Wrong requests, and callers without privilege, through netlink and sysfs.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;

use lab::guest::*;
use mwlb::netlink::{Attrs, Family};
use mwlb::{balancer, endpoint, repair};
use nix::errno::Errno;
use proto::balance::knobs::Knob;
use proto::balance::uapi::{self as lb, Attr, Command};
use proto::repair::uapi as fix;
use proto::uapi::endpoint::config::{GroupSetting, PathSetting};
use proto::uapi::endpoint::{self as tp, Cmd};
use testing::{guest, Test};

use super::network::{group, index, lsp};

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_spoilt_netlink_request_is_refused_with_a_reason),
        guest(a_wrong_sysfs_value_is_refused_with_a_reason),
        guest(a_caller_without_privilege_can_only_read),
    ]
}

/// Every module on `d0`, with one LSP and one group.
fn set_up() {
    sh(
        "for dev in d0 d1 d2; do ip link add $dev mtu 1600 up type dummy; done
        ip link add link d0 name epi0 type epi
        ip link add pw0 type mpls_tp
        modprobe mpls_repair
        modprobe pt_sim port=d0
        modprobe lb_monitor dev=d0",
    );
    balancer::Client::open()
        .unwrap()
        .add_lsp(index("d0"), &lsp("x", 1001), None)
        .unwrap();
    let config = group(["d0", "d1"].map(index), 1001, 1_000_000);
    endpoint::Client::open()
        .unwrap()
        .set(index("pw0"), &config)
        .unwrap();
}

/// All that can be set through netlink.
fn settings() -> String {
    let balancers = balancer::Client::open().unwrap().list().unwrap();
    let of_lsp = |it: &balancer::Lsp| (it.name.clone(), it.labels.clone(), it.priority, it.manual);
    let balancers = Vec::from_iter(balancers.iter().map(|it| {
        (
            &it.dev,
            &it.knobs,
            it.draining,
            it.rate_kbit,
            Vec::from_iter(it.lsps.iter().map(of_lsp)),
        )
    }));
    let mut ends = endpoint::Client::open().unwrap();
    let commands = Vec::from_iter(ends.list().unwrap().into_iter().map(|it| it.command));
    let mut repairs = repair::Client::open().unwrap();
    let repairs = (repairs.ports().unwrap(), repairs.lsps().unwrap());
    format!(
        "{balancers:?} {:?} {commands:?} {repairs:?}",
        ends.configs().unwrap()
    )
}

#[derive(Clone)]
enum Value {
    Bytes(Vec<u8>),
    Nest(Vec<Item>),
}

/// An attribute: its type, whether the request needs it, and its value.
type Item = (u16, bool, Value);

fn encode(items: &[Item]) -> Attrs {
    items
        .iter()
        .fold(Attrs::new(), |attrs, (kind, _, value)| match value {
            Value::Bytes(bytes) => attrs.with(*kind, bytes.clone()),
            Value::Nest(items) => attrs.with_nest(*kind, encode(items)),
        })
}

/// Each way to spoil one attribute, at any depth: missing, short, oversized or out of range.
fn spoilt(items: &[Item]) -> Vec<(String, Vec<Item>)> {
    let mut all = Vec::new();
    for (at, (kind, needed, value)) in items.iter().enumerate() {
        let mut with = |how: &str, value: Option<Value>| {
            let mut items = items.to_vec();
            items.splice(at..=at, value.map(|value| (*kind, *needed, value)));
            all.push((format!("attribute {kind} {how}"), items));
        };
        if *needed {
            with("missing", None);
        }
        with("oversized", Some(Value::Bytes(vec![b'x'; 3000])));
        match value {
            Value::Bytes(bytes) => {
                with("empty", Some(Value::Bytes(Vec::new())));
                // An address is a station's unless its first bit is set.
                let filler = if bytes.len() == 6 { 0xff } else { 0xfe };
                with(
                    "out of range",
                    Some(Value::Bytes(vec![filler; bytes.len()])),
                );
            }
            Value::Nest(inner) => {
                for (how, inner) in spoilt(inner) {
                    with(&how, Some(Value::Nest(inner)));
                }
            }
        }
    }
    let unknown = (999, false, Value::Bytes(vec![0; 4]));
    all.push((
        "with an unknown attribute".into(),
        [items, &[unknown]].concat(),
    ));
    all
}

/// A good request for each command that changes something, in an order in which all succeed.
fn requests() -> Vec<(&'static str, u8, Vec<Item>)> {
    let word = |kind, value: u32| (kind, true, Value::Bytes(value.to_ne_bytes().into()));
    let on = |dev| word(Attr::Ifindex as u16, index(dev));
    let name = |name: &str| {
        (
            Attr::Name as u16,
            true,
            Value::Bytes(format!("{name}\0").into()),
        )
    };
    let switch = |attr: Attr, needed| (attr as u16, needed, Value::Bytes(vec![1]));
    let tick = (
        Knob::TickUs as u16,
        false,
        Value::Bytes(5000u64.to_ne_bytes().into()),
    );
    let knobs = (Attr::Knobs as u16, false, Value::Nest(vec![tick]));
    let balancer = [
        (Command::Attach, vec![on("d2"), knobs.clone()]),
        (Command::Set, vec![on("d0"), knobs]),
        (
            Command::NewLsp,
            vec![on("d0"), name("y"), word(Attr::Labels as u16, 1002)],
        ),
        (
            Command::SetLsp,
            vec![on("d0"), name("y"), switch(Attr::Pinned, false)],
        ),
        (Command::Shed, vec![on("d0"), name("x")]),
        (Command::Restore, vec![on("d0"), name("x")]),
        (Command::DelLsp, vec![on("d0"), name("y")]),
        (Command::Drain, vec![on("d0"), switch(Attr::Draining, true)]),
        (Command::SetRate, vec![on("d0")]),
        (Command::Detach, vec![on("d2")]),
    ];
    let pw = word(tp::Attr::Ifindex as u16, index("pw0"));
    let route = |kind, needed, dev| {
        let labels = [PathSetting::LabelIn as u16, PathSetting::LabelOut as u16]
            .map(|kind| word(kind, 2001));
        (
            kind,
            needed,
            Value::Nest(
                [
                    &labels[..],
                    &[word(PathSetting::Ifindex as u16, index(dev))],
                ]
                .concat(),
            ),
        )
    };
    let set = vec![
        pw.clone(),
        route(tp::Attr::Working as u16, true, "d0"),
        route(tp::Attr::Protection as u16, false, "d1"),
        word(GroupSetting::PwLabelIn as u16, 100),
        word(GroupSetting::PwLabelOut as u16, 100),
    ];
    let switched = |on| {
        vec![
            pw.clone(),
            word(tp::Attr::Path as u16, 0),
            word(tp::Attr::On as u16, on),
        ]
    };
    let end_point = [
        (Cmd::Set as u8, set),
        (
            Cmd::Command as u8,
            vec![pw.clone(), word(tp::Attr::Command as u16, 1)],
        ),
        (
            Cmd::Steer as u8,
            vec![pw.clone(), word(tp::Attr::Path as u16, 0)],
        ),
        (Cmd::Lock as u8, switched(1)),
        (Cmd::Loopback as u8, switched(1)),
        (Cmd::Lock as u8, switched(0)),
        (
            Cmd::Admin as u8,
            vec![
                pw.clone(),
                word(tp::Attr::Path as u16, 0),
                word(tp::Attr::AdminDown as u16, 1),
            ],
        ),
    ];
    let settings = |rows: Vec<Item>| (fix::Attr::Settings as u16, true, Value::Nest(rows));
    let peer = (
        fix::Attr::Peer as u16,
        true,
        Value::Bytes(hex("020000000002")),
    );
    let (port, lsp) = (
        fix::PortSetting::Ifindex as u16,
        [fix::LspSetting::LabelIn, fix::LspSetting::To],
    );
    let repairs = [
        (
            fix::Cmd::SetPort,
            vec![peer, settings(vec![word(port, index("d2"))])],
        ),
        (fix::Cmd::Set, vec![word(fix::Attr::BufferFrames as u16, 9)]),
        (
            fix::Cmd::SetLsp,
            vec![
                (fix::Attr::Name as u16, true, Value::Bytes("z\0".into())),
                settings(vec![
                    word(lsp[0] as u16, 3001),
                    word(lsp[1] as u16, index("d2")),
                ]),
            ],
        ),
        (fix::Cmd::DelLsp, vec![word(fix::Attr::Label as u16, 3001)]),
        (
            fix::Cmd::DelPort,
            vec![word(fix::Attr::Ifindex as u16, index("d2"))],
        ),
    ];
    (balancer
        .into_iter()
        .map(|(command, items)| (lb::FAMILY, command as u8, items)))
    .chain(end_point.map(|(command, items)| (tp::FAMILY, command, items)))
    .chain(repairs.map(|(command, items)| (fix::FAMILY, command as u8, items)))
    .collect()
}

fn connect(family: &str) -> Family {
    Family::open(family, 1).unwrap().unwrap()
}

fn a_spoilt_netlink_request_is_refused_with_a_reason() {
    set_up();
    for (name, command, items) in requests() {
        let (mut family, before) = (connect(name), settings());
        for (how, items) in spoilt(&items) {
            let what = format!("{name} command {command}, {how}");
            let error = family.request(command, &encode(&items)).expect_err(&what);
            assert_ne!(error.to_string(), error.errno().unwrap().desc(), "{what}");
        }
        assert_eq!(settings(), before, "{name} command {command}");
        family.request(command, &encode(&items)).unwrap();
    }
    for (name, event) in [
        (lb::FAMILY, Command::Event as u8),
        (tp::FAMILY, Cmd::Event as u8),
    ] {
        for command in [0, event, 255] {
            let error = connect(name).request(command, &Attrs::new()).unwrap_err();
            assert_eq!(error.errno(), Some(Errno::EOPNOTSUPP));
        }
    }
}

/// Every file of ours that can be written.
fn writable_files() -> Vec<String> {
    let folders = ["epi0/epi", "d0/pt_sim", "d0/lb_monitor", "pw0/mpls_tp"];
    let entries = folders
        .iter()
        .flat_map(|it| fs::read_dir(format!("/sys/class/net/{it}")).unwrap());
    let mut files = Vec::new();
    for entry in entries.map(Result::unwrap) {
        let mode = entry.metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o022, 0, "{entry:?}");
        if mode & 0o200 != 0 {
            files.push(entry.path().display().to_string());
        }
    }
    for module in ["pt_sim", "lb_monitor"] {
        files.extend(["attach", "detach"].map(|file| format!("/sys/module/{module}/{file}")));
    }
    assert!(files.len() > Knob::ALL.len() + 20);
    files
}

fn a_wrong_sysfs_value_is_refused_with_a_reason() {
    set_up();
    let oversized = [vec![b'0'; 4095], b"1000".into()].concat();
    let values: [&[u8]; 5] = [
        b"-1",
        b"18446744073709551616",
        b"1\x002",
        b"\xff",
        &oversized,
    ];
    for path in writable_files() {
        let before = fs::read(&path).ok();
        // The log takes twenty refusals from a module in five seconds.
        sleep(ms(1300));
        for value in values {
            let written = OpenOptions::new()
                .write(true)
                .open(&path)
                .unwrap()
                .write(value);
            assert!(
                written.is_err(),
                "{path} takes {:.30}",
                String::from_utf8_lossy(value)
            );
        }
        assert_eq!(fs::read(&path).ok(), before, "{path}");
    }
    let log = dmesg();
    for path in writable_files() {
        let name = path.rsplit('/').next().unwrap();
        assert!(log.contains(&format!(" {name}: refused: ")), "{path}");
    }
    assert!(!log.contains("refused: error"), "{log}");
}

/// Runs `work` in a thread that is nobody's, and so has no capability.
fn as_nobody(work: impl FnOnce() + Send) {
    let unprivileged = || {
        // SAFETY: the call takes only numbers. Unlike the C library's, it changes this thread alone.
        let status = unsafe { libc::syscall(libc::SYS_setresuid, 65_534, 65_534, 65_534) };
        assert_eq!(status, 0);
        work();
    };
    std::thread::scope(|scope| scope.spawn(unprivileged).join()).unwrap();
}

fn a_caller_without_privilege_can_only_read() {
    set_up();
    let (before, requests, files) = (settings(), requests(), writable_files());
    // A file that root has opened must not lend its privilege either.
    let opened = Vec::from_iter(
        files
            .iter()
            .map(|it| OpenOptions::new().write(true).open(it).unwrap()),
    );
    as_nobody(|| {
        let ping = (tp::FAMILY, Cmd::Ping as u8, Vec::new());
        let measure = (tp::FAMILY, Cmd::Measure as u8, Vec::new());
        let loopback = (fix::FAMILY, fix::Cmd::Loopback as u8, Vec::new());
        for (name, command, items) in requests.iter().chain([&ping, &measure, &loopback]) {
            let error = connect(name).request(*command, &encode(items)).unwrap_err();
            assert_eq!(
                error.errno(),
                Some(Errno::EPERM),
                "{name} command {command}"
            );
        }
        for (path, mut file) in files.iter().zip(&opened) {
            assert_eq!(
                try_write(path, 1).unwrap_err().raw_os_error(),
                Some(libc::EACCES),
                "{path}"
            );
            assert_eq!(
                file.write(b"1").unwrap_err().raw_os_error(),
                Some(libc::EPERM),
                "{path}"
            );
        }
        assert_eq!(settings(), before);
        assert_eq!(read("/sys/class/net/d0/lb_monitor/tick_us"), "3333");
    });
    assert_eq!(settings(), before);

    // The root of a user namespace may make devices of its own, but start no timer.
    let refusal = try_sh(
        "unshare -Urn sh -ec 'ip link add d0 up type dummy; ip link add pw0 type mpls_tp
                              echo d0 >/sys/module/lb_monitor/attach || mwlb force pw0'",
    );
    assert!(
        !refusal.ok() && refusal.stderr.contains("not permitted"),
        "{refusal:?}"
    );
}
