// SPDX-License-Identifier: GPL-2.0

//! The labels, VLAN and device by which the lab knows each LSP.

use scenario::Side;

/// A block of labels has one for each LSP.
const BLOCK: u32 = 1000;
const BLOCKS_TO_A_SIDE: u32 = 10;
/// Every label is below this.
pub const LABELS: u32 = 2 * BLOCKS_TO_A_SIDE * BLOCK;

/// An LSP's label, both ways, on the stretch of a path that has this number from its source.
///
/// A node needs only its two stretches of a path to differ, so a long path uses its side's blocks
/// over again. The first block is left out, since it holds the reserved labels.
pub fn label(lsp: usize, side: Side, stretch: usize) -> u32 {
    let block = 1 + stretch as u32 % (BLOCKS_TO_A_SIDE - 1);
    (side as u32 * BLOCKS_TO_A_SIDE + block) * BLOCK + lsp as u32 + 1
}

/// The LSP and the path that have `label`.
pub fn owner(label: u32) -> Option<(usize, Side)> {
    let side = Side::BOTH.get((label / BLOCK / BLOCKS_TO_A_SIDE) as usize)?;
    Some((((label % BLOCK) as usize).checked_sub(1)?, *side))
}

/// The device of an LSP's protection group, at both ends.
pub fn pseudowire(lsp: usize) -> String {
    format!("pw{}", lsp + 1)
}

pub fn vlan(lsp: usize) -> u16 {
    101 + lsp as u16
}
