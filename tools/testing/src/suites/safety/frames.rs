// SPDX-License-Identifier: GPL-2.0

//! Frames that are cut short, spoilt, nested, shared, in pieces or offloaded.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use fastrand::Rng;
use lab::guest::*;
use properties::corpus::{self, CONDITION, MESSAGES, NOTIFICATION};
use testing::{guest, Target, Test};

use super::inject::Scatter;
use super::network::{customer, group, index, Network, BALANCER, LSPS, PW_LABEL, RADIO};

pub fn tests() -> Vec<Test> {
    vec![
        guest(every_truncation_of_each_kind_is_survived),
        guest(a_shared_frame_in_pieces_is_read_like_a_whole_one),
        guest(offloaded_tcp_crosses_all_four_modules),
        guest(a_frame_nested_in_itself_cannot_exhaust_the_stack),
        guest(mutated_frames_are_survived),
        guest(a_million_mutated_frames_are_survived)
            .target(Target::Long)
            .limit_s(36_000)
            .parallel(),
    ]
}

const INTERVAL_US: u32 = 200_000;

/// The places where frames are put on the wire.
struct Inlets {
    /// Into the end point B.
    end: Scatter,
    /// Into the switch from the radio's side: `epi_drv`, and then the balancer's ingress.
    switch: Scatter,
    /// Out of the switch: the balancer's egress, both EPI devices, the radio, and then B.
    chain: Scatter,
    /// Into a pseudowire, as a customer's frame.
    customer: Scatter,
}

impl Inlets {
    fn new(net: &Network) -> Self {
        Self {
            end: net.pt.enter(|| Scatter::new("eth1")),
            switch: net.pt.enter(|| Scatter::new("eth0")),
            chain: net.a.enter(|| Scatter::new("eth0")),
            customer: net.a.enter(|| Scatter::new(LSPS[0].0)),
        }
    }
}

fn all_kinds() -> Vec<Vec<u8>> {
    LSPS.iter()
        .flat_map(|&(_, label)| corpus::frames(label, PW_LABEL))
        .collect()
}

/// A counter of B's working paths.
fn at_the_end(net: &Network, counter: &str) -> u64 {
    let groups = net.groups().split_off(LSPS.len());
    groups
        .iter()
        .map(|group| group.working.as_ref().unwrap().counters[counter])
        .sum()
}

fn at_the_switch(net: &Network, reason: &str) -> u64 {
    net.sp
        .number(format!("/sys/class/net/epi0/epi/rx_{reason}_drops"))
}

/// A forged frame that is well formed is believed, and may ask for hours of silence or a long lock.
/// Nothing is made anew here: the ends are only told to speak again.
fn recovers(net: &Network) {
    for (down, lock) in [("down", "lock --force"), ("up", "unlock")] {
        for end in [&net.a, &net.b] {
            end.sh(format!(
                "for group in pw0 pw1; do
                     mwlb admin $group working {down}; mwlb {lock} $group working
                 done"
            ));
        }
        // A lock is heard only once a misconnection has lapsed.
        sleep(secs(4));
    }
    net.await_paths(["working"; 2]);
    assert_eq!(
        [net.figure("rate_kbit"), net.figure("gated_lsps")],
        [140_000, 0]
    );
}

fn every_truncation_of_each_kind_is_survived() {
    let net = Network::new(INTERVAL_US);
    let mut inlets = Inlets::new(&net);
    for frame in corpus::frames(LSPS[1].1, PW_LABEL) {
        for cut in (14..frame.len().min(100)).map(|len| &frame[..len]) {
            let wrapped = corpus::wrapped(cut);
            inlets.end.send(cut, cut.len(), None);
            inlets.switch.send(cut, cut.len(), None);
            inlets.switch.send(&wrapped, wrapped.len(), None);
            inlets.chain.send(cut, cut.len(), None);
        }
        sleep(ms(10));
    }
    // Each message is cut at each of its bytes.
    assert!(at_the_end(&net, "rx_truncated_drops") > 200);
    assert!(at_the_switch(&net, "truncated") > 100);
    assert!(net.figure("reports_malformed") >= 2 * 17);
    recovers(&net);
}

