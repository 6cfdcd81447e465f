// SPDX-License-Identifier: GPL-2.0

//! Every cell of the tables of RFC 7271 section 11, with the changes of RFC 8234.

use proto::endpoint::config::{Config, Mode, Protocol};
use proto::endpoint::group::Refused;
use proto::endpoint::status::{Command, State, State::*};

use crate::end::{config, rows, usual, End};

/// The RFC's name, ours, the inputs that lead there, and the message.
const STATES: [(&str, State, &str, &str); 21] = [
    ("N", Normal, "", "NR(0,0)"),
    ("UA:LO:L", LockoutLocal, "LO", "LO(0,0)"),
    ("UA:P:L", ProtectionFailedLocal, "SF-P", "SF(0,0)"),
    // On the active path, so that the peer's degrade of the other is looked up.
    (
        "UA:DP:L",
        ProtectionDegradedLocal,
        "DNR(0,1) SD-P NR(0,0)",
        "SD(0,0)",
    ),
    ("UA:LO:R", LockoutRemote, "LO(0,0)", "NR(0,0)"),
    ("UA:P:R", ProtectionFailedRemote, "SF(0,0)", "NR(0,0)"),
    ("UA:DP:R", ProtectionDegradedRemote, "SD(0,0)", "NR(0,0)"),
    ("PF:W:L", WorkingFailedLocal, "SF-W", "SF(1,1)"),
    ("PF:DW:L", WorkingDegradedLocal, "SD-W", "SD(1,1)"),
    ("PF:W:R", WorkingFailedRemote, "SF(1,1)", "NR(0,1)"),
    ("PF:DW:R", WorkingDegradedRemote, "SD(1,1)", "NR(0,1)"),
    ("SA:F:L", ForcedLocal, "FS", "FS(1,1)"),
    ("SA:MW:L", ManualWorkingLocal, "MS-W", "MS(0,0)"),
    ("SA:MP:L", ManualLocal, "MS-P", "MS(1,1)"),
    ("SA:F:R", ForcedRemote, "FS(1,1)", "NR(0,1)"),
    ("SA:MW:R", ManualWorkingRemote, "MS(0,0)", "NR(0,0)"),
    ("SA:MP:R", ManualRemote, "MS(1,1)", "NR(0,1)"),
    ("WTR", WaitToRestore, "SF-W SFDc", "WTR(0,1)"),
    ("DNR", DoNotRevert, "non-revertive SF-W SFDc", "DNR(0,1)"),
    ("E::L", ExerciseLocal, "EXER", "EXER(0,0)"),
    ("E::R", ExerciseRemote, "EXER(0,0)", "RR(0,0)"),
];

/// A cell is `i`, or the new state, with its message after a slash if that is not the usual one.
/// A footnote is resolved for the inputs of [`STATES`]. A star marks a defect that the peer's
/// request outranks: the cell is looked up when that request is withdrawn.
const LOCAL: &str = "
            OC          LO      SFDc SF-P    FS     SF-W    SD-P     SD-W     MS-W    MS-P    WTRExp      EXER
    N       i           UA:LO:L i    UA:P:L  SA:F:L PF:W:L  UA:DP:L  PF:DW:L  SA:MW:L SA:MP:L i           E::L
    UA:LO:L N           i       i    i       i      i       i        i        i       i       i           i
    UA:P:L  i           UA:LO:L N    i       i      i       i        i        i       i       i           i
    UA:DP:L i           UA:LO:L N    UA:P:L  SA:F:L PF:W:L  i        i        i       i       i           i
    UA:LO:R i           UA:LO:L i    *UA:P:L i      *PF:W:L *UA:DP:L *PF:DW:L i       i       i           i
    UA:P:R  i           UA:LO:L i    UA:P:L  i      *PF:W:L *UA:DP:L *PF:DW:L i       i       i           i
    UA:DP:R i           UA:LO:L i    UA:P:L  SA:F:L PF:W:L  UA:DP:L  *PF:DW:L i       i       i           i
    PF:W:L  i           UA:LO:L WTR  UA:P:L  SA:F:L i       i        i        i       i       i           i
    PF:DW:L i           UA:LO:L WTR  UA:P:L  SA:F:L PF:W:L  i        i        i       i       i           i
    PF:W:R  i           UA:LO:L i    UA:P:L  SA:F:L PF:W:L  *UA:DP:L *PF:DW:L i       i       i           i
    PF:DW:R i           UA:LO:L i    UA:P:L  SA:F:L PF:W:L  *UA:DP:L PF:DW:L  i       i       i           i
    SA:F:L  N           UA:LO:L i    UA:P:L  i      i       i        i        i       i       i           i
    SA:MW:L N           UA:LO:L i    UA:P:L  SA:F:L PF:W:L  UA:DP:L  PF:DW:L  i       i       i           i
    SA:MP:L N           UA:LO:L i    UA:P:L  SA:F:L PF:W:L  UA:DP:L  PF:DW:L  i       i       i           i
    SA:F:R  i           UA:LO:L i    UA:P:L  SA:F:L *PF:W:L *UA:DP:L *PF:DW:L i       i       i           i
    SA:MW:R i           UA:LO:L i    UA:P:L  SA:F:L PF:W:L  UA:DP:L  PF:DW:L  SA:MW:L i       i           i
    SA:MP:R i           UA:LO:L i    UA:P:L  SA:F:L PF:W:L  UA:DP:L  PF:DW:L  i       SA:MP:L i           i
    WTR     WTR/NR(0,1) UA:LO:L i    UA:P:L  SA:F:L PF:W:L  UA:DP:L  PF:DW:L  SA:MW:L SA:MP:L WTR/NR(0,1) i
    DNR     i           UA:LO:L i    UA:P:L  SA:F:L PF:W:L  UA:DP:L  PF:DW:L  SA:MW:L SA:MP:L i           E::L/EXER(0,1)
    E::L    N           UA:LO:L i    UA:P:L  SA:F:L PF:W:L  UA:DP:L  PF:DW:L  SA:MW:L SA:MP:L i           i
    E::R    i           UA:LO:L i    UA:P:L  SA:F:L PF:W:L  UA:DP:L  PF:DW:L  SA:MW:L SA:MP:L i           E::L";

