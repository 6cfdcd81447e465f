// SPDX-License-Identifier: GPL-2.0

//! `apply`, `check`, `showconf`, `down` and `qdisc`.

use std::path::Path;

use proto::balance::knobs::{Config, Knob};
use text::units::format_time;

use super::{args, say, show, Output};
use crate::apply::{self, Action, Options, Outcome};
use crate::config::File;
use crate::error::Context;
use crate::netlink::Socket;
use crate::qdisc::{self, Owner, Shape, Tree};
use crate::view::page::{Line, Style};
use crate::view::words::count;
use crate::{clock, link, long_frames, measuring, privilege, unmet, Error, Exit, Result};

/// An empty file is more likely a slip than a wish to take everything down.
fn read(path: &Path) -> Result<File> {
    let file = File::read(path)?;
    if file.node.is_empty() {
        let message =
            "expected an [[epi]], a [[balancer]], a [[group]] or [repair]; \"mwlb down\" removes all";
        return Err(text::Error::new(path.display(), message).into());
    }
    Ok(file)
}

pub(super) fn apply(args: &args::Apply, out: Output) -> Result<Exit> {
    let file = read(&args.file)?;
    if let Some(span) = args.wait {
        apply::wait_for_devices(&file, clock::now().saturating_add(span), |missing| {
            say(format!(
                "waiting up to {} for {}",
                format_time(span),
                missing.join(", ")
            ));
        })?;
    }
    let options = Options {
        dry_run: args.dry_run,
        replace_qdisc: args.replace_qdisc,
        keep_forwarding: args.keep_forwarding,
        remove_all: false,
    };
    let outcome = apply::apply(&file, options)?;
    report(&outcome, args.quiet, out)?;
    let differs = args.exit_code && !outcome.changes.is_empty();
    Ok(if differs || !outcome.missing_modules.is_empty() {
        Exit::Attention
    } else {
        Exit::Success
    })
}

pub(super) fn keep(out: Output) -> Result<Exit> {
    let tell = |mended: Result<Vec<_>>| match mended {
        Ok(changes) if changes.is_empty() => Ok(()),
        Ok(changes) => report(
            &Outcome {
                changes,
                ..Outcome::default()
            },
            false,
            out,
        ),
        Err(error) => {
            say(format!("{error}; trying again when a port changes"));
            Ok(())
        }
    };
    match apply::keep(tell)? {}
}

pub(super) fn down(remove_all: bool, dry_run: bool, out: Output) -> Result<Exit> {
    let options = Options {
        dry_run,
        remove_all,
        ..Options::default()
    };
    report(&apply::apply(&File::default(), options)?, false, out)?;
    Ok(Exit::Success)
}

fn report(outcome: &Outcome, quiet: bool, out: Output) -> Result<()> {
    outcome.notes.iter().for_each(say);
    if out.json {
        return out.value(outcome);
    }
    if quiet {
        return Ok(());
    }
    if outcome.changes.is_empty() {
        return out.line("nothing to change");
    }
    outcome.changes.iter().try_for_each(|change| {
        let style = match change.action {
            Action::Add => Style::Good,
            Action::Change => Style::Warning,
            Action::Remove => Style::Bad,
        };
        out.line(Line::of(style, change.to_string()))
    })
}

pub(super) fn check(path: &Path, out: Output) -> Result<Exit> {
    let node = read(path)?.node;
    long_frames::in_file(&node).iter().for_each(say);
    measuring::in_file(&node).for_each(say);
    unmet::in_file(&node).iter().for_each(say);
    let lsps = node
        .balancers
        .iter()
        .map(|balancer| balancer.lsps.len())
        .sum();
    let counts = [
        ("epis", "EPI device", node.epis.len()),
        ("balancers", "balancer", node.balancers.len()),
        ("lsps", "LSP", lsps),
        ("groups", "group", node.groups.len()),
        ("repair_ports", "repair port", node.repair.ports.len()),
        ("repair_lsps", "repair LSP", node.repair.lsps.len()),
    ];
    if out.json {
        let counts = counts.map(|(key, _, number)| (key, number));
        out.value(&std::collections::BTreeMap::from(counts))?;
    } else {
        let present = counts.iter().filter(|one| one.2 > 0);
        let present: Vec<_> = present
            .map(|&(_, thing, number)| count(number as u64, thing))
            .collect();
        out.line(format!(
            "{} is valid: {}",
            path.display(),
            present.join(", ")
        ))?;
    }
    Ok(Exit::Success)
}

pub(super) fn showconf(out: Output) -> Result<Exit> {
    out.refuse_json("mwlb status --json")?;
    let (node, remarks) = apply::running()?;
    remarks.iter().for_each(say);
    if node.is_empty() && remarks.is_empty() {
        say(show::UNCONFIGURED);
        return Ok(Exit::Unconfigured);
    }
    out.text(&node.to_string())?;
    Ok(if remarks.is_empty() {
        Exit::Success
    } else {
        Exit::Attention
    })
}

pub(super) fn qdisc(args: &args::Qdisc) -> Result<Exit> {
    privilege::require()?;
    let (args::Qdisc::Add { dev, .. } | args::Qdisc::Del { dev }) = args;
    let route = &mut Socket::route()?;
    let link = link::get(route, dev)?;
    let tree = Tree::read(route, link.index)?;
    match (args, tree.owner()) {
        (
            args::Qdisc::Add {
                replace_qdisc: false,
                ..
            },
            Owner::Other(root),
        ) => Err(Error::new(format!(
            "it has someone else's qdisc, {root}; --replace-qdisc replaces it"
        ))),
        (args::Qdisc::Del { .. }, Owner::Other(root)) => Err(Error::new(format!(
            "it has someone else's qdisc, {root}, which stays"
        ))),
        (args::Qdisc::Del { .. }, _) => qdisc::remove(route, link.index),
        (args::Qdisc::Add { nominal_rate, .. }, owner) => {
            let mut knobs = Config::DEFAULT;
            knobs
                .set(Knob::NominalKbit, (*nominal_rate).into())
                .map_err(Error::usage)?;
            let shape = Shape::new(&knobs, link.mtu);
            if owner == Owner::Mwlb && tree.fault().is_none() {
                qdisc::reshape(route, link.index, &shape)
            } else {
                let built = qdisc::build(route, link.index, &shape);
                built.map_err(|error| match qdisc::restore(route, link.index, &tree) {
                    Ok(()) => error,
                    Err(left) => {
                        Error::new(format!("{error}; and this could not be undone: {left}"))
                    }
                })
            }
        }
    }
    .context(dev)?;
    Ok(Exit::Success)
}
