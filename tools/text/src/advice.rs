// SPDX-License-Identifier: GPL-2.0

//! Explanations that the operator's tool and a scenario's report both give.

use proto::time::{time_to_send, MILLISECOND};

use crate::units::{format_rate, KBIT};

/// Why frames that cost `bytes` make sessions with this `multiplier` fall at `rate_kbit`, and how
/// to mend that.
pub fn long_frames(bytes: u32, rate_kbit: u32, multiplier: u32) -> String {
    let takes = time_to_send(bytes.into(), rate_kbit);
    let interval = takes / u64::from(multiplier.max(2) - 1) / MILLISECOND + 1;
    format!(
        "at {} one frame of {bytes} bytes holds up the continuity checks for {:.1} ms, so every \
         BFD session on the link can fall; use a BFD interval of {interval} ms or more, or \
         smaller frames",
        format_rate(u64::from(rate_kbit) * KBIT),
        takes as f64 / MILLISECOND as f64,
    )
}
