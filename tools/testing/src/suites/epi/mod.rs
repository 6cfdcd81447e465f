// SPDX-License-Identifier: GPL-2.0

//! epi_drv: the stacked device.

mod device;
mod frames;
mod rig;
mod traffic;

use testing::Test;

pub fn tests() -> Vec<Test> {
    let parts = [frames::tests(), device::tests(), traffic::tests()];
    parts.into_iter().flatten().collect()
}