fn a_shared_frame_in_pieces_is_read_like_a_whole_one() {
    let net = Network::new(INTERVAL_US);
    let mut inlets = Inlets::new(&net);
    // With these listening, each frame's bytes are shared wherever a module edits them.
    let taps = [
        (&net.sp, "eth0"),
        (&net.pt, "eth0"),
        (&net.pt, "epi0"),
        (&net.b, "eth0"),
    ];
    let taps = taps.map(|(node, dev)| node.socket(dev));
    let inner = customer(70);
    for (name, label) in LSPS {
        let (sink, frame) = (net.b.socket(name), corpus::data(label, PW_LABEL, &inner));
        for linear in 14..frame.len() {
            inlets.chain.send(&frame, linear, None);
            assert_eq!(
                sink.recv(secs(1)).expect("a frame").bytes,
                inner,
                "{linear}"
            );
        }
        for (tap, wanted) in taps
            .iter()
            .zip([&frame, &corpus::wrapped(&frame), &frame, &frame])
        {
            let intact = tap
                .drain()
                .iter()
                .filter(|it| it.bytes[12..] == wanted[12..])
                .count();
            assert_eq!(intact, frame.len() - 14);
        }
    }

    net.pt.write(format!("{RADIO}/report_loss_percent"), 100);
    net.sp.write(format!("{BALANCER}/policy"), "shape-only");
    for report in [hex(CONDITION), corpus::wrapped(&hex(NOTIFICATION))] {
        let before = net.figure("reports");
        (14..report.len()).for_each(|linear| inlets.switch.send(&report, linear, None));
        sleep(ms(50));
        assert_eq!(net.figure("reports") - before, report.len() as u64 - 14);
    }

    // This check names a session that doesn't exist, which only a reader of all of it can tell.
    let check = corpus::oam(LSPS[0].1, MESSAGES[0]);
    let mut offer = |inlet: fn(&mut Inlets) -> &mut Scatter| {
        (14..check.len()).for_each(|linear| inlet(&mut inlets).send(&check, linear, None));
        sleep(ms(50));
        at_the_end(&net, "rx_discriminator_drops")
    };
    assert_eq!(offer(|it| &mut it.end), check.len() as u64 - 14);
    net.balancer(|client, dev| client.shed(dev, LSPS[0].0));
    assert_eq!(
        offer(|it| &mut it.chain),
        check.len() as u64 - 14,
        "the gate let some by"
    );
}

fn offloaded_tcp_crosses_all_four_modules() {
    let net = Network::new(INTERVAL_US);
    let sent = Vec::from_iter(0..=250).repeat(if on_debug_kernel() { 400 } else { 2000 });
    // Beside the pseudowires, aggregates reach the balancer whole.
    for (subnet, dev) in ["pw0", "pw1", "eth0"].iter().enumerate() {
        for (host, end) in [(1, &net.a), (2, &net.b)] {
            end.sh(format!(
                "ip link set {dev} mtu 1500; ip address add 10.0.{subnet}.{host}/24 dev {dev}"
            ));
        }
        let listener = net
            .b
            .enter(|| TcpListener::bind(format!("10.0.{subnet}.2:0")))
            .unwrap();
        let mut near = net
            .a
            .enter(|| TcpStream::connect(listener.local_addr()?))
            .unwrap();
        let (tap, mut received) = (net.sp.socket("eth0"), Vec::new());
        std::thread::scope(|scope| {
            let sent = &sent;
            scope.spawn(move || near.write_all(sent).unwrap());
            listener
                .accept()
                .unwrap()
                .0
                .read_to_end(&mut received)
                .unwrap();
        });
        assert!(received == sent, "the bytes differ across {dev}");
        assert_eq!(
            tap.drain().iter().any(|it| it.bytes.len() > 1614),
            *dev == "eth0"
        );
    }
}

