// SPDX-License-Identifier: GPL-2.0

//! Loading the modules that a node needs.

use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use proto::repair::uapi::FAMILY as REPAIR;

use crate::config::{Node, Repair};
use crate::repair::{self, routes};
use crate::{balancer, endpoint, Result};

/// Those that `node` needs and the kernel does not have.
pub(super) fn missing(node: &Node) -> Result<Vec<&'static str>> {
    let mut missing = Vec::new();
    if !node.epis.is_empty() && !Path::new("/sys/module/epi_drv").exists() {
        missing.push("epi_drv");
    }
    if !node.balancers.is_empty() && balancer::Client::open_if_loaded()?.is_none() {
        missing.push("lb_monitor");
    }
    if !node.groups.is_empty() && endpoint::Client::open_if_loaded()?.is_none() {
        missing.push("mpls_tp");
    }
    if !node.repair.ports.is_empty() {
        missing.extend((!Path::new(routes::SYSCTL).exists()).then_some(routes::MODULE));
        missing.extend((repair::Client::open_if_loaded()?.is_none()).then_some(REPAIR));
    }
    Ok(missing)
}

/// Loads one with `modprobe`, which knows the machine's options, blacklists and compression.
pub(crate) fn load(module: &str) -> Result<(), String> {
    let run = |program| {
        Command::new(program)
            .arg(module)
            .stdin(Stdio::null())
            .output()
    };
    let outcome = match run("modprobe") {
        Err(error) if error.kind() == ErrorKind::NotFound => run("/sbin/modprobe"),
        outcome => outcome,
    };
    Err(match outcome {
        Ok(output) if output.status.success() => return Ok(()),
        Ok(output) => String::from_utf8_lossy(&output.stderr)
            .trim()
            .replace('\n', "; "),
        Err(error) => format!("modprobe: {error}"),
    })
}

/// Takes out of `node` all that needs `module`, and names it.
pub(super) fn do_without(module: &str, node: &mut Node) -> Vec<String> {
    let mut gone = Vec::new();
    if module == "epi_drv" {
        gone.extend(node.epis.drain(..).map(|epi| epi.device.name));
    }
    node.groups.retain(|group| {
        let goes = module == "mpls_tp" || group.ports.iter().any(|port| gone.contains(port));
        gone.extend(goes.then(|| group.device.name.clone()));
        !goes
    });
    node.balancers.retain(|balancer| {
        let goes = module == "lb_monitor" || gone.contains(&balancer.dev);
        gone.extend(goes.then(|| format!("the balancer on {}", balancer.dev)));
        !goes
    });
    if module == routes::MODULE
        || node
            .repair
            .ports
            .iter()
            .any(|port| gone.contains(&port.dev))
    {
        node.repair = Repair::default();
        gone.push("its label routes".into());
    } else if module == REPAIR {
        gone.push("local repair".into());
    }
    if gone.is_empty() {
        gone.push("it".into());
    }
    gone
}
