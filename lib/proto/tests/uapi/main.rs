// SPDX-License-Identifier: GPL-2.0

//! The published definitions, and the page of the manual that follows from them.

mod reference;
mod settings;
