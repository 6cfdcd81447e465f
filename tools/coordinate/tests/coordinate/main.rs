// SPDX-License-Identifier: GPL-2.0

//! The plan, the reports that it is drawn from, and the interlock.

mod interlock;
mod plans;
mod rig;
mod rounds;
mod values;
