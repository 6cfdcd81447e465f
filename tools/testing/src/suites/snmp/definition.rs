// SPDX-License-Identifier: GPL-2.0

//! The MIB file.

use std::fs;
use std::path::Path;
use std::process::Command;

use testing::host::{root, try_run};

use super::rig::MIB_FOLDERS;

/// All that smilint says at its strictest level. Its exit status tells nothing.
fn lint(file: &Path) -> String {
    let mut smilint = Command::new("smilint");
    smilint.env("SMIPATH", root().join(MIB_FOLDERS[0]));
    let ran = try_run(smilint.args(["-c", "/dev/null", "-l", "6"]).arg(file));
    ran.stdout + &ran.stderr
}

pub fn smilint_passes_our_mib() {
    let file = root().join("contrib/snmp/MWLB-MIB.txt");
    assert_eq!(lint(&file), "");

    let text = fs::read_to_string(file).unwrap();
    fs::write("spoilt", text.replacen("Gauge32, ", "", 1)).unwrap();
    assert!(lint(Path::new("./spoilt")).contains("Gauge32"));
}
