// SPDX-License-Identifier: GPL-2.0

//! The taps on the links, read as one stream in order of time.

use std::fs::File;
use std::io::BufWriter;
use std::ops::Range;

use anyhow::{ensure, Context, Result};
use proto::time::Nanos;
use scenario::{Kind, Side};

use super::frames::{at_sink, is_measurement, on_path, on_trail, What};
use super::sites::{path_index, Place, Site, Trails, Watch};
use crate::guest::{Ns, Ring, Slot, OUT};
use crate::pcap::Writer;
use crate::run::source::VLAN_TAG_BYTES;

#[derive(Clone, Copy)]
pub struct Seen {
    pub at: Nanos,
    pub place: Place,
    pub lsp: usize,
    /// It means nothing at a sink.
    pub side: Side,
    pub bytes: u32,
    pub what: What,
}

impl Seen {
    /// The [`path_index`] of its path.
    pub fn path(&self) -> usize {
        path_index(self.lsp, self.side)
    }
}

/// A frame with a label of repair, at each of its places. It counts as on the protection path.
fn of_repair<'a>(trails: &'a Trails, slot: &Slot) -> impl Iterator<Item = Seen> + 'a {
    let (at, bytes) = (slot.at, slot.wire_length() as u32);
    let found = on_trail(slot).filter(|_| !slot.outgoing);
    let found = found.and_then(|(label, what)| Some((trails.get(&label)?, what)));
    found
        .into_iter()
        .flat_map(move |(&(lsp, ref places), what)| {
            (places.iter()).map(move |&place| Seen {
                at,
                place,
                lsp,
                side: Side::Protection,
                bytes,
                what,
            })
        })
}

/// An OAM frame that is bound for a capture.
struct Captured {
    at: Nanos,
    side: Side,
    /// Where its head is in [`Taps::heads`].
    head: Range<usize>,
    length: usize,
}

pub struct Taps {
    kind: Kind,
    taps: Vec<(Site, Ring)>,
    /// By path. Each has the OAM at every LSP's sink.
    captures: Vec<Writer<BufWriter<File>>>,
    /// What one reading found, to be put in order of time.
    batch: Vec<Seen>,
    captured: Vec<Captured>,
    heads: Vec<u8>,
}

impl Taps {
    pub fn new(kind: Kind) -> Result<Self> {
        let capture = |side| {
            let file = File::create(format!("{OUT}/{side}.pcap"))?;
            Writer::new(BufWriter::with_capacity(64 << 10, file))
        };
        Ok(Self {
            kind,
            taps: Vec::new(),
            captures: Side::BOTH
                .into_iter()
                .map(capture)
                .collect::<Result<_, _>>()?,
            batch: Vec::new(),
            captured: Vec::new(),
            heads: Vec::new(),
        })
    }

    pub fn add(&mut self, sites: Vec<Site>) -> Result<()> {
        for site in sites {
            let Site {
                namespace, device, ..
            } = &site;
            let outgoing = match &site.watch {
                Watch::Port(places) => places.iter().any(|path| path.contains(&Place::Exit)),
                Watch::Sink(..) => false,
            };
            let ring = Ns::existing(namespace).enter(|| Ring::open(device, outgoing, site.room));
            let ring = ring.with_context(|| format!("cannot tap {device} in {namespace}"))?;
            self.taps.push((site, ring));
        }
        Ok(())
    }

    /// Passes on all that was seen up to `until`.
    pub fn read(&mut self, until: Nanos, see: impl FnMut(&Seen)) -> Result<()> {
        self.batch.clear();
        self.heads.clear();
        for (site, ring) in &mut self.taps {
            ring.read(until, |slot| match &site.watch {
                &Watch::Sink(lsp, direction) => self.batch.push(Seen {
                    at: slot.at,
                    place: Place::Sink(direction),
                    lsp,
                    side: Side::default(),
                    bytes: slot.length as u32 + VLAN_TAG_BYTES,
                    what: at_sink(self.kind, lsp, &slot),
                }),
                Watch::Port(_) if is_measurement(&slot) => {
                    let radio = site.air.filter(|_| !slot.outgoing);
                    self.batch.extend(radio.map(|radio| Seen {
                        at: slot.at,
                        place: Place::Air(radio),
                        lsp: 0,
                        side: Side::default(),
                        bytes: slot.wire_length() as u32,
                        what: What::Measurement,
                    }));
                }
                Watch::Port(places) => {
                    let Some((lsp, side, what)) = on_path(self.kind, &slot) else {
                        return self.batch.extend(of_repair(&site.trails, &slot));
                    };
                    let places = places.get(path_index(lsp, side)).map_or(&[][..], |all| all);
                    let is_exit = places.contains(&Place::Exit);
                    if is_exit && !matches!(what, What::Data(_)) {
                        let start = self.heads.len();
                        slot.copy_head(&mut self.heads);
                        let (at, head) = (slot.at, start..self.heads.len());
                        let length = slot.wire_length();
                        self.captured.push(Captured {
                            at,
                            side,
                            head,
                            length,
                        });
                    }
                    let places = match (slot.outgoing, is_exit) {
                        (false, _) => places,
                        (true, true) => &[Place::Return],
                        (true, false) => &[],
                    };
                    let (at, bytes) = (slot.at, slot.wire_length() as u32);
                    let seen = |&place| Seen {
                        at,
                        place,
                        lsp,
                        side,
                        bytes,
                        what,
                    };
                    self.batch.extend(places.iter().map(seen));
                }
            });
        }
        self.batch.sort_by_key(|seen| seen.at);
        self.batch.iter().for_each(see);
        self.captured.sort_by_key(|frame| frame.at);
        for Captured {
            at,
            side,
            head,
            length,
        } in self.captured.drain(..)
        {
            let written = self.captures[side as usize].add(at, &self.heads[head], length);
            written.context("no room for the captures")?;
        }
        Ok(())
    }

    /// Completes the captures. It fails if any tap missed a frame.
    pub fn finish(self) -> Result<()> {
        for (
            Site {
                namespace, device, ..
            },
            ring,
        ) in &self.taps
        {
            let missed = ring.missed()?;
            ensure!(
                missed == 0,
                "the tap on {device} in {namespace} missed {missed} frames: this is more traffic \
                 than the guest's CPU can carry"
            );
        }
        Ok(self.captures.into_iter().try_for_each(Writer::finish)?)
    }
}
