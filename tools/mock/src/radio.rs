// SPDX-License-Identifier: GPL-2.0

//! What the mock holds, and how it answers.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};
use std::time::Instant;

use poll::snmp::usm::{self, Complaint, Engine, Envelope};
use poll::snmp::{community, Kind, Pdu, User, Value, Version};
use poll::Oid;

/// The community that a mock has at first.
pub const COMMUNITY: &str = "mock-community";
/// Where [`Radio::simple`] keeps its rate in kbit/s, as a Cambium PTP 670 does.
pub const RATE_OID: &str = "1.3.6.1.4.1.17713.11.20.2.0";
/// Where it keeps its level, in tenths of a dBm.
pub const LEVEL_OID: &str = "1.3.6.1.4.1.17713.11.12.12.0";
const SYS_UP_TIME: &str = "1.3.6.1.2.1.1.3.0";
/// A mock has run for this long when it is made, so that a restart sets its clock back.
const HEAD_START_S: u64 = 3600;
/// RFC 3414, section 2.2.3.
const TIME_WINDOW_S: u32 = 150;
const ENGINE_ID: &[u8] = b"\x80\x00\x00\x00\x04mock";

/// How it behaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    /// As it should.
    Sound,
    /// It answers nothing.
    Mute,
    /// What it sends is not SNMP.
    Garbled,
    /// Its clock stands still.
    Frozen,
    /// Every walk comes back to the first object of its column.
    Circular,
    /// It finds any answer too big that has more than two objects.
    Small,
}

/// A radio's SNMP agent.
pub struct Radio {
    /// How it behaves.
    pub manner: Manner,
    /// The community of `versions`.
    pub community: String,
    /// Those of versions 1 and 2c that it speaks.
    pub versions: Vec<Version>,
    /// How many datagrams it has received.
    pub requests: u64,
    /// With a user it speaks version 3 too.
    user: Option<User>,
    objects: BTreeMap<Oid, Value>,
    rate: Option<Box<dyn FnMut() -> Option<u32> + Send>>,
    boots: u32,
    started: Instant,
    head_start_s: u64,
}

fn oid(text: &str) -> Oid {
    text.parse().expect("an OID")
}

impl Default for Radio {
    fn default() -> Self {
        Self {
            manner: Manner::Sound,
            community: COMMUNITY.into(),
            versions: vec![Version::V1, Version::V2c],
            requests: 0,
            user: None,
            objects: BTreeMap::new(),
            rate: None,
            boots: 1,
            started: Instant::now(),
            head_start_s: HEAD_START_S,
        }
    }
}

impl Radio {
    /// One with a rate at [`RATE_OID`], and a level of -47.5 dBm.
    pub fn simple(kbit: u32) -> Self {
        let mut radio = Self::default();
        radio.set(RATE_OID, kbit);
        radio.set(LEVEL_OID, -475);
        radio
    }

    /// The same, whose rate is what `rate` gives at each request. At `None` it does not answer.
    pub fn following(rate: impl FnMut() -> Option<u32> + Send + 'static) -> Self {
        Self {
            rate: Some(Box::new(rate)),
            ..Self::simple(0)
        }
    }

    /// Gives an object a number.
    pub fn set(&mut self, name: &str, number: impl Into<i128>) {
        self.objects
            .insert(oid(name), Value::Integer(number.into()));
    }

    /// Gives an object a text.
    pub fn set_text(&mut self, name: &str, text: &str) {
        self.objects.insert(oid(name), Value::Text(text.into()));
    }

    /// Removes every object at or below a name.
    pub fn remove(&mut self, name: &str) {
        let name = oid(name);
        self.objects.retain(|oid, _| !oid.starts_with(&name));
    }

    /// Makes it speak version 3 to this user.
    pub fn admit(&mut self, user: &User) {
        self.user = Some(user.at_engine(ENGINE_ID));
    }

    /// Sets its clocks back to zero.
    pub fn restart(&mut self) {
        (self.boots, self.started, self.head_start_s) = (self.boots + 1, Instant::now(), 0);
    }

    fn ticks(&self) -> u32 {
        (self.head_start_s * 100 + self.started.elapsed().as_millis() as u64 / 10) as u32
    }

    /// What it sends back for a datagram.
    pub fn answer(&mut self, datagram: &[u8]) -> Option<Vec<u8>> {
        self.requests += 1;
        match self.manner {
            Manner::Mute => return None,
            Manner::Garbled => return Some(b"HTTP/1.0 400 Bad Request\r\n".into()),
            Manner::Frozen => {}
            _ => {
                _ = self
                    .objects
                    .insert(oid(SYS_UP_TIME), Value::Ticks(self.ticks()))
            }
        }
        if let Some(rate) = &mut self.rate {
            self.objects.insert(oid(RATE_OID), Value::Gauge(rate()?));
        }
        let Some((version, said, request)) = community::read(datagram) else {
            return self.answer_user(&Envelope::read(datagram)?);
        };
        let is_admitted = self.versions.contains(&version) && said == self.community.as_bytes();
        let response = is_admitted.then(|| self.respond(request, version))?;
        community::write(version, &said, &response)
    }

    fn answer_user(&self, envelope: &Envelope) -> Option<Vec<u8>> {
        let (user, theirs) = (self.user.as_ref()?, &envelope.engine);
        let engine = Engine {
            id: ENGINE_ID.into(),
            boots: self.boots,
            time: self.ticks() / 100,
        };
        let is_timely =
            theirs.boots == engine.boots && theirs.time.abs_diff(engine.time) <= TIME_WINDOW_S;
        let report = |complaint: Complaint| {
            Pdu::new(
                Kind::Report,
                envelope.id,
                vec![(complaint.oid(), Value::Gauge(1))],
            )
        };
        let keyless = user.without_keys();
        let (user, pdu) = match envelope.open(user) {
            _ if theirs.id != engine.id => (&keyless, report(Complaint::UnknownEngine)),
            Err(complaint) => (&keyless, report(complaint)),
            Ok(_) if envelope.is_signed() && !is_timely => {
                (user, report(Complaint::NotInTimeWindow))
            }
            Ok(request) => (user, self.respond(request, Version::V2c)),
        };
        usm::write(user, &engine, self.requests, &pdu)
    }

    fn respond(&self, request: Pdu, version: Version) -> Pdu {
        let look_up = |(name, _): &(Oid, Value)| {
            let found = match (request.kind, self.objects.get_key_value(name)) {
                (Kind::Get, own) => own,
                (_, Some(own)) if self.manner == Manner::Circular => Some(own),
                _ => self.objects.range((Excluded(name), Unbounded)).next(),
            };
            let (name, value) = found.unwrap_or((name, &Value::Absent));
            (name.clone(), value.clone())
        };
        let bindings: Vec<_> = request.bindings.iter().map(look_up).collect();
        let absent = bindings
            .iter()
            .position(|(_, value)| *value == Value::Absent);
        let (error, error_index) = match absent {
            _ if self.manner == Manner::Small && bindings.len() > 2 => (Pdu::TOO_BIG, 0),
            Some(place) if version == Version::V1 => (Pdu::NO_SUCH_NAME, place as u32 + 1),
            _ => return Pdu::new(Kind::Response, request.id, bindings),
        };
        Pdu {
            kind: Kind::Response,
            error,
            error_index,
            ..request
        }
    }
}
