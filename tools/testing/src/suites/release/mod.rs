// SPDX-License-Identifier: GPL-2.0

//! What the release offered is still there. Each test replays a transcript that was recorded from
//! the release's own programs and modules. Documentation/compatibility.md explains them.

mod fact;
mod netlink;
mod numbers;
mod transcript;
mod view;

use std::path::Path;

use lab::guest::OUT;
use testing::host::root;
use testing::{guest, host, Target, Test};

use transcript::Setting;

/// The transcripts and the files that they use, within the checkout.
const DATA: &str = "tools/testing/released";
/// Where `scripts/release build` puts the released `mwlb`, within the checkout.
const RELEASED_PROGRAMS: &str = "target/released";

pub fn tests() -> Vec<Test> {
    // The debug kernel is too slow for the pauses that the transcripts make.
    let equip = |test: Test| test.files(&[DATA]).programs(&["setpriv"]).not_on_debug();
    let with_release = |test: Test| equip(test).files(&[RELEASED_PROGRAMS]).target(Target::Long);
    vec![
        host(files_are_read_as_before),
        host(commands_flags_and_make_targets_remain),
        host(published_values_keep_their_numbers),
        host(the_model_gives_the_same_results),
        host(the_lab_takes_every_key_and_leaves_the_same_files).not_on_debug(),
        equip(guest(kernel_parameters_files_and_tracepoints_remain)),
        equip(guest(kernel_netlink_numbers_remain)),
        equip(guest(node_files_mean_the_same)),
        equip(guest(node_commands_json_and_metrics_remain)),
        with_release(guest(the_released_mwlb_configures_these_modules)),
        with_release(guest(the_released_mwlb_drives_these_modules_through_a_fade)),
        with_release(guest(this_mwlb_takes_over_from_the_released_one)),
        host(the_lab_gives_the_same_events).target(Target::Long),
    ]
}

fn files_are_read_as_before() {
    on_host("files.txt");
}

fn commands_flags_and_make_targets_remain() {
    on_host("commands.txt");
}

fn published_values_keep_their_numbers() {
    let path = root().join(DATA).join("numbers.list");
    numbers::check(&std::fs::read_to_string(path).expect("the released values"));
}

fn the_model_gives_the_same_results() {
    on_host("model.txt");
}

fn the_lab_takes_every_key_and_leaves_the_same_files() {
    on_host("lab.txt");
}

fn kernel_parameters_files_and_tracepoints_remain() {
    in_guest("kernel.txt", None);
}

fn kernel_netlink_numbers_remain() {
    in_guest("netlink.txt", None);
}

fn node_files_mean_the_same() {
    in_guest("node-files.txt", None);
}

fn node_commands_json_and_metrics_remain() {
    in_guest("node.txt", None);
}

fn the_released_mwlb_configures_these_modules() {
    in_guest("node-files.txt", Some(RELEASED_PROGRAMS));
}

fn the_released_mwlb_drives_these_modules_through_a_fade() {
    in_guest("node.txt", Some(RELEASED_PROGRAMS));
}

fn the_lab_gives_the_same_events() {
    on_host("lab-events.txt");
}

fn this_mwlb_takes_over_from_the_released_one() {
    in_guest("takeover.txt", None);
}

fn on_host(name: &str) {
    let mwlb = lab::host::built_program("mwlb").expect("mwlb");
    let setting = Setting {
        root: root(),
        data: root().join(DATA),
        programs: mwlb.parent().map(Into::into),
        scratch: ".".into(),
        out: ".".into(),
    };
    transcript::replay(name, &setting);
}

/// `programs` is a folder of the checkout whose programs take the place of the guest's own.
fn in_guest(name: &str, programs: Option<&str>) {
    let root = Path::new("/src");
    let setting = Setting {
        root: root.into(),
        data: root.join(DATA),
        programs: programs.map(|folder| root.join(folder)),
        scratch: "/tmp".into(),
        out: OUT.into(),
    };
    transcript::replay(name, &setting);
}
