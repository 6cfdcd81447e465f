// SPDX-License-Identifier: GPL-2.0

//! Telling which LSP a frame belongs to, and how urgent it is.

pub mod frame;
mod hello;
mod ip;
mod itu;
pub mod key;
pub(super) mod marking;
pub mod message;
pub mod neighbours;
mod part;
#[cfg(test)]
mod tests;
