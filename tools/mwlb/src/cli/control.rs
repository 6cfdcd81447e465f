// SPDX-License-Identifier: GPL-2.0

//! The operator's commands to balancers and groups. They last until they are withdrawn or their
//! object goes; `apply` leaves them alone.

use proto::balance::uapi::{Gateable, State};
use proto::endpoint::status::{Command, Path};
use proto::time::MILLISECOND;

use super::args;
use super::output::say;
use crate::balancer::{self, Balancer};
use crate::endpoint::{self, Group};
use crate::error::{suggestion, Context};
use crate::netlink::Socket;
use crate::view::words;
use crate::{clock, drain, Error, Exit, Result};

/// The balancers on `dev`, or all of them; at least one.
fn balancers(client: &mut balancer::Client, dev: Option<&str>) -> Result<Vec<Balancer>> {
    let mut all = client.list()?;
    if let Some(dev) = dev {
        let hint = suggestion(dev, all.iter().map(|one| one.dev.as_str()));
        all.retain(|one| one.dev == dev);
        if all.is_empty() {
            return Err(Error::new(format!(
                "there is no balancer on \"{dev}\"{hint}"
            )));
        }
    }
    Some(all)
        .filter(|all| !all.is_empty())
        .ok_or_else(|| Error::new("there is no balancer here"))
}

fn only(mut found: Vec<Balancer>, several: &str) -> Result<Balancer> {
    if found.len() == 1 {
        return Ok(found.remove(0));
    }
    let devs: Vec<_> = found.into_iter().map(|one| one.dev).collect();
    Err(Error::usage(format!("{several}: {}", devs.join(", "))))
}

fn the_balancer(dev: Option<&str>) -> Result<(balancer::Client, Balancer)> {
    let mut client = balancer::Client::open()?;
    let found = only(balancers(&mut client, dev)?, "name one of the balancers")?;
    Ok((client, found))
}

fn the_balancer_of(args: &args::Lsp) -> Result<(balancer::Client, Balancer)> {
    let (mut client, name) = (balancer::Client::open()?, &args.lsp);
    let mut found = balancers(&mut client, args.dev.as_deref())?;
    let hint = suggestion(
        name,
        found
            .iter()
            .flat_map(|one| &one.lsps)
            .map(|lsp| lsp.name.as_str()),
    );
    found.retain(|balancer| balancer.lsp(name).is_some());
    if found.is_empty() {
        return Err(Error::new(format!("there is no LSP \"{name}\"{hint}")));
    }
    Ok((
        client,
        only(
            found,
            "several balancers have that LSP; choose one with --dev",
        )?,
    ))
}

fn warn_if_observing(balancer: &Balancer) {
    if balancer.observe_only {
        say(format!(
            "{} only observes, so nothing will move until it goes live",
            balancer.dev
        ));
    }
}

pub(super) fn shed(args: &args::Lsp) -> Result<Exit> {
    let (mut client, balancer) = the_balancer_of(args)?;
    client
        .shed(balancer.ifindex, &args.lsp)
        .context(&args.lsp)?;
    if balancer
        .lsp(&args.lsp)
        .is_some_and(|lsp| lsp.gateable != Gateable::Yes.name())
    {
        say(format!(
            "no check of {} has been seen yet, so its gate may move nothing",
            args.lsp
        ));
    }
    warn_if_observing(&balancer);
    Ok(Exit::Success)
}

pub(super) fn restore(args: &args::Lsp) -> Result<Exit> {
    let (mut client, balancer) = the_balancer_of(args)?;
    client
        .restore(balancer.ifindex, &args.lsp)
        .context(&args.lsp)?;
    if balancer.draining {
        say(format!(
            "{} is still being drained; \"mwlb undrain\" ends that",
            balancer.dev
        ));
    }
    Ok(Exit::Success)
}

fn drains() -> Result<drain::Memory> {
    drain::Memory::open(&Socket::route()?)
}

