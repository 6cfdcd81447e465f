// SPDX-License-Identifier: GPL-2.0

//! Whether the modules are installed, and whether the kernel would load them.

use std::path::PathBuf;

use super::kernel::Options;
use super::report::{Report, Verdict};
use super::system::{output, System};
use crate::view::words::shell;

const NAMES: [&str; 5] = ["epi_drv", "lb_monitor", "mpls_repair", "mpls_tp", "pt_sim"];

struct Module {
    name: &'static str,
    is_loaded: bool,
    /// What `modinfo` says of the file that `modprobe` would load; empty without `modinfo`.
    info: Option<String>,
}

impl Module {
    fn field(&self, name: &str) -> Option<&str> {
        let mut lines = self.info.as_ref()?.lines();
        let value = lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))?;
        Some(value.trim()).filter(|value| !value.is_empty())
    }

    /// The release of the kernel that its file was built for.
    fn built_for(&self) -> Option<&str> {
        self.field("vermagic")?.split(' ').next()
    }
}

pub(super) struct Modules([Module; NAMES.len()]);

/// The file of a module in the index of that kernel's modules.
fn file(system: &System, release: &str, name: &str) -> Option<PathBuf> {
    let folder = format!("lib/modules/{release}");
    let index = system.read(&format!("{folder}/modules.dep"))?;
    let mut files = index.lines().filter_map(|line| line.split(':').next());
    let is_named = |file: &&str| {
        let base = file.rsplit('/').next();
        base.and_then(|base| base.split_once(".ko")).unzip().0 == Some(name)
    };
    Some(system.path(&folder).join(files.find(is_named)?))
}

impl Modules {
    pub(super) fn find(system: &System) -> Self {
        Self(NAMES.map(|name| {
            let file = file(system, &system.release, name).filter(|file| file.exists());
            let info = |file| {
                let programs = ["modinfo", "/sbin/modinfo"].iter();
                programs.filter_map(|one| output(one, &file)).next()
            };
            Module {
                name,
                is_loaded: system.is_running && system.path("sys/module").join(name).exists(),
                info: file.map(|file| info(file).unwrap_or_default()),
            }
        }))
    }

    pub(super) fn are_built(&self) -> bool {
        self.0.iter().all(|one| one.is_loaded || one.info.is_some())
    }

    /// The names of those that `holds` for, if there are any.
    fn those(&self, holds: impl Fn(&Module) -> bool) -> Option<String> {
        let those = self.0.iter().filter(|one| holds(one));
        let names: Vec<_> = those.map(|one| one.name).collect();
        (!names.is_empty()).then(|| names.join(", "))
    }

    pub(super) fn check(&self, report: &mut Report, system: &System, options: Option<&Options>) {
        let all_is_well = match self.those(|one| one.is_loaded) {
            Some(loaded) => format!("all five are installed; loaded: {loaded}"),
            None => "all five are installed".into(),
        };
        report.unless_found("modules", all_is_well, |report| {
            self.installed(report, system)
        });
        if self.0.iter().any(|one| one.info.is_some()) {
            self.signed(report, system, options);
        }
    }

    fn installed(&self, report: &mut Report, system: &System) {
        let release = &system.release;
        let (word, kdir) = (
            shell(release),
            shell(format!("/lib/modules/{release}/build")),
        );
        let rebuild = match system.path("var/lib/dkms/mwlb").exists() {
            true => format!(
                "dkms install --force -k {word} mwlb/{}; \
                 if that fails, its log in /var/lib/dkms/mwlb says why",
                env!("CARGO_PKG_VERSION")
            ),
            false => format!(
                "install mwlb-dkms; or in the source: \
                 make KDIR={kdir} modules modules_install"
            ),
        };
        if let Some(names) = self.those(|one| one.info.is_none() && !one.is_loaded) {
            let mut others = system.releases();
            let has = |other: &str, name| file(system, other, name).is_some();
            others.retain(|other| other != release && NAMES.iter().any(|name| has(other, name)));
            let found = match others.is_empty() {
                true => format!("{names}: not installed for {release}"),
                false => format!("{names}: built for {}, not {release}", others.join(", ")),
            };
            report.fault(Verdict::Problem, "modules", found, &rebuild);
        }
        if let Some(names) = self.those(|one| one.info.is_none() && one.is_loaded) {
            let found = format!("{names}: loaded but not installed, so gone at the next boot");
            report.fault(Verdict::Warning, "modules", found, &rebuild);
        }
        for module in &self.0 {
            let name = module.name;
            match module.built_for() {
                Some(other) if other != release => {
                    let found = format!("{name}: built for {other}, not {release}");
                    report.fault(Verdict::Problem, "modules", found, &rebuild);
                }
                None if module.info.is_some() && !module.is_loaded => {
                    let found = format!("{name}: modinfo cannot read its file");
                    let mend = format!("apt install kmod; or, if the file is damaged, {rebuild}");
                    report.fault(Verdict::Problem, "modules", found, mend);
                }
                _ => {}
            }
        }
    }

    fn signed(&self, report: &mut Report, system: &System, options: Option<&Options>) {
        let Some(why) = enforcement(system, options) else {
            return report.ok("signing", "the kernel does not insist on signatures");
        };
        let enrol = "mokutil --import /var/lib/dkms/mok.pub, and confirm it at the next boot";
        let unproven = |one: &Module| one.info.is_some() && !one.is_loaded;
        if let Some(names) = self.those(|one| unproven(one) && one.field("signer").is_none()) {
            return report.fault(
                Verdict::Problem,
                "signing",
                format!("{names}: not signed, and {why}"),
                format!("install mwlb-dkms, which signs them; then {enrol}"),
            );
        }
        // Only root sees the kernel's keys.
        let keys = system.read("proc/keys").unwrap_or_default();
        let is_trusted = |one: &Module| one.field("signer").is_some_and(|key| keys.contains(key));
        let proven = self.0.iter().filter(|one| one.is_loaded || is_trusted(one));
        let proven: Vec<_> = proven.map(|one| one.field("signer")).collect();
        let is_doubtful = |one: &&Module| unproven(one) && !proven.contains(&one.field("signer"));
        let doubtful = self.0.iter().find(is_doubtful);
        match doubtful.and_then(|one| one.field("signer")) {
            None => report.ok("signing", "the kernel trusts the modules' signatures"),
            Some(signer) if keys.contains("asymmetri") => {
                let found = format!("the kernel does not know the key \"{signer}\", and {why}");
                report.fault(Verdict::Problem, "signing", found, enrol);
            }
            Some(signer) => report.unknown(
                "signing",
                format!("{why}; only root can see whether it knows the key \"{signer}\""),
            ),
        }
    }
}

/// Why the kernel refuses modules that it cannot verify, if it does.
fn enforcement(system: &System, options: Option<&Options>) -> Option<&'static str> {
    let lockdown = system.read("sys/kernel/security/lockdown");
    let enforce = system.read("sys/module/module/parameters/sig_enforce");
    if lockdown.is_some_and(|modes| !modes.contains("[none]")) {
        Some("the kernel is locked down, as Secure Boot makes it")
    } else if enforce.as_deref() == Some("Y") || options?.has("MODULE_SIG_FORCE") {
        Some("the kernel insists on signatures")
    } else {
        None
    }
}
