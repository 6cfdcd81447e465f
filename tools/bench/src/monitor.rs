// SPDX-License-Identifier: GPL-2.0

//! What the balancer adds to a switch: for a frame, at rest, and in memory.

use lab::guest::{now, secs};
use proto::balance::knobs::Knob;
use proto::time::SECOND;

use crate::figure::Figure;
use crate::meter::{self, IdleLoop};
use crate::options::Options;
use crate::switch::{Kind, Switch, NOMINAL_KBIT};

/// It outlasts the measurement, so that a gated LSP is still expected to leave.
const HOLD_OFF_MS: u64 = 10_000;

/// What the balancer has to deal with. Its ticks are shared out over the frames.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Weather {
    Clear,
    /// The radio has half its rate, and the traffic still fits.
    Faded,
    /// An LSP has also yet to leave, so that every tick reads all of them.
    Shedding,
}

pub fn frame(kind: Kind, services: u16, weather: Weather, options: &Options) -> Figure {
    let rig = Switch::new(kind, services);
    let baseline = rig.cost_with_a_filter(options);

    let (rate_kbit, radio) = match weather {
        Weather::Clear => (NOMINAL_KBIT, "nominal"),
        Weather::Faded | Weather::Shedding => (NOMINAL_KBIT / 2, "degraded"),
    };
    rig.balance(rate_kbit);
    if weather == Weather::Shedding {
        rig.control(|client, out| {
            client.set(out, &[(Knob::HoldOffMs, HOLD_OFF_MS)])?;
            client.shed(out, "lsp0")
        });
    }
    let value = rig.cost("with the balancer", options);
    rig.check();
    let state = rig.state();
    assert_eq!(state.radio, radio);
    let is_counted = |lsp: &&mwlb::balancer::Lsp| lsp.bytes > 0 && lsp.gateable == "yes";
    let counted = state.lsps.iter().filter(is_counted).count();
    assert_eq!(counted, usize::from(services));
    Figure::beside(value, baseline)
}

/// The work in one second, with 64 LSPs, no traffic, and the radio at its nominal rate.
pub fn idle(options: &Options) -> Figure {
    let rig = Switch::new(Kind::Lsp, 64);
    // It spans a whole number of the balancer's slowest ticks.
    let idle = IdleLoop::calibrate(secs(2));
    rig.balance(NOMINAL_KBIT);
    Figure::alone(idle.cost("an idle balancer", || now() / 1000, options) * (SECOND / 1000) as f64)
}

pub fn memory(_: &Options) -> Figure {
    let rig = Switch::new(Kind::Lsp, 1024);
    Figure::alone(meter::memory(|| rig.balance(NOMINAL_KBIT)) / 1024.0)
}
