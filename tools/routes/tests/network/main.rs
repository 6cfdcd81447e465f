// SPDX-License-Identifier: GPL-2.0

//! The tables that `routes` works out, and the modules' own machines running on them.

mod faults;
mod graphs;
mod methods;
mod rig;
mod tables;
