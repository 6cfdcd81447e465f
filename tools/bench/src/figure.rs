// SPDX-License-Identifier: GPL-2.0

//! What one measurement comes to.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Figure {
    pub value: f64,
    pub baseline: Option<f64>,
}

impl Figure {
    pub fn beside(value: f64, baseline: f64) -> Self {
        let baseline = Some(baseline);
        Self { value, baseline }
    }

    pub fn alone(value: f64) -> Self {
        let baseline = None;
        Self { value, baseline }
    }
}
