// SPDX-License-Identifier: GPL-2.0

//! `mwlb-poll` against the mock. Whatever hangs on a time-out is tested in a guest, whose clock is
//! deterministic.

mod commands;
mod files;
mod judging;
mod profiles;
mod rig;
mod versions;
