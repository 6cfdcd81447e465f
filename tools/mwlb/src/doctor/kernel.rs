// SPDX-License-Identifier: GPL-2.0

//! Whether a kernel can take the modules, and whether they can be built for it.

use std::collections::HashMap;

use super::report::{Report, Verdict};
use super::system::{output, System};
use crate::view::words::shell;

/// The list that the build checks too.
const NEEDED: &str = include_str!("../../../../scripts/kernel-options");

/// A kernel's configuration.
pub(super) struct Options(HashMap<String, String>);

impl Options {
    /// Reads it from any of the places where distributions keep it.
    pub(super) fn read(system: &System) -> Option<Self> {
        let release = &system.release;
        let places = [
            format!("boot/config-{release}"),
            format!("lib/modules/{release}/config"),
            format!("lib/modules/{release}/build/.config"),
        ];
        let own = system.is_running.then(|| output("zcat", "/proc/config.gz"));
        let text = (own.flatten()).or_else(|| places.iter().find_map(|one| system.read(one)))?;
        let option = |line: &str| {
            let (name, value) = line.strip_prefix("CONFIG_")?.split_once('=')?;
            Some((name.into(), value.trim_matches('"').into()))
        };
        Some(Self(text.lines().filter_map(option).collect()))
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }
}

pub(super) fn check(report: &mut Report, system: &System, options: Option<&Options>, built: bool) {
    let release = &system.release;
    let Some(options) = options else {
        let why = format!("no configuration of {release} is in /boot, /lib/modules or /proc");
        return report.unknown("kernel", why);
    };
    if !options.has("RUST") {
        return report.fault(
            Verdict::Problem,
            "kernel",
            format!("{release} has no Rust support (CONFIG_RUST)"),
            "boot a kernel that has; on Debian 13: \
             apt install -t trixie-backports linux-image-amd64 linux-headers-amd64",
        );
    }
    let all_is_well = format!("{release} has Rust support and every option that is needed");
    report.unless_found("kernel", all_is_well, |report| {
        let needed = NEEDED.lines().filter(|line| !line.starts_with('#'));
        for (name, purpose) in needed.filter_map(|line| line.split_once(' ')) {
            if !options.has(name) {
                let found = format!("{release} lacks CONFIG_{name}, needed for {purpose}");
                let mend = "enable it, and rebuild the kernel";
                report.fault(Verdict::Problem, "kernel", found, mend);
            }
        }
    });

    // Modules that are built already need neither until they are built again.
    let verdict = match built {
        true => Verdict::Warning,
        false => Verdict::Problem,
    };
    let makefile = system.path(&format!("lib/modules/{release}/build/Makefile"));
    if makefile.exists() {
        report.ok("headers", format!("those of {release} are installed"));
    } else if built {
        let why = "not installed, so the modules were built elsewhere";
        return report.unknown("headers", why);
    } else {
        let found = format!("those of {release} are not installed");
        let mend = format!("apt install {}", shell(format!("linux-headers-{release}")));
        report.fault(verdict, "headers", found, mend);
    }
    compiler(report, system, options, verdict);
}

/// A crate's metadata is read only by the very compiler that wrote it.
fn compiler(report: &mut Report, system: &System, options: &Options, verdict: Verdict) {
    let Some(wanted) = options.0.get("RUSTC_VERSION_TEXT") else {
        return report.unknown("compiler", "the kernel does not say which rustc built it");
    };
    // DKMS uses the first; make uses the second, unless it is told otherwise.
    let programs = [system.path("usr/bin/rustc"), "rustc".into()];
    let programs = &programs[..if system.root.as_os_str() == "/" { 2 } else { 1 }];
    let version = |program| Some((program, output(program, "--version")?));
    let present: Vec<_> = programs.iter().filter_map(version).collect();
    if let Some((program, _)) = present.iter().find(|(_, version)| version == wanted) {
        let found = format!("{} is the kernel's: {wanted}", program.display());
        return report.ok("compiler", found);
    }
    let here = present.first().map_or("no rustc", |(_, version)| version);
    report.fault(
        verdict,
        "compiler",
        format!("the kernel was built by {wanted}, but here is {here}"),
        "install exactly that compiler, or the kernel that yours built; on Debian 13: \
         apt install rustc/trixie rust-src/trixie",
    );
}
