// SPDX-License-Identifier: GPL-2.0

//! `doctor` on the files of a system whose kernel, compiler or modules are wrong. The modules are
//! the real ones, built for the kernel under test.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use lab::host::Kernel;
use mwlb::doctor::{Report, Verdict};
use testing::host::{mwlb, root, run, try_run};
use testing::{host, Test};

pub fn tests() -> Vec<Test> {
    vec![
        host(faults_of_the_kernel_and_the_compiler_are_named),
        host(modules_for_another_kernel_are_named),
        host(a_kernel_that_insists_on_signatures_is_noticed),
    ]
}

const MODULES: [&str; 5] = ["epi_drv", "lb_monitor", "mpls_repair", "mpls_tp", "pt_sim"];

fn put(path: &str, text: &str) {
    fs::create_dir_all(Path::new(path).parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

fn put_compiler(version: &str) {
    put("usr/bin/rustc", &format!("#!/bin/sh\necho {version}\n"));
    fs::set_permissions("usr/bin/rustc", fs::Permissions::from_mode(0o755)).unwrap();
}

fn config() -> String {
    let needed = fs::read_to_string(root().join("scripts/kernel-options")).unwrap();
    let names = needed.lines().filter_map(|line| line.split(' ').next());
    let lines: Vec<_> = names.map(|name| format!("CONFIG_{name}=y\n")).collect();
    lines.concat() + "CONFIG_RUST=y\nCONFIG_RUSTC_VERSION_TEXT=\"rustc 1.85.1\"\n"
}

fn put_kernel(release: &str) {
    put(&format!("boot/config-{release}"), &config());
    put(&format!("lib/modules/{release}/build/Makefile"), "");
}

fn put_modules(release: &str) {
    let kernel = Kernel::from_env().unwrap();
    let built = kernel
        .modules
        .or(kernel.tree.map(|tree| tree.join("modules")));
    let folder = format!("lib/modules/{release}");
    let index = MODULES.map(|name| format!("{name}.ko:\n"));
    put(&format!("{folder}/modules.dep"), &index.concat());
    for file in MODULES.map(|name| format!("{name}.ko")) {
        let source = built.as_ref().unwrap().join(&file);
        fs::copy(source, format!("{folder}/{file}")).unwrap();
    }
}

/// Makes this folder a system with nothing wrong, and returns its kernel's release.
fn sound_system() -> String {
    let release = Kernel::from_env().unwrap().release;
    put_kernel(&release);
    put_modules(&release);
    put_compiler("rustc 1.85.1");
    assert_eq!(faults(&release), "");
    release
}

fn doctor(release: &str) -> Command {
    let mut command = mwlb();
    command.args(["doctor", "--root", ".", "--kernel", release]);
    command
}

/// A line for each finding that is not ok.
fn faults(release: &str) -> String {
    let ran = try_run(doctor(release).arg("--json"));
    let report: Report = serde_json::from_str(&ran.stdout).expect(&ran.stderr);
    assert_eq!(ran.status, if report.faults() == 0 { 0 } else { 3 });
    let faults = report.findings.into_iter();
    let lines = faults.filter(|one| one.verdict != Verdict::Ok).map(|one| {
        let mend = one.mend.unwrap_or_default();
        format!("{:?} {}: {} => {mend}", one.verdict, one.check, one.found)
    });
    lines.collect::<Vec<_>>().join("\n")
}

#[track_caller]
fn finds(release: &str, words: &[&str]) {
    let found = faults(release);
    assert!(words.iter().all(|one| found.contains(one)), "{found}");
}

fn faults_of_the_kernel_and_the_compiler_are_named() {
    let release = &sound_system();
    assert!(run(&mut doctor(release)).ends_with("nothing to mend\n"));
    let path = format!("boot/config-{release}");
    put(&path, &config().replace("CONFIG_RUST=y", ""));
    finds(release, &["Problem kernel", "no Rust support", "backports"]);
    put(&path, &config().replace("CONFIG_NET_SCH_HTB=y", ""));
    finds(release, &["lacks CONFIG_NET_SCH_HTB, needed for shaping"]);
    fs::remove_file(&path).unwrap();
    finds(release, &["Unknown kernel"]);

    put(&path, &config());
    put_compiler("rustc 1.99.0");
    let mismatch = "compiler: the kernel was built by rustc 1.85.1, but here is rustc 1.99.0";
    finds(release, &[&format!("Warning {mismatch}")]);
    fs::remove_file(format!("lib/modules/{release}/modules.dep")).unwrap();
    fs::remove_file(format!("lib/modules/{release}/build/Makefile")).unwrap();
    let headers = format!("=> apt install linux-headers-{release}");
    finds(release, &[&format!("Problem {mismatch}"), &headers]);

    let unknown = try_run(&mut doctor("1.0"));
    assert!(unknown.status == 2 && unknown.stderr.contains(release));
}

fn modules_for_another_kernel_are_named() {
    let release = sound_system();
    put_kernel("9.9.9");
    let other = format!("built for {release}, not 9.9.9");
    finds("9.9.9", &[&format!("pt_sim: {other}"), "install mwlb-dkms"]);
    put_modules("9.9.9");
    fs::create_dir_all("var/lib/dkms/mwlb").unwrap();
    let rebuild = "=> dkms install --force -k 9.9.9 mwlb/";
    finds("9.9.9", &[&format!("modules: mpls_tp: {other} {rebuild}")]);
    put(&format!("lib/modules/{release}/epi_drv.ko"), "damaged");
    finds(&release, &["epi_drv: modinfo cannot read its file"]);
}

fn a_kernel_that_insists_on_signatures_is_noticed() {
    let release = &sound_system();
    let lockdown = "sys/kernel/security/lockdown";
    put(lockdown, "[none] integrity confidentiality");
    assert_eq!(faults(release), "");
    put(lockdown, "none [integrity] confidentiality");
    let unsigned = "Problem signing: epi_drv, lb_monitor, mpls_repair, mpls_tp, pt_sim: not signed";
    finds(release, &[unsigned, "Secure Boot", "mokutil --import"]);
    fs::remove_file(lockdown).unwrap();
    put("sys/module/module/parameters/sig_enforce", "Y");
    finds(release, &[unsigned, "insists on signatures"]);
}
