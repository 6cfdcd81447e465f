// SPDX-License-Identifier: GPL-2.0

//! Loads that come from traces, and the clock that traces give a scenario.

use std::fs;

use scenario::Scenario;
use text::units::{MBIT, MINUTE};

const STORM: &str = "time,rate\n2022-08-19 04:00,400\n2022-08-19 04:20,90\n";

/// Two hours over a radio with the trace `rates`, for an LSP with these `keys` and the file l.csv.
fn read(rates: &str, keys: &str, loads: &str) -> Result<Scenario, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("r.csv"), rates).unwrap();
    fs::write(folder.path().join("l.csv"), loads).unwrap();
    let text = format!("duration_s = '2h'\n[working]\ntrace = 'r.csv'\n[[lsp]]\n{keys}\n");
    scenario::parse(&text, &folder.path().join("s.toml")).map_err(|error| error.to_string())
}

fn with_loads(loads: &str) -> Result<Scenario, String> {
    read(STORM, "load_trace = 'l.csv'", loads)
}

/// In minutes and Mbit/s.
fn steps(scenario: &Scenario, direction: usize) -> Vec<(u64, u64)> {
    let points = scenario.lsps[0].loads[direction].points().iter();
    points
        .map(|&(at, load)| (at / MINUTE, load / MBIT))
        .collect()
}

#[test]
fn every_export_of_a_load_gives_the_same_steps() {
    for saved in [
        "time_s,load_mbit\n0,30\n900,45\n1800,0\n",
        "0,30\n900,45\n1800,0\n",
        "time,rate,Load kbit\n0,400,30000\n900,400,45000\n1800,90,0.3\n",
        "Timestamp,Speed (Mbps),Traffic In (Mbps)\n2022-08-19 04:00,1000,30\n\
         2022-08-19 04:15,1000,45\n2022-08-19 04:30,1000,0\n",
        "Report\n\nDate;Time;Throughput [bit/s]\n19.08.2022;04:30;212,5\n\
         19.08.2022;04:15;45.000.000\n19.08.2022;04:00;30.000.000\nAverage;;25.000.000\n",
        "clock,bitrate\n1660881600,30\n1660882500,45\n1660883400,0\n",
    ] {
        let scenario = with_loads(saved).unwrap_or_else(|why| panic!("{saved}: {why}"));
        assert_eq!(steps(&scenario, 0), [(0, 30), (15, 45), (30, 0)], "{saved}");
    }
}

#[test]
fn a_whole_days_loads_are_cut_to_the_storm() {
    let day = "time,load\n2022-08-19 00:00,5\n2022-08-19 03:50,30\n2022-08-19 04:10,45\n\
               2022-08-19 23:00,9\n";
    let scenario = with_loads(day).unwrap();
    assert_eq!(steps(&scenario, 0), [(0, 30), (10, 45)]);
    assert_eq!(scenario.clock.unwrap().stamp(0.0), "2022-08-19 04:00:00");
    assert_eq!(scenario.notes, [""; 0]);

    // Where only the loads have stamps, they set the clock.
    let scenario = read("0,400", "load_trace = 'l.csv'", day).unwrap();
    assert_eq!(steps(&scenario, 0), [(0, 5)]);
    assert_eq!(scenario.clock.unwrap().stamp(0.0), "2022-08-19 00:00:00");
}

#[test]
fn loads_that_may_be_out_of_line_are_noted_or_refused() {
    for (loads, note) in [
        ("time,load\n2022-08-19 04:30,5\n", "Its first load holds"),
        ("time,load\n0,5\n", "so it begins at 2022-08-19 04:00:00"),
        ("time,load\n2022-08-19T06:00+02:00,5\n", "time zone"),
    ] {
        let notes = with_loads(loads).unwrap().notes;
        assert!(notes.concat().contains(note), "{notes:?}");
    }
    for (loads, why) in [
        (
            "time,load\n2022-08-18 04:00,5\n2022-08-18 04:15,6\n",
            "l.csv ends at 2022-08-18 04:15",
        ),
        ("time,load\n2022-08-20 04:00,5\n", "past the end of the run"),
        ("time,capacity (Mbps)\n0,5\n", "known to hold the load"),
        ("time,load (%)\n0,5\n", "no known unit"),
        (
            "time,traffic in,traffic out\n0,5,6\n",
            "load_trace = { file",
        ),
        ("time,service,load\n0,a,5\n60,b,6\n", "several services"),
    ] {
        let said = with_loads(loads).unwrap_err();
        assert!(said.contains(why), "{said}");
    }
    let both = read(STORM, "load = 1\nload_trace = 'l.csv'", "0,1").unwrap_err();
    assert!(both.contains("give load or load_trace, not both"), "{both}");
}

#[test]
fn one_file_gives_both_directions() {
    let keys = "load_trace = { file = 'l.csv', column = 'down', rows = { vlan = 7 } }\n\
                reverse_load_trace = { file = 'l.csv', column = 'up', rows = { vlan = 7 } }";
    let loads = "time,vlan,down,up\n0,7,30,3\n0,8,1,1\n60,7,40,4\n60,8,1,1\n";
    let scenario = read(STORM, keys, loads).unwrap();
    assert_eq!(steps(&scenario, 0), [(0, 30), (1, 40)]);
    assert_eq!(steps(&scenario, 1), [(0, 3), (1, 4)]);
    assert_eq!(scenario.network.radios().count(), 2);
}

#[test]
fn the_clock_shows_what_the_stamps_tell_and_no_more() {
    let shown = |stamp: &str| {
        let scenario = read(&format!("time,rate\n{stamp},400\n"), "load = 1", "").unwrap();
        let clock = scenario.clock?;
        Some(clock.stamp(90.5) + " | " + &clock.brief(3600.0, scenario.duration))
    };
    for (stamp, expected) in [
        ("19.08.2022 04:00", "2022-08-19 04:01:30.500 | 05:00:00.000"),
        (
            "2022-08-19T23:30+02:00",
            "2022-08-19 23:31:30.500+02:00 | 2022-08-20 00:30:00.000",
        ),
        ("1660881600", "2022-08-19 04:01:30.500+00:00 | 05:00:00.000"),
        ("23:30:00", "23:31:30.500 | day 2 00:30:00.000"),
        ("8/1/2022 04:00", "04:01:30.500 | 05:00:00.000"),
    ] {
        assert_eq!(shown(stamp).as_deref(), Some(expected));
    }
    assert_eq!(shown("0"), None);
}
