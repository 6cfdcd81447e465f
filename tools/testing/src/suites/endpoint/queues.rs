// SPDX-License-Identifier: GPL-2.0

//! A pseudowire on ports that queue as real ones do.

use lab::guest::*;
use nix::sched::{sched_setaffinity, CpuSet};
use nix::unistd::Pid;
use proto::endpoint::config::Config;
use testing::tcp::transfer;
use testing::{guest, Test};

use super::rig::{config, customer_frame, numbers, End, Rig};

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_fair_queue_reorders_nothing).also_on_cards(),
        guest(the_customers_priorities_reorder_nothing).also_on_cards(),
        guest(four_cpus_on_a_port_with_four_queues_lose_and_reorder_nothing)
            .parallel()
            .cpus(4)
            .programs(&["ethtool"]),
        guest(an_overload_fails_no_session)
            .not_on_debug()
            .also_on_cards(),
        guest(a_loop_through_a_queue_ends_at_the_first_round),
        guest(the_mtu_rises_again_with_the_ports),
    ]
}

/// Makes the working port of `end` so slow that frames wait in `qdisc`.
fn slow_down(end: &End, qdisc: &str) {
    end.ns.sh(format!(
        "tc qdisc replace dev working root handle 1: tbf rate 10400kbit burst 4k limit 200k
         tc qdisc add dev working parent 1:1 {qdisc}"
    ));
}

fn late_frames(end: &End) -> u64 {
    end.status().counters["rx_out_of_order_drops"]
}

/// Sessions so slow that a test's own load cannot fail them.
fn patient() -> Config {
    let mut config = config();
    config.protection = None;
    (config.working.tx_interval_us, config.working.multiplier) = (1_000_000, 255);
    config
}

fn a_fair_queue_reorders_nothing() {
    let rig = Rig::new(&patient());
    slow_down(&rig.a, "fq_codel");
    rig.a.ns.sh("ip address add 192.0.2.1/24 dev pw0");
    rig.z.ns.sh("ip address add 192.0.2.2/24 dev pw0");
    let sparse = rig.a.ns.spawn("ping -q -i 0.02 -c 50 192.0.2.2");
    transfer(&rig.a.ns, &rig.z.ns, "192.0.2.2");
    assert!(sparse.wait().ok());
    assert_eq!(late_frames(&rig.z), 0);
}

fn the_customers_priorities_reorder_nothing() {
    let rig = Rig::new(&patient());
    slow_down(&rig.a, "pfifo_fast");
    let (sink, bulk, urgent) = (rig.z.customer(), rig.a.customer(), rig.a.customer());
    nix::sys::socket::setsockopt(&urgent, nix::sys::socket::sockopt::Priority, &6).unwrap();
    for number in 0..40 {
        [&bulk, &urgent][number as usize % 2].send(&customer_frame(number, 1400));
    }
    sleep(ms(200));
    assert_eq!(numbers(&sink), Vec::from_iter(0..40));
}

