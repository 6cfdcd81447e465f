// SPDX-License-Identifier: GPL-2.0

//! The project has no import circle, and the check finds each way of writing one.

use std::fs;
use std::path::{Path, PathBuf};

use testing::{host, Test};

use super::graph::Graph;

pub fn tests() -> Vec<Test> {
    vec![
        host(no_files_import_each_other),
        host(each_way_to_write_a_circle_is_found),
        host(a_circle_is_described_step_by_step),
        host(what_only_looks_like_a_circle_passes),
    ]
}

/// The Rust files below `folder`, without what a build has made.
fn sources(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let entry = entry.unwrap();
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') || name == "target" || name.ends_with("_generated.rs") {
            continue;
        }
        if entry.file_type().unwrap().is_dir() {
            files.extend(sources(&entry.path()));
        } else if name.ends_with(".rs") {
            files.push(entry.path());
        }
    }
    files
}

fn circles_in(root: &Path) -> Vec<String> {
    let graph = Graph::of(&sources(root));
    let circles = graph.circles().into_iter();
    circles.map(|it| graph.describe(&it, root)).collect()
}

fn no_files_import_each_other() {
    let root = testing::host::root();
    assert!(sources(&root).contains(&root.join("lib/knet/src/lib.rs")));
    let circles = circles_in(&root);
    assert!(
        circles.is_empty(),
        "files import each other; move what both need into a file of its own:\n\n{}",
        circles.join("\n")
    );
}

/// The circles of a crate that is made of these files.
fn circles_of(files: &[(&str, &str)]) -> Vec<String> {
    let root = Path::new("crate");
    for (name, text) in files {
        let file = root.join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, text).unwrap();
    }
    let circles = circles_in(root);
    fs::remove_dir_all(root).unwrap();
    circles
}

/// The circles of a crate in which `a.rs` uses `b.rs`, whose text goes on with `rest`.
fn circles_if_b_has(rest: &str) -> Vec<String> {
    let a = "use crate::b::B; pub struct A(B); pub fn make() {} named! { Made: u8 }
             #[macro_export] macro_rules! shout { () => {} }";
    circles_of(&[
        ("lib.rs", "mod a; mod b; mod c; pub use a::A as Renamed;"),
        ("a.rs", a),
        ("b.rs", &format!("pub struct B; {rest}")),
        ("c/mod.rs", "pub use crate::a::*; pub use crate::b::B;"),
    ])
}

fn each_way_to_write_a_circle_is_found() {
    for rest in [
        "use crate::a::A;",
        "use super::{a::{A as Other}};",
        "use crate::a::*;",
        "use crate::Renamed;",
        "use crate::c::A;",
        "use crate::c::*; fn f() { make() }",
        "use crate::a::Made;",
        "use crate::a::{self}; fn f(_: Option<a::A>) {}",
        "fn f() { use crate::a::make; }",
        "fn f() { crate::a::A::new() }",
        "fn f() { println!(\"{:?}\", 0..crate::a::make()) }",
        "fn f() { crate::shout!() }",
        "fn f() { shout!() }",
        "macro_rules! m { () => { $crate::a::make() } }",
        "mod inner { use super::super::a::A; }",
    ] {
        assert_eq!(circles_if_b_has(rest).len(), 1, "{rest}");
    }
    let parent_and_child = [
        (
            "main.rs",
            "mod child; struct Shared; fn main() { child::run() }",
        ),
        ("child.rs", "use super::Shared; pub fn run() {}"),
    ];
    assert_eq!(circles_of(&parent_and_child).len(), 1);
    let scattered_methods = [
        ("lib.rs", "mod a; mod b;"),
        ("a.rs", "pub struct A; fn f() { A.method() }"),
        ("b.rs", "impl crate::a::A { pub fn method(self) {} }"),
    ];
    assert_eq!(circles_of(&scattered_methods).len(), 1);
}

fn a_circle_is_described_step_by_step() {
    let circles = circles_of(&[
        ("lib.rs", "mod a; mod b; mod c;"),
        ("a.rs", "pub struct A(crate::b::B);"),
        ("b.rs", "pub struct B(crate::c::C);"),
        ("c.rs", "pub struct C(Box<crate::a::A>);"),
    ]);
    let steps = "a.rs uses crate::b::B of b.rs\n\
                 b.rs uses crate::c::C of c.rs\n\
                 c.rs uses crate::a::A of a.rs\n";
    assert_eq!(circles, [steps]);
}

fn what_only_looks_like_a_circle_passes() {
    for rest in [
        "/// See [`crate::a::A`].\nconst NAME: &str = \"crate::a::A\";",
        "use other::a::A;",
        "use crate::c::B as Own;",
        "use crate::c::*; fn f(make: u8) -> u8 { make }",
        "use crate::c::*; fn f(it: B) { assert!(it.make()) }",
        "mod tests { use super::*; }",
    ] {
        assert_eq!(circles_if_b_has(rest), [""; 0], "{rest}");
    }
}
