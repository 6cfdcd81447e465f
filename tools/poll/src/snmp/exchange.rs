// SPDX-License-Identifier: GPL-2.0

//! One request and its answer, over UDP and in any version.

use std::hash::{BuildHasher, RandomState};
use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use super::community;
use super::credentials::{Credentials, User, Version};
use super::pdu::{Kind, Pdu, Value, MAX_MESSAGE_BYTES};
use super::usm::{self, Complaint, Engine, Envelope};
use crate::address::Address;
use crate::oid::Oid;
use crate::settings::Span;
use crate::state::{Failure, State};
use crate::wait;

/// A request is sent this often within its time-out, each time in the version that stands here,
/// until the radio's version is known.
const SENDS: [Version; 3] = [Version::V2c, Version::V2c, Version::V1];

/// What a datagram turns out to be.
enum Heard<T> {
    Answer(T),
    /// The answer to an earlier request.
    Late,
    Garbled,
}

/// A socket towards one radio.
struct Line {
    socket: UdpSocket,
    address: Address,
    timeout: Duration,
    /// Begins at random, and gives each request its id and its salt.
    count: u64,
}

impl Line {
    fn next_id(&mut self) -> i32 {
        self.count = self.count.wrapping_add(1);
        self.count as i32 & i32::MAX
    }

    /// Sends what `write` gives until `read` finds an answer. It gives `None` after silence.
    fn converse<T>(
        &self,
        stop: Option<BorrowedFd>,
        write: impl Fn(Version) -> Option<Vec<u8>>,
        read: impl Fn(&[u8]) -> Heard<T>,
    ) -> Result<Option<T>, Failure> {
        let address = &self.address;
        let unreachable = |error: std::io::Error| {
            State::Unreachable.because(match error.kind() {
                ErrorKind::ConnectionRefused => format!("nothing listens for SNMP at {address}"),
                _ => format!("{address}: {error}"),
            })
        };
        let (mut datagram, mut is_garbled) = ([0; MAX_MESSAGE_BYTES], false);
        for version in SENDS {
            let unwritable = || State::Nonsense.because("the radio has a name that is no OID");
            self.socket
                .send(&write(version).ok_or_else(unwritable)?)
                .map_err(unreachable)?;
            let deadline = Instant::now() + self.timeout / SENDS.len() as u32;
            while wait::readable(Some(self.socket.as_fd()), stop, deadline)? {
                match self
                    .socket
                    .recv(&mut datagram)
                    .map(|length| read(&datagram[..length]))
                {
                    Ok(Heard::Answer(answer)) => return Ok(Some(answer)),
                    Ok(Heard::Late) => {}
                    Ok(Heard::Garbled) => is_garbled = true,
                    Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                    Err(error) => return Err(unreachable(error)),
                }
            }
        }
        match is_garbled {
            true => {
                Err(State::Nonsense.because(format!("what {address} sends cannot be read as SNMP")))
            }
            false => Ok(None),
        }
    }

    /// Asks for the radio's engine, which version 3 tells to anyone: RFC 3414, section 4.
    fn discover(&mut self, stop: Option<BorrowedFd>) -> Result<Option<Engine>, Failure> {
        let request = Pdu::new(Kind::Get, self.next_id(), Vec::new());
        let nobody = User::new("", "", None, None);
        self.converse(
            stop,
            |_| usm::write(&nobody, &Engine::default(), 0, &request),
            |bytes| match Envelope::read(bytes) {
                Some(envelope) if envelope.id == request.id => Heard::Answer(envelope.engine),
                None if community::read(bytes).is_none() => Heard::Garbled,
                _ => Heard::Late,
            },
        )
    }

    fn silence(&self, hint: &str) -> Failure {
        let (address, time) = (&self.address, String::from(Span(self.timeout)));
        State::Timeout.because(format!("{address} did not answer within {time}{hint}"))
    }
}

/// The radio's engine as it was at some moment, and our keys there.
struct Peer {
    engine: Engine,
    at: Instant,
    user: User,
}

/// Requests to one radio.
pub(super) struct Exchange {
    line: Line,
    credentials: Credentials,
    peer: Option<Peer>,
    has_answered: bool,
}

impl Exchange {
    pub(super) fn open(
        address: &Address,
        credentials: &Credentials,
        timeout: Duration,
    ) -> Result<Self, Failure> {
        let far = address.resolve()?;
        let any: IpAddr = match far.is_ipv4() {
            true => Ipv4Addr::UNSPECIFIED.into(),
            false => Ipv6Addr::UNSPECIFIED.into(),
        };
        let connect = || {
            let socket = UdpSocket::bind((any, 0))?;
            socket.set_nonblocking(true)?;
            socket.connect(far).map(|()| socket)
        };
        let unreachable = |why| State::Unreachable.because(format!("{address}: {why}"));
        Ok(Self {
            line: Line {
                socket: connect().map_err(unreachable)?,
                address: address.clone(),
                timeout,
                count: RandomState::new().hash_one(far),
            },
            credentials: credentials.clone(),
            peer: None,
            has_answered: false,
        })
    }

