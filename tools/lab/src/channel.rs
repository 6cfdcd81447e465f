// SPDX-License-Identifier: GPL-2.0

//! What host and guest say to each other.
//!
//! The job goes in as a file of the initramfs. Messages come out on the second serial port, which
//! QEMU writes to a file at once, so the guest never waits for the host and its clock is unharmed.

use serde::{Deserialize, Serialize};

/// Where the guest finds its [`Job`].
pub const JOB_PATH: &str = "/etc/lab-job.json";
/// Files that a step leaves in this folder of the guest are handed to the host when it ends.
pub const OUT: &str = "/out";
/// The 9p tag of the host's folder for files that steps hand back.
pub const SHARE_TAG: &str = "out";

/// What a guest is to do.
#[derive(Serialize, Deserialize)]
pub struct Job {
    /// Command lines, run one after another with a clean-up after each.
    pub steps: Vec<Vec<String>>,
    /// Whether the steps get the console as their terminal.
    pub interactive: bool,
    /// The value of `MWLB_KERNEL`.
    pub flavour: String,
    /// The kind of its network cards.
    pub card: scenario::Card,
    /// The serial port that takes its messages.
    pub channel: String,
}

/// The line that the guest puts in the kernel's log after a step, to tell whose lines are whose.
pub fn end_marker(step: usize) -> String {
    format!("lab: step {step} ended")
}

/// One message from the guest.
#[derive(Debug, PartialEq)]
pub enum Message {
    /// The guest is alive, and this is its time.
    Tick(u64),
    /// The next step begins, at this time.
    Begin(u64),
    Stdout(Vec<u8>),
    Stderr(Vec<u8>),
    /// The step's program has ended, with a status as a shell would give it.
    Exit(u8),
    /// The step left something that cannot be removed; the guest runs no more.
    Unclean(Vec<u8>),
    /// The clean-up is over. The guest may now wait for the host, so its time means nothing.
    Cleaned,
    /// The step's files are with the host.
    Done,
}

impl Message {
    /// A tag, a 32-bit length and the body.
    pub fn encode(&self) -> Vec<u8> {
        let (tag, body) = match self {
            Self::Tick(time) => (b't', time.to_le_bytes().to_vec()),
            Self::Begin(time) => (b'b', time.to_le_bytes().to_vec()),
            Self::Stdout(bytes) => (b'o', bytes.clone()),
            Self::Stderr(bytes) => (b'e', bytes.clone()),
            Self::Exit(status) => (b'x', vec![*status]),
            Self::Unclean(why) => (b'u', why.clone()),
            Self::Cleaned => (b'c', Vec::new()),
            Self::Done => (b'd', Vec::new()),
        };
        [&[tag][..], &(body.len() as u32).to_le_bytes(), &body].concat()
    }

    /// Takes the first message off `bytes`, if all of it has come.
    pub fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let (&tag, rest) = bytes.split_first()?;
        let (length, rest) = rest.split_first_chunk()?;
        let (body, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        let time = || body.try_into().ok().map(u64::from_le_bytes);
        let message = match tag {
            b't' => Self::Tick(time()?),
            b'b' => Self::Begin(time()?),
            b'o' => Self::Stdout(body.to_vec()),
            b'e' => Self::Stderr(body.to_vec()),
            b'x' => Self::Exit(*body.first()?),
            b'u' => Self::Unclean(body.to_vec()),
            b'c' => Self::Cleaned,
            b'd' => Self::Done,
            _ => return None,
        };
        *bytes = rest;
        Some(message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_is_taken_only_when_whole() {
        let message = Message::Stdout(b"\0\xff\n".to_vec());
        let bytes = message.encode();
        for cut in 0..bytes.len() {
            let mut part = &bytes[..cut];
            assert_eq!(Message::decode(&mut part), None);
            assert_eq!(part.len(), cut);
        }
        let mut whole = &bytes[..];
        assert_eq!(Message::decode(&mut whole), Some(message));
        assert!(whole.is_empty());
    }
}
