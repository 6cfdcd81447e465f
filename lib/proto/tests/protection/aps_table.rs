// SPDX-License-Identifier: GPL-2.0

//! Every state of RFC 7347 against every input, in each mode.
//!
//! The RFC prints its tables only in its PDF form. These follow from its text: the priorities of
//! figure 6, and the rules of sections 7.4 to 7.6 and 8.1 to 8.3.

use proto::endpoint::config::{Config, Mode, Protocol};
use proto::endpoint::group::Refused;

use crate::end::{config, rows, usual, End};

/// A state is its request with the requested signal, as in `SF/1`. So is a message of the peer's.
/// A row is named by the inputs that lead to it, and its first column has no input. A dot is no
/// change, and a bar divides revertive from non-revertive operation.
const LOCAL: &str = "
                        -           LO   SF-P   FS   SF-W SD-W SD-P MS-P MS-W EXER     OC         SFDc        WTRExp
    -                   NR/0        LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 MS/1 MS/0 EXER/0   .          .           .
    LO/0                NR/0        .    .      .    .    .    .    .    .    .        .          .           .
    SF-P/0              NR/0        LO/0 SF-P/0 .    .    .    .    .    .    .        .          .           .
    FS/1                NR/1        LO/0 SF-P/0 .    .    .    .    .    .    .        .          .           .
    SF/1                NR/1        LO/0 SF-P/0 FS/1 SF/1 .    .    .    .    .        .          .           .
    SD/1                NR/1        LO/0 SF-P/0 FS/1 SF/1 SD/1 .    .    .    .        .          .           .
    SD/0                NR/0        LO/0 SF-P/0 FS/1 SF/1 .    SD/0 .    .    .        .          .           .
    MS/1                NR/1        LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 .    .    .        .          .           .
    MS/0                NR/0        LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 .    .    .        .          .           .
    WTR/1               NR/1        LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 MS/1 MS/0 .        .          .           .
    LO                  LO/0        .    .      .    .    .    .    .    .    .        NR/0       .           .
    SF-P                SF-P/0      LO/0 .      .    .    .    .    .    .    .        .          NR/0        .
    FS                  FS/1        LO/0 SF-P/0 .    .    .    .    .    .    .        NR/0|DNR/1 .           .
    SF-W                SF/1        LO/0 SF-P/0 FS/1 .    .    .    .    .    .        .          WTR/1|DNR/1 .
    SD-W                SD/1        LO/0 SF-P/0 FS/1 SF/1 .    .    .    .    .        .          WTR/1|DNR/1 .
    SD-P                SD/0        LO/0 SF-P/0 FS/1 SF/1 .    .    .    .    .        .          NR/0        .
    MS-P                MS/1        LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 .    .    .        NR/0|DNR/1 .           .
    MS-W                MS/0        LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 .    .    .        NR/0       .           .
    SF-W+SFDc           WTR/1|DNR/1 LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 MS/1 MS/0 .|EXER/1 NR/0|.     .           NR/0|.
    EXER                EXER/0      LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 MS/1 MS/0 .        NR/0       .           .
    DNR/1+EXER          EXER/1      LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 MS/1 MS/0 .        DNR/1      .           .
    EXER/0              RR/0        LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 MS/1 MS/0 EXER/0   .          .           .
    DNR/1+EXER/1        RR/1        LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 MS/1 MS/0 EXER/1   .          .           .";

