// SPDX-License-Identifier: GPL-2.0

//! Each allocation of each way to set something up fails in turn, by the kernel's fault injection.

use std::fs::File;
use std::os::fd::AsRawFd;

use lab::guest::*;
use mwlb::link;
use mwlb::{balancer, endpoint, netlink, repair, Result};
use nix::errno::Errno;
use proto::balance::knobs::Knob;
use proto::repair::uapi::{LspConfig, PortConfig};
use testing::{guest, Target, Test};

use super::network::{group, index, lsp, MODULES};

pub fn tests() -> Vec<Test> {
    vec![
        guest(each_of_ours_fails_in_turn)
            .only_on_debug()
            .limit_s(3600),
        guest(each_made_for_us_fails_in_turn)
            .only_on_debug()
            .target(Target::Long)
            .limit_s(36_000),
    ]
}

const COUNTDOWN: &str = "/proc/thread-self/fail-nth";
const DEPTH: &str = "/sys/kernel/debug/failslab/stacktrace-depth";
/// How far from the injector a module is when the allocation is its own.
const OUR_DEPTH: u32 = 6;

/// All that a set-up could leave behind.
fn state() -> String {
    let list = |folder: &str| {
        let entries = std::fs::read_dir(folder).into_iter().flatten();
        let mut names = Vec::from_iter(entries.map(|entry| entry.unwrap().file_name()));
        names.sort();
        names
    };
    let links = link::list(&mut netlink::Socket::route().unwrap()).unwrap();
    let links = Vec::from_iter(links.iter().map(|link| {
        let folder = format!("/sys/class/net/{}", link.name);
        (
            &link.name,
            link.mtu,
            read(format!("{folder}/flags")),
            list(&folder),
        )
    }));
    let balancers = balancer::Client::open_if_loaded()
        .unwrap()
        .map(|mut client| {
            let lsps = |it: &balancer::Balancer| {
                Vec::from_iter(it.lsps.iter().map(|lsp| lsp.name.clone()))
            };
            Vec::from_iter(
                client
                    .list()
                    .unwrap()
                    .iter()
                    .map(|it| (lsps(it), it.knobs.clone())),
            )
        });
    let groups = endpoint::Client::open_if_loaded()
        .unwrap()
        .map(|mut it| it.configs().unwrap());
    let repairs = repair::Client::open_if_loaded().unwrap();
    let repairs = repairs.map(|mut it| (it.ports().unwrap(), it.lsps().unwrap()));
    let modules = MODULES.map(|name| !list(&format!("/sys/module/{name}")).is_empty());
    let files = [
        "/proc/net/ptype",
        "/proc/net/dev_mcast",
        "/sys/class/net/d0/pt_sim/timeline_steps",
        "/sys/class/net/epi0/epi/ethertype",
    ];
    let files = files.map(|path| std::fs::read_to_string(path).ok());
    format!("{modules:?}\n{links:?}\n{balancers:?}\n{groups:?}\n{repairs:?}\n{files:?}")
}

/// Tries `make` with its first allocation failing, then its second, until none is left to fail.
/// Where it gets by without the memory, `undo` takes it back.
fn in_turn(what: &str, mut make: impl FnMut() -> Result<()>, mut undo: impl FnMut()) {
    let before = state();
    // The kernel picks its own errors: for want of memory for a device's name it says EINVAL.
    let is_deep = number(DEPTH) > OUR_DEPTH.into();
    let mut refusals = 0;
    for nth in 1.. {
        write(COUNTDOWN, nth);
        let result = make();
        let failed_one = number(COUNTDOWN) == 0;
        write(COUNTDOWN, 0);
        match result {
            Ok(()) if failed_one => undo(),
            Ok(()) => {
                println!("{what}: {} allocations, {refusals} refusals", nth - 1);
                break;
            }
            Err(error) => {
                assert!(failed_one, "{what}: {error}");
                let is_clean = matches!(error.errno(), Some(Errno::ENOMEM | Errno::ENOBUFS));
                assert!(is_clean || is_deep, "{what}, allocation {nth}: {error}");
                refusals += 1;
            }
        }
        assert_eq!(state(), before, "{what}, allocation {nth}");
    }
    assert!(refusals > 0, "{what}: no fault was injected");
    assert_ne!(state(), before, "{what} did nothing");
}

fn load(module: &str) {
    let file = File::open(format!("/root/{module}.ko")).unwrap();
    let load = || {
        // SAFETY: the call reads only the string, which is constant.
        let status =
            unsafe { libc::syscall(libc::SYS_finit_module, file.as_raw_fd(), c"".as_ptr(), 0) };
        Ok(Errno::result(status).map(drop)?)
    };
    in_turn(&format!("loading {module}"), load, || {
        _ = sh(format!("rmmod {module}"))
    });
}

