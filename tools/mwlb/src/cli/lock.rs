// SPDX-License-Identifier: GPL-2.0

//! `lock`, `unlock` and `loopback`.

use proto::endpoint::status::{Defect, Path, State};

use super::args::GroupPath;
use super::control::find_group;
use super::output::say;
use crate::endpoint::{Client, Group};
use crate::error::Context;
use crate::view::words;
use crate::{Error, Exit, Result};

fn open(args: &GroupPath) -> Result<(Client, Group, Path)> {
    let mut client = Client::open()?;
    let group = find_group(&client.list()?, &args.group)?.clone();
    Ok((client, group, args.path.into()))
}

/// Why the traffic could not leave `path`, if it could not.
fn obstacle(group: &Group, path: Path) -> Option<String> {
    use State::{ForcedLocal, ForcedRemote, LockoutLocal, LockoutRemote};
    let Some(other) = group.path(path.other()) else {
        return Some("the group has no other path".into());
    };
    if other.signal_fail {
        return Some(format!("the {} path has failed", path.other()));
    }
    if group.is_frozen() && group.active == path.name() {
        return Some("the group is frozen".into());
    }
    let outranks_a_failure = matches!(
        State::from_name(&group.state),
        Some(LockoutLocal | LockoutRemote | ForcedLocal | ForcedRemote)
    );
    (outranks_a_failure && group.active == path.name())
        .then(|| format!("the group is {}", words::group_state(group)))
}

pub(super) fn lock(args: &GroupPath, force: bool) -> Result<Exit> {
    let (mut client, group, path) = open(args)?;
    let is_in_service = group
        .path(path)
        .is_some_and(|it| !it.has(Defect::LockedHere) && !it.has(Defect::LockedThere));
    if let Some(why) = obstacle(&group, path).filter(|_| is_in_service && !force) {
        return Err(Error::new(format!(
            "{}: the lock would stop the traffic, since {why}; --force locks it anyway",
            group.name
        )));
    }
    client
        .lock(group.ifindex, path, true)
        .context(&group.name)?;
    Ok(Exit::Success)
}

pub(super) fn unlock(args: &GroupPath) -> Result<Exit> {
    let (mut client, group, path) = open(args)?;
    client
        .lock(group.ifindex, path, false)
        .context(&group.name)?;
    if group
        .path(path)
        .is_some_and(|it| it.has(Defect::LockedThere))
    {
        say(format!(
            "{}: the {path} path stays locked until 3.5 s after the far end has unlocked it",
            group.name
        ));
    }
    Ok(Exit::Success)
}

pub(super) fn loopback(args: &GroupPath, looped: bool) -> Result<Exit> {
    let (mut client, group, path) = open(args)?;
    client
        .loop_back(group.ifindex, path, looped)
        .context(&group.name)?;
    Ok(Exit::Success)
}
