// SPDX-License-Identifier: GPL-2.0

//! Traces as spreadsheets and management systems write them.

use std::collections::BTreeMap;
use std::fs;

use scenario::trace::{self, Loaded, Subject, Trace};
use text::load::{Source, Spanned};
use text::units::{DAY, MBIT, MINUTE, SECOND};

/// Loads each text as a trace, with the keys that stand beside it. They are `a.csv`, `b.csv`, etc.
fn load_all(traces: &[(&str, &str)]) -> Result<Loaded, String> {
    let folder = tempfile::tempdir().unwrap();
    let mut scenario = String::new();
    for (name, (text, keys)) in ('a'..).zip(traces) {
        fs::write(folder.path().join(format!("{name}.csv")), text).unwrap();
        scenario += &format!("{name} = {{ file = '{name}.csv', {keys} }}\n");
    }
    let source = Source::new("s.toml", scenario);
    let prefix = format!("{}/", folder.path().display());
    let say = |error: text::Error| error.to_string().replace(&prefix, "");
    let keys: BTreeMap<String, Spanned<Trace>> = source.load().map_err(say)?;
    let traces = Vec::from_iter(keys.values().map(|trace| (trace, Subject::Rate)));
    trace::load(&source, folder.path(), DAY, &traces).map_err(say)
}

