// SPDX-License-Identifier: GPL-2.0

//! The balancer's rules, each shown on a pretend link that carries whole frames.

mod advised;
mod fail_open;
mod lsp;
mod pace;
mod priority;
mod recording;
mod restore;
mod rig;
mod routed;
mod shed;
mod stuck;
