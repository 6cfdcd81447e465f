// SPDX-License-Identifier: GPL-2.0

//! The protection protocols beside plain PSC, and ends that differ, driven through their bytes.

mod aps_table;
mod end;
mod examples;
mod losses;
mod mismatch;
mod pair;
mod psc_aps_table;
mod steering;
mod wire;
mod y1720;
