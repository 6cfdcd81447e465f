// SPDX-License-Identifier: GPL-2.0

//! The allowance for control traffic, under a flood of frames that look like checks.

use lab::guest::*;
use properties::checks::{ccm, ip, udp, BFD, FAR, NEAR};
use testing::{guest, Test};

use super::rig::*;
use super::services::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_flood_starves_neither_data_nor_real_checks),
        guest(services_checks_pass_however_much_they_take),
    ]
}

fn a_flood_starves_neither_data_nor_real_checks() {
    let rig = managing("policy = 'shape-only'", &["vlans = [10]"]);
    sh(format!("mwlb rate {PORT} 2Mbit"));
    let real = routed(10, 1500);
    // Twenty sessions of two kinds, which together send 4 Mbit/s. Five are on the service's VLAN.
    let lookalike = |number: u32| {
        let bfd = udp(3784, &BFD.replace("00000011", &format!("{number:08x}")));
        let digits = match number % 2 {
            0 => ip([NEAR, FAR], 255, 17, &bfd),
            _ => format!("8902 {}", ccm(3 + number as u8 % 5)),
        };
        (on_vlan(10 + number as u16 % 4, &digits), us(4000))
    };
    let flood = Vec::from_iter((100..120).map(lookalike));
    let times = under_traffic(PORT, &real, || {
        sleep(ms(1500));
        under_traffic(PORT, &flood, || {
            sleep(ms(200));
            rig.wire.drain();
            let (end, mut times) = (now() + secs(2), [vec![], vec![]]);
            while now() < end {
                let heard = rig.wire.recv_matching(ms(100), |_| true).unwrap();
                if let Some(which) = real.iter().position(|(frame, _)| *frame == heard.bytes) {
                    times[which].push(now());
                }
            }
            times
        })
    });
    let [checks, data] = times;
    let longest = longest_gap(&checks);
    println!("{} checks, {} data, {longest} ns", checks.len(), data.len());
    assert!(checks.len() >= 198 && data.len() >= 247);
    assert!(longest < ms(30) || on_debug_kernel());
    assert!(number(file("oam_excess")) > 5000);
}

fn services_checks_pass_however_much_they_take() {
    let rig = managing("policy = 'shape-only'", &["vlans = [10]", "vlans = [20]"]);
    sh(format!("mwlb rate {PORT} 1Mbit"));
    // The checks take a fifth of the radio's rate from the start, and the data overloads it.
    let checks = [10, 20].map(|vlan| (on_vlan(vlan, &format!("8902 {}", ccm(0))), ms(10)));
    let streams = [&checks[..], &[(vlan_data(10), ms(6))]].concat();
    under_traffic(PORT, &streams, || sleep(secs(1)));
    sleep(ms(50));
    let is_check = |heard: &Frame| checks.iter().any(|(check, _)| *check == heard.bytes);
    let heard = std::iter::from_fn(|| rig.wire.recv_matching(ms(10), is_check)).count();
    assert!(heard >= 200, "{heard}");
}
