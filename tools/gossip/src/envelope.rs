// SPDX-License-Identifier: GPL-2.0

//! Cuts a message into sealed datagrams, and tells an answer from a recording of one.
//!
//! `chitchat` makes messages of up to 64 KB, and IP fragments are often filtered. The content of
//! each datagram is:
//!
//! | Bytes | Field |
//! |---|---|
//! | 16 | The stamp: the sender's monotonic clock in nanoseconds, from a random origin |
//! | 16 | The echo: the stamp of the message that this one answers, or 0 |
//! | 1, 1 | This piece's place, and the number of pieces |
//! | the rest | The piece |
//!
//! Only the clock's owner reads a stamp. An echo shows it that the message was made after its own,
//! so no two clocks need agree.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::time::Duration;

use crate::seal::{Seal, SEAL_BYTES};

/// What fits in IPv6's least MTU, and so passes through any tunnel.
pub(crate) const DATAGRAM_BYTES: usize = 1232;
const HEADER_BYTES: usize = 34;
const PIECE_BYTES: usize = DATAGRAM_BYTES - SEAL_BYTES - HEADER_BYTES;
/// An answer that takes longer says too little about the present.
const ANSWER_WITHIN: Duration = Duration::from_secs(2);
/// The senders whose messages may be incomplete at one time.
const MAX_UNFINISHED: usize = 256;

pub(crate) type Stamp = u128;

/// A datagram that no holder of a key has just sent to this address.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Refused;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Letter {
    pub(crate) stamp: Stamp,
    /// Whether it answers a recent message of ours. If not, it may be a recording.
    pub(crate) is_answer: bool,
    pub(crate) message: Vec<u8>,
}

struct Unfinished {
    stamp: Stamp,
    pieces: Vec<Option<Vec<u8>>>,
}

/// One agent's side of the exchange. Each `now` is the time since it was made.
pub(crate) struct Envelopes {
    seal: Seal,
    address: SocketAddr,
    origin: Stamp,
    unfinished: HashMap<SocketAddr, Unfinished>,
}

impl Envelopes {
    pub(crate) fn new(seal: Seal, address: SocketAddr, origin: Stamp) -> Self {
        Self {
            seal,
            address,
            origin,
            unfinished: HashMap::new(),
        }
    }

    fn stamp(&self, now: Duration) -> Stamp {
        self.origin.wrapping_add(now.as_nanos())
    }

    /// The datagrams for `message`, unless it is too long.
    pub(crate) fn pack(
        &self,
        to: SocketAddr,
        echo: Option<Stamp>,
        message: &[u8],
        now: Duration,
    ) -> Option<Vec<Vec<u8>>> {
        let stamps = [self.stamp(now), echo.unwrap_or(0)].map(Stamp::to_be_bytes);
        let pieces = message.chunks(PIECE_BYTES);
        let count = u8::try_from(pieces.len()).ok()?;
        let datagram = |(place, piece)| {
            let content = [stamps.as_flattened(), &[place, count], piece].concat();
            self.seal.close([self.address, to], &content)
        };
        (0..count).zip(pieces).map(datagram).collect()
    }

    /// Takes a datagram, and gives the message that it completes.
    pub(crate) fn unpack(
        &mut self,
        from: SocketAddr,
        datagram: &[u8],
        now: Duration,
    ) -> Result<Option<Letter>, Refused> {
        let content = self
            .seal
            .open([from, self.address], datagram)
            .ok_or(Refused)?;
        let (stamp, rest) = content.split_first_chunk().ok_or(Refused)?;
        let (echo, rest) = rest.split_first_chunk().ok_or(Refused)?;
        let (&[place, count], piece) = rest.split_first_chunk().ok_or(Refused)?;
        let [stamp, echo] = [*stamp, *echo].map(Stamp::from_be_bytes);
        let is_answer = echo != 0;
        if is_answer && self.stamp(now).wrapping_sub(echo) > ANSWER_WITHIN.as_nanos() {
            return Err(Refused);
        }

        let earlier = self.unfinished.remove(&from).filter(|it| it.stamp == stamp);
        let mut pieces = earlier.map_or_else(|| vec![None; count.into()], |it| it.pieces);
        *pieces.get_mut(usize::from(place)).ok_or(Refused)? = Some(piece.to_vec());
        if pieces.contains(&None) {
            if self.unfinished.len() == MAX_UNFINISHED {
                self.unfinished.clear();
            }
            self.unfinished.insert(from, Unfinished { stamp, pieces });
            return Ok(None);
        }
        Ok(Some(Letter {
            stamp,
            is_answer,
            message: Vec::from_iter(pieces.into_iter().flatten()).concat(),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: Duration = Duration::from_secs(5);

    fn agent(port: u16, origin: Stamp) -> Envelopes {
        let address = ([192, 0, 2, 1], port).into();
        Envelopes::new(Seal::new(&[[7; 32].into()]), address, origin << 100)
    }

    #[test]
    fn a_long_message_arrives_whole_in_any_order_or_not_at_all() {
        let (a, mut b) = (agent(1, 1), agent(2, 2));
        let message = Vec::from_iter((0..70_000u32).map(|n| (n % 251) as u8));
        let damaged = a.pack(b.address, None, &[0; 70_000], NOW).unwrap();
        for datagram in &damaged[..damaged.len() - 1] {
            assert_eq!(b.unpack(a.address, datagram, NOW), Ok(None));
        }
        let datagrams = a.pack(b.address, None, &message, 2 * NOW).unwrap();
        assert!(datagrams.iter().all(|one| one.len() <= DATAGRAM_BYTES));
        let letters =
            (datagrams.iter().rev()).filter_map(|one| b.unpack(a.address, one, NOW).unwrap());
        assert_eq!(Vec::from_iter(letters.map(|it| it.message)), [message]);
    }

    #[test]
    fn an_answer_counts_only_for_a_moment_and_only_for_the_agent_that_asked() {
        let (mut a, mut b) = (agent(1, 1), agent(2, 2));
        let question = &a.pack(b.address, None, b"?", NOW).unwrap()[0];
        let question = b.unpack(a.address, question, 9 * NOW).unwrap().unwrap();
        assert!(!question.is_answer);
        let answer = &b
            .pack(a.address, Some(question.stamp), b"!", 9 * NOW)
            .unwrap()[0];

        let last = NOW + ANSWER_WITHIN;
        assert!(
            a.unpack(b.address, answer, last)
                .unwrap()
                .unwrap()
                .is_answer
        );
        let late = last + Duration::from_millis(1);
        assert_eq!(a.unpack(b.address, answer, late), Err(Refused));
        let mut restarted = agent(1, 3);
        assert_eq!(restarted.unpack(b.address, answer, NOW), Err(Refused));
    }

    #[test]
    fn a_datagram_is_unreadable_and_cannot_be_changed_or_redirected() {
        let (a, mut b, mut c) = (agent(1, 1), agent(2, 2), agent(3, 3));
        let datagram = &a.pack(b.address, None, b"a secret", NOW).unwrap()[0];
        assert!(!datagram.windows(6).any(|part| part == b"secret"));
        for at in 0..datagram.len() {
            let mut changed = datagram.clone();
            changed[at] ^= 1;
            assert_eq!(b.unpack(a.address, &changed, NOW), Err(Refused));
            assert_eq!(b.unpack(a.address, &datagram[..at], NOW), Err(Refused));
        }
        assert_eq!(b.unpack(c.address, datagram, NOW), Err(Refused));
        assert_eq!(c.unpack(a.address, datagram, NOW), Err(Refused));
        assert!(b.unpack(a.address, datagram, NOW).is_ok());
    }
}
