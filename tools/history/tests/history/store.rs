// SPDX-License-Identifier: GPL-2.0

//! The files: their size, their format, and what a power cut leaves of them.

use std::fs;
use std::path::Path;

use history::{Break, Error, Reader, Record, Writer, FILE, VERSION};
use rusqlite::Connection;
use serde_json::json;
use tempfile::tempdir;

use crate::rig::*;

const LOG: &str = "history.db-wal";

fn size(folder: &Path) -> u64 {
    let files = fs::read_dir(folder).unwrap();
    files
        .map(|file| file.unwrap().metadata().unwrap().len())
        .sum()
}

/// A run in which the rate changes every second.
fn flicker(seconds: u64) -> Run {
    let mut run = Run::new(DAWN, 0);
    for at in 1..=seconds {
        run.rate(at, 10 + at as u32 % 2);
    }
    run
}

#[test]
fn the_oldest_entries_make_room_and_what_they_said_still_holds() {
    let (folder, mut run) = (tempdir().unwrap(), flicker(20_000));
    let early = Run::new(DAWN, 0)
        .service(0, 10, ["data", "shed", "rate-fell"])
        .entries
        .remove(1);
    run.entries.insert(1, early);
    let mut writer = Writer::new(folder.path(), MIB);
    for entries in run.entries.chunks(100) {
        writer.append(entries).unwrap();
        assert!(size(folder.path()) <= MIB, "{}", size(folder.path()));
    }
    let told = tell_all(folder.path());
    let first = told.events()[0];
    assert!((1000..17_000).contains(&first), "{first}");
    assert_eq!(told.events(), Vec::from_iter(first..=20_000));
    assert_eq!(told.sums.services[0].away_s, (20_000 - first) as f64);
}

#[test]
fn a_smaller_size_takes_effect_at_the_next_start() {
    let folder = tempdir().unwrap();
    let mut writer = Writer::new(folder.path(), 4 * MIB);
    writer.append(&flicker(10_000).entries).unwrap();
    writer.close().unwrap();
    assert!(size(folder.path()) > MIB);
    let mut writer = Writer::new(folder.path(), MIB);
    writer.append(&Run::new(DAWN, 10_001).entries).unwrap();
    writer.close().unwrap();
    assert!(size(folder.path()) <= MIB);
    assert_eq!(tell_all(folder.path()).events().last(), Some(&10_000));
}

/// A disk that loses power keeps any part of the log that was being written, or leaves rubbish in it.
#[test]
fn a_log_that_is_cut_or_torn_anywhere_keeps_each_batch_before_that() {
    const BATCH: usize = 5;
    let (folder, run) = (tempdir().unwrap(), flicker(39));
    let (mut writer, mut ends) = (Writer::new(folder.path(), 64 * MIB), Vec::new());
    for entries in run.entries.chunks(BATCH) {
        writer.append(entries).unwrap();
        ends.push(fs::metadata(folder.path().join(LOG)).unwrap().len() as usize);
    }
    let log = fs::read(folder.path().join(LOG)).unwrap();
    let edges = ends.iter().flat_map(|&end| [end - 1, end]);
    for (round, cut) in (0..log.len()).step_by(4999).chain(edges).enumerate() {
        let copy = tempdir().unwrap();
        for name in [FILE, "history.db-shm"] {
            fs::copy(folder.path().join(name), copy.path().join(name)).unwrap();
        }
        let rubbish = log[cut..]
            .iter()
            .map(|byte| !byte)
            .filter(|_| round % 2 == 0);
        let left: Vec<u8> = log[..cut].iter().copied().chain(rubbish).collect();
        fs::write(copy.path().join(LOG), left).unwrap();

        let kept = BATCH * ends.iter().filter(|&&end| end <= cut).count();
        let mut expected = Vec::from_iter(1..kept as u64);
        match tell(copy.path(), ALWAYS, 0) {
            Err(Error::Absent) => assert_eq!(kept, 0),
            told => assert_eq!(told.unwrap().events(), expected, "cut at {cut}"),
        }
        let mut writer = Run::new(DAWN + 100_000_000_000, 0)
            .rate(77, 10)
            .write(copy.path());
        assert_eq!(writer.set_aside(), None);
        expected.push(77);
        assert_eq!(tell_all(copy.path()).events(), expected, "cut at {cut}");
    }
}

