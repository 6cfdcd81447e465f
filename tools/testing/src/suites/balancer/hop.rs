// SPDX-License-Identifier: GPL-2.0

//! A measured hop: the rig's port, a silent radio behind its wire, and a far port.
//!
//! ```text
//! port ─ wire [pt_sim] air ─ far
//! ```

use lab::guest::*;

use super::rig::*;

pub const FAR: &str = "far";
pub const NEAR_ADDRESS: &str = "02:00:00:00:01:01";
pub const FAR_ADDRESS: &str = "02:00:00:00:01:02";

/// The hop at a nominal rate, with a near balancer that has these further parameters, and none at
/// the far end.
pub fn silent_hop(nominal_kbit: u32, parameters: &str) -> Rig {
    let rig = Rig::bare();
    sh(format!(
        "ip link add {FAR} up address {FAR_ADDRESS} type veth peer name air; ip link set air up
         ip link set {PORT} address {NEAR_ADDRESS}
         modprobe pt_sim port={WIRE} air=air rate_kbit={nominal_kbit} feed=silent
         mwlb qdisc add {PORT} {nominal_kbit}kbit; mwlb qdisc add {FAR} {nominal_kbit}kbit
         modprobe lb_monitor
         echo {PORT} measure=1 measure_peer={FAR_ADDRESS} nominal_kbit={nominal_kbit} {parameters} \
             >/sys/module/lb_monitor/attach"
    ));
    rig
}

/// Starts the far balancer, and waits until the near one hears it.
pub fn attach_far() {
    let knobs = format!("{FAR} measure=1 measure_peer={NEAR_ADDRESS}");
    write("/sys/module/lb_monitor/attach", knobs);
    await_file("measuring", "working");
}

pub fn detach_far() {
    write("/sys/module/lb_monitor/detach", FAR);
}

pub fn set_radio(kbit: u32) {
    write(format!("/sys/class/net/{WIRE}/pt_sim/rate_kbit"), kbit);
}

/// By how many percent the rate that HTB has been given is off from 99.5% of the radio's.
pub fn shaper_error(radio_kbit: u32) -> f64 {
    let rate = class_rate();
    let (number, unit) = rate.split_at(rate.find(char::is_alphabetic).unwrap());
    let kbit = number.parse::<f64>().unwrap() * if unit == "Mbit" { 1000.0 } else { 1.0 };
    100.0 * (kbit / (0.995 * f64::from(radio_kbit)) - 1.0).abs()
}