    /// Sends a request about `oids`, and gives the radio's response.
    pub(super) fn ask(
        &mut self,
        kind: Kind,
        oids: &[&Oid],
        stop: Option<BorrowedFd>,
    ) -> Result<Pdu, Failure> {
        let bindings = oids.iter().map(|&oid| (oid.clone(), Value::Null));
        let mut request = Pdu::new(kind, 0, bindings.collect());
        let answer = match self.attempt(&mut request, stop)? {
            Some(answer) => answer,
            None if self.has_answered => return Err(self.line.silence("")),
            None => self.after_first_silence(&mut request, stop)?,
        };
        self.has_answered = true;
        Ok(answer)
    }

    /// A radio says nothing to a wrong community. If it answers a stranger, though, and then
    /// still not us, the fault lies with the credentials.
    fn after_first_silence(
        &mut self,
        request: &mut Pdu,
        stop: Option<BorrowedFd>,
    ) -> Result<Pdu, Failure> {
        let (suspect, hint) = match self.credentials {
            Credentials::Community { .. } => ("community", "; a wrong community can look the same"),
            Credentials::User(_) => ("user's privacy password and context", ""),
        };
        if self.line.discover(stop)?.is_none() {
            return Err(self.line.silence(hint));
        }
        self.attempt(request, stop)?.ok_or_else(|| {
            let address = &self.line.address;
            State::Refused.because(format!(
                "{address} runs SNMP, but ignores our requests; check the {suspect}"
            ))
        })
    }

    fn attempt(
        &mut self,
        request: &mut Pdu,
        stop: Option<BorrowedFd>,
    ) -> Result<Option<Pdu>, Failure> {
        let user = match &mut self.credentials {
            Credentials::Community { community, version } => {
                request.id = self.line.next_id();
                let answer = self.line.converse(
                    stop,
                    |guess| {
                        community::write(version.unwrap_or(guess), community.as_bytes(), request)
                    },
                    |bytes| match community::read(bytes) {
                        Some((spoken, _, pdu))
                            if (pdu.kind, pdu.id) == (Kind::Response, request.id) =>
                        {
                            Heard::Answer((spoken, pdu))
                        }
                        None if Envelope::read(bytes).is_none() => Heard::Garbled,
                        _ => Heard::Late,
                    },
                )?;
                *version = answer.as_ref().map(|&(spoken, _)| spoken).or(*version);
                return Ok(answer.map(|(_, pdu)| pdu));
            }
            Credentials::User(user) => user,
        };
        // An engine that has restarted may have to be discovered again, and then tell its time.
        let mut complaint = None;
        for _ in [
            Complaint::UnknownEngine,
            Complaint::NotInTimeWindow,
            Complaint::NotInTimeWindow,
        ] {
            let peer = match &mut self.peer {
                Some(peer) => peer,
                unknown => {
                    let engine = self
                        .line
                        .discover(stop)?
                        .ok_or_else(|| self.line.silence(""))?;
                    let (user, at) = (user.at_engine(&engine.id), Instant::now());
                    unknown.insert(Peer { engine, at, user })
                }
            };
            match peer.ask(&mut self.line, request, stop)? {
                Some(report) if report.kind == Kind::Report => complaint = Complaint::of(&report),
                answer => return Ok(answer),
            }
            match complaint {
                Some(Complaint::UnknownEngine) => self.peer = None,
                Some(Complaint::NotInTimeWindow) => {}
                _ => break,
            }
        }
        Err(refusal(&self.line.address, complaint))
    }
}

impl Peer {
    fn ask(
        &mut self,
        line: &mut Line,
        request: &mut Pdu,
        stop: Option<BorrowedFd>,
    ) -> Result<Option<Pdu>, Failure> {
        request.id = line.next_id();
        let engine = Engine {
            time: (self.engine.time).saturating_add(self.at.elapsed().as_secs() as u32),
            ..self.engine.clone()
        };
        let answer = line.converse(
            stop,
            |_| usm::write(&self.user, &engine, line.count, request),
            |bytes| match Envelope::read(bytes) {
                Some(envelope) if envelope.id != request.id => Heard::Late,
                Some(envelope) => match envelope.open(&self.user) {
                    Ok(pdu) if matches!(pdu.kind, Kind::Response | Kind::Report) => {
                        Heard::Answer((envelope.is_signed().then_some(envelope.engine), pdu))
                    }
                    _ => Heard::Garbled,
                },
                None => Heard::Garbled,
            },
        )?;
        // A signed answer with this request's id is no replay, so its clock is right even if it
        // has gone back, as it does in a radio that does not count its starts.
        if let Some((Some(engine), _)) = &answer {
            (self.engine.boots, self.engine.time, self.at) =
                (engine.boots, engine.time, Instant::now());
        }
        Ok(answer.map(|(_, pdu)| pdu))
    }
}

fn refusal(address: &Address, complaint: Option<Complaint>) -> Failure {
    let why = match complaint {
        Some(Complaint::UnknownUser) => "does not know the user",
        Some(Complaint::WrongDigest) => "does not accept auth and auth_password",
        Some(Complaint::CannotDecrypt) => "does not accept privacy and privacy_password",
        Some(Complaint::UnsupportedLevel) => {
            "wants the user with another choice of auth and privacy"
        }
        Some(Complaint::NotInTimeWindow | Complaint::UnknownEngine) => {
            "does not accept its own engine's name and time"
        }
        None => "turns the request away; check the context",
    };
    State::Refused.because(format!("{address} {why}"))
}