#[test]
fn a_ruined_database_is_named_and_set_aside() {
    let folder = tempdir().unwrap();
    flicker(2000).write(folder.path()).close().unwrap();
    let whole = fs::read(folder.path().join(FILE)).unwrap();
    fs::write(folder.path().join(FILE), &whole[..whole.len() / 2]).unwrap();
    assert!(matches!(
        tell(folder.path(), ALWAYS, 0),
        Err(Error::Damaged(_))
    ));

    let aside = flicker(2).write(folder.path()).set_aside().unwrap();
    assert_eq!(fs::read(aside).unwrap(), whole[..whole.len() / 2]);
    assert_eq!(tell_all(folder.path()).events(), [1, 2]);
}

#[test]
fn a_later_format_and_a_strangers_database_are_refused_and_left_alone() {
    for (change, refusal) in [
        (
            format!("user_version = {}", VERSION + 1),
            Error::Newer(VERSION + 1),
        ),
        ("application_id = 7".into(), Error::Foreign),
    ] {
        let folder = tempdir().unwrap();
        let file = folder.path().join(FILE);
        flicker(2).write(folder.path()).close().unwrap();
        Connection::open(&file)
            .unwrap()
            .execute_batch(&format!("PRAGMA {change}"))
            .unwrap();
        let before = fs::read(&file).unwrap();
        assert_eq!(Reader::open(folder.path()).err(), Some(refusal.clone()));
        assert_eq!(
            Writer::new(folder.path(), MIB).append(&flicker(2).entries),
            Err(refusal)
        );
        assert_eq!(fs::read(&file).unwrap(), before);
    }
}

#[test]
fn what_a_later_release_adds_is_passed_over() {
    let folder = tempdir().unwrap();
    flicker(3).write(folder.path()).close().unwrap();
    let db = Connection::open(folder.path().join(FILE)).unwrap();
    let found = json!({"type": "found", "more": 1, "facts": [{"fact": "wind", "knots": 9}]});
    for (id, record) in [(3, json!({"type": "recall", "why": []})), (4, found)] {
        let statement = "UPDATE entry SET record = ? WHERE id = ?";
        assert_eq!(db.execute(statement, (record.to_string(), id)), Ok(1));
    }
    assert_eq!(tell_all(folder.path()).sums.radios[0].degraded_s, 2.0);
}

#[test]
fn a_second_agent_is_kept_out_and_then_says_what_it_lost() {
    let (folder, mut run) = (tempdir().unwrap(), Run::new(DAWN, 10));
    let first = flicker(2).write(folder.path());
    run.rate(11, 50).alive(20).alive(30);
    let mut second = Writer::new(folder.path(), MIB);
    assert_eq!(second.append(&run.entries[..2]), Err(Error::Taken));
    drop(first);
    second.append(&run.entries[2..]).unwrap();
    let told = tell_all(folder.path());
    assert!(told
        .entries
        .iter()
        .any(|it| it.record == Record::Lost { count: 2 }));
    assert_eq!(told.breaks, [(Break::WriteFailure, 18)]);
    assert_eq!(told.sums.radios[0].degraded_s, 1.0 + 10.0);
}

#[test]
fn a_reader_that_never_finishes_cannot_swell_the_files() {
    let (folder, run) = (tempdir().unwrap(), flicker(5000));
    let (mut writer, mut batches) = (Writer::new(folder.path(), MIB), run.entries.chunks(100));
    writer.append(batches.next().unwrap()).unwrap();
    let reader = Connection::open(folder.path().join(FILE)).unwrap();
    reader
        .execute_batch("BEGIN; SELECT count(*) FROM entry")
        .unwrap();
    let error = batches
        .find_map(|entries| writer.append(entries).err())
        .unwrap();
    assert!(error.to_string().contains("holds it locked"), "{error}");
    let held = size(folder.path());
    assert!(writer.append(batches.next().unwrap()).is_err());
    assert!(held <= MIB && size(folder.path()) == held);
    reader.execute_batch("END").unwrap();
    batches.for_each(|entries| writer.append(entries).unwrap());
    assert_eq!(tell_all(folder.path()).events().last(), Some(&5000));
}

#[test]
fn the_database_alone_is_a_whole_copy_once_the_agent_has_stopped() {
    let (folder, elsewhere) = (tempdir().unwrap(), tempdir().unwrap());
    flicker(3).write(folder.path()).close().unwrap();
    let copy = elsewhere.path().join("north ?#%41.db");
    fs::copy(folder.path().join(FILE), &copy).unwrap();
    assert_eq!(tell_all(&copy).events(), [1, 2, 3]);
    assert_eq!(fs::read_dir(elsewhere.path()).unwrap().count(), 1);
}
