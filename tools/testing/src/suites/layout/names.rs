// SPDX-License-Identifier: GPL-2.0

//! Follows a path, through imports and re-exports, to the module that defines what it names.

use super::source::Crate;

/// The standard prelude's names that a macro is likely to be given without defining them.
const PRELUDE: [&str; 9] = [
    "Box", "Err", "None", "Ok", "Option", "Result", "Some", "String", "Vec",
];

/// What a name stands for. A module and a function can share one name.
#[derive(Clone, Copy)]
pub enum Meaning {
    Module(usize),
    /// An item that is defined in that module.
    Item(usize),
}

/// The meanings of a path that is written in module `from`. Another crate's path has none.
pub fn resolve(krate: &Crate, from: usize, path: &[String]) -> Vec<Meaning> {
    let asked = Vec::new();
    Search { krate, asked }.path(from, path)
}

struct Search<'a> {
    krate: &'a Crate,
    /// The names that are being looked up, since imports can lead back to themselves.
    asked: Vec<(usize, String)>,
}

impl Search<'_> {
    fn path(&mut self, from: usize, path: &[String]) -> Vec<Meaning> {
        if let [start @ .., name, call] = path {
            if call == "!" {
                return self.macro_call(from, &path[..=start.len()], name);
            }
        }
        let mut meanings = vec![Meaning::Module(from)];
        for (position, name) in path.iter().enumerate() {
            let module = meanings.iter().find_map(|meaning| match meaning {
                Meaning::Module(module) => Some(*module),
                Meaning::Item(_) => None,
            });
            // What follows an item is one of its variants or methods.
            let Some(module) = module else { break };
            meanings = self.name(module, name);
            // The crate compiles, so a macro made what was asked of a module and not found in it.
            let has_macros = !self.krate.modules[module].macro_words.is_empty();
            if meanings.is_empty() && position > 0 && has_macros {
                meanings.push(Meaning::Item(module));
            }
        }
        meanings
    }

    /// A macro that is exported, or defined further up, is known by its name alone.
    fn macro_call(&mut self, from: usize, path: &[String], name: &str) -> Vec<Meaning> {
        let macros = self.krate.macros.iter().filter(|(it, _)| it == name);
        let homes: Vec<_> = macros.map(|(_, module)| *module).collect();
        let imports = &self.krate.modules[from].imports;
        match path {
            [_] if homes.contains(&from) => Vec::new(),
            [_] if imports.iter().any(|(it, _)| it == name) => Vec::new(),
            [_] => homes.into_iter().take(1).map(Meaning::Item).collect(),
            _ => self.path(from, path),
        }
    }

    fn name(&mut self, module: usize, name: &str) -> Vec<Meaning> {
        let parent = self.krate.modules[module].parent;
        match name {
            "crate" => return vec![Meaning::Module(0)],
            "self" => return vec![Meaning::Module(module)],
            "super" => return parent.map(Meaning::Module).into_iter().collect(),
            _ => {}
        }
        let question = (module, name.to_owned());
        if self.asked.contains(&question) {
            return Vec::new();
        }
        self.asked.push(question);
        let meanings = self.look_up(module, name);
        self.asked.pop();
        meanings
    }

    fn look_up(&mut self, index: usize, name: &str) -> Vec<Meaning> {
        let krate = self.krate;
        let module = &krate.modules[index];
        let children = module.children.iter().filter(|(it, _)| it == name);
        let mut meanings: Vec<_> = children.map(|(_, it)| Meaning::Module(*it)).collect();
        if module.items.contains(name) {
            meanings.push(Meaning::Item(index));
        }
        let mut imported = false;
        for (_, path) in module.imports.iter().filter(|(it, _)| it == name) {
            imported = true;
            match &path[..] {
                // This is `pub use child::name` beside `mod name`, or a macro's `use name`.
                [first, rest @ ..] if first == name => {
                    if let Some(&Meaning::Module(child)) = meanings.first() {
                        meanings.extend(self.path(child, rest));
                    }
                }
                _ => meanings.extend(self.path(index, path)),
            }
        }
        if imported || !meanings.is_empty() {
            return meanings;
        }
        for glob in &module.globs {
            for source in self.path(index, glob) {
                if let Meaning::Module(source) = source {
                    meanings.extend(self.name(source, name));
                }
            }
        }
        let may_be_made = name.starts_with(char::is_uppercase) && !PRELUDE.contains(&name);
        if meanings.is_empty() && may_be_made && module.macro_words.contains(name) {
            meanings.push(Meaning::Item(index));
        }
        // An exported macro is in the root, wherever it is written.
        if meanings.is_empty() && index == 0 {
            let macros = krate.macros.iter().filter(|(it, _)| it == name);
            meanings.extend(macros.map(|(_, home)| Meaning::Item(*home)));
        }
        meanings
    }
}
