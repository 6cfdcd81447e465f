// SPDX-License-Identifier: GPL-2.0

use super::*;

/// Offers `flow` for `span` seconds, and gives the frames that came out and those that were lost.
fn offer(fifo: &mut Fifo, flow: [f64; 2], mut span: f64, rate: f64) -> [[f64; 2]; 2] {
    let mut sums = [[0.0; 2]; 2];
    while span > 0.0 {
        let (mut out, mut lost) = (flow, [0.0; 2]);
        let step = fifo.pass(&mut out, &mut lost, rate, 400.0).min(span);
        fifo.advance(step);
        span -= step;
        let rates = [out, lost];
        for (sum, rate) in sums.as_flattened_mut().iter_mut().zip(rates.as_flattened()) {
            *sum += rate * step;
        }
    }
    sums.map(|sum| sum.map(|frames| (frames * 1e3).round() / 1e3))
}

#[test]
fn the_smallest_share_loses_first() {
    let mut fifo = Fifo::new(vec![100.0; 2]);
    fifo.set_share(0, 0.5);
    let [_, lost] = offer(&mut fifo, [6.0, 5.0], 1.0, 600.0);
    assert_eq!((lost, fifo.bytes().round()), ([3.0, 0.0], 200.0));
}

#[test]
fn what_came_first_leaves_first_and_the_excess_is_shared() {
    let mut fifo = Fifo::new(vec![100.0, 200.0]);
    let sums = offer(&mut fifo, [8.0, 4.0], 1.0, 400.0);
    assert_eq!(sums, [[2.0, 1.0], [4.0, 2.0]]);
    assert_eq!((fifo.bytes().round(), fifo.drops().round()), (400.0, 6.0));

    let sums = offer(&mut fifo, [0.0, 2.0], 1.0, 600.0);
    assert_eq!(sums, [[2.0, 2.0], [0.0, 0.0]]);
    assert_eq!((fifo.bytes().round(), fifo.frames().round()), (200.0, 1.0));
}

#[test]
fn a_full_queue_needs_no_further_look() {
    let mut fifo = Fifo::new(vec![100.0, 200.0]);
    offer(&mut fifo, [8.0, 4.0], 1.0, 400.0);
    let lasts = fifo.pass(&mut [8.0, 4.0], &mut [0.0; 2], 400.0, 400.0);
    assert_eq!(lasts, f64::INFINITY);
}

#[test]
fn no_frame_is_made_or_mislaid_however_the_flow_changes() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut fifo, mut missing) = (Fifo::new(vec![1.0, 2.0]), [0.0; 2]);
    fifo.set_share(0, 0.75);
    for _ in 0..2000 {
        let flow = [(); 2].map(|()| f64::from(random.u32(..4)) * 1000.0);
        let span = [0.0005, 0.01, 0.2][random.usize(..3)];
        let [out, lost] = offer(&mut fifo, flow, span, f64::from(random.u32(..8000)));
        missing = [0, 1].map(|seat| missing[seat] + flow[seat] * span - out[seat] - lost[seat]);
    }
    let [out, _] = offer(&mut fifo, [0.0; 2], 1.0, 1000.0);
    assert!((missing[0] - out[0]).abs() + (missing[1] - out[1]).abs() < 1.0);
}
