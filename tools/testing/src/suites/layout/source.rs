// SPDX-License-Identifier: GPL-2.0

//! Reads a crate into its modules: what each defines, what it imports, and the paths that it uses.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use proc_macro2::{Spacing, TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Item, UseTree};

/// A path as it is written, such as `["super", "table", "Table"]`.
pub type Segments = Vec<String>;

/// A file's module, or one that is written out within a file.
#[derive(Default)]
pub struct Module {
    pub file: PathBuf,
    /// Like every reference to a module, this is an index into [`Crate::modules`].
    pub parent: Option<usize>,
    pub children: Vec<(String, usize)>,
    pub items: BTreeSet<String>,
    /// The words given to macros that stand where items do. Any of them may have become an item.
    pub macro_words: BTreeSet<String>,
    pub imports: Vec<(String, Segments)>,
    pub globs: Vec<Segments>,
    /// Every path in its code, in its macros' arguments and in its `use` lines.
    pub paths: BTreeSet<Segments>,
    /// The types that it gives methods of their own, outside any trait.
    pub extends: Vec<Segments>,
}

impl Module {
    /// Whether it has nothing but `mod` and `use` lines.
    pub fn is_index(&self) -> bool {
        self.items.is_empty() && self.macro_words.is_empty()
    }
}

/// A crate, whose root is its first module.
#[derive(Default)]
pub struct Crate {
    pub modules: Vec<Module>,
    /// Each `macro_rules!` with its module. Such a macro can be used without an import.
    pub macros: Vec<(String, usize)>,
}

impl Crate {
    pub fn read(root: &Path) -> Self {
        let mut this = Self::default();
        this.add(root, &parse(root), root.with_file_name(""), None);
        this
    }

    /// Adds a module whose children's files are in `folder`, and returns its index.
    fn add(
        &mut self,
        file: &Path,
        items: &[Item],
        folder: PathBuf,
        parent: Option<usize>,
    ) -> usize {
        let index = self.modules.len();
        self.modules.push(Module {
            file: file.into(),
            parent,
            ..Module::default()
        });
        for item in items {
            let Item::Mod(child) = item else {
                self.add_item(index, item);
                continue;
            };
            let name = child.ident.to_string();
            let folder = folder.join(&name);
            let child = match &child.content {
                Some((_, items)) => self.add(file, items, folder, Some(index)),
                None => {
                    let file = file_of(child, file, &folder);
                    self.add(&file, &parse(&file), folder, Some(index))
                }
            };
            self.modules[index].children.push((name, child));
        }
        index
    }

    fn add_item(&mut self, index: usize, item: &Item) {
        let module = &mut self.modules[index];
        let name = match item {
            Item::Const(item) => Some(&item.ident),
            Item::Enum(item) => Some(&item.ident),
            Item::Fn(item) => Some(&item.sig.ident),
            Item::Macro(item) => item.ident.as_ref(),
            Item::Static(item) => Some(&item.ident),
            Item::Struct(item) => Some(&item.ident),
            Item::Trait(item) => Some(&item.ident),
            Item::Type(item) => Some(&item.ident),
            Item::Union(item) => Some(&item.ident),
            _ => None,
        };
        module.items.extend(name.map(ToString::to_string));
        match (item, name) {
            (Item::Macro(_), Some(name)) => self.macros.push((name.to_string(), index)),
            (Item::Macro(call), None) => {
                let words = call.mac.tokens.clone().into_iter();
                module.macro_words.extend(words.map(|it| it.to_string()));
            }
            _ => {}
        }
        let variables = BTreeSet::new();
        Uses { module, variables }.visit_item(item);
    }
}

fn parse(file: &Path) -> Vec<Item> {
    let name = file.display();
    let text = std::fs::read_to_string(file).unwrap_or_else(|error| panic!("{name}: {error}"));
    let parsed = syn::parse_file(&text).unwrap_or_else(|error| panic!("{name}: {error}"));
    parsed.items
}