pub(super) fn drain(dev: Option<&str>, wait: Option<u64>) -> Result<Exit> {
    let (mut client, mut balancer) = the_balancer(dev)?;
    client
        .drain(balancer.ifindex, true)
        .context(&balancer.dev)?;
    let mut exit = Exit::Success;
    if let Err(error) = drains()?.set(&balancer.dev, true) {
        say(format!("the drain will not outlast a restart: {error}"));
        exit = Exit::Attention;
    }
    warn_if_observing(&balancer);
    let deadline = clock::now().saturating_add(wait.unwrap_or(0));
    let is_gone = |lsp: &balancer::Lsp, observed: bool| {
        !observed
            && matches!(
                State::from_name(&lsp.state),
                Some(State::Shed | State::Away)
            )
    };
    loop {
        balancer = balancers(&mut client, Some(&balancer.dev))?.remove(0);
        // A ring may heal while this waits, whereas a file does not change by itself.
        let stays =
            |lsp: &balancer::Lsp| lsp.pinned || lsp.gateable == Gateable::NoOtherRoute.name();
        let is_done = balancer
            .lsps
            .iter()
            .all(|lsp| stays(lsp) || is_gone(lsp, balancer.observe_only));
        if is_done || clock::now() >= deadline {
            break;
        }
        clock::wait(&[], deadline.min(clock::now() + 50 * MILLISECOND))?;
    }
    for lsp in balancer
        .lsps
        .iter()
        .filter(|lsp| !is_gone(lsp, balancer.observe_only))
    {
        if lsp.pinned {
            say(format!("{} stays on the link: it is pinned", lsp.name));
        } else if Gateable::from_name(&lsp.gateable).is_some_and(Gateable::forbids_a_gate) {
            let why = words::gateable(&lsp.gateable);
            say(format!("{} stays on the link: {why}", lsp.name));
        } else if wait.is_none() && lsp.gateable != Gateable::Yes.name() {
            let why = words::gateable(&lsp.gateable);
            say(format!("{} may stay on the link: {why}", lsp.name));
        } else if wait.is_some() && !balancer.observe_only {
            say(format!(
                "{} is still on the link ({}): {}",
                lsp.name,
                lsp.state,
                words::lsp_why(lsp)
            ));
        }
        if wait.is_some() {
            exit = Exit::Attention;
        }
    }
    warn_of_unmanaged(&balancer);
    Ok(exit)
}

/// A drain moves only the LSPs of the file, so a wrong label there leaves a service on the radio.
fn warn_of_unmanaged(balancer: &Balancer) {
    /// Less than this is the neighbours' own chatter, such as ARP and LLDP.
    const NOTABLE_KBIT: u32 = 100;
    if let Some(kbit) = balancer.unmanaged_kbit.filter(|&kbit| kbit >= NOTABLE_KBIT) {
        say(format!(
            "{} Mbit/s that belong to no managed LSP stay on the link; \"mwlb status\" lists their labels",
            words::mbit(kbit)
        ));
    }
}

pub(super) fn undrain(dev: Option<&str>) -> Result<Exit> {
    let drains = drains()?;
    let dev = match (the_balancer(dev), dev) {
        (Ok((mut client, balancer)), _) => {
            client
                .drain(balancer.ifindex, false)
                .context(&balancer.dev)?;
            balancer.dev
        }
        // Its balancer is down, and would come up drained.
        (Err(_), Some(dev)) if drains.has(dev) => dev.into(),
        (Err(error), _) => return Err(error),
    };
    drains
        .set(&dev, false)
        .context("the drain will come back at the next start")?;
    Ok(Exit::Success)
}

pub(super) fn rate(dev: &str, kbit: Option<u32>, timeout_ms: Option<u32>) -> Result<Exit> {
    if kbit.is_none() && timeout_ms.is_some() {
        return Err(Error::usage(
            "--timeout goes with a rate, not with \"auto\"",
        ));
    }
    let (mut client, balancer) = the_balancer(Some(dev))?;
    client
        .set_rate(balancer.ifindex, kbit, timeout_ms)
        .context(dev)?;
    Ok(Exit::Success)
}

pub(super) fn find_group<'a>(groups: &'a [Group], name: &str) -> Result<&'a Group> {
    groups
        .iter()
        .find(|group| group.name == name)
        .ok_or_else(|| {
            let hint = suggestion(name, groups.iter().map(|group| group.name.as_str()));
            Error::new(format!("there is no group \"{name}\"{hint}"))
        })
}

/// Gives the command to every group that takes it, once all the names are known to be right.
pub(super) fn command(names: &[String], command: Command) -> Result<Exit> {
    let mut client = endpoint::Client::open()?;
    let all = client.list()?;
    let groups: Result<Vec<_>> = names.iter().map(|name| find_group(&all, name)).collect();
    let mut exit = Exit::Success;
    for group in groups? {
        if let Err(error) = client.command(group.ifindex, command) {
            let is_outranked = error.errno() == Some(nix::errno::Errno::EBUSY)
                && (!group.is_in_order() || group.steered.is_some());
            let state = is_outranked.then(|| format!(" ({})", words::group_state(group)));
            say(format!(
                "{}: {error}{}",
                group.name,
                state.unwrap_or_default()
            ));
            exit = Exit::Failure;
        }
    }
    Ok(exit)
}

pub(super) fn admin(name: &str, path: Path, down: bool) -> Result<Exit> {
    let mut client = endpoint::Client::open()?;
    let index = find_group(&client.list()?, name)?.ifindex;
    client.admin_down(index, path, down).context(name)?;
    Ok(Exit::Success)
}