fn four_cpus_on_a_port_with_four_queues_lose_and_reorder_nothing() {
    const CPUS: u32 = 4;
    let each: u32 = if on_debug_kernel() { 50 } else { 200 };
    let rig = Rig::bare();
    rig.a.ns.sh(
        "ip link del working
         ip link add working numtxqueues 4 numrxqueues 4 type veth peer name working numtxqueues 4 numrxqueues 4 netns z
         ip link set working up; ethtool -K working tso off
         tc qdisc add dev working root handle 1: mq
         for queue in 0 1 2 3; do
             tc qdisc add dev working parent 1:$((queue + 1)) fq_codel target 10s interval 60s
             echo $((1 << queue)) >/sys/class/net/working/queues/tx-$queue/xps_cpus
         done",
    );
    rig.z.ns.sh("ip link set working up");
    rig.a.create(&patient());
    rig.z.create(&patient());
    rig.settle();

    // With GRO a veth receives through a ring for each queue, as a card does. Without it, each
    // frame arrives on the CPU that happened to send it.
    for gro in ["on", "off"] {
        rig.z.ns.sh(format!("ethtool -K working gro {gro}"));
        let (wire, sink) = (rig.z.ns.socket("working"), rig.z.customer());
        for round in 0..4 {
            std::thread::scope(|scope| {
                for cpu in 0..CPUS {
                    let source = rig.a.ns.enter(|| Socket::sender("pw0"));
                    scope.spawn(move || {
                        let mut only = CpuSet::new();
                        only.set(cpu as usize).unwrap();
                        sched_setaffinity(Pid::from_raw(0), &only).unwrap();
                        // A round fits the ring, which drops what it has no room for.
                        let numbers = round * each / 4..(round + 1) * each / 4;
                        numbers.for_each(|number| {
                            source.send(&customer_frame(number * CPUS + cpu, 100))
                        });
                    });
                }
            });
            sleep(ms(300));
        }
        let arrived = numbers(&sink);
        assert_eq!(
            (arrived.len() as u32, late_frames(&rig.z)),
            (CPUS * each, 0),
            "gro {gro}"
        );
        if gro == "on" {
            let sequence = |frame: &Vec<u8>| u16::from_be_bytes([frame[24], frame[25]]);
            assert!(super::rig::data(&wire).iter().map(sequence).is_sorted());
            let of = |cpu| arrived.iter().filter(move |&number| number % CPUS == cpu);
            assert!((0..CPUS).all(|cpu| of(cpu).is_sorted()));
        }
    }
}

fn an_overload_fails_no_session() {
    let rig = Rig::new(&config());
    for sequencing in [true, false] {
        for end in [&rig.a, &rig.z] {
            end.set(&Config {
                sequencing,
                ..config()
            });
        }
        slow_down(&rig.a, "fq_codel");
        // The kernel drops all frames while it changes a qdisc, and a real-time one takes its time.
        rig.settle();
        let downs = || [&rig.a, &rig.z].map(|end| end.working().counters["downs"]);
        let downs_before = downs();
        let (source, start) = (rig.a.ns.enter(|| Socket::sender("pw0")), now());
        // A frame each 0.9 ms is 120% of the port.
        for number in 0..2000 {
            sleep_until(start + us(900) * u64::from(number));
            source.send(&customer_frame(number, 1400));
        }
        let queue = rig.a.ns.sh("tc -s qdisc show dev working parent 1:1");
        assert!(!queue.contains("dropped 0,"), "{queue}");
        assert_eq!(downs(), downs_before);
        rig.a.mend("working");
    }
}

fn a_loop_through_a_queue_ends_at_the_first_round() {
    let rig = Rig::bare();
    rig.a.create(&patient());
    // All that the group sends comes back to it through the cable and a bridge.
    rig.z.ns.sh("ip link set working netns a name back up");
    rig.a.ns.sh("ip link add br0 up type bridge mcast_snooping 0; ip link set back master br0; ip link set pw0 master br0");
    sleep(ms(1100));
    let wire = rig.a.ns.socket("back");
    rig.a.customer().send(&customer_frame(1, 100));
    sleep(ms(50));
    let rounds = wire
        .drain()
        .into_iter()
        .filter(|frame| frame.bytes.ends_with(&customer_frame(1, 100)));
    assert_eq!(rounds.count(), 1);
    assert!(rig.a.status().counters["tx_loop_drops"] > 0);
}

fn the_mtu_rises_again_with_the_ports() {
    let rig = Rig::bare();
    let node = &rig.a.ns;
    node.sh("modprobe epi_drv; ip link add link working name epi0 up type epi");
    let mut config = config();
    config.working.ifindex = rig.a.index("epi0");
    rig.a.create(&config);
    let mtus = || ["epi0", "pw0"].map(|dev| node.number(format!("/sys/class/net/{dev}/mtu")));
    assert_eq!(mtus(), [1478, 1448]);
    node.sh("ip link set working mtu 9000");
    assert_eq!(mtus(), [8978, 1470]);
    node.sh("ip link set protection mtu 9000");
    assert_eq!(mtus(), [8978, 1500]);
    // What the operator has set is the most that either returns to.
    node.sh("ip link set epi0 mtu 2000; ip link set pw0 mtu 1400; ip link set working mtu 1000");
    assert_eq!(mtus(), [978, 948]);
    node.sh("ip link set working mtu 9000");
    assert_eq!(mtus(), [2000, 1400]);
}
