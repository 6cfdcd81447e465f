// SPDX-License-Identifier: GPL-2.0

//! The grain of time in a run's results.
//!
//! A *step* reaches from a beat, a change or the edge of a bin to the next. A loss lasts for the
//! steps that lose anything, a gap for those in which nothing arrives, and a delay is taken at the
//! end of each step. Finding a step takes every balancer's beats, so that is done only on demand.

use std::cell::OnceCell;

use proto::time::Nanos;
use scenario::Span;

use crate::mesh::Mesh;

/// The step of one moment.
pub struct Step<'m, 'a> {
    mesh: &'m Mesh<'a>,
    pub now: Nanos,
    /// When anything outside the mesh is next due.
    limit: Nanos,
    rounded: OnceCell<Span>,
    end: OnceCell<Nanos>,
}

impl<'m, 'a> Step<'m, 'a> {
    pub fn new(mesh: &'m Mesh<'a>, (now, limit): Span) -> Self {
        Self {
            mesh,
            now,
            limit,
            rounded: OnceCell::new(),
            end: OnceCell::new(),
        }
    }

    /// The moment rounded down to the edge of a step, and rounded up.
    pub fn rounded(&self) -> Span {
        *(self.rounded).get_or_init(|| self.mesh.rounded(self.now, self.limit))
    }

    /// The first edge after the moment.
    pub fn end(&self) -> Nanos {
        *(self.end).get_or_init(|| self.mesh.step_around(self.now, self.limit).1)
    }
}
