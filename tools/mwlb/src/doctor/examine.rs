// SPDX-License-Identifier: GPL-2.0

//! The checks, in the order in which to mend what they find.

use super::report::Report;
use super::system::{Subject, System};
use super::{kernel, modules, node};
use crate::Result;

/// Checks the kernel and the modules, and, if that kernel is running, the calling thread's
/// network namespace.
pub fn examine(subject: Subject) -> Result<Report> {
    let system = System::new(subject)?;
    let mut report = Report {
        kernel: system.release.clone(),
        ..Report::default()
    };
    let options = kernel::Options::read(&system);
    let modules = modules::Modules::find(&system);
    kernel::check(&mut report, &system, options.as_ref(), modules.are_built());
    modules.check(&mut report, &system, options.as_ref());
    if system.is_running {
        node::check(&mut report, subject.file)?;
    }
    Ok(report)
}