const REMOTE_HIGH: &str = "
            LO(0,0)         SF(0,0)        FS(1,1)        SF(1,1)        SD(0,0)         SD(1,1)
    N       UA:LO:R         UA:P:R         SA:F:R         PF:W:R         UA:DP:R         PF:DW:R
    UA:LO:L i               i              i              i              i               i
    UA:P:L  UA:LO:R/SF(0,0) i              i              i              i               i
    UA:DP:L UA:LO:R/SD(0,0) UA:P:R/SD(0,0) SA:F:R/SD(0,1) PF:W:R/SD(0,1) i               PF:DW:R/SD(0,1)
    UA:LO:R i               UA:P:R         SA:F:R         PF:W:R         UA:DP:R         PF:DW:R
    UA:P:R  UA:LO:R         i              SA:F:R         PF:W:R         UA:DP:R         PF:DW:R
    UA:DP:R UA:LO:R         UA:P:R         SA:F:R         PF:W:R         i               PF:DW:R
    PF:W:L  UA:LO:R/SF(1,0) UA:P:R/SF(1,0) SA:F:R/SF(1,1) i              i               i
    PF:DW:L UA:LO:R/SD(1,0) UA:P:R/SD(1,0) SA:F:R/SD(1,1) PF:W:R/SD(1,1) UA:DP:R/SD(1,0) i
    PF:W:R  UA:LO:R         UA:P:R         SA:F:R         i              UA:DP:R         PF:DW:R
    PF:DW:R UA:LO:R         UA:P:R         SA:F:R         PF:W:R         UA:DP:R         i
    SA:F:L  UA:LO:R         UA:P:R         i              i              i               i
    SA:MW:L UA:LO:R         UA:P:R         SA:F:R         PF:W:R         UA:DP:R         PF:DW:R
    SA:MP:L UA:LO:R         UA:P:R         SA:F:R         PF:W:R         UA:DP:R         PF:DW:R
    SA:F:R  UA:LO:R         UA:P:R         i              PF:W:R         UA:DP:R         PF:DW:R
    SA:MW:R UA:LO:R         UA:P:R         SA:F:R         PF:W:R         UA:DP:R         PF:DW:R
    SA:MP:R UA:LO:R         UA:P:R         SA:F:R         PF:W:R         UA:DP:R         PF:DW:R
    WTR     UA:LO:R         UA:P:R         SA:F:R         PF:W:R         UA:DP:R         PF:DW:R
    DNR     UA:LO:R         UA:P:R         SA:F:R         PF:W:R         UA:DP:R         PF:DW:R
    E::L    UA:LO:R         UA:P:R         SA:F:R         PF:W:R         UA:DP:R         PF:DW:R
    E::R    UA:LO:R         UA:P:R         SA:F:R         PF:W:R         UA:DP:R         PF:DW:R";

