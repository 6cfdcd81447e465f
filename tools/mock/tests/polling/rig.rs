// SPDX-License-Identifier: GPL-2.0

//! A mock, and a radio's settings as a file gives them.

use std::io::Write;

use mock::{Server, COMMUNITY};
use poll::{Failure, Library, Radio, Sample, Settings, State};
use tempfile::NamedTempFile;
use text::load::{Source, Table};

/// No test waits for this, however busy the host is.
pub const PATIENCE: &str = "timeout = '20min'";

/// A file that only its owner can read.
pub fn file(text: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(text.as_ref()).unwrap();
    file
}

pub fn settings(keys: &str) -> Result<Settings, String> {
    let source = Source::new("node.toml", keys);
    let table: Table<Settings> = source.load().map_err(|error| error.to_string())?;
    Settings::read(&table).map_err(|fault| source.locate(fault).to_string())
}

/// A radio at `host` whose entry is `[r]` in `secrets`, and which has no profiles but `profiles`.
pub fn prepare(
    host: &str,
    secrets: impl AsRef<[u8]>,
    profiles: &str,
    keys: &str,
) -> Result<Radio, Failure> {
    let (secrets, profiles) = (file(secrets), file(profiles));
    let (secrets, profiles) = (secrets.path().display(), profiles.path().display());
    let keys = format!(
        "host = '{host}'\ncredentials = 'r'\nsecrets = '{secrets}'\nprofiles = '{profiles}'\n{PATIENCE}\n{keys}"
    );
    Radio::new(&settings(&keys).unwrap(), None, &mut Library::default())
}

pub struct Rig {
    pub server: Server,
    pub radio: Radio,
}

impl Rig {
    pub fn new(mock: mock::Radio, keys: &str) -> Self {
        Self::with(mock, &format!("community = '{COMMUNITY}'"), "", keys)
    }

    pub fn with(mock: mock::Radio, entry: &str, profiles: &str, keys: &str) -> Self {
        let server = Server::start(mock, 0).unwrap();
        let host = server.address().to_string();
        let radio = prepare(&host, format!("[r]\n{entry}"), profiles, keys).unwrap();
        Self { server, radio }
    }

    #[track_caller]
    pub fn sample(&mut self) -> Sample {
        self.radio.poll(None).unwrap()
    }

    #[track_caller]
    pub fn fails(&mut self, state: State, words: &str) {
        assert_fails(self.radio.poll(None), state, words);
    }
}

#[track_caller]
pub fn assert_fails<T>(outcome: Result<T, Failure>, state: State, words: &str) {
    let failure = outcome.err().expect("a failure");
    assert!(
        failure.state == state && failure.detail.contains(words),
        "{failure}"
    );
}

/// A mock with these objects, each below 1.3.6.1.4.1.
pub fn holding(objects: &[(&str, i64)]) -> mock::Radio {
    let mut mock = mock::Radio::default();
    for &(name, number) in objects {
        mock.set(&private(name), number);
    }
    mock
}

pub fn private(name: &str) -> String {
    format!("1.3.6.1.4.1.{name}")
}
