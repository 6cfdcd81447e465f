// SPDX-License-Identifier: GPL-2.0

//! A stalled CPU, a clock that wraps, and rates and counts beyond 32 bits.

use lab::guest::*;
use mwlb::balancer::Client;
use proto::balance::knobs::Knob;
use proto::time::Nanos;
use testing::{guest, Test};

use super::network::{index, lsp, Network, BALANCER};

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_stall_of_50_ms_sheds_nothing_and_fells_no_session).not_on_debug(),
        guest(the_wrap_of_jiffies_passes_unnoticed)
            .alone()
            .not_on_debug(),
        guest(the_balancer_shapes_and_counts_beyond_32_bits).needs_full_speed(),
        guest(the_radio_carries_rates_beyond_32_bits).not_on_debug(),
    ]
}

/// A burst that pktgen feeds to a device with softirqs off, so that no timer of ours runs and no
/// frame is read until it ends.
fn stall(frames: u64) -> Nanos {
    let pktgen = Pktgen::new("stall", 60, frames).set("xmit_mode netif_receive");
    let pktgen = pktgen.set(format!("burst {frames}"));
    pktgen.run();
    let result = pktgen.result();
    let micros = result
        .split_once("Result: OK: ")
        .and_then(|(_, rest)| rest.split_once('('));
    us(micros.expect(&result).0.parse().unwrap())
}

fn a_stall_of_50_ms_sheds_nothing_and_fells_no_session() {
    sh("ip link add stall up type dummy");
    let frames = 10_000 * ms(52) / stall(10_000);
    let net = Network::new(3333);
    let start = now();
    // The two LSPs and their OAM come to 12 Mbit/s.
    net.under_traffic(1400, ms(2), || {
        net.set_rate(14_000);
        for policy in ["rate", "queue-threshold", "queue-growth"] {
            net.sp.write(format!("{BALANCER}/policy"), policy);
            sleep(ms(200));
            let took = stall(frames);
            assert!((ms(50)..ms(60)).contains(&took), "a stall of {took} ns");
            sleep(ms(500));
            assert_eq!(net.figure("sheds"), 0, "{policy}");
        }
        assert_eq!(net.figure("late_ticks"), 3);
        for group in net.groups() {
            for (_, path) in group.paths() {
                assert!(path.bfd_since_ns < Some(start), "{group:#?}");
                assert!(path.counters["stall_graces"] > 0, "{group:#?}");
            }
        }
        // The balancer was awake all along: a real overload sheds.
        net.set_rate(8000);
        net.await_paths(["working", "protection"]);
    });
}

/// The kernel starts its jiffies five minutes before their low 32 bits wrap.
fn the_wrap_of_jiffies_passes_unnoticed() {
    assert!(now() < secs(290));
    sleep_until(secs(295));
    let net = Network::new(100_000);
    let (start, reports) = (now(), net.pt.enter(|| Socket::both_ways("epi0")));
    assert!(start < secs(299));
    net.set_rate(70_000);
    sleep_until(secs(303));
    let mut times = reports.drain();
    times.retain(|frame| frame.bytes[12..14] == [0x88, 0xb5]);
    assert!(times.last().unwrap().at > secs(302));
    assert!(times
        .windows(2)
        .all(|pair| pair[1].at - pair[0].at < ms(120)));
    assert_eq!(net.figure("shaped_kbit"), 69_650);
    for group in net.groups() {
        assert!(
            group
                .paths()
                .all(|(_, path)| path.bfd_since_ns < Some(start)),
            "{group:#?}"
        );
    }
}

/// Frames this large, made of references to one page, cost the guest little for their bytes.
const LARGE: u64 = 64_000;

/// Queues a burst from `from` behind a low rate, so that the generator's speed plays no part. Then
/// sets the rate to `kbit`, and gives the share of that at which the burst leaves `out`.
fn drained_share(from: &str, kbit: u32, mut set_rate: impl FnMut(u32)) -> f64 {
    let frames = u64::from(kbit) / 8000;
    set_rate(300_000);
    let sent = || number("/sys/class/net/out/statistics/tx_bytes");
    let pktgen = Pktgen::new(from, LARGE as usize, frames)
        .set("frags 16")
        .set("mpls 003e90ff");
    let (before, total) = (sent(), frames * LARGE);
    let reach = |share: u64| {
        wait_until("the burst", secs(10), || {
            sent() - before > total * share / 10
        });
        (now(), sent())
    };
    std::thread::scope(|scope| {
        scope.spawn(|| pktgen.run());
        run_first(1);
        wait_until("the first frame", secs(10), || sent() > before);
        sleep(frames * us(30));
        set_rate(kbit);
        let ((start, first), (end, last)) = (reach(2), reach(7));
        assert!(
            last - before < total,
            "the burst was over before it was measured"
        );
        reach(9);
        (last - first) as f64 * 8e6 / (end - start) as f64 / f64::from(kbit)
    })
}

/// Rates whose bits, and whose bytes, need more than 32 bits a second.
const HIGH_KBIT: [u32; 2] = [5_000_000, 40_000_000];

fn the_balancer_shapes_and_counts_beyond_32_bits() {
    sh("ip link add out mtu 65000 up type dummy; mwlb qdisc add out 100Gbit; modprobe lb_monitor");
    let (mut client, dev) = (Client::open().unwrap(), index("out"));
    client
        .attach(
            dev,
            &[
                (Knob::NominalKbit, 100_000_000),
                (Knob::QueueLimitUs, 10_000_000),
            ],
        )
        .unwrap();
    client.add_lsp(dev, &lsp("x", 1001), None).unwrap();
    for kbit in HIGH_KBIT {
        let set_rate = |kbit| client.set_rate(dev, Some(kbit), None).unwrap();
        let share = drained_share("out", kbit, set_rate);
        assert!((0.98..1.0).contains(&share), "{share} of {kbit} kbit/s");
    }
    let before = client.list().unwrap()[0].lsps[0].bytes;
    client.set_rate(dev, Some(100_000_000), None).unwrap();
    Pktgen::new("out", LARGE as usize, 68_000)
        .set("frags 16")
        .set("mpls 003e90ff")
        .run();
    let counted = client.list().unwrap()[0].lsps[0].bytes - before;
    const { assert!(68_000 * LARGE > 1 << 32) };
    assert!(counted >= 68_000 * LARGE, "{counted}");

    client.detach(dev).unwrap();
    assert!(sh("tc class show dev out").contains("rate 99500Mbit"));
}

fn the_radio_carries_rates_beyond_32_bits() {
    sh("ip link add out mtu 65000 up type dummy
        ip link add switch mtu 65000 up type veth peer name port mtu 65000
        ip link set port up
        modprobe pt_sim port=port air=out buffer_us=10000000");
    for kbit in HIGH_KBIT {
        let set_rate = |kbit| write("/sys/class/net/port/pt_sim/rate_kbit", kbit);
        let share = drained_share("switch", kbit, set_rate);
        assert!((0.98..1.02).contains(&share), "{share} of {kbit} kbit/s");
    }
}
