// SPDX-License-Identifier: GPL-2.0

//! The model's tables: in CSV files, on the page and in the terminal.

use std::fs;
use std::path::Path;

use scenario::results::{
    HopSummary, PolicySummary, Results, ServiceSummary, Spell, Switch, Trouble,
};
use scenario::{report, Scenario, Side, WallClock};
use text::units::SECOND;

/// Results with `name` wherever a name can stand, from 04:00 on 19 August 2022.
fn results(name: &str) -> (Scenario, Results) {
    let text = "duration_s = 3600\n[working]\nrates = 9\n[[lsp]]\nload = 1";
    let mut scenario = scenario::parse(text, "s.toml".as_ref()).unwrap();
    scenario.clock = Some(WallClock {
        origin: 1_660_881_600 * SECOND as i64,
        offset: None,
        is_dated: true,
    });
    let mut results = Results::default();
    let summary = &mut results.summary;
    summary.model = true;
    summary.services.push(ServiceSummary {
        name: name.into(),
        ..Default::default()
    });
    summary.policies.push(PolicySummary {
        policy: "rate".into(),
        delivered_percent: 50.0,
        switches: 1,
        moved_percent: 0.0,
        services: summary.services.clone(),
    });
    summary.hops.push(HopSummary {
        name: name.into(),
        ..Default::default()
    });
    summary.spells.push(Spell {
        lsp: name.into(),
        state: Trouble::Out,
        from_s: 60.0,
        to_s: 125.0,
    });
    let switch = Switch::new(name, Side::Protection, 61 * SECOND, &[0]);
    summary.switches.push(switch);
    (scenario, results)
}

fn written(name: &str) -> tempfile::TempDir {
    let ((scenario, results), folder) = (results(name), tempfile::tempdir().unwrap());
    report::write(folder.path(), &scenario, &results).unwrap();
    folder
}

fn cells(file: &Path, delimiter: u8) -> Vec<String> {
    let mut reader = csv::ReaderBuilder::new();
    let reader = reader.delimiter(delimiter).flexible(delimiter != b',');
    let rows = reader.from_path(file).unwrap().into_records();
    rows.flat_map(|row| Vec::from_iter(row.unwrap().iter().map(String::from)))
        .collect()
}

#[test]
fn no_name_becomes_a_formula_or_a_number() {
    for (name, cell) in [
        ("north, \"old\"", "north, \"old\""),
        ("4G-Åre", "4G-Åre"),
        ("=HYPERLINK(\"x\")", "'=HYPERLINK(\"x\")"),
        ("+a", "'+a"),
        ("-a", "'-a"),
        (" @a", "' @a"),
        ("＝a", "'＝a"),
        ("a;=b;c", "a;'=b;c"),
        ("1-2", "'1-2"),
        ("007", "'007"),
        ("1e5", "'1e5"),
    ] {
        let folder = written(name);
        for file in [
            "services",
            "hops",
            "services-by-policy",
            "spells",
            "switches",
        ] {
            let file = folder.path().join(format!("tables/{file}.csv"));
            assert!(
                cells(&file, b',').contains(&cell.into()),
                "{name}: {file:?}"
            );
            let is_formula = |cell: &String| cell.trim().starts_with(['=', '+', '-', '@']);
            assert!(
                !cells(&file, b';').iter().any(is_formula),
                "{name}: {file:?}"
            );
            let has_mark = fs::read_to_string(file).unwrap().starts_with('\u{feff}');
            assert_eq!(has_mark, !name.is_ascii());
        }
    }
}

#[test]
fn times_are_by_the_clock_everywhere() {
    let (folder, (scenario, results)) = (written("a"), results("a"));
    let read = |file| fs::read_to_string(folder.path().join(file)).unwrap();
    assert_eq!(
        read("tables/spells.csv"),
        "service,state,from,to,from_s,to_s\na,out,2022-08-19 04:01:00,2022-08-19 04:02:05,60,125\n"
    );
    assert!(read("tables/switches.csv").contains("a,protection,2022-08-19 04:01:01,61,"));
    for shown in [
        read("report.html"),
        report::text(&scenario, &results.summary),
    ] {
        assert!(shown.contains("from 2022-08-19 04:00:00") && shown.contains("04:01:01.000"));
    }
    assert!(read("graph.svg").contains(">04:45</text>"));
}

#[test]
fn names_stay_text_in_the_models_sections() {
    let name = "<script>\u{202e}";
    let page = fs::read_to_string(written(name).path().join("report.html")).unwrap();
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script"));
    let (scenario, results) = results(name);
    assert!(!(page + &report::text(&scenario, &results.summary)).contains('\u{202e}'));
}

#[test]
fn a_new_run_removes_the_old_tables_and_no_file_of_the_users() {
    let folder = written("a");
    let mine = ["services.csv", "tables/mine.csv"].map(|name| folder.path().join(name));
    mine.iter().for_each(|path| fs::write(path, "").unwrap());
    report::prepare(folder.path()).unwrap();
    assert!(mine.iter().all(|path| path.exists()));
    assert_eq!(
        fs::read_dir(folder.path().join("tables")).unwrap().count(),
        1
    );
}
