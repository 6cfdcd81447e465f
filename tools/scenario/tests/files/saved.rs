// SPDX-License-Identifier: GPL-2.0

//! Files as Windows and spreadsheets save them.

use std::fs;

use scenario::Scenario;

const SCENARIO: &str = "duration_s = 7200\n\n[working]\ntrace = 'rain/working.csv'\n\n\
                        [[lsp]]\nname = \"Malmö\"\nload = 50.5\n";
const TRACE: &str = "time_s,rate_mbit\n0,337.7\n90,72.9\n1440,0\n";

fn read(scenario: &[u8], working: &[u8], protection: &str) -> Result<Scenario, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    fs::create_dir(path("rain")).unwrap();
    fs::write(path("s.toml"), scenario).unwrap();
    fs::write(path("rain/working.csv"), working).unwrap();
    fs::write(path("rain/protection.csv"), protection).unwrap();
    let prefix = path("").display().to_string();
    scenario::read(&path("s.toml")).map_err(|error| error.to_string().replace(&prefix, ""))
}

/// `text` as Notepad and Excel save it in each of their encodings.
fn encodings(text: &str) -> [Vec<u8>; 3] {
    let dos = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{dos}");
    [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.into_bytes(),
        dos.chars().map(|c| u8::try_from(c).unwrap()).collect(),
    ]
}

#[test]
fn they_give_the_same_scenario_as_clean_ones() {
    let clean = read(SCENARIO.as_bytes(), TRACE.as_bytes(), "").unwrap();
    assert_eq!(
        clean
            .network
            .radios()
            .next()
            .unwrap()
            .rates()
            .points()
            .len(),
        3
    );
    for scenario in encodings(&SCENARIO.replace('/', "\\")) {
        assert_eq!(read(&scenario, TRACE.as_bytes(), ""), Ok(clean.clone()));
    }
    for trace in [
        "Länk 7;\n;\nTime_S;RATE_MBIT\n0;337,7\n;\n90;72,9\n1440;0\n;\n",
        "Time\tRate (Mbit/s)\n19.08.2022 03:56:00\t337,7\n19.08.2022 03:57:30\t72,9\n19.08.2022 04:20:00\t0\n",
        "\"rate_mbit\",\"time_s\"\n\"337,7\",\"0\"\n\"72,9\",\"90\"\n\"0\",\"1440\"",
    ] {
        for saved in encodings(trace) {
            let mut found = read(SCENARIO.as_bytes(), &saved, "").unwrap();
            assert_eq!(found.clock.take().is_some(), trace.contains(':'));
            assert_eq!(found, clean, "{trace}");
        }
    }
}

#[test]
fn a_doubt_names_the_trace_and_its_line() {
    for saved in encodings("Link 7\n\ntime_s;rate_mbit\n0;140\n1.440;70\n") {
        let expected = "rain/working.csv:5: \"1.440\" is ambiguous; write 1440 or 1.4400";
        assert_eq!(read(SCENARIO.as_bytes(), &saved, ""), Err(expected.into()));
    }
    let error = read(SCENARIO.as_bytes(), b"PK\x03\x04", "").unwrap_err();
    assert!(error.starts_with("rain/working.csv: a workbook"), "{error}");
}

#[test]
fn two_traces_with_time_stamps_are_lined_up_by_them() {
    let scenario = format!("{SCENARIO}[protection]\ntrace = 'rain/protection.csv'\n");
    let from = |time| format!("time,rate\n2022-08-19 {time},100\n");
    let with = |time| read(scenario.as_bytes(), from("03:56").as_bytes(), &from(time));
    assert_eq!(with("03:56:00").unwrap().notes, [""; 0]);
    let notes = with("04:56").unwrap().notes.concat();
    assert!(
        notes.contains("protection.csv") && notes.contains("1h"),
        "{notes}"
    );
}