/// The RFC has `i` for MS-W in SA:MP:L, since section 10.2.1 clears the local command first.
const REMOTE_LOW: &str = "
            MS(0,0) MS(1,1) WTR(0,1)    EXER(0,0)    RR(0,0) DNR(0,1) NR(0,0)
    N       SA:MW:R SA:MP:R WTR/NR(0,1) E::R         i       DNR      i
    UA:LO:L i       i       i           i            i       i        i
    UA:P:L  i       i       i           i            i       i        i
    UA:DP:L i       i       i           i            i       i        i
    UA:LO:R SA:MW:R SA:MP:R i           E::R         i       i        N
    UA:P:R  SA:MW:R SA:MP:R i           E::R         i       i        N
    UA:DP:R SA:MW:R SA:MP:R i           E::R         i       i        N
    PF:W:L  i       i       i           i            i       i        i
    PF:DW:L i       i       i           i            i       i        i
    PF:W:R  SA:MW:R SA:MP:R WTR/NR(0,1) E::R/RR(0,1) i       DNR      N
    PF:DW:R SA:MW:R SA:MP:R WTR/NR(0,1) E::R/RR(0,1) i       DNR      N
    SA:F:L  i       i       i           i            i       i        i
    SA:MW:L i       i       i           i            i       i        i
    SA:MP:L SA:MW:R i       i           i            i       i        i
    SA:F:R  SA:MW:R SA:MP:R i           E::R/RR(0,1) i       DNR      N
    SA:MW:R i       SA:MP:R i           E::R         i       i        N
    SA:MP:R SA:MW:R i       i           E::R/RR(0,1) i       DNR      N
    WTR     SA:MW:R SA:MP:R i           i            i       i        i
    DNR     SA:MW:R SA:MP:R WTR/NR(0,1) E::R/RR(0,1) i       i        i
    E::L    SA:MW:R SA:MP:R i           i            i       i        i
    E::R    SA:MW:R SA:MP:R i           i            i       DNR      N";

fn row(name: &str) -> (&'static str, State, &'static str, &'static str) {
    *STATES.iter().find(|state| state.0 == name).expect(name)
}

#[track_caller]
fn check_with(config: Config, inputs: &str, expected: &str) {
    let end = End::after(config, &format!("NR(0,0) {inputs}"));
    let (name, message) = (expected.split_once('/')).unwrap_or_else(|| (expected, row(expected).3));
    let found = (end.state(), end.says());
    assert_eq!(found, (row(name).1, message.into()), "{inputs}");
    assert_eq!(end.is_on_protection(), message.ends_with("1)"), "{inputs}");
}

#[track_caller]
fn check(inputs: &str, expected: &str) {
    for mode in [Mode::OneToOne, Mode::OnePlusOne] {
        check_with(config(Protocol::PscAps, mode, true), inputs, expected);
    }
}

#[test]
fn every_cell() {
    let mut visited = 0;
    for (from, cells) in [LOCAL, REMOTE_HIGH, REMOTE_LOW].into_iter().flat_map(rows) {
        let (_, _, history, usual) = row(from);
        for (input, cell) in cells {
            let inputs = format!("{history} {input}");
            match cell.strip_prefix('*') {
                None => check(&inputs, if cell == "i" { from } else { cell }),
                Some(cell) => {
                    let (defect, path) = (&row(cell).3[..5], &usual[5..]);
                    check(&inputs, &format!("{from}/{defect}{path}"));
                    check(&format!("{inputs} NR(0,0)"), cell);
                }
            }
            visited += 1;
        }
    }
    assert_eq!(visited, 21 * (12 + 13));
}

/// Section 11.3.
#[test]
fn every_cell_of_unidirectional_switching() {
    let config = config(Protocol::PscAps, Mode::Unidirectional, true);
    let is_local = |name: &&str| !name.ends_with(":R") && *name != "E::L";
    let mut visited = 0;
    for (from, cells) in [LOCAL, REMOTE_HIGH, REMOTE_LOW].into_iter().flat_map(rows) {
        for (input, cell) in cells.into_iter().filter(|_| is_local(&from)) {
            let expected = match cell {
                _ if input == "EXER" || input.contains('(') => from,
                "i" => from,
                "WTR/NR(0,1)" => "N",
                cell => cell,
            };
            check_with(config, &format!("{} {input}", row(from).2), expected);
            visited += 1;
        }
    }
    assert_eq!(visited, 11 * (12 + 13));
}

