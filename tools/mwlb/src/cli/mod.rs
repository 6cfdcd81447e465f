// SPDX-License-Identifier: GPL-2.0

//! The commands.

mod agent;
mod args;
mod configure;
mod control;
mod discover;
mod doctor;
mod generate;
mod history;
mod lock;
mod measure;
mod output;
mod ping;
mod poll;
mod routes;
mod run;
mod show;
mod signals;
mod simulate;
mod storm_files;
mod trace;
mod transit_loopback;
mod watch;

use output::{say, Output};
pub use run::main;
