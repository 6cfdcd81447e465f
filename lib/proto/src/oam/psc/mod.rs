// SPDX-License-Identifier: GPL-2.0

//! Linear protection by PSC (RFC 6378, RFC 7324).

mod machine;
mod protection;
mod selector;
mod steering;
mod table;

pub use machine::Machine;
pub use protection::Protection;
pub use selector::Selector;
pub use steering::Steering;
