// SPDX-License-Identifier: GPL-2.0

//! Finding out what crosses a port, and drafting a node file from it.

mod draft;
mod port;
mod survey;

pub(crate) use draft::{check_name, node_file};
pub(crate) use port::Port;
