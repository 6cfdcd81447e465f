// SPDX-License-Identifier: GPL-2.0

//! What tshark makes of a capture that a guest has saved as `sent.pcap`.

use std::collections::BTreeSet;
use std::path::Path;

use testing::host::tshark_with;

/// The frames that pass `filter` have these rows of `fields` and no others.
#[track_caller]
pub fn assert_rows(out: &Path, filter: &str, fields: &str, expected: &[&str]) {
    let options = ["-d", "mpls.label==2000,pwethcw"];
    let fields = Vec::from_iter(fields.split_whitespace());
    let rows = tshark_with(&options, out.join("sent.pcap"), filter, &fields);
    let rows = BTreeSet::from_iter(rows.iter().map(|row| row.join(" ").trim().to_owned()));
    let expected = BTreeSet::from_iter(expected.iter().map(|&row| row.to_owned()));
    assert_eq!(rows, expected, "{filter}: {fields:?}");
}

#[track_caller]
pub fn assert_well_formed(out: &Path) {
    let faulty = "_ws.malformed || _ws.expert.severity >= warning";
    assert_rows(out, faulty, "frame.number", &[]);
}