fn load(text: &str, keys: &str) -> Loaded {
    load_all(&[(text, keys)]).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn refusal(text: &str, keys: &str) -> String {
    let error = load_all(&[(text, keys)]).err();
    error.unwrap_or_else(|| panic!("{text} was read"))
}

/// Points in minutes and Mbit/s.
fn points(points: &[(u64, u64)]) -> Vec<(u64, u64)> {
    let point = |&(time, rate): &(u64, u64)| (time * MINUTE, rate * MBIT);
    points.iter().map(point).collect()
}

const FADE: [(u64, u64); 3] = [(0, 400), (15, 90), (30, 260)];

#[test]
fn every_way_of_saving_gives_the_same_points() {
    let clean = [
        (0, 337_700_000),
        (90 * SECOND, 72_900_000),
        (1440 * SECOND, 0),
    ];
    for saved in [
        "time_s,rate_mbit\n0,337.7\n90,72.9\n1440,0\n",
        "0,337.7\n90,72.9\n1440,0",
        "time,rate\n0,337.7\n# rain, heavy\n#45,100\n90,72.9\n#NOTE\n1440,0",
        "sep=;\nTime_S;RATE_MBIT\n0;337,7\n90;72,9\n1.440;0\n",
        "Link 7, \"north\n\ntime_s,rate_mbit,\n,,\n0,337.7,\n\n90, 72.9\n\"1,440\",0\n",
        "Rate (kbit/s)\tNote\tTime [min]\n337700\tdry\t0\n72900\t\t1.5\n0\t\t24\n",
        "time_s   rate_mbit\n0   3.377E+02\n90  72.9\n1440  0\n",
        "time,rate\n0s,337.7 Mbit/s\n1.5min,72.9Mbit\n1 440,0\n",
        "time,rate\n1660881360,337.7\n1660881450,72.9\n1660882800,0\n",
        "time,rate\n03:56:00,337.7\n03:57:30,72.9\n04:20:00,0\n",
        "time,rate\n2022-08-19T03:56:00Z,337.7\n2022-08-19T05:57:30+02:00,72.9\n2022-08-19 04:20:00 UTC,0",
        "Date;Time;Rate\n19.08.2022;23:56;337,7\n19.08.2022;23:57:30;72,9\n20.08.2022;00:20;0\n",
        "time,rate\n8/1/2022 11:56 AM,337.7\n8/1/2022 11:57:30 AM,72.9\n8/1/2022 12:20 PM,0\n",
        "time,rate\n19/08/22 23:56,337.7\n19/08/22 23:57:30,72.9\n20/08/22 00:20,0\n",
    ] {
        let Loaded { points, notes, .. } = load(saved, "");
        assert_eq!((points, notes), (vec![clean.into()], vec![]), "{saved}");
    }
}

#[test]
fn exports_are_read_as_they_are() {
    for export in [
        "Time,Capacity\n1700000000000,400\n1700000900000,90\n1700001800000,260\n",
        "Time,Capacity\n1700000000000000000,400\n1700000900000000000,90\n1700001800000000000,260\n",
        "Time,Capacity\n2024-02-13 09:30,260\n2024-02-13 09:15,90\n2024-02-13 09:00,400\n",
        "time_s,rate\n1800,260\n900,90\n0,400\n",
        "time,rate,Unit\n0,400000,kbps\n900,90,Mbit/s\n1800,0.26,Gbps\n",
        "time,rate,Unit\n0,400,ODU 1\n900,90,ODU 1\n1800,260,ODU 1\n",
        "time,txRateKbps\n0,400000\n900,90000\n1800,260000\n",
        "time,Capacity (north)\n0,400\n900,90\n1800,260\n",
        "time,Capacity [ge-0/0/1]\n0,400\n900,90\n1800,260\n",
        "Time,Egress capacity\n0,400 Mb/s\n900,90 Mb/s\n1800,0.26 Gb/s\n",
        "Time,Capacity (kb/s)\n0,400000\n900,90000\n1800,260000\n",
        "Time,Capacity\nmin,kbit/s\n0,400000\n15,90000\n30,260000\n",
        "Time;Capacity\n;[Gbps]\n0;0,4\n900;0,09\n1800;0,26\n",
        "Gigabit link, 1 Gbit/s port\ntime,rate\n0,400\n900,90\n1800,260\n",
        "Capacity report, by time of day\nSample time,Tx speed\n0,400\n900,90\n1800,260\n",
        "Period,Capacity\n2/13/2024 9:00:00 AM - 9:15:00 AM,400\n\
         2/13/2024 9:15:00 AM - 9:30:00 AM,90\n2/13/2024 9:30:00 AM - 9:45:00 AM,260\nAverages,250\n",
        "Date,Time,Rate\n2024-02-13,09:00-09:15,400\n2024-02-13,09:15-09:30,90\n2024-02-13,09:30-09:45,260\n",
        "End time,Start time,Rate\n900,0,400\n1800,900,90\n2700,1800,260\n",
        "time,rate\n0,400\n900,90\ntime,rate\n1800,260\n",
        "id,Host,time,rate,Modulation\n1,north,0,400,256QAM\n2,north,900,90,QPSK\n3,north,1800,260,64QAM\n",
    ] {
        let loaded = load(export, "");
        assert_eq!((loaded.points, loaded.notes), (vec![points(&FADE)], vec![]), "{export}");
    }
}

#[test]
fn what_had_to_be_assumed_gets_a_note() {
    for (export, note) in [
        (
            "Unit,bits per second\nStep,900\n\nDate,Capacity\n0,4e8\n900,9e7\n1800,2.6e8\n",
            "a.csv:1: this line gives the unit, so 1 is 1bit/s.",
        ),
        (
            "time,rate\n0,400\n300,\n600,N/A\n900,90\n1200,NaN\n1800,260\n",
            "a.csv:3: this row and 2 more have no rate, so the last rate holds.",
        ),
        (
            "time,rate\n0,null\n300,400\n900,90\n1800,260\n",
            "a.csv:2: this row has no rate, so the last rate holds, or at the start the first one.",
        ),
        (
            "Time,Error rate,Tx capacity\n0,0,400\n900,7,90\n1800,1,260\n",
            "a.csv:1: the rates are taken from the column \"Tx capacity\".",
        ),
    ] {
        let loaded = load(export, "");
        assert_eq!(loaded.points, [points(&FADE)], "{export}");
        assert_eq!(loaded.notes, [note]);
    }
}

#[test]
fn a_gap_in_steady_polling_gets_a_note() {
    let export = |zone: &str, summer: &str| {
        let times = [
            ("01:30", zone),
            ("01:45", zone),
            ("03:00", summer),
            ("03:15", summer),
        ];
        let rows = times.map(|(time, zone)| format!("2024-03-31 {time}{zone},90\n"));
        format!("Time,Rate\n{}", rows.concat())
    };
    let notes = load(&export("", ""), "").notes;
    let gap =
        "a.csv:4: there is a gap of 75min before \"2024-03-31 03:00\", where most rows are 15min";
    assert!(
        notes[0].starts_with(gap) && notes[0].contains("clocks"),
        "{notes:?}"
    );
    assert_eq!(load(&export(" +01:00", " +02:00"), "").notes, [""; 0]);
}

const TWO_RADIOS: &str = "clock,Host,value\n1700000000,north,400000\n1700000003,south,7000\n\
    1700000900,north,90000\n1700000903,south,7000\n1700001800,north,260000\n1700001803,south,7000\n";

#[test]
fn each_refusal_names_the_key_that_ends_it() {
    assert_eq!(
        refusal(TWO_RADIOS, ""),
        "a.csv:1: none of the columns \"clock\", \"Host\", \"value\" is known to hold the rate; \
         name it with trace = { file = \"a.csv\", column = \"...\", unit = \"kbit/s\" }"
    );
    let keys = "column = 'Value', unit = 'kb/s'";
    assert_eq!(
        refusal(TWO_RADIOS, keys),
        "a.csv:3: the rows are about several radios: the column \"Host\" has \"north\", \"south\"; \
         choose one with trace = { file = \"a.csv\", rows = { \"Host\" = \"north\" } }"
    );
    let loaded = load(TWO_RADIOS, &format!("{keys}, rows = {{ Host = 'north' }}"));
    assert_eq!((loaded.points, loaded.notes), (vec![points(&FADE)], vec![]));

    let wide = "Zeit,North capacity,South capacity\n0,7,400\n900,7,90\n1800,7,260\n";
    assert!(refusal(wide, "").contains("time_column = "));
    let error = refusal(wide, "time_column = 'Zeit'");
    assert!(error.contains("any of \"North capacity\", \"South capacity\" could be the rate"));
    let keys = "time_column = 'Zeit', column = 'South capacity'";
    assert_eq!(load(wide, keys).points, [points(&FADE)]);
}

#[test]
fn radios_under_an_unknown_name_get_a_note() {
    let export = TWO_RADIOS.replace("Host", "Strecke");
    let notes = load(&export, "column = 'value', unit = 'kbit'").notes;
    let note = "a.csv:3: the column \"Strecke\" has \"north\", \"south\" by turns.";
    assert!(notes[0].starts_with(note), "{notes:?}");
    let modulations = "time,rate,mode\n0,400,a\n1,90,b\n2,400,a\n3,90,b\n";
    assert_eq!(load(modulations, "").notes, [""; 0]);
}

#[test]
fn slips_in_the_keys_are_named() {
    for (keys, why) in [
        ("colum = 'value'", "s.toml:1: a.colum: unknown key; did you mean \"column\"?"),
        ("column = 'valeu'", "there is no column \"valeu\"; the columns are \"clock\", \"Host\", \"value\"; did you mean \"value\"?"),
        ("column = 'value', unit = 'MB/s'", "s.toml:1: a.unit: expected a unit such as"),
        ("column = 'value', rows.Node = 'north'", "there is no column \"Node\""),
        ("column = 'value', rows.Host = 'west'", "the column \"Host\" has \"north\", \"south\""),
        ("column = 'value', rows.Host = 'north', from = '2024-01-01'", "leave none of the rows"),
        ("from = '01/02/2024'", "s.toml:1: a.from: expected \"2025-06-03 14:00\""),
    ] {
        let error = refusal(TWO_RADIOS, keys);
        assert!(error.contains(why), "{keys}: {error}");
    }
}

const MORNING: &str =
    "time,rate\n2024-02-13 09:00,400\n2024-02-13 09:15,90\n2024-02-13 09:30,260\n";

#[test]
fn from_and_to_cut_a_part_out() {
    for (keys, expected) in [
        ("from = '2024-02-13 09:20'", &[(0, 90), (10, 260)][..]),
        (
            "from = '5min', to = '2024-02-13T09:29'",
            &[(0, 400), (10, 90)],
        ),
        ("from = '2024-02-13', to = '1h'", &FADE),
    ] {
        assert_eq!(load(MORNING, keys).points, [points(expected)], "{keys}");
    }
}

#[test]
fn traces_line_up_by_their_time_stamps() {
    let later = "time,rate\n2024-02-13T10:20:00+01:00,50\n2024-02-13T10:25:00+01:00,20\n";
    let plain = "time,rate\n0,9\n60,8\n";
    let loaded = load_all(&[(later, ""), (MORNING, ""), (plain, "")]).unwrap();
    let expected = [&[(0, 50), (25, 20)][..], &FADE, &[(0, 9), (1, 8)]];
    assert_eq!(loaded.points, expected.map(points));
    let note = "a.csv begins at 2024-02-13 09:20:00, which is 20min after the earliest trace. \
                Its first rate holds until then.";
    assert_eq!(loaded.notes, [note]);

    let next_week = later.replace("-13", "-20");
    let error = load_all(&[(MORNING, ""), (&next_week, "")]).err().unwrap();
    assert!(
        error.starts_with("s.toml:2: b: b.csv begins at 2024-02-20"),
        "{error}"
    );
}

#[test]
fn doubt_is_named_with_its_line() {
    let wide = format!("time,rate\n0,1\n{}", ",".repeat(65_536));
    for (saved, line, why) in [
        ("time_s;rate_mbit\n0;140\n\n\n1,440;70\n", 5, "ambiguous"),
        ("time_s;rate_mbit\n0;1.400\n", 2, "ambiguous"),
        ("time_s,rate_mbit\n0,337,7\n", 2, "decimal comma"),
        (
            "time,rate\n01/02/2024 10:00,1\n02/02/2024 10:00,2\n",
            3,
            "day or the month",
        ),
        ("time,rate\n10:00,1\n10:30,2\n", 2, "hours or minutes"),
        ("time_s,rate_mbit\n0,1\n9,2\n5,3\n", 4, "sort the rows"),
        ("time_s,rate_mbit\n0,1\n0,2\n", 3, "two rates"),
        ("time_s,rate_mbit\n0,\n5,N/A\n", 2, "no row has a rate"),
        ("time_s,rate_mbit\n0,-1\n", 2, "expected a rate"),
        ("time_s,rate_mbit\n0,1\nLater,1\n", 3, "expected a time"),
        ("time_s,rate_mbit\n0,1\n#N/A,2\n9,3\n", 3, "expected a time"),
        ("time_s,rate_mbit\n0,1\n####,2\n9,3\n", 3, "expected a time"),
        ("time_s,rate_mbit\n44792.16,1\n", 2, "must be 0"),
        ("time_s,rate_mbit\n0,140000000\n", 2, "Mbit/s"),
        ("time_s,rate,capacity\n0,1,2\n", 1, "could be the rate"),
        (
            "when,dBm\n0,60\n",
            1,
            "columns \"when\", \"dBm\" is known to hold the time",
        ),
        ("time_s,rate_mbit\n", 1, "no rows"),
        ("", 1, "expected a header"),
        ("Time,Capacity (MB/s)\n0,1\n", 1, "means bytes"),
        ("Time,Capacity (MB/s)\n0,1\n", 1, "unit = \"8Mbit/s\""),
        ("Time,Capacity (octets/s)\n0,1\n", 1, "unit = \"8bit/s\""),
        ("time,rate,units\n0,1,MB/s\n", 2, "means bytes"),
        ("time,rate,units\n0,1,packets/s\n", 2, "expected a rate"),
        (
            "Time (1/100 s),rate\n0,1\n500,2\n",
            1,
            "\"1/100 s\" is no known unit of time",
        ),
        (
            "In,kbit/s\nOut,Mbit/s\ntime,rate\n0,1\n",
            2,
            "several units",
        ),
        ("time,rate\n23:55:00,1\n00:05:00,2\n", 3, "crosses midnight"),
        ("Time,Bandwidth use (%)\n0,1\n", 1, "known to hold the rate"),
        (&wide, 3, "limit of 65536 columns"),
    ] {
        let error = refusal(saved, "");
        let is_right = error.starts_with(&format!("a.csv:{line}: ")) && error.contains(why);
        assert!(is_right, "{saved:.80}: {error}");
    }
}

#[test]
fn a_unit_that_is_not_known_is_never_taken_for_mbit() {
    for unit in [
        "100 kbps",
        "x1000 bit/s",
        "Kibit/s",
        "packets/s",
        "k",
        "%",
        "MBd",
        "MHz",
        "mm/h",
    ] {
        let export = format!("time,Tx ({unit})\n0,4000\n900,900\n1800,2600\n");
        let column = format!("column = 'Tx ({unit})'");
        let error = refusal(&export, &column);
        assert!(
            error.contains(&format!("{unit:?} is no known unit of rate")),
            "{error}"
        );
        let loaded = load(&export, &format!("{column}, unit = '100 kbit/s'"));
        assert_eq!(loaded.points, [points(&FADE)]);
    }
}
