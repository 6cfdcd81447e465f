// SPDX-License-Identifier: GPL-2.0

//! What each polled radio last said, for the agent's other parts.

use std::collections::BTreeMap;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use crate::polls::Reading;

/// The latest reading of each radio.
#[derive(Default)]
pub struct Readings(Mutex<Board>);

#[derive(Default)]
struct Board {
    latest: BTreeMap<String, Reading>,
    listeners: Vec<Sender<Reading>>,
}

impl Readings {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The latest reading of each radio that has been polled, in the order of the devices' names.
    pub fn latest(&self) -> Vec<Reading> {
        self.board().latest.values().cloned().collect()
    }

    /// Each radio's present reading, and from then on each reading that begins a new state.
    pub fn changes(&self) -> Receiver<Reading> {
        let (listener, changes) = mpsc::channel();
        let mut board = self.board();
        for reading in board.latest.values() {
            let _ = listener.send(reading.clone());
        }
        board.listeners.push(listener);
        changes
    }

    /// Takes a radio's new reading.
    pub fn post(&self, reading: Reading) {
        let mut board = self.board();
        if board.latest.get(&reading.dev).map(|last| last.state) != Some(reading.state) {
            let is_listening = |listener: &Sender<_>| listener.send(reading.clone()).is_ok();
            board.listeners.retain(is_listening);
        }
        board.latest.insert(reading.dev.clone(), reading);
    }
}
