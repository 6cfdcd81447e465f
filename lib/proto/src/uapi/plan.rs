// SPDX-License-Identifier: GPL-2.0

//! The words in which the network's plan explains itself.

use crate::named;

named! {
    /// Why a service is where it is.
    Why: u8 {
        /// It fits on its working path.
        Fits = 0, "fits";
        /// It has been moved, or is about to be, since that delivers more.
        Moved = 1, "moved";
        /// It is on its way back.
        Returning = 2, "returning";
        /// Its other path has too little room for a move to deliver more.
        NoRoom = 3, "no-room";
        /// It moves once another service has come back and has left it room.
        Waits = 4, "waits";
        /// Its other path is down.
        PathDown = 5, "path-down";
        /// Its working path is down.
        WorkingDown = 6, "working-down";
        /// It is pinned.
        Pinned = 7, "pinned";
        /// Its gate has been promised to stay open for a recall.
        Promised = 8, "promised";
        /// It would not leave when it was gated.
        Stuck = 9, "stuck";
        /// No balancer of a faded hop can gate it.
        NoGate = 10, "no-gate";
        /// An operator has shed it, or drains its link.
        ByHand = 11, "by-hand";
        /// A command holds its ends on this path.
        Commanded = 12, "commanded";
        /// Its ends send on both paths.
        OnBoth = 13, "on-both";
        /// It waits for its ends to revert, since it is not set to be recalled.
        NoRecall = 14, "no-recall";
        /// It cannot be recalled, since no PSC or APS has been seen on its protection path.
        NoSwitching = 15, "no-switching";
        /// It cannot be recalled, since its recall list lacks a balancer of its working path.
        ListTooShort = 16, "list-too-short";
        /// It cannot be recalled, since a balancer on its recall list is not heard, does not have
        /// it, or has it without recall.
        ListUnanswered = 17, "list-unanswered";
    }
}