/// A question mark is a message that a peer cannot send in answer to that state. The text gives no
/// rule for it, and the test asks only that the end selects the path that it names.
const REMOTE: &str = "
                   LO/0 SF-P/0 FS/1 SF/1 SD/1 SD/0 MS/1 MS/0 WTR/1  EXER/0 EXER/1 RR/0 RR/1  DNR/1 NR/0 NR/1
    -              .    .      NR/1 NR/1 NR/1 .    NR/1 .    NR/1   RR/0   RR/1   .    .     DNR/1 .    .
    LO/0           .    .      NR/1 NR/1 NR/1 .    NR/1 .    NR/1   RR/0   RR/1   .    ?     DNR/1 .    .
    SD/0           .    .      NR/1 NR/1 NR/1 .    NR/1 .    NR/1   RR/0   RR/1   .    ?     DNR/1 .    .
    FS/1           NR/0 NR/0   .    .    .    NR/0 .    NR/0 .      RR/0   RR/1   ?    ?     DNR/1 NR/0 NR/0|DNR/1
    SF/1           NR/0 NR/0   .    .    .    NR/0 .    NR/0 .      RR/0   RR/1   ?    ?     DNR/1 NR/0 NR/0|DNR/1
    WTR/1          NR/0 NR/0   .    .    .    NR/0 .    NR/0 .      RR/0   RR/1   ?    ?     DNR/1 NR/0 NR/0|DNR/1
    SF-W+SF/1+SFDc NR/0 NR/0   .    .    .    NR/0 .    NR/0 .      RR/0   RR/1   ?    ?     DNR/1 NR/0 WTR/1|DNR/1
    SD-W+SD/1+SFDc NR/0 NR/0   .    .    .    NR/0 .    NR/0 .      RR/0   RR/1   ?    ?     DNR/1 NR/0 WTR/1|DNR/1
    LO             .    .      .    .    .    .    .    .    .      .      .      .    .     .     .    .
    SF-P           NR/0 .      .    .    .    .    .    .    .      .      .      .    .     .     .    .
    FS             NR/0 NR/0   .    .    .    .    .    .    .      .      .      .    .     .     .    .
    SF-W           NR/0 NR/0   NR/1 .    .    .    .    .    .      .      .      .    .     .     .    .
    SD-W           NR/0 NR/0   NR/1 NR/1 .    NR/0 .    .    .      .      .      .    .     .     .    .
    SD-P           NR/0 NR/0   NR/1 NR/1 .    .    .    .    .      .      .      .    .     .     .    .
    DNR/1+SD-W     NR/0 NR/0   NR/1 NR/1 .    .    .    .    .      .      .      .    .     .     .    .
    DNR/1+SD-P     NR/0 NR/0   NR/1 NR/1 NR/1 .    .    .    .      .      .      .    .     .     .    .
    MS-P           NR/0 NR/0   NR/1 NR/1 NR/1 NR/0 .    NR/0 .      .      .      .    .     .     .    .
    MS-W           NR/0 NR/0   NR/1 NR/1 NR/1 NR/0 .    .    .      .      .      .    .     .     .    .
    SF-W+SFDc      NR/0 NR/0   NR/1 NR/1 NR/1 NR/0 NR/1 NR/0 .|NR/1 .|RR/0 .|RR/1 .    .     .     .    .
    EXER           NR/0 NR/0   NR/1 NR/1 NR/1 NR/0 NR/1 NR/0 NR/1   .      .      .    .     .     .    .
    DNR/1+EXER     NR/0 NR/0   NR/1 NR/1 NR/1 NR/0 NR/1 NR/0 NR/1   .      .      .    .     .     .    .
    EXER/0         NR/0 NR/0   NR/1 NR/1 NR/1 NR/0 NR/1 NR/0 NR/1   .      RR/1   NR/0 ?     DNR/1 NR/0 ?
    DNR/1+EXER/1   NR/0 NR/0   NR/1 NR/1 NR/1 NR/0 NR/1 NR/0 NR/1   RR/0   .      ?    DNR/1 DNR/1 NR/0 ?";

/// Spells out the bridged signal, which is always 1 with a permanent bridge.
fn in_full(config: &Config, word: &str) -> String {
    match word.split_once('/') {
        Some((name, signal)) if config.mode == Mode::OneToOne => {
            format!("{name}({signal},{signal})")
        }
        Some((name, signal)) => format!("{name}({signal},1)"),
        None => word.into(),
    }
}

