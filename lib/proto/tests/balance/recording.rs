// SPDX-License-Identifier: GPL-2.0

//! Compares every event of every rig with `recorded.txt`, so that no decision changes unnoticed.
//!
//! The file has a line for each rig: its test, its number within the test, a digest of every field
//! of every event, and its first decisions for the reader of a diff. After a change that is meant
//! to alter them, or for a new test, run the tests with `MWLB_RECORD=1` and review the diff.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs;
use std::sync::Mutex;

use proto::balance::{Event, Subject};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/balance/recorded.txt");
/// How many decisions a line spells out.
const SHOWN: usize = 4;

/// Every field of an event, as text that does not depend on the types that hold them.
fn fields(event: &Event) -> String {
    let subject = match event.subject {
        Subject::Link => String::new(),
        Subject::Set { count, load_kbit } => format!("{count} {load_kbit}"),
        Subject::Lsp {
            slot,
            state,
            gated,
            gate_moved,
            chosen,
            priority,
            load_kbit,
        } => format!("{slot} {state} {gated} {gate_moved} {chosen} {priority} {load_kbit:?}"),
    };
    let (link, radio) = (event.figures, event.figures.belief);
    let what = (
        event.at,
        event.kind as u8,
        event.reason.map(|why| why as u8),
    );
    let heard = (radio.radio as u8, radio.source as u8);
    let rates = (radio.rate_kbit, radio.nominal_kbit, link.capacity_kbit);
    let loads = (link.offered_kbit, link.unmanaged_kbit);
    let queue = link.queue.map(|band| (band.frames, band.bytes, band.drops));
    let modes = (link.draining, link.observed);
    format!("{:?}", (what, subject, heard, rates, loads, queue, modes))
}

/// The 32-bit FNV-1a hash, which unlike the standard library's is the same in every release.
fn digest(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash, byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    })
}

fn summary(events: &[Event]) -> String {
    let decisions = events.iter().filter_map(|event| match event.subject {
        Subject::Set { count, .. } => Some(format!(", {} {count} {}", event.kind, event.reason?)),
        _ => None,
    });
    let digest = digest(&events.iter().map(fields).collect::<String>());
    let decisions: String = decisions.take(SHOWN).collect();
    format!("{digest:08x}, {} events{decisions}", events.len())
}

/// Checks the events of the running test's next rig, or with `MWLB_RECORD` writes them down.
pub fn check(events: &[Event]) {
    static FILE: Mutex<()> = Mutex::new(());
    thread_local!(static RIGS: Cell<u32> = const { Cell::new(0) });
    let number = RIGS.replace(RIGS.get() + 1);
    let rig = format!("{} {number:02}", std::thread::current().name().unwrap());
    let summary = summary(events);

    let file = FILE.lock().unwrap();
    let text = fs::read_to_string(PATH).unwrap();
    let lines = text.lines().map(|line| line.split_once(": ").unwrap());
    let mut recorded: BTreeMap<&str, &str> = lines.collect();
    if std::env::var_os("MWLB_RECORD").is_some() {
        recorded.insert(&rig, &summary);
        let lines = recorded.iter().map(|(rig, was)| format!("{rig}: {was}\n"));
        fs::write(PATH, lines.collect::<String>()).unwrap();
    }
    drop(file);
    assert_eq!(recorded.get(&*rig), Some(&&*summary), "{rig}");
}
