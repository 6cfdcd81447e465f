// SPDX-License-Identifier: GPL-2.0

//! The files of results.

use std::fs;

use scenario::results::{CloseUp, LspSeries, LspSummary, Results, Series, Summary, Switch};
use scenario::{report, Side};

const NAME: &str = "<script>\"a\"&'b'</svg>\\\u{202e}\u{ffff}";

/// Results with the name wherever a name can stand.
fn written() -> tempfile::TempDir {
    let name = serde_json::to_string(NAME).unwrap();
    let text = format!(
        "duration_s = 0.02\n[[link]]\nends = [{name}, 'b']\nrates = [[0, 9], [1e-6, 4]]\n\
         [[lsp]]\nload = 1\nname = {name}\nworking = [{name}, 'b']"
    );
    let scenario = scenario::parse(&text, "<script>.toml".as_ref()).unwrap();
    let mut results = Results::default();
    let both_ways = LspSummary {
        reverse: Some(Default::default()),
        ..Default::default()
    };
    results.summary.lsps.insert(NAME.into(), both_ways);
    results.summary.notes.push(NAME.into());
    let switch = Switch::new(NAME, Side::Protection, 1000, &[0]);
    results.summary.switches.push(switch);
    results.series.bin_s = 0.01;
    results.series.lsps.push(LspSeries {
        name: NAME.into(),
        sent_mbit: vec![1.0; 2],
        ..LspSeries::default()
    });
    results.close_ups.push(CloseUp {
        to_ms: 1.0,
        ..CloseUp::default()
    });
    let folder = tempfile::tempdir().unwrap();
    report::write(folder.path(), &scenario, &results).unwrap();
    assert!(!report::text(&scenario, &results.summary).contains('\u{202e}'));
    folder
}

#[test]
fn names_stay_text_in_html_and_svg() {
    let folder = written();
    for file in ["report.html", "graph.svg"] {
        let text = fs::read_to_string(folder.path().join(file)).unwrap();
        assert!(text.contains("&lt;script&gt;&quot;a&quot;&amp;&#39;b&#39;&lt;/svg&gt;"));
        for raw in ["<script", "\"a\"", "'b'", "\u{202e}", "\u{ffff}", "NaN"] {
            assert!(!text.contains(raw), "{file} has {raw:?}");
        }
    }
}

#[test]
fn names_come_back_from_json_as_they_were() {
    let folder = written();
    let read = |file| fs::read(folder.path().join(file)).unwrap();
    let summary: Summary = serde_json::from_slice(&read("summary.json")).unwrap();
    assert!(summary.lsps.contains_key(NAME) && summary.switches[0].lsp == NAME);
    let series: Series = serde_json::from_slice(&read("series.json")).unwrap();
    assert_eq!(series.lsps[0].name, NAME);
}

#[test]
fn the_page_needs_no_other_file() {
    let page = fs::read_to_string(written().path().join("report.html")).unwrap();
    let page = page.replace("href=\"#", "");
    for reference in ["href=", "src=", "url(", "@import"] {
        assert!(!page.contains(reference), "{reference}");
    }
}

#[test]
fn the_page_draws_the_network_with_every_name() {
    let ring = include_str!("../../../../scenarios/ring.toml");
    let scenario = scenario::parse(ring, "ring.toml".as_ref()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    report::write(folder.path(), &scenario, &Results::default()).unwrap();
    let page = fs::read_to_string(folder.path().join("report.html")).unwrap();
    let map = page.split_once("aria-label=\"The network\"").unwrap().1;
    let map = map.split_once("</svg>").unwrap().0;
    assert_eq!(
        ["<circle", "<path", "NaN"].map(|part| map.matches(part).count()),
        [6, 6, 0]
    );
    for text in [
        "city",
        "north",
        "ridge",
        "lake",
        "valley",
        "south",
        "28 → 7.5",
    ] {
        assert!(map.contains(&format!(">{text}</text>")), "{text}");
    }
    assert!(page.contains("south → valley → lake → ridge"));
}

#[test]
fn the_graph_has_no_colours_that_only_a_browser_knows() {
    let graph = fs::read_to_string(written().path().join("graph.svg")).unwrap();
    assert!(graph.contains("class=\"line ink\"") && graph.contains(".ink{stroke:#"));
    assert!(!graph.contains("var(") && !graph.contains("currentColor"));
}

#[test]
fn a_new_run_removes_old_results_and_nothing_else() {
    let folder = written();
    fs::write(folder.path().join("mine.txt"), "").unwrap();
    report::prepare(folder.path()).unwrap();
    let left = fs::read_dir(folder.path()).unwrap();
    let left: Vec<_> = left.map(|entry| entry.unwrap().file_name()).collect();
    assert_eq!(left, ["mine.txt"]);
}
