// SPDX-License-Identifier: GPL-2.0

//! Measurement on a pretend hop that carries single frames, over more cases than the lab has time
//! for. The lab shows the same on the wire.

mod calm;
mod fades;
mod hop;
mod reports;
