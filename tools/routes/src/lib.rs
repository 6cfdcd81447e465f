// SPDX-License-Identifier: GPL-2.0

//! Works out the labels of every LSP and every bypass in a scenario's graph, and from them each
//! node's `[repair]` table. `mwlb routes` writes those tables, and the lab runs them.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod names;
mod plan;
mod rates;
mod site;
mod tables;

pub use names::{file_names, node_id, preface};
pub use plan::plan;
pub use site::{Port, Site};
pub use tables::{Plan, Purpose, Trail};
