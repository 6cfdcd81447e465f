// SPDX-License-Identifier: GPL-2.0

//! A command in place of SNMP.

use poll::{Failure, Library, Radio, Sample, State};

use crate::rig::{assert_fails, settings, PATIENCE};

fn run(keys: &str) -> Result<Sample, Failure> {
    let settings = settings(&format!("{PATIENCE}\ncommand = {keys}")).unwrap();
    Radio::new(&settings, None, &mut Library::default())?.poll(None)
}

#[test]
fn a_command_gives_a_rate_and_a_level() {
    let sample = run(r"['printf', '70.5 Mbit/s\r\n-48.5 dBm\r\n']").unwrap();
    assert_eq!((sample.rate_kbit, sample.level_dbm), (70_500, Some(-48.5)));
    assert_eq!(
        run("['echo', '1200']\nunit = 'kbit'").unwrap().rate_kbit,
        1200
    );
}

#[test]
fn its_words_reach_it_as_they_stand() {
    let script = r#"test "$1" = '$(a); *' && echo 1Mbit"#;
    let sample = run(&format!("['sh', '-c', '''{script}''', 'sh', '$(a); *']"));
    assert_eq!(sample.unwrap().rate_kbit, 1000);
}

#[test]
fn each_way_to_fail_is_named_and_nothing_is_quoted() {
    for (command, state, words) in [
        (
            "['/no/such/program']",
            State::Failed,
            "cannot be run: No such file",
        ),
        (
            "['sh', '-c', 'echo 5Mbit; echo hunter2 >&2; exit 7']",
            State::Failed,
            "status 7",
        ),
        ("['sh', '-c', 'kill $$']", State::Failed, "SIGTERM"),
        ("['yes', 'hunter2']", State::Failed, "more than 4096 bytes"),
        ("['echo', 'hunter2']", State::Nonsense, "is no rate"),
        ("['echo', '900Gbit']", State::Nonsense, "is no rate"),
        ("['true']", State::Nonsense, "is no rate"),
        ("['echo', '70']", State::Nonsense, "unit is not set"),
    ] {
        let outcome = run(command);
        assert!(!format!("{outcome:?}").contains("hunter2"));
        assert_fails(outcome, state, words);
    }
}