fn writing(path: &str, text: &str, undo: impl FnMut()) {
    in_turn(
        &format!("writing {path}"),
        || Ok(try_write(path, text)?),
        undo,
    );
}

/// Fails the allocations that have a module of ours within `depth` frames of the injector.
fn fail_each(depth: u32) {
    sh(format!(
        "cd /sys/kernel/debug/failslab
         echo N >ignore-gfp-wait
         echo 0 >verbose
         echo {depth} >{DEPTH}
         echo 0xffffffffa0000000 >require-start
         echo 0xffffffffff000000 >require-end
         for dev in d0 d1 d2; do ip link add $dev mtu 1600 up type dummy; done
         mwlb qdisc add d1 140Mbit"
    ));
    let [d0, d1, d2] = ["d0", "d1", "d2"].map(index);
    MODULES.iter().for_each(|module| load(module));

    for (name, kind, lower) in [("epi0", "epi", Some(d0)), ("pw0", "mpls_tp", None)] {
        let route = || netlink::Socket::route().unwrap();
        let (mut making, mut undoing) = (route(), route());
        let make = || link::add(&mut making, name, kind, lower);
        in_turn(&format!("making {name}"), make, || {
            link::delete(&mut undoing, name).unwrap()
        });
    }
    let ethertype = "/sys/class/net/epi0/epi/ethertype";
    writing(ethertype, "0x9999", || write(ethertype, "0x88b5"));

    writing("/sys/module/pt_sim/attach", "d0 d2", || {
        write("/sys/module/pt_sim/detach", "d0")
    });
    let timeline = "/sys/class/net/d0/pt_sim/timeline";
    writing(timeline, "1 1000\n2 2000", || write(timeline, "clear"));

    let detach = || write("/sys/module/lb_monitor/detach", "d1");
    writing("/sys/module/lb_monitor/attach", "d1 lsps=1001,1002", detach);
    detach();
    let client = || balancer::Client::open().unwrap();
    let mut balancer = client();
    in_turn(
        "attaching",
        || balancer.attach(d1, &[(Knob::NominalKbit, 70_000)]),
        detach,
    );
    let remove = || client().remove_lsp(d1, "x").unwrap();
    in_turn(
        "adding an LSP",
        || balancer.add_lsp(d1, &lsp("x", 1001), None),
        remove,
    );

    let mut ends = endpoint::Client::open().unwrap();
    let (first, second) = (
        group([d0, d1], 1001, 1_000_000),
        group([d2, d1], 500_002, 1_000_000),
    );
    let pw0 = index("pw0");
    let set = |config| endpoint::Client::open().unwrap().set(pw0, config).unwrap();
    let remake = || {
        sh(format!(
            "ip link delete pw0; ip link add pw0 index {pw0} type mpls_tp"
        ));
    };
    in_turn("configuring a group", || ends.set(pw0, &first), remake);
    in_turn(
        "changing a group",
        || ends.set(pw0, &second),
        || set(&first),
    );
    set_up_repair([d0, d1]);
}

fn set_up_repair(ports: [u32; 2]) {
    load("mpls_repair");
    let client = || repair::Client::open().unwrap();
    let mut repairs = client();
    for ifindex in ports {
        let config = PortConfig {
            ifindex,
            peer: proto::mac::Mac([2; 6]),
            ..PortConfig::DEFAULT
        };
        in_turn(
            "adding a port",
            || repairs.set_port(&config),
            || client().remove_port(ifindex).unwrap(),
        );
    }
    let first = LspConfig {
        label_in: 3001,
        to: ports[0],
        label_out: 3001,
        ..LspConfig::DEFAULT
    };
    let second = LspConfig {
        to: ports[1],
        label_out: 500_001,
        ..first
    };
    in_turn(
        "adding a repair",
        || repairs.set_lsp("x", &first),
        || client().remove_lsp(3001).unwrap(),
    );
    in_turn(
        "changing a repair",
        || repairs.set_lsp("x", &second),
        || client().set_lsp("x", &first).unwrap(),
    );
}

/// Those that a module makes itself, or through one or two of the kernel's functions.
fn each_of_ours_fails_in_turn() {
    fail_each(OUR_DEPTH);
}

/// Also those deep within the kernel, such as each sysfs file's.
fn each_made_for_us_fails_in_turn() {
    fail_each(32);
}
