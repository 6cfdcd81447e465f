// SPDX-License-Identifier: GPL-2.0

//! Y.1720: an end switches at a command, when its path alone has failed, and after its wait.

use proto::endpoint::config::{Mode, Protocol};
use proto::endpoint::group::Refused;
use proto::endpoint::status::State::*;
use proto::time::NEVER;

use crate::end::{config, rows, usual, End};

/// A row is named by the inputs that lead to it, and its first column has no input. A dot is no
/// change, and a bar divides revertive from non-revertive operation.
const TABLE: &str = "
              -       LO FS MS-P OC    SF-W SF-P SF   SFc-W   SFc-P SFDc    WTRExp SD
    -         N       LO FS MS   .     SF-W SF-P SF-P .       .     .       .      .
    LO        LO      .  .  .    N     .    .    .    .       .     .       .      .
    LO+SF-W   LO      .  .  .    SF-W  .    .    .    .       .     .       .      .
    FS        FS      LO .  .    N|DNR .    .    .    .       .     .       .      .
    FS+SF-P   FS      LO .  .    SF-P  .    .    .    .       .     .       .      .
    SF-W      SF-W    LO FS .    .     .    .    .    WTR|DNR .     WTR|DNR .      .
    SF-P      SF-P    LO FS .    .     .    .    .    .       N     N       .      .
    SF-W+SF-P SF-W    LO FS .    .     .    .    .    SF-P    .     WTR|DNR .      .
    SF-P+SF-W SF-P    LO FS .    .     .    .    .    .       SF-W  N       .      .
    MS-P      MS      LO FS .    N|DNR SF-W SF-P SF-W .       .     .       .      .
    SF-W+SFDc WTR|DNR LO FS MS   N|.   SF-W SF-P SF-W .       .     .       N|.    .";

#[test]
fn every_cell() {
    let states = [
        ("N", Normal, false),
        ("LO", LockoutLocal, false),
        ("FS", ForcedLocal, true),
        ("SF-W", WorkingFailedLocal, true),
        ("SF-P", ProtectionFailedLocal, false),
        ("MS", ManualLocal, true),
        ("WTR", WaitToRestore, true),
        ("DNR", DoNotRevert, true),
    ];
    let mut visited = 0;
    for (&mode, revertive) in Mode::ALL.iter().flat_map(|it| [(it, true), (it, false)]) {
        let pick = |cell: &'static str| match cell.split_once('|') {
            Some(both) => [both.1, both.0][usize::from(revertive)],
            None => cell,
        };
        for (history, cells) in rows(TABLE) {
            for &(input, cell) in &cells {
                let inputs = [history, input]
                    .map(|it| it.trim_start_matches('-'))
                    .join(" ");
                let end = End::after(config(Protocol::Y1720, mode, revertive), &inputs);
                let name = Some(pick(cell)).filter(|it| *it != ".");
                let name = name.unwrap_or(pick(cells[0].1));
                let found = (name, end.state(), end.is_on_protection());
                assert!(states.contains(&found), "{inputs}: {found:?}");
                assert!(end.sent.is_empty() && end.alarms().is_empty());
                visited += 1;
            }
        }
    }
    assert_eq!(visited, 4 * 2 * 11 * 13);
}

#[test]
fn the_sender_selects_in_one_to_one_and_the_receiver_in_one_plus_one() {
    for &mode in Mode::ALL {
        let end = End::new(config(Protocol::Y1720, mode, true)).protection;
        assert_eq!(end.takes_both(), mode == Mode::OneToOne);
        assert_eq!(end.duplicates(), mode != Mode::OneToOne);
        assert_eq!((end.due(), end.signal()), (NEVER, None));
    }
}

#[test]
fn it_lacks_the_commands_of_aps_as_psc_does() {
    for protocol in [Protocol::Y1720, Protocol::Psc] {
        for command in ["EXER", "MS-W", "freeze", "thaw"] {
            let refused = End::new(usual(protocol)).give(command);
            assert_eq!(refused, Err(Refused::Unsupported));
        }
    }
}
