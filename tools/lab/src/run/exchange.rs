// SPDX-License-Identifier: GPL-2.0

//! What the host and the guest hand each other.

/// The argument that makes the lab's program play a scenario.
pub const ARGUMENT: &str = "--play";
/// The folder in which the guest finds the scenario, its script and its node files.
pub const INPUT: &str = "/lab";
pub const SCENARIO: &str = "scenario.json";
pub const SCRIPT: &str = "topology.sh";
/// What the guest hands back beside the captures.
pub const RESULTS: &str = "results.json";
/// Begins a line in which the guest says how many seconds of the scenario have passed.
pub const PROGRESS: &str = "at ";

/// The name of a namespace's node file.
pub fn node_file_name(namespace: &str) -> String {
    format!("node-{namespace}.toml")
}