/// What the end says after these inputs. It must select the path that it requests.
fn outcome(config: Config, inputs: &str) -> String {
    let words = ["NR/0"].into_iter().chain(inputs.split('+'));
    let words = words.filter(|it| *it != "-").map(|it| in_full(&config, it));
    let end = End::after(config, &words.collect::<Vec<_>>().join(" "));
    assert_eq!(
        end.is_on_protection(),
        end.says().contains("(1"),
        "{inputs}"
    );
    end.says()
}

#[track_caller]
fn check(config: Config, history: &str, input: &str, cell: &str) {
    let (revertive, non_revertive) = cell.split_once('|').unwrap_or((cell, cell));
    let found = outcome(config, &format!("{history}+{input}"));
    let expected = match [non_revertive, revertive][usize::from(config.revertive)] {
        "?" => return,
        "." => outcome(config, history),
        state => in_full(&config, state),
    };
    let mode = (config.mode, config.revertive);
    assert_eq!(found, expected, "{history}, then {input}, in {mode:?}");
}

fn bidirectional() -> impl Iterator<Item = Config> {
    let modes = [Mode::OneToOne, Mode::OnePlusOne].into_iter();
    modes.flat_map(|mode| [true, false].map(|it| config(Protocol::Aps, mode, it)))
}

#[test]
fn every_cell_of_bidirectional_switching() {
    for config in bidirectional() {
        let mut visited = 0;
        for (history, cells) in [LOCAL, REMOTE].into_iter().flat_map(rows) {
            for (input, cell) in cells {
                check(config, history, input, cell);
                visited += 1;
            }
        }
        assert_eq!(visited, 23 * (13 + 16));
    }
}

#[test]
fn every_cell_of_unidirectional_switching() {
    for revertive in [true, false] {
        let config = config(Protocol::Aps, Mode::Unidirectional, revertive);
        let mut visited = 0;
        for (history, cells) in [LOCAL, REMOTE].into_iter().flat_map(rows) {
            let is_local = !history.contains('/') && history != "EXER";
            for (input, cell) in cells.into_iter().filter(|_| is_local) {
                let is_ignored = input.contains('/') || input == "EXER";
                check(config, history, input, if is_ignored { "." } else { cell });
                visited += 1;
            }
        }
        assert_eq!(visited, 10 * (13 + 16));
    }
}

/// Sections 7.5 and 8.1.
#[test]
fn what_was_overruled_is_reasserted_unless_it_was_a_command() {
    for config in bidirectional() {
        for (history, input, cell) in [
            ("LO+SF-P+SF-W", "OC", "SF-P/0"),
            ("FS+SF-W", "OC", "SF/1"),
            ("FS+SD-P", "OC", "SD/0"),
            ("LO+FS/1", "OC", "NR/1"),
            ("SF-W+SF-P", "SFc-P", "SF/1"),
            ("SF-W+SD-W", "SFc-W", "SD/1"),
            ("SD-W+SD-P", "SDc-W", "SD/0"),
            ("SD-P+SD-W", "SDc-P", "SD/1"),
            ("SF-W+LO/0", "NR/0", "SF/1"),
            ("SD-W+SD/0", "NR/0", "SD/1"),
            ("SF-W+SFDc+WTR/1", "WTRExp", "NR/1"),
            ("EXER+EXER/0", "OC", "RR/0"),
            ("FS/1+SF-P", "SFc-P", "NR/0"),
            ("FS+SF-P", "SFc-P", "NR/0"),
            ("FS+LO/0", "NR/0", "NR/0"),
            ("MS-P+LO", "OC", "NR/0"),
            ("freeze+SF-W", "FS/1", "NR/0"),
            ("freeze+SF-W", "thaw", "SF/1"),
            ("freeze+FS/1", "thaw", "NR/1"),
        ] {
            check(config, history, input, cell);
        }
    }
}

#[test]
fn a_command_that_does_not_outrank_is_refused() {
    for (history, command) in [("SF-P", "FS"), ("FS(1,1)", "FS"), ("MS-P", "MS-W")] {
        let mut end = End::after(usual(Protocol::Aps), history);
        assert_eq!(end.give(command), Err(Refused::Outranked), "{history}");
    }
}
