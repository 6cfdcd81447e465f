// SPDX-License-Identifier: GPL-2.0

//! `discover`.

use std::os::fd::AsFd;

use nix::sys::signal::Signal;
use proto::time::Nanos;
use text::units::format_time;

use super::output::{say, Output};
use super::signals::catch;
use crate::discover::{self, Port};
use crate::{Exit, Result};

pub(super) fn run(dev: &str, span: Nanos, out: Output) -> Result<Exit> {
    out.refuse_json("mwlb status --json")?;
    discover::check_name(dev)?;
    let port = Port::open(dev)?;
    // From here on, a signal must not end the program before it has removed its balancer.
    let signals = catch(&[
        Signal::SIGINT,
        Signal::SIGTERM,
        Signal::SIGHUP,
        Signal::SIGQUIT,
    ])?;
    say(format!("listening on {dev} for {}", format_time(span)));
    let survey = port.listen(span, signals.as_fd())?;
    out.text(&discover::node_file(&survey))?;
    Ok(Exit::Success)
}
