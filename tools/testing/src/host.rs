// SPDX-License-Identifier: GPL-2.0

//! Helpers for tests on the host. They panic when something fails.

use std::path::{Path, PathBuf};
use std::process::Command;

pub use lab::guest::Ran;

/// The checkout.
pub fn root() -> PathBuf {
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR"));
    manifest.ancestors().nth(2).expect("a workspace").into()
}

/// A path in the folder of outside data, which must be there.
#[track_caller]
pub fn shared(path: &str) -> PathBuf {
    let folder = std::env::var("SHARED").unwrap_or_else(|_| "../shared".into());
    let path = root().join(folder).join(path);
    assert!(path.exists(), "{} is missing: set SHARED", path.display());
    path
}

/// The built `mwlb`, ready for arguments.
#[track_caller]
pub fn mwlb() -> Command {
    Command::new(lab::host::built_program("mwlb").expect("mwlb"))
}

/// Runs a command to its end.
#[track_caller]
pub fn try_run(command: &mut Command) -> Ran {
    match command.output() {
        Ok(output) => Ran {
            status: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        },
        Err(error) => panic!("cannot run {command:?}: {error}"),
    }
}

/// Runs a command that must succeed, and returns its output.
#[track_caller]
pub fn run(command: &mut Command) -> String {
    let ran = try_run(command);
    assert!(
        ran.ok(),
        "{command:?} ended with status {}:\n{}{}",
        ran.status,
        ran.stdout,
        ran.stderr
    );
    ran.stdout
}

/// Each frame of a capture, whatever its link type.
pub fn captured_frames(capture: impl AsRef<Path>) -> Vec<Vec<u8>> {
    let file = std::fs::read(capture).unwrap();
    let number = |bytes: &[u8]| match file[0] {
        0xa1 => u32::from_be_bytes(bytes.try_into().unwrap()),
        _ => u32::from_le_bytes(bytes.try_into().unwrap()),
    };
    let (mut rest, mut frames) = (&file[24..], Vec::new());
    while !rest.is_empty() {
        let (frame, after) = rest[16..].split_at(number(&rest[8..12]) as usize);
        frames.push(frame.to_vec());
        rest = after;
    }
    frames
}

/// The `fields` of each frame of a capture that passes the display `filter`, as tshark reads them.
#[track_caller]
pub fn tshark(capture: impl AsRef<Path>, filter: &str, fields: &[&str]) -> Vec<Vec<String>> {
    tshark_with(&[], capture, filter, fields)
}

/// As [`tshark`], with further options such as `-d` or `-X`.
#[track_caller]
pub fn tshark_with(
    options: &[&str],
    capture: impl AsRef<Path>,
    filter: &str,
    fields: &[&str],
) -> Vec<Vec<String>> {
    let mut command = Command::new("tshark");
    command.args(options).arg("-nr").arg(capture.as_ref());
    command.args(["-Y", filter, "-T", "fields"]);
    command.args(fields.iter().flat_map(|field| ["-e", field]));
    let row = |line: &str| line.split('\t').map(String::from).collect();
    run(&mut command).lines().map(row).collect()
}
