// SPDX-License-Identifier: GPL-2.0

//! Telling which LSP a frame belongs to, and how urgent it is.

pub mod frame;
pub mod key;
pub(super) mod marking;