/// The file of a module that is declared in `parent`.
fn file_of(module: &syn::ItemMod, parent: &Path, folder: &Path) -> PathBuf {
    let attribute = module.attrs.iter().find(|it| it.path().is_ident("path"));
    let value = attribute.and_then(|it| Some(&it.meta.require_name_value().ok()?.value));
    match value {
        Some(syn::Expr::Lit(syn::ExprLit {
            lit: syn::Lit::Str(path),
            ..
        })) => parent.with_file_name(path.value()),
        _ if folder.join("mod.rs").exists() => folder.join("mod.rs"),
        _ => folder.with_extension("rs"),
    }
}

/// Collects the imports and the paths of one item.
struct Uses<'a> {
    module: &'a mut Module,
    /// The variables met so far, which hide items of the same name.
    variables: BTreeSet<String>,
}

impl Uses<'_> {
    fn path(&mut self, path: Segments) {
        if !matches!(&path[..], [name] if self.variables.contains(name)) {
            self.module.paths.insert(path);
        }
    }

    fn import(&mut self, mut path: Segments, tree: &UseTree) {
        let (last, rename) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(path, &step.tree);
            }
            UseTree::Group(group) => {
                let trees = group.items.iter();
                return trees.for_each(|tree| self.import(path.clone(), tree));
            }
            UseTree::Glob(_) => return self.module.globs.push(path),
            UseTree::Name(it) => (&it.ident, None),
            UseTree::Rename(it) => (&it.ident, Some(it.rename.to_string())),
        };
        if last != "self" {
            path.push(last.to_string());
        }
        let name = rename.or(path.last().cloned()).unwrap_or_default();
        self.module.imports.push((name, path.clone()));
        self.module.paths.insert(path);
    }

    /// A macro's tokens have no grammar, so each run of words joined by `::` counts as a path.
    fn tokens(&mut self, tokens: TokenStream) {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let mut rest = &tokens[..];
        while let [first, after @ ..] = rest {
            rest = after;
            match (first, after) {
                (TokenTree::Group(group), _) => self.tokens(group.stream()),
                // What follows a single dot is a field or a method.
                (TokenTree::Punct(dot), [TokenTree::Ident(_), after @ ..])
                    if dot.as_char() == '.' =>
                {
                    rest = after;
                }
                (TokenTree::Punct(dot), [TokenTree::Punct(_), after @ ..])
                    if dot.as_char() == '.' && dot.spacing() == Spacing::Joint =>
                {
                    rest = after;
                }
                (TokenTree::Ident(word), _) => {
                    let mut path = vec![word.to_string()];
                    while let [a, b, TokenTree::Ident(word), after @ ..] = rest {
                        if !is_mark(a, ':') || !is_mark(b, ':') {
                            break;
                        }
                        path.push(word.to_string());
                        rest = after;
                    }
                    if rest.first().is_some_and(|next| is_mark(next, '!')) {
                        self.macro_call(path.clone());
                    }
                    self.path(path);
                }
                _ => {}
            }
        }
    }

    /// A call is noted with `!` as its last segment, which tells it from a function of that name.
    fn macro_call(&mut self, mut path: Segments) {
        path.push("!".into());
        self.module.paths.insert(path);
    }
}

fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}

fn segments(path: &syn::Path) -> Segments {
    let all = path.segments.iter();
    all.map(|segment| segment.ident.to_string()).collect()
}

impl Visit<'_> for Uses<'_> {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        if item.leading_colon.is_none() {
            self.import(Vec::new(), &item.tree);
        }
    }

    fn visit_item_impl(&mut self, item: &syn::ItemImpl) {
        if let (None, syn::Type::Path(own)) = (&item.trait_, &*item.self_ty) {
            self.module.extends.push(segments(&own.path));
        }
        visit::visit_item_impl(self, item);
    }

    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        let name = pattern.ident.to_string();
        match name.starts_with(char::is_uppercase) {
            true => self.path(vec![name]),
            false => drop(self.variables.insert(name)),
        }
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.leading_colon.is_none() {
            self.path(segments(path));
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.macro_call(segments(&call.path));
        self.tokens(call.tokens.clone());
    }

    /// `pub(in crate::a)` and attributes hold paths, but import nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_attribute(&mut self, _: &syn::Attribute) {}
}
