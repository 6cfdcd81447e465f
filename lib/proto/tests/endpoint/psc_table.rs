// SPDX-License-Identifier: GPL-2.0

//! Every cell of the PSC table, against the text of RFC 6378 section 4.3.3 and of RFC 7324.

use proto::endpoint::status::{Command, Path, State};
use proto::oam::psc::Machine;
use proto::wire::psc::{Request, Signal};

/// In the order of [`State::ALL`]: the RFC's name, the inputs that lead there, and the message.
const STATES: [(&str, &str, &str); 13] = [
    ("N", "", "NR(0,0)"),
    ("UA:LO:L", "LO", "LO(0,0)"),
    ("UA:P:L", "SF-P", "SF(0,0)"),
    ("UA:LO:R", "rLO", "NR(0,0)"),
    ("UA:P:R", "rSF-P", "NR(0,0)"),
    ("PF:W:L", "SF-W", "SF(1,1)"),
    ("PF:W:R", "rSF-W", "NR(0,1)"),
    ("PA:F:L", "FS", "FS(1,1)"),
    ("PA:M:L", "MS", "MS(1,1)"),
    ("PA:F:R", "rFS", "NR(0,1)"),
    ("PA:M:R", "rMS", "NR(0,1)"),
    ("WTR", "SF-W SFc", "WTR(0,1)"),
    ("DNR", "non-revertive SF-W SFc", "DNR(0,1)"),
];

/// A cell is `i`, or the new state, with its message after a slash if that is not the usual one.
const LOCAL: &str = "
            OC LO      SF-P            FS     SF-W            SFc MS     WTRExp
    N       i  UA:LO:L UA:P:L          PA:F:L PF:W:L          i   PA:M:L i
    UA:LO:L N  i       i               i      i               i   i      i
    UA:P:L  i  UA:LO:L i               PA:F:L i               N   i      i
    UA:LO:R i  UA:LO:L UA:LO:R/SF(0,0) i      UA:LO:R/SF(1,0) i   i      i
    UA:P:R  i  UA:LO:L UA:P:L          PA:F:L UA:P:R/SF(1,0)  i   i      i
    PF:W:L  i  UA:LO:L UA:P:L          PA:F:L i               WTR i      i
    PF:W:R  i  UA:LO:L UA:P:L          PA:F:L PF:W:L          i   i      i
    PA:F:L  N  UA:LO:L i               i      i               i   i      i
    PA:M:L  N  UA:LO:L UA:P:L          PA:F:L PF:W:L          i   i      i
    PA:F:R  i  UA:LO:L PA:F:R/SF(0,1)  PA:F:L PA:F:R/SF(1,1)  i   i      i
    PA:M:R  i  UA:LO:L UA:P:L          PA:F:L PF:W:L          i   PA:M:L i
    WTR     i  UA:LO:L UA:P:L          PA:F:L PF:W:L          i   PA:M:L WTR/NR(0,1)
    DNR     i  UA:LO:L UA:P:L          PA:F:L PF:W:L          i   PA:M:L i";

const REMOTE: &str = "
            rLO             rSF-P          rFS            rSF-W  rMS    rWTR        rDNR        rNR rSD
    N       UA:LO:R         UA:P:R         PA:F:R         PF:W:R PA:M:R i           i           i   i
    UA:LO:L i               i              i              i      i      i           i           i   i
    UA:P:L  UA:LO:R/SF(0,0) i              PA:F:R/SF(0,1) i      i      i           i           i   i
    UA:LO:R i               UA:P:R         PA:F:R         PF:W:R PA:M:R N           N           N   i
    UA:P:R  UA:LO:R         i              PA:F:R         PF:W:R PA:M:R N           N           N   i
    PF:W:L  UA:LO:R/SF(1,0) UA:P:R/SF(1,0) PA:F:R/SF(1,1) i      i      i           i           i   i
    PF:W:R  UA:LO:R         UA:P:R         PA:F:R         i      PA:M:R WTR/NR(0,1) DNR/NR(0,1) N   i
    PA:F:L  UA:LO:R         i              i              i      i      i           i           i   i
    PA:M:L  UA:LO:R         UA:P:R         PA:F:R         PF:W:R i      i           i           i   i
    PA:F:R  UA:LO:R         UA:P:R         i              PF:W:R PA:M:R N           DNR/NR(0,1) N   i
    PA:M:R  UA:LO:R         UA:P:R         PA:F:R         PF:W:R i      N           DNR/NR(0,1) N   i
    WTR     UA:LO:R         UA:P:R         PA:F:R         PF:W:R PA:M:R i           i           i   i
    DNR     UA:LO:R         UA:P:R         PA:F:R         PF:W:R PA:M:R i           i           i   i";

