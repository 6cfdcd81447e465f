// SPDX-License-Identifier: GPL-2.0

//! `Documentation/reference.md` against the definitions.
//!
//! The page's prose is written by hand. Each table follows a comment that names it, such as
//! `<!-- table: balancer knobs -->`, and is written here.

use std::collections::BTreeMap;
use std::{env, fs};

use proto::schema::{Attribute, Direction, Entry, Form, Setting, Settings, Type};
use proto::uapi::balancer::{self, knobs};
use proto::uapi::endpoint::{self, config, status};
use proto::uapi::{radio, repair};
use proto::wire::bfd;

const PAGE: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../Documentation/reference.md"
);

fn table<const N: usize>(head: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let lines = rows.map(|cells| format!("| {} |\n", cells.join(" | ")));
    format!("| {} |\n{}|\n", head.join(" | "), "|---".repeat(N)) + &lines.collect::<String>()
}

fn code(name: &str) -> String {
    format!("`{name}`")
}

fn default<T>(setting: &Setting<T>) -> String {
    match setting.is_required() {
        true => "required".into(),
        false => setting.show(setting.default).to_string(),
    }
}

fn settings<T: Settings>() -> String {
    let row = |one: &Setting<T>| {
        let (number, values) = (one.number.to_string(), one.kind.to_string());
        [
            code(one.name),
            default(one),
            values,
            one.help.into(),
            code(one.key()),
            number,
        ]
    };
    let head = ["Name", "Default", "Values", "Meaning", "Key", "No."];
    table(head, T::TABLE.iter().map(row))
}

/// The simulated radio has neither a node file nor a netlink family.
fn radio_knobs() -> String {
    let row = |one: &Setting<_>| {
        [
            code(one.name),
            default(one),
            one.kind.to_string(),
            one.help.into(),
        ]
    };
    let head = ["Name", "Default", "Values", "Meaning"];
    table(head, radio::Config::TABLE.iter().map(row))
}

fn words(entries: &[Entry]) -> String {
    let row = |one: &Entry| [code(one.name), one.help.into(), one.number.to_string()];
    table(["Name", "Meaning", "No."], entries.iter().map(row))
}

fn files(entries: &[Entry]) -> String {
    let row = |one: &Entry| [code(one.name), one.help.into()];
    table(["File", "Meaning"], entries.iter().map(row))
}

fn commands(entries: &[Entry], forms: impl Iterator<Item = Form>) -> String {
    let row = |(one, form): (&Entry, Form)| {
        let form = match form {
            Form::Get => "read or dump",
            Form::List => "dump",
            Form::Change => "change",
            Form::Notice => "notice",
        };
        [
            one.number.to_string(),
            code(one.name),
            form.into(),
            one.help.into(),
        ]
    };
    table(
        ["No.", "Command", "Use", "Meaning"],
        entries.iter().zip(forms).map(row),
    )
}

fn attributes(all: &[impl Copy + Into<Attribute>]) -> String {
    let row = |one: Attribute| {
        let payload = match one.payload {
            Type::U8 => "u8".into(),
            Type::U32 => "u32".into(),
            Type::U64 => "u64".into(),
            Type::String(most) => format!("text of up to {most} bytes"),
            Type::Bytes(count) => format!("{count} bytes"),
            Type::U16Array(most) => format!("up to {most} u16"),
            Type::U32Array(most) => format!("up to {most} u32"),
            Type::Nest => "nest".into(),
            Type::Pad => "padding".into(),
        };
        let in_requests = match one.direction {
            Direction::Request => "yes",
            Direction::Report => "no",
        };
        [
            one.number.to_string(),
            code(one.name),
            payload,
            in_requests.into(),
            one.help.into(),
        ]
    };
    let head = ["No.", "Attribute", "Type", "In requests", "Meaning"];
    table(head, all.iter().map(|&one| row(one.into())))
}

