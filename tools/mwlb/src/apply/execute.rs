// SPDX-License-Identifier: GPL-2.0

//! Carrying out a plan as a whole: either every step is taken, or those that were are undone.

use nix::sys::signal::{SigSet, SigmaskHow, Signal};

use super::observe::Observed;
use super::plan::Plan;
use super::plan_bridges;
use super::record::Record;
use super::step::{Change, Request, Runner, Step};
use crate::config::Node;
use crate::link::Setting;
use crate::qdisc::Owner;
use crate::{Error, Result};

/// Takes `steps`, which lead from `before` to `wanted`, and then lets `conclude` add to the record.
pub(super) fn carry_out(
    mut runner: Runner,
    steps: &[Step],
    before: &Observed,
    wanted: &Node,
    conclude: impl FnOnce(&mut Record) -> Result<()>,
) -> Result<()> {
    let _uninterrupted = Uninterrupted::begin()?;
    // SIGKILL cannot be held back, so what is about to be made is written down first.
    let made = steps
        .iter()
        .filter_map(|step| Some((step.makes()?.into(), step.dev.clone())));
    runner.record.intended = made.collect();
    runner
        .record
        .save()
        .map_err(|error| Error::new(format!("{error}; nothing was changed")))?;
    runner.record.intended.clear();

    let mut begun = 0;
    let mut batches = steps.chunk_by(|one, next| one.deletes_link() && next.deletes_link());
    let outcome = batches.try_for_each(|batch| {
        if batch.len() > 1 && runner.delete_together(batch, &before.links) {
            begun += batch.len();
            return Ok(());
        }
        // Taken singly, the steps show which of them fails.
        batch.iter().try_for_each(|step| {
            begun += 1;
            let Change { object, name, .. } = &step.change;
            runner
                .run(step)
                .map_err(|error| format!("{object} {name}: {error}"))
        })
    });
    let outcome = outcome.and_then(|()| {
        let saved = conclude(&mut runner.record).and_then(|()| runner.record.save());
        saved.map_err(|error| error.to_string())
    });
    let Err(failure) = outcome else {
        return Ok(());
    };
    let mut left = undo(&mut runner, &steps[..begun], before, wanted);
    // If the record is what failed, the message already says so.
    let unsaved = runner.record.save().err().map(|error| error.to_string());
    left.extend(unsaved.filter(|error| *error != failure));
    Err(Error::new(match left.is_empty() {
        true => format!("{failure}; every change was undone"),
        false => format!(
            "{failure}; and this could not be undone: {}",
            left.join("; ")
        ),
    }))
}

/// Leads the node back to `before`, as far as it goes, and says what is left.
fn undo(runner: &mut Runner, begun: &[Step], before: &Observed, wanted: &Node) -> Vec<String> {
    let now = match Observed::read(&mut runner.route, wanted) {
        Ok(now) => now,
        Err(error) => return vec![error.to_string()],
    };
    let removable = |kind: &str, index| runner.record.has(kind, index);
    let mut steps = Plan::new(&now, &before.node, &removable).steps;
    let is_touched = |dev: &str| begun.iter().any(|step| step.dev == dev);
    let is_port_of_touched = |step: &Step| match step.requests.first() {
        Some(Request::SetGroup(group)) => {
            (group.ports.iter().chain(&group.customer)).any(|port| is_touched(port))
        }
        _ => false,
    };
    steps.retain(|step| is_touched(&step.dev) || is_port_of_touched(step));
    // A tree of ours that had no balancer is not part of `before.node`.
    steps.retain(|step| {
        !matches!(step.requests[..], [Request::RemoveTree])
            || before.owner(&step.dev) != Owner::Mwlb
    });
    for step in begun.iter().rev() {
        let request = match (step.change.object.as_str(), before.owner(&step.dev)) {
            ("link", _) => Request::SetLink(Setting::Up(false)),
            (plan_bridges::OBJECT, _) => match before
                .links
                .get(&step.dev)
                .filter(|port| port.master.is_some())
            {
                Some(port) => Request::SetLink(Setting::Forwarded(port.forwarded)),
                None => continue,
            },
            ("qdisc", Owner::Other(_)) => Request::RestoreTree(before.trees[&step.dev].clone()),
            _ => continue,
        };
        steps.push(Step {
            requests: vec![request],
            ..step.clone()
        });
    }
    let failures = steps.iter().filter_map(|step| {
        let Change { object, name, .. } = &step.change;
        runner
            .run(step)
            .err()
            .map(|error| format!("{object} {name}: {error}"))
    });
    failures.collect()
}

/// Holds back the signals that would leave a file half applied, until it is dropped.
struct Uninterrupted(SigSet);

impl Uninterrupted {
    fn begin() -> Result<Self> {
        let signals = [
            Signal::SIGHUP,
            Signal::SIGINT,
            Signal::SIGQUIT,
            Signal::SIGTERM,
        ];
        Ok(Self(
            SigSet::from_iter(signals).thread_swap_mask(SigmaskHow::SIG_BLOCK)?,
        ))
    }
}

impl Drop for Uninterrupted {
    fn drop(&mut self) {
        let _ = self.0.thread_set_mask();
    }
}
