// SPDX-License-Identifier: GPL-2.0

//! The model on networks of more than two paths, against figures that can be worked out by hand.
//!
//! A frame of 1400 bytes costs 1450 on the air and 1426 on a line. An LSP's checks cost 0.23 Mbit/s
//! on the air and 0.165 on a line, and the shaper keeps 0.5% under the radio's rate.

mod best;
mod build;
mod flows;
mod hops;
mod services;
