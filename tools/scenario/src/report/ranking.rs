// SPDX-License-Identifier: GPL-2.0

//! Which services and hops to show where there is no room for all.

use crate::results::{HopSummary, ServiceSummary};

/// The places of at most `count` of `items`, in their order: those with the highest `score`.
fn highest<T>(items: &[T], count: usize, score: impl Fn(&T) -> f64) -> Vec<usize> {
    let mut places: Vec<usize> = (0..items.len()).collect();
    places.sort_by(|&a, &b| score(&items[b]).total_cmp(&score(&items[a])));
    places.truncate(count);
    places.sort_unstable();
    places
}

/// The places of the services that lost the largest share.
pub fn worst_services(services: &[ServiceSummary], count: usize) -> Vec<usize> {
    highest(services, count, |service| -service.delivered_percent)
}

/// The hops that lost the most, or whose upgrade gains the most.
pub fn worst_hops(hops: &[HopSummary], count: usize) -> impl Iterator<Item = &HopSummary> {
    let score =
        |hop: &HopSummary| (hop.lost_percent.max(hop.never_fading.points)).max(hop.doubled.points);
    highest(hops, count, score)
        .into_iter()
        .map(|place| &hops[place])
}
