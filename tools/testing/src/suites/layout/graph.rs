// SPDX-License-Identifier: GPL-2.0

//! Which file imports which, and the circles in that.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};

use super::names::{resolve, Meaning};
use super::source::Crate;

/// For each file, the files that it uses, each with one path that leads there.
#[derive(Default)]
pub struct Graph(BTreeMap<PathBuf, BTreeMap<PathBuf, String>>);

impl Graph {
    /// Reads every crate that `files` belong to. A file that no other declares is a crate's root.
    pub fn of(files: &[PathBuf]) -> Self {
        let is_root = |file: &&PathBuf| file.ends_with("lib.rs") || file.ends_with("main.rs");
        let (roots, others): (Vec<_>, Vec<_>) = files.iter().partition(is_root);
        let mut graph = Self::default();
        for file in roots.into_iter().chain(others) {
            if !graph.0.contains_key(file) {
                graph.add(&Crate::read(file));
            }
        }
        graph
    }

    fn add(&mut self, krate: &Crate) {
        let file = |module: usize| &krate.modules[module].file;
        for (index, module) in krate.modules.iter().enumerate() {
            self.0.entry(module.file.clone()).or_default();
            let globs = module.globs.iter().map(|path| (path, true));
            for (path, is_glob) in module.paths.iter().map(|path| (path, false)).chain(globs) {
                for meaning in resolve(krate, index, path) {
                    let home = match meaning {
                        Meaning::Item(home) => home,
                        // A glob can bring in a trait, whose name then appears nowhere.
                        Meaning::Module(home) if is_glob && !krate.modules[home].is_index() => home,
                        Meaning::Module(_) => continue,
                    };
                    self.note(file(index), file(home), path.join("::").replace("::!", "!"));
                }
            }
            // A method is called without an import, so a type depends on every file that has one.
            for path in &module.extends {
                for meaning in resolve(krate, index, path) {
                    if let Meaning::Item(home) = meaning {
                        self.note(file(home), file(index), format!("impl {}", path.join("::")));
                    }
                }
            }
        }
    }

    fn note(&mut self, user: &Path, used: &Path, how: String) {
        if user != used {
            let uses = self.0.entry(user.into()).or_default();
            uses.entry(used.into()).or_insert(how);
        }
    }

    /// Circles that between them hold every file that is in one. Each begins with its least file.
    pub fn circles(&self) -> BTreeSet<Vec<&Path>> {
        let circles = self.0.keys().filter_map(|file| self.shortest_circle(file));
        let turned = circles.map(|mut circle| {
            let least = (0..circle.len()).min_by_key(|&at| circle[at]);
            circle.rotate_left(least.unwrap_or(0));
            circle
        });
        turned.collect()
    }

    fn shortest_circle<'a>(&'a self, start: &'a Path) -> Option<Vec<&'a Path>> {
        let mut reached = BTreeSet::new();
        let mut trails = VecDeque::from([vec![start]]);
        while let Some(trail) = trails.pop_front() {
            for next in self.0[*trail.last()?].keys() {
                if next == start {
                    return Some(trail);
                }
                if reached.insert(next) {
                    trails.push_back([&trail[..], &[next]].concat());
                }
            }
        }
        None
    }

    /// A line for each step of a circle, with the files' names relative to `root`.
    pub fn describe(&self, circle: &[&Path], root: &Path) -> String {
        let name = |file: &Path| {
            file.strip_prefix(root)
                .unwrap_or(file)
                .display()
                .to_string()
        };
        let steps = circle.iter().zip(circle.iter().cycle().skip(1));
        let lines = steps.map(|(&from, &to)| {
            format!("{} uses {} of {}\n", name(from), self.0[from][to], name(to))
        });
        lines.collect()
    }
}
