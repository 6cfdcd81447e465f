// SPDX-License-Identifier: GPL-2.0

//! The air link, measured at its far end.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use lab::guest::*;
use proto::time::{time_to_send, Nanos};
use testing::{guest, Test};

use super::rig::Rig;

pub fn tests() -> Vec<Test> {
    vec![
        guest(the_link_carries_its_rate_and_no_more).needs_full_speed(),
        guest(a_full_buffer_drops_and_a_shaper_in_front_prevents_that),
        guest(oam_overtakes_data_unless_told_not_to),
        guest(at_rate_zero_nothing_passes_either_way),
        guest(the_way_back_is_not_limited),
        guest(aggregates_cross_as_single_frames),
    ]
}

/// What the radio adds to each frame by default.
const OVERHEAD: usize = 24;

fn numbered(number: u32, len: usize) -> Vec<u8> {
    let mut frame = hex("020000000002 020000000001 88b6");
    frame.extend(number.to_be_bytes());
    frame.resize(len, 0);
    frame
}

fn number_of(frame: &Frame) -> u32 {
    u32::from_be_bytes(frame.bytes[14..18].try_into().unwrap())
}

/// Sends `count` frames, one every `gap`.
fn offer(socket: &Socket, count: u32, len: usize, gap: Nanos) {
    let start = now();
    for number in 0..count {
        if gap > 0 {
            sleep_until(start + gap * u64::from(number));
        }
        socket.send(&numbered(number, len));
    }
}

fn the_link_carries_its_rate_and_no_more() {
    let rig = Rig::new("buffer_us=1000000");
    let (switch, far) = (
        rig.0.enter(|| Socket::sender("switch")),
        rig.0.socket("far"),
    );
    for (rate_kbit, len, count) in [
        (1000, 1400, 60),
        (10_000, 20, 1500),
        (70_000, 1400, 600),
        (792_000, 1400, 3000),
    ] {
        // The buffer is filled at a rate that any sender outruns, so that the sender's speed plays no part.
        rig.set("rate_kbit", rate_kbit.min(50_000));
        offer(&switch, count, len, 0);
        rig.set("rate_kbit", rate_kbit);
        sleep(secs(1));
        let frames = far.drain();
        assert!(
            frames.iter().map(number_of).eq(0..count),
            "lost or out of order"
        );
        assert!(frames.iter().all(|frame| frame.bytes.len() == len.max(60)));
        let later = &frames[frames.len() / 2..];
        let bytes = ((later.len() - 1) * (len.max(60) + OVERHEAD)) as u64;
        let took = later.last().unwrap().at - later[0].at;
        let share = time_to_send(bytes, rate_kbit) as f64 / took as f64;
        assert!(
            (0.99..1.01).contains(&share),
            "{share} of {rate_kbit} kbit/s"
        );
    }
}

fn a_full_buffer_drops_and_a_shaper_in_front_prevents_that() {
    let rig = Rig::new("rate_kbit=1000 buffer_us=100000");
    let (switch, far) = (
        rig.0.enter(|| Socket::sender("switch")),
        rig.0.socket("far"),
    );
    let trace = Trace::start("pt_sim/pt_drop");
    // Each frame takes 10 ms, so this is twice the rate for a second, and ten fit in the buffer.
    let twice_the_rate = || offer(&switch, 200, 1250 - OVERHEAD, ms(5));
    twice_the_rate();
    assert!(rig.get("backlog_bytes") > 8 * 1226);
    sleep(secs(1));
    let carried = far.drain().len() as u64;
    assert!((108..=112).contains(&carried), "{carried} frames");
    assert_eq!(
        [rig.get("buffer_drops"), rig.get("backlog_bytes")],
        [200 - carried, 0]
    );
    assert!(trace.lines()[0].contains("dev=port reason=buffer_drops len=1226"));

    rig.0
        .sh("tc qdisc add dev switch root tbf rate 995kbit overhead 24 burst 1600 limit 1000000");
    twice_the_rate();
    sleep(secs(2));
    assert_eq!(far.drain().len(), 200);
    assert_eq!(rig.get("buffer_drops"), 200 - carried);
}

fn oam_overtakes_data_unless_told_not_to() {
    let rig = Rig::new("rate_kbit=100 buffer_us=1000000");
    let (switch, far) = (
        rig.0.enter(|| Socket::sender("switch")),
        rig.0.socket("far"),
    );
    let mut check = hex("020000000002 020000000001 8847 003e90ff 0000d101 10000022");
    check.resize(1226, 0);
    let place_of_check = || {
        offer(&switch, 20, 1226, 0);
        switch.send(&check);
        sleep(secs(2));
        far.drain().iter().position(|frame| frame.bytes == check)
    };
    assert_eq!(place_of_check(), Some(1));
    rig.set("oam_priority", 0);
    assert_eq!(place_of_check(), None, "it is lost with the data");
}

fn at_rate_zero_nothing_passes_either_way() {
    let rig = Rig::new("rate_kbit=1 buffer_us=10000000 report_loss_percent=100");
    let (switch, far) = (rig.0.socket("switch"), rig.0.socket("far"));
    offer(&switch, 5, 100, 0);
    sleep(ms(10));
    rig.set("rate_kbit", 0);
    offer(&switch, 3, 100, 0);
    offer(&far, 2, 100, 0);
    sleep(secs(2));
    assert_eq!([far.drain().len(), switch.drain().len()], [1, 0]);
    assert_eq!([rig.get("down_drops"), rig.get("backlog_bytes")], [9, 0]);

    rig.set("rate_kbit", 140_000);
    offer(&switch, 1, 100, 0);
    assert!(far
        .recv(ms(if on_debug_kernel() { 200 } else { 10 }))
        .is_some());
}

fn the_way_back_is_not_limited() {
    let rig = Rig::new("rate_kbit=1 report_loss_percent=100");
    let (switch, far) = (rig.0.socket("switch"), rig.0.socket("far"));
    offer(&far, 50, 1400, 0);
    sleep(ms(10));
    assert!(switch.drain().iter().map(number_of).eq(0..50));
}

fn aggregates_cross_as_single_frames() {
    let rig = Rig::new("rate_kbit=10000 buffer_us=1000000");
    let (a, b) = (Ns::new("a"), Ns::new("b"));
    rig.0
        .sh("ip link set switch netns a; ip link set far netns b");
    a.sh("ip link set switch up; ip address add 192.0.2.1/24 dev switch");
    b.sh("ip link set far up; ip address add 192.0.2.2/24 dev far");
    let (before, after) = (rig.0.socket("port"), b.socket("far"));

    let sent = Vec::from_iter(0..=250).repeat(800);
    let listener = b.enter(|| TcpListener::bind("192.0.2.2:5001")).unwrap();
    let mut near = a.enter(|| TcpStream::connect("192.0.2.2:5001")).unwrap();
    let (mut received, start) = (Vec::new(), now());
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
    assert!(received == sent, "the bytes differ");
    assert!(now() - start > time_to_send(sent.len() as u64, 10_000));
    let longest = |tap: &Socket| tap.drain().iter().map(|it| it.bytes.len()).max();
    assert!(longest(&before) > Some(1514));
    assert_eq!(longest(&after), Some(1514));
}