/// A pseudowire that is a port of the bridge that it runs over hands each layer back to itself.
fn a_frame_nested_in_itself_cannot_exhaust_the_stack() {
    sh(
        "ip link add near mtu 9000 up type veth peer name far mtu 9000 address 02:00:00:00:00:02
        ip link add br0 address 02:00:00:00:00:02 up type bridge
        ip link add pw0 mtu 8000 up type mpls_tp
        ip link set far master br0 up",
    );
    let mut config = group([index("br0"); 2], 1001, 60_000_000);
    config.protection = None;
    // Its own OAM must not be flooded back into it.
    config.working.peer = "02:00:00:00:00:01".parse().unwrap();
    sh("bridge fdb add 02:00:00:00:00:01 dev far master static sticky");
    mwlb::endpoint::Client::open()
        .unwrap()
        .set(index("pw0"), &config)
        .unwrap();
    sh("ip link set pw0 master br0");
    sleep(secs(2));
    let wrap = |inner: Vec<u8>, _| {
        let mut frame = corpus::data(1001, PW_LABEL, &inner);
        frame[..6].copy_from_slice(&hex("020000000002"));
        frame
    };
    Socket::sender("near").send(&(0..250).fold(customer(60), wrap));
    sleep(secs(1));
    assert_eq!(number("/sys/class/net/pw0/statistics/rx_packets"), 250);
}

fn mutate(count: u32) {
    let net = Network::new(INTERVAL_US);
    let (mut inlets, mut rng) = (Inlets::new(&net), Rng::with_seed(count.into()));
    // Frames of the live sessions have the discriminators that get past the first checks.
    let tap = net.b.socket("eth0");
    sleep(secs(1));
    let mut frames = all_kinds();
    frames.extend(tap.drain().into_iter().map(|frame| frame.bytes).take(6));
    drop(tap);
    let reports = [CONDITION, NOTIFICATION].map(hex);
    let wrapped = Vec::from_iter(
        frames
            .iter()
            .chain(reports.iter().cycle().take(20))
            .map(|it| corpus::wrapped(it)),
    );
    let towards_switch = [wrapped, vec![hex(CONDITION); 20]].concat();
    // Forged reports must not keep the chain's frames from their way.
    net.sp.write(format!("{BALANCER}/min_rate_kbit"), 30_000);

    for turn in 0..count {
        let (inlet, kinds) = match rng.u8(..20) {
            0..10 => (&mut inlets.end, &frames),
            10..17 => (&mut inlets.switch, &towards_switch),
            17..19 => (&mut inlets.chain, &frames),
            _ => (&mut inlets.customer, &frames),
        };
        let frame = corpus::mutated(kinds, &mut rng);
        let linear = if rng.bool() {
            frame.len()
        } else {
            rng.usize(14..=frame.len())
        };
        let checksum =
            (rng.u8(..16) == 0 && frame.len() > 40).then(|| rng.usize(34..frame.len() - 2));
        inlet.send(&frame, linear, checksum);
        if turn % 64 == 0 {
            sleep(us(200));
        }
    }
    for reason in ["truncated", "version", "type", "length", "nested"] {
        assert!(at_the_switch(&net, reason) > 0, "{reason}");
    }
    for reason in [
        "truncated",
        "version",
        "malformed",
        "channel",
        "label",
        "discriminator",
    ] {
        assert!(
            at_the_end(&net, &format!("rx_{reason}_drops")) > 0,
            "{reason}"
        );
    }
    assert!(net.figure("reports_malformed") > 0);
    recovers(&net);
}

fn mutated_frames_are_survived() {
    mutate(if on_debug_kernel() { 5000 } else { 20_000 });
}

fn a_million_mutated_frames_are_survived() {
    mutate(1_000_000);
}
