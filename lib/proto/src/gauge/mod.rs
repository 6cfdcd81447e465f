// SPDX-License-Identifier: GPL-2.0

//! Measuring a radio's rate from what crosses it. `Documentation/measuring.md` gives the method.
//!
//! The [`Gauge`] at the near end sends markers among the data. The [`Witness`] at the far end
//! counts all that arrives in a [`Tally`], and answers late markers with receipts. Each end of a
//! hop has all three, one set for each direction.
//!
//! | File | Job |
//! |---|---|
//! | `witness.rs` | The far end |
//! | `baseline.rs` | How long a marker takes when nothing holds it up |
//! | `backlog.rs` | The rate of a radio that holds markers up, which finds a fall |
//! | `trains.rs` | The rate at which trains of probes arrive, which finds a rise |
//! | `schedule.rs` | What is sent when, within its share of the link |
//! | `near.rs` | The near end, which joins those four |
//! | `tuning.rs` | Every number that tunes them |

mod backlog;
mod baseline;
mod near;
mod outlook;
mod schedule;
mod trains;
mod tuning;
mod witness;

pub use near::{Gauge, News};
pub use outlook::{Outlook, Sender};
pub use schedule::{Batch, Piece};
pub use witness::{Tally, Witness};