#[test]
fn the_other_branches_of_the_footnotes() {
    // (1)
    check("LO SF-W OC", "PF:W:L");
    check("LO FS(1,1) OC", "SA:F:R");
    check("SF-W SF-P SFc-P", "PF:W:L");
    // (2)
    check("non-revertive SD-W SFDc", "DNR");
    check("SF-W SD-P SFc-W", "UA:DP:L");
    check("SF-W SF(1,1) SFDc", "PF:W:R");
    check("SF-W RR(0,0) SFDc", "N");
    // (3)
    check("non-revertive FS OC", "DNR");
    check("non-revertive MS-P OC", "DNR");
    check("non-revertive MS-W OC", "N");
    check("FS SF-W OC", "PF:W:L");
    // (5)
    check("non-revertive FS OC EXER OC", "DNR");
    // (7) and (8)
    check("DNR(0,1) SD-P SD(1,0)", "UA:DP:L");
    check("SD-W SD(0,1)", "PF:DW:L");
    // (11), and the rule that only an end that has recovered runs the timer.
    check("SF-W SF(1,1) SFDc NR(0,1)", "WTR");
    check("SD-W SD(1,1) SFDc NR(0,1)", "WTR");
    check("SF(1,1) NR(0,1)", "WTR/NR(0,1)");
    check("non-revertive SF(1,1) NR(0,1)", "DNR");
    // (12) and (13)
    check("SF-W SFDc WTRExp NR(0,0)", "N");
    check("WTR(0,1) NR(0,1)", "N");
    check("WTR(0,1) WTRExp", "WTR/NR(0,1)");
}

/// Sections 7.4, 8 and 10.2.1.
#[test]
fn requests_of_equal_priority() {
    check("SD-W SD-P SDc-W", "UA:DP:L");
    check("SD-P SD-W SDc-P", "PF:DW:L");
    check("SD", "UA:DP:L");
    check("DNR(0,1) SD", "PF:DW:L");
    check("SD-P SD(1,1)", "UA:DP:L");
    check("DNR(0,1) SD-W SD(0,0)", "PF:DW:L");
    check("LO SD-W SD(0,0) OC", "UA:DP:R/SD(1,0)");
    check("MS-P MS(0,0) NR(0,0)", "N");
    check("EXER EXER(0,0) OC", "N");
}

/// Section 10.3.
#[test]
fn a_command_that_was_overruled_is_gone() {
    check("FS SF-P SFDc", "N");
    check("FS LO(0,0) NR(0,0)", "N");
    check("MS-P SD-P SFDc", "N");
    check("EXER MS(0,0) NR(0,0)", "N");
}

/// RFC 8234 sections 4.1 and 4.3.
#[test]
fn a_start_and_a_mended_protection_path_trust_no_old_news() {
    let after = |inputs| End::after(usual(Protocol::PscAps), inputs).says();
    assert_eq!(after("SD-W"), "NR(0,0)");
    assert_eq!(after("SD-W NR(0,0)"), "SD(1,1)");
    assert_eq!(after("SD-W SD(0,0)"), "SD(1,0)");
    assert_eq!(after("EXER(0,1)"), "RR(0,1)");
    check("FS(1,1) SF-P SFDc", "N");
    check("SF-P SF(1,1) WTRExp SFDc", "N");
    check("SF-P SF(1,1) SFDc", "PF:W:R");
}

/// Section 7.3.
#[test]
fn both_paths_carry_the_traffic_while_one_is_degraded() {
    for (inputs, duplicates) in [
        ("SD-W", true),
        ("SD-P", true),
        ("SD(0,0)", true),
        ("LO SD-W", true),
        ("SD-W SFDc", true),
        ("SD(1,1) WTR(0,1)", true),
        ("SD-W SFDc WTRExp NR(0,0)", false),
        ("non-revertive SD-W SFDc", false),
        ("SD-P SFDc", false),
        ("SF-W SFDc", false),
    ] {
        let end = End::after(usual(Protocol::PscAps), &format!("NR(0,0) {inputs}"));
        assert_eq!(end.protection.duplicates(), duplicates, "{inputs}");
        assert!(!end.protection.takes_both(), "{inputs}");
    }
}

/// Appendix C.
#[test]
fn a_freeze_holds_every_state_until_the_thaw() {
    for (name, _, history, _) in STATES {
        for input in [
            "SF-W", "SF-P", "SFDc", "LO(0,0)", "FS(1,1)", "WTRExp", "OC", "LO",
        ] {
            let mut end = End::after(
                usual(Protocol::PscAps),
                &format!("NR(0,0) {history} freeze"),
            );
            let refused = matches!(input, "OC" | "LO").then_some(Refused::Frozen);
            assert_eq!(end.give(input).err(), refused);
            let found = (end.state(), end.is_on_protection());
            assert_eq!(found, (row(name).1, row(name).3.ends_with("1)")));
            assert_eq!(end.protection.command(), Some(Command::Freeze));
        }
    }
    check("freeze SF-W thaw", "PF:W:L");
    check("freeze SF-W SFDc thaw", "N");
    check("SF-W freeze SFDc thaw", "WTR");
    check("SF-W SFDc freeze WTRExp thaw", "WTR/NR(0,1)");
    check("FS freeze LO(0,0) thaw", "UA:LO:R");
    check("FS freeze OC thaw", "SA:F:L");
}
