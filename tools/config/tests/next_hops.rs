// SPDX-License-Identifier: GPL-2.0

//! The `[[agent.next_hop_group]]` tables.

use config::{File, Node};
use text::load::Source;

fn read(tables: &[&str]) -> Result<Node, String> {
    let tables = tables
        .iter()
        .map(|keys| ["[[agent.next_hop_group]]\n", keys, "\n"].concat());
    let file = File::parse(Source::new("node.toml", String::from_iter(tables)));
    file.map(|file| file.node).map_err(|e| e.to_string())
}

#[test]
fn every_key_is_read_and_written_back() {
    let node = read(&["id = 10", "id = 4294967295\nrise_delay = '0s'"]).unwrap();
    let groups = node.agent.next_hop_groups.iter();
    assert_eq!(
        Vec::from_iter(groups.map(|group| (group.id, group.rise_delay))),
        [(10, 2_000_000_000), (u32::MAX, 0)]
    );
    let again = File::parse(Source::new("again", node.to_string())).unwrap();
    assert_eq!(again.node, node);
}

#[test]
fn a_slip_is_refused_with_its_cause() {
    for (tables, said) in [
        (&["id = 0"][..], "from 1 to"),
        (&["rise_delay = '1s'"], "id"),
        (
            &["id = 1", "id = 1"],
            ":4: agent.next_hop_group.id: the group 1 has",
        ),
        (&["id = 1\nrise_delay = '2h'"], "up to 1h"),
        (&["id = 1\nrise_delay = 5"], "no unit"),
        (&["id = 1"; 65], "64"),
    ] {
        let error = read(tables).unwrap_err();
        assert!(error.contains(said), "{tables:?}: {error}");
    }
}
