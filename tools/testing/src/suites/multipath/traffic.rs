// SPDX-License-Identifier: GPL-2.0

//! What the two radios carry, counted beyond them.
//!
//! The load is the hardest for a hash: equal flows that do not slow down, and that together fill
//! both radios exactly, so that any bad luck is loss.

use lab::guest::*;
use testing::{guest, Target, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(both_radios_are_filled_through_a_fade_of_either).not_on_debug(),
        guest(both_radios_are_filled_whatever_the_hash_does)
            .target(Target::Long)
            .limit_s(900)
            .not_on_debug(),
    ]
}

const FLOWS: u64 = 200;
/// With the 24 bytes that a radio adds, a frame takes 10,000 bits.
const FRAME_BYTES: usize = 1226;
const FRAMES_PER_MBIT: u64 = 100;
/// The least share of the radios' sum that is to be carried, in percent.
const TARGET: f64 = 95.0;

/// Each spell of weather: the rates, and its seconds. One in which a rate rises is longer by the
/// agent's `rise_delay`.
const STORM: [([u64; 2], u64); 4] = [([2, 4], 4), (NOMINAL_MBIT, 6), ([6, 1], 4), ([6, 0], 2)];

fn routed() -> Rig {
    let rig = Rig::new();
    rig.router.sh(
        "ip nexthop add id 10 group 1,6/2,4 type resilient buckets 512 idle_timer 0
         ip route add 2001:db8:2::/64 nhid 10",
    );
    rig
}

/// A UDP datagram from this port.
fn frame(port: u16) -> Vec<u8> {
    let (router, length) = (ROUTER.replace(':', ""), FRAME_BYTES - 54);
    let mut frame = hex(&format!(
        "{router} 02000000000c 86dd 60000000 {length:04x} 11 40
         20010db8000100000000000000000001 20010db8000200000000000000000001
         {port:04x} 0009 {length:04x} ffff"
    ));
    frame.resize(FRAME_BYTES, 0);
    frame
}

/// Offers the sum of these rates, and gives the percentage of it that arrives in each second.
fn carried(rig: &Rig, (mbit, seconds): ([u64; 2], u64), flows: &[Vec<u8>]) -> Vec<f64> {
    let source = rig.outside.enter(|| Socket::sender("source"));
    let taps = ["far1", "far2"].map(|dev| rig.outside.socket(dev));
    let each_second = (mbit[0] + mbit[1]) * FRAMES_PER_MBIT;
    rig.weather(mbit);
    let start = now();
    for (number, frame) in (0..seconds * each_second).zip(flows.iter().cycle()) {
        sleep_until(start + secs(number) / each_second);
        source.send(frame);
    }
    let frames = taps.iter().flat_map(Socket::drain);
    let ours = frames.filter(|frame| frame.bytes.len() == FRAME_BYTES && frame.at >= start);
    let arrivals = Vec::from_iter(ours.map(|frame| (frame.at - start) / secs(1)));
    let count = |second| arrivals.iter().filter(|&&at| at == second).count();
    let percent = |second| 100.0 * count(second) as f64 / each_second as f64;
    (0..seconds).map(percent).collect()
}

fn flows(set: u64) -> Vec<Vec<u8>> {
    let ports = (0..FLOWS).map(|flow| 10_000 + set * FLOWS + flow);
    ports.map(|port| frame(port as u16)).collect()
}

/// Plays the storm with one set of flows, and checks the last second of each spell.
fn weather_the_storm(rig: &Rig, set: u64) {
    let (agent, flows) = (rig.start_agent(), flows(set));
    wait_until("the agent", secs(10), || {
        agent.stdout().contains("weighted")
    });
    for spell in STORM {
        let carried = carried(rig, spell, &flows);
        println!("flows {set}, radios at {:?}: {carried:.1?}", spell.0);
        assert!(carried.last() >= Some(&TARGET), "{}", agent.stdout());
    }
    rig.weather(NOMINAL_MBIT);
    assert!(agent.stop().ok());
}

fn both_radios_are_filled_through_a_fade_of_either() {
    weather_the_storm(&routed(), 0);
}

fn both_radios_are_filled_whatever_the_hash_does() {
    let rig = routed();
    for spell in STORM.into_iter().filter(|spell| spell.0 != NOMINAL_MBIT) {
        let carried = carried(&rig, spell, &flows(0));
        println!("no agent, radios at {:?}: {carried:.1?}", spell.0);
        assert!(carried.last() < Some(&(TARGET - 5.0)));
    }
    rig.weather(NOMINAL_MBIT);
    for set in 1..=6 {
        weather_the_storm(&rig, set);
    }
}
