// SPDX-License-Identifier: GPL-2.0

//! How much a scenario asks of the guest, and the most that the lab takes.

use anyhow::{ensure, Result};
use scenario::{Lsp, Medium, Scenario, Side, Traffic};

const MOST_LSPS: u64 = 256;
const MOST_NODES: u64 = 128;
const MOST_LINKS: u64 = 256;
/// Each has a balancer, and one module manages no more than this many.
const MOST_RADIOS: u64 = 256;
/// Several times what the guest's CPU can forward.
const MOST_FRAMES_A_SECOND: u64 = 200_000;
const MOST_CAPTURE_MB: u64 = 2048;

/// The most continuity checks that one end of one LSP sends on one path.
pub fn checks_a_second(scenario: &Scenario) -> f64 {
    // Jitter shortens the interval by an eighth on average.
    1.15e9 / scenario.ends.bfd_interval() as f64
}

/// The most that an LSP's TCP connection sends, in bit/s: twice what its working path can carry.
/// On a fibre it would else take the guest's whole CPU.
pub fn tcp_ceiling(scenario: &Scenario, lsp: &Lsp) -> u64 {
    let rates = lsp.legs(Side::Working, 0).filter_map(|leg| {
        match &scenario.network.links[leg.link].medium {
            Medium::Radio(hop) => Some(hop.nominal.max(hop.rates[leg.direction].peak())),
            Medium::Fibre(rate) => Some(*rate),
            Medium::Patch => None,
        }
    });
    2 * rates.min().unwrap_or(0)
}

/// The most frames that an LSP offers, in both directions together.
pub fn frames_a_second(scenario: &Scenario, lsp: &Lsp) -> f64 {
    let forward = match lsp.traffic {
        Traffic::Tcp => 2 * tcp_ceiling(scenario, lsp),
        _ => lsp.loads[0].peak(),
    };
    (forward + lsp.loads[1].peak()) as f64 / 8.0 / lsp.mean_frame_bytes()
}

/// The memory that the captures will take.
pub fn capture_mb(scenario: &Scenario) -> u64 {
    const BYTES_A_CHECK: f64 = 80.0;
    let senders = 4.0 * scenario.lsps.len() as f64;
    let checks = senders * checks_a_second(scenario) * scenario::seconds(scenario.duration);
    (checks * BYTES_A_CHECK / 1e6) as u64
}

/// Refuses a scenario that is too large for the lab.
pub fn check(scenario: &Scenario) -> Result<()> {
    let (network, lsps) = (&scenario.network, &scenario.lsps);
    let frames: f64 = lsps.iter().map(|lsp| frames_a_second(scenario, lsp)).sum();
    for (count, what, limit) in [
        (lsps.len() as u64, "LSPs", MOST_LSPS),
        (network.nodes.len() as u64, "nodes", MOST_NODES),
        (network.links.len() as u64, "links", MOST_LINKS),
        (network.radios().count() as u64, "radios", MOST_RADIOS),
        (
            frames.ceil() as u64,
            "frames a second",
            MOST_FRAMES_A_SECOND,
        ),
        (capture_mb(scenario), "MB of captures", MOST_CAPTURE_MB),
    ] {
        ensure!(
            count <= limit,
            "{count} {what}, and the lab's limit is {limit}; \
             scale the scenario down, or use `mwlb simulate`"
        );
    }
    Ok(())
}
