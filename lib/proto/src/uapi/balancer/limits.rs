// SPDX-License-Identifier: GPL-2.0

//! The limits of a balancer.

/// The most LSPs that one balancer manages.
pub const MAX_LSPS: usize = 1024;
/// The most LSPs that one balancer lists without managing them.
pub const MAX_SEEN: usize = 1024;
/// The most bytes in an LSP's name, which is UTF-8 without control characters.
pub const MAX_NAME: usize = 63;
/// The most labels that identify an LSP.
pub const MAX_LABELS: usize = 4;
/// The most VLAN tags that identify an LSP.
pub const MAX_VLANS: usize = 2;
/// The most rungs in the ladder of a plan.
pub const MAX_RUNGS: usize = 32;
/// The longest lease of a plan, in milliseconds.
pub const MAX_ADVICE_MS: u32 = 60_000;
/// The highest maintenance level of Ethernet's connectivity fault management.
pub const MAX_CFM_LEVEL: u8 = 7;
/// In place of a level: the balancer finds it by listening.
pub const ANY_CFM_LEVEL: u8 = u8::MAX;

/// Whether `name` may name an LSP.
pub fn is_valid_name(name: &str) -> bool {
    (1..=MAX_NAME).contains(&name.len()) && !name.chars().any(char::is_control)
}