fn give(machine: &mut Machine, input: &str) {
    let mut remote = |request, fpath, path| machine.receive(Signal::new(request, fpath, path), 0);
    match input {
        "rLO" => remote(Request::Lockout, 0, 0),
        "rSF-P" => remote(Request::SignalFail, 0, 0),
        "rFS" => remote(Request::ForcedSwitch, 1, 1),
        "rSF-W" => remote(Request::SignalFail, 1, 1),
        "rSD" => remote(Request::SignalDegrade, 1, 1),
        "rMS" => remote(Request::ManualSwitch, 1, 1),
        "rWTR" => remote(Request::WaitToRestore, 0, 1),
        "rDNR" => remote(Request::DoNotRevert, 0, 1),
        "rNR" => remote(Request::NoRequest, 0, 0),
        "rNR(0,1)" => remote(Request::NoRequest, 0, 1),
        "non-revertive" => machine.set_revertive(false, 0),
        "revertive" => machine.set_revertive(true, 0),
        "SF-P" => machine.set_failed(Path::Protection, true, 0),
        "SF-W" => machine.set_failed(Path::Working, true, 0),
        "SFc-P" => machine.set_failed(Path::Protection, false, 0),
        "SFc-W" => machine.set_failed(Path::Working, false, 0),
        "SFc" => ["SFc-W", "SFc-P"].iter().for_each(|it| give(machine, it)),
        command => {
            let command = match command {
                "OC" => Command::Clear,
                "LO" => Command::Lockout,
                "FS" => Command::Force,
                "MS" => Command::Manual,
                "WTRExp" => Command::ExpireWtr,
                other => panic!("{other} is no input"),
            };
            machine.obey(command, 0);
        }
    }
}

fn row(name: &str) -> usize {
    STATES.iter().position(|state| state.0 == name).unwrap()
}

#[track_caller]
fn check(inputs: &str, expected: &str) {
    let mut machine = Machine::new(true, 0);
    for input in inputs.split_whitespace() {
        give(&mut machine, input);
    }
    let (name, message) = match expected.split_once('/') {
        Some(both) => both,
        None => (expected, STATES[row(expected)].2),
    };
    let found = (machine.state(), machine.signal().to_string());
    assert_eq!(found, (State::ALL[row(name)], message.into()), "{inputs}");
    assert_eq!(machine.path() == Path::Protection, message.ends_with("1)"));
}

#[test]
fn every_cell() {
    let mut visited = 0;
    for table in [LOCAL, REMOTE] {
        let mut lines = table.trim().lines().map(str::split_whitespace);
        let inputs = lines.next().unwrap();
        for mut cells in lines {
            let (from, history, _) = STATES[row(cells.next().unwrap())];
            for (input, cell) in inputs.clone().zip(cells) {
                check(
                    &format!("{history} {input}"),
                    if cell == "i" { from } else { cell },
                );
                visited += 1;
            }
        }
    }
    assert_eq!(visited, 13 * 17);
}

#[test]
fn the_footnotes() {
    check("SF-P SF-W SFc-W", "UA:P:L");
    check("rLO SF-W SFc", "UA:LO:R");
    check("rLO SF-W SF-P", "UA:LO:R/SF(0,0)");
    check("rSF-P SF-W SFc", "UA:P:R");
    check("rFS SF-W SFc", "PA:F:R");
    check("rLO SF-P rNR", "UA:P:L");
    check("rLO SF-W rNR", "PF:W:L");
    check("rFS SF-W rNR", "PF:W:L");
    check("rFS SF-W rDNR", "PF:W:L");
    check("SF-W SFc WTRExp rNR", "N");
    check("rSF-W rWTR rNR(0,1)", "N");
}

#[test]
fn the_corrections_of_rfc_7324() {
    check("rSF-W rNR(0,1)", "WTR");
    check("non-revertive rSF-W rNR(0,1)", "DNR");
    check("rFS rNR(0,1)", "N");
    check("FS rFS OC", "PA:F:R");
    check("LO rSF-W OC", "PF:W:R");
    check("LO SF-W OC", "PF:W:L");
    check("FS SF-P OC", "UA:P:L");
    check("SF-W SF-P SFc-P", "PF:W:L");
    check("SF-W rSF-W SFc", "PF:W:R");
}

#[test]
fn a_command_that_was_overruled_is_gone() {
    check("FS rLO rNR", "N");
    check("MS SF-P SFc", "N");
    check("MS rSF-P rNR", "N");
}

#[test]
fn a_recovery_follows_a_change_of_the_revertive_mode() {
    check("SF-W SFc non-revertive", "DNR");
    check("non-revertive SF-W SFc revertive", "WTR");
}
