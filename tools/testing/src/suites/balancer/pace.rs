// SPDX-License-Identifier: GPL-2.0

//! The ticks that a balancer leaves out, on a silent port and among many LSPs.

use lab::guest::*;
use mwlb::balancer::Client;
use mwlb::config::Lsp;
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_silent_port_rests_until_its_first_frame).needs_full_speed(),
        guest(a_load_that_rises_among_1024_lsps_is_gated_in_45_ms).needs_full_speed(),
    ]
}

fn ticks_during(work: impl FnOnce()) -> usize {
    let trace = Trace::start("lb_monitor/lb_tick");
    work();
    trace.lines().len()
}

fn a_silent_port_rests_until_its_first_frame() {
    let rig = Rig::new("lsps=1001");
    sleep(ms(200));
    assert_eq!(ticks_during(|| sleep(secs(3))), 3);

    // An LSP's data would take the short way, and must wake the balancer all the same.
    assert_eq!(balancer().lsps[0].gateable, "unseen");
    rig.port.send(&data(1001, 0, 100));
    sleep(ms(1));
    assert_eq!(balancer().lsps[0].gateable, "no-cc");
    let busy = || ticks_during(|| sleep(secs(1)));
    let ticks = under_traffic(PORT, &lsps(&[(1001, 1000)]), busy);
    assert!((19..=21).contains(&ticks), "{ticks}");
}

/// Two of the LSPs have traffic. Until it no longer fits, they are read only every 102 ms.
fn a_load_that_rises_among_1024_lsps_is_gated_in_45_ms() {
    let rig = Rig::new("hold_off_ms=10000 silence_ms=60000");
    let (mut client, port) = (Client::open().unwrap(), index());
    for label in 1000..2024 {
        let lsp = Lsp::new(label.to_string(), label.to_string().parse().unwrap());
        client.add_lsp(port, &lsp, None).unwrap();
    }
    under_traffic(PORT, &lsps(&[(1001, 8000), (1002, 2000)]), || {
        sleep(ms(500));
        rig.report(14_000);
        sleep(ms(530));
        let (checks, more) = (check(1002), [(data(1002, 0, 1476), ms(2))]);
        rig.wire.drain();
        let risen = now();
        under_traffic(PORT, &more, || sleep(ms(150)));
        let mut passed = rig.wire.drain().into_iter().filter(|it| it.bytes == checks);
        let took = passed.next_back().unwrap().at - risen;
        println!("the last check passed after {took} ns");
        assert!(took < ms(45) && !rig.is_gated(1001));
    });
}
