// SPDX-License-Identifier: GPL-2.0

//! A BFD packet in `mpls_tp`, beside one in BIRD and in FRR's bfdd.

use lab::guest::{ms, now, sh, sleep, write, Background, Ns};
use proto::time::SECOND;

use crate::ends::Ends;
use crate::figure::Figure;
use crate::meter::IdleLoop;
use crate::options::Options;
use crate::sessions;

const SESSIONS: u32 = 64;
const INTERVAL_MS: u32 = 10;

/// Starts a daemon in a node, given its own and its peer's address for each session.
type Start = fn(&Ns, &[(String, String)]) -> Background;

fn bird(node: &Ns, pairs: &[(String, String)]) -> Background {
    let neighbour = |(own, peer): &_| format!("neighbor {peer} dev \"eth0\" local {own};");
    let stem = format!("/run/bird-{}", node.name());
    let config = format!(
        "router id {}; protocol device {{}}
         protocol bfd {{ interface \"eth0\" {{ interval {INTERVAL_MS} ms; multiplier 3; }};\n{}\n}}",
        pairs[0].0,
        Vec::from_iter(pairs.iter().map(neighbour)).join("\n")
    );
    write(format!("{stem}.conf"), config);
    node.spawn(format!("exec bird -f -c {stem}.conf -s {stem}.socket"))
}

fn bfdd(node: &Ns, pairs: &[(String, String)]) -> Background {
    let peer = |(own, peer): &_| {
        format!(
            " peer {peer} local-address {own}\n  receive-interval {INTERVAL_MS}\n  \
             transmit-interval {INTERVAL_MS}\n exit"
        )
    };
    let folder = format!("/run/frr-{}", node.name());
    sh(format!("mkdir {folder}"));
    let peers = Vec::from_iter(pairs.iter().map(peer)).join("\n");
    write(format!("{folder}/conf"), format!("bfd\n{peers}\nexit"));
    // It insists on its terminal's group, and gets one that only it can see.
    node.spawn(format!(
        "cd {folder}
         printf 'root:x:0:\\nfrrvty:x:1:root\\n' >group
         mount --bind group /etc/group
         exec bfdd -u root -g root -P 0 -f $PWD/conf -i $PWD/pid -z $PWD/zebra \
             --vty_socket $PWD --bfdctl $PWD/control"
    ))
}

fn daemon(title: &str, start: Start, idle: &IdleLoop, options: &Options) -> f64 {
    let ends = Ends::new();
    let address = |session: u32, end: usize| format!("10.0.{session}.{}", end + 1);
    let daemons = [0, 1].map(|end| {
        let pairs =
            Vec::from_iter((0..SESSIONS).map(|it| (address(it, end), address(it, 1 - end))));
        let add = |(own, _): &(String, String)| format!("address add {own}/24 dev eth0");
        write(
            "/run/addresses",
            Vec::from_iter(pairs.iter().map(add)).join("\n"),
        );
        ends.0[end].sh("ip -batch /run/addresses");
        start(&ends.0[end], &pairs)
    });
    // A session that is not up sends once a second, and jitter only shortens the interval.
    let full_pace = u64::from(2 * SESSIONS * 1000 / INTERVAL_MS);
    let pace = || {
        let (start, before) = (now(), ends.frames());
        sleep(ms(200));
        (ends.frames() - before) * SECOND / (now() - start)
    };
    if !(0..100).any(|_| pace() > full_pace / 4) {
        let said = daemons.map(Background::stop);
        panic!("{title}'s sessions stay down: {said:?}");
    }
    // A daemon that fills the CPU never gets there, and is measured at the pace that it keeps.
    if !(0..8).any(|_| pace() >= full_pace) {
        let (pace, load) = (pace(), idle.load());
        assert!(load > 0.9, "{title} sends only {pace} packets a second");
        eprintln!("mwlb: {title} fills the CPU at {pace} packets a second");
    }
    idle.cost(title, || ends.frames(), options)
}

pub fn packet(options: &Options) -> Figure {
    let idle = IdleLoop::calibrate(ms(300));
    let ours = sessions::packet(SESSIONS, INTERVAL_MS * 1000, &idle, options);
    let [bird, bfdd] = [("BIRD", bird as Start), ("bfdd", bfdd)]
        .map(|(title, start)| daemon(title, start, &idle, options));
    eprintln!("mwlb: a packet costs BIRD {bird:.0} and bfdd {bfdd:.0}");
    Figure::beside(ours, bird.min(bfdd))
}
