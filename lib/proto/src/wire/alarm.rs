// SPDX-License-Identifier: GPL-2.0

//! What a node inside an LSP sends downstream of a failure, in the terms of the LSP's own OAM.

use super::ach::{self, channel};
use super::mpls::Entry;
use super::y1711::{self, defect, Function, Indication, Packet};
use super::y1731::{self, opcode};
use super::{fault, Error, Writer};

/// The most bytes that [`Dialect::emit`] appends.
pub const MAX_LEN: usize = Entry::LEN + Packet::LEN;

/// The OAM that an LSP's ends understand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// AIS of RFC 6427.
    Ietf,
    /// AIS of Y.1731.
    G8113 {
        /// The associated channel that carries it.
        channel: u16,
        /// The maintenance level.
        level: u8,
    },
    /// FDI of Y.1711.
    Y1711,
}

impl Dialect {
    /// Appends all that follows the LSP's label in an alarm that says what `ais` does. It appends
    /// nothing and gives `false` for a clearing in the ITU-T's dialects, whose alarms only lapse.
    pub fn emit(
        self,
        ais: &fault::Message,
        traffic_class: u8,
        out: &mut Writer<'_>,
    ) -> Result<bool, Error> {
        let gal = Entry::gal(traffic_class).emit();
        match self {
            Self::Ietf => {
                out.put(&gal)?;
                out.put(&ach::emit(channel::FAULT))?;
                ais.emit(out)?;
            }
            _ if ais.removed => return Ok(false),
            Self::G8113 { channel, level } => {
                out.put(&gal)?;
                out.put(&ach::emit(channel))?;
                out.put(&y1731::notice(opcode::AIS, level))?;
            }
            Self::Y1711 => {
                let function = Function::Forward(Indication {
                    defect: defect::SERVER,
                    location: ais.global_id.unwrap_or(0),
                });
                let ttsi = None;
                out.put(&y1711::ALERT.emit())?;
                out.put(&Packet { function, ttsi }.emit())?;
            }
        }
        Ok(true)
    }
}