fn tables() -> BTreeMap<&'static str, String> {
    let balancer_forms = balancer::Command::ALL.iter().map(|one| one.form());
    let endpoint_forms = endpoint::Cmd::ALL.iter().map(|one| one.form());
    let repair_forms = repair::Cmd::ALL.iter().map(|one| one.form());
    BTreeMap::from([
        ("balancer knobs", settings::<knobs::Config>()),
        ("balancer files", files(balancer::StateFile::ENTRIES)),
        ("balancer counters", words(balancer::Counter::ENTRIES)),
        ("policies", words(balancer::Policy::ENTRIES)),
        ("event kinds", words(balancer::EventKind::ENTRIES)),
        ("event reasons", words(balancer::Reason::ENTRIES)),
        ("lsp states", words(balancer::State::ENTRIES)),
        ("protocols", words(balancer::Protocol::ENTRIES)),
        ("gateable", words(balancer::Gateable::ENTRIES)),
        ("radio states", words(balancer::Radio::ENTRIES)),
        ("rate sources", words(balancer::Source::ENTRIES)),
        ("measuring states", words(balancer::Measuring::ENTRIES)),
        ("wishes", words(balancer::Wish::ENTRIES)),
        ("switching", words(balancer::Switching::ENTRIES)),
        ("plan reasons", words(proto::uapi::plan::Why::ENTRIES)),
        ("tree states", words(balancer::Tree::ENTRIES)),
        ("group settings", settings::<config::Config>()),
        ("path settings", settings::<config::PathConfig>()),
        ("modes", words(config::Mode::ENTRIES)),
        ("paths", words(status::Path::ENTRIES)),
        ("group events", words(status::Event::ENTRIES)),
        ("group states", words(status::State::ENTRIES)),
        ("causes", words(status::Cause::ENTRIES)),
        ("operator commands", words(status::Command::ENTRIES)),
        ("bfd states", words(bfd::State::ENTRIES)),
        ("defects", words(status::Defect::ENTRIES)),
        ("alarms", words(status::Alarm::ENTRIES)),
        ("group counters", words(status::Counter::ENTRIES)),
        ("path counters", words(status::PathCounter::ENTRIES)),
        ("repair port settings", settings::<repair::PortConfig>()),
        ("repair lsp settings", settings::<repair::LspConfig>()),
        ("repair methods", words(repair::Method::ENTRIES)),
        ("link health", words(repair::Health::ENTRIES)),
        ("repair states", words(repair::State::ENTRIES)),
        ("repair causes", words(repair::Cause::ENTRIES)),
        ("repair events", words(repair::Event::ENTRIES)),
        ("repair port counters", words(repair::PortCounter::ENTRIES)),
        ("repair lsp counters", words(repair::LspCounter::ENTRIES)),
        (
            "repair commands",
            commands(repair::Cmd::ENTRIES, repair_forms),
        ),
        ("repair attributes", attributes(repair::Attr::ALL)),
        ("radio knobs", radio_knobs()),
        (
            "balancer commands",
            commands(balancer::Command::ENTRIES, balancer_forms),
        ),
        ("balancer attributes", attributes(balancer::Attr::ALL)),
        (
            "group commands",
            commands(endpoint::Cmd::ENTRIES, endpoint_forms),
        ),
        ("group attributes", attributes(endpoint::Attr::ALL)),
        ("path attributes", attributes(endpoint::PathAttr::ALL)),
    ])
}

/// The page, with each table written afresh.
fn rewritten(page: &str) -> String {
    let mut tables = tables();
    let mut lines = page.lines().peekable();
    let mut text = String::new();
    while let Some(line) = lines.next() {
        text += &format!("{line}\n");
        if let Some(name) = line.strip_prefix("<!-- table: ") {
            let name = name.trim_end_matches(" -->");
            while lines.next_if(|line| line.starts_with('|')).is_some() {}
            let table = tables.remove(name);
            text += &table.unwrap_or_else(|| panic!("\"{name}\" is no table, or is there twice"));
        }
    }
    assert!(tables.is_empty(), "the page lacks {:?}", tables.keys());
    text
}

#[test]
fn the_page_follows_from_the_definitions() {
    let page = fs::read_to_string(PAGE).unwrap();
    let wanted = rewritten(&page);
    if env::var_os("UPDATE_REFERENCE").is_some() {
        return fs::write(PAGE, wanted).unwrap();
    }
    let difference = page.lines().zip(wanted.lines()).find(|(a, b)| a != b);
    assert!(
        page == wanted,
        "Documentation/reference.md differs from the definitions, first at {difference:#?}\n\
         To rewrite it: UPDATE_REFERENCE=1 cargo test -p mwlb-proto --test uapi"
    );
}

#[test]
fn the_page_explains_the_values_of_every_attribute() {
    let page = fs::read_to_string(PAGE).unwrap();
    let page = rewritten(&page);
    let all = (balancer::Attr::ALL.iter().map(|&one| one.into()))
        .chain(endpoint::Attr::ALL.iter().map(|&one| one.into()))
        .chain(repair::Attr::ALL.iter().map(|&one| one.into()))
        .chain(endpoint::PathAttr::ALL.iter().map(|&one| one.into()));
    for Attribute { name, values, .. } in all {
        for value in values {
            assert!(
                page.contains(value.help),
                "{name}: {} is left out",
                value.name
            );
        }
    }
}
