//! Which modules of a crate import which, read from its source.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The names that lead from the crate's root to a module or an item.
type Names = Vec<String>;

const ITEM_KINDS: [&str; 7] = ["fn", "struct", "enum", "trait", "type", "const", "static"];

/// A path that a module spells out, in a `use` or anywhere in its code.
struct Mention {
    path: Names,
    /// The name that a `use` gives it, or `*`.
    imported_as: Option<String>,
}

/// What one file, or one inline module, says.
#[derive(Default)]
struct Module {
    mentions: Vec<Mention>,
    /// The names of the items that it defines.
    items: BTreeSet<String>,
    is_file: bool,
}

#[derive(Default)]
pub struct Imports {
    modules: BTreeMap<Names, Module>,
}

impl Imports {
    /// Adds a file, by its path below `src`. Modules named `tests` are left out.
    pub fn add_file(&mut self, file: &str, text: &str) {
        let names = file.trim_end_matches(".rs").split(['/', '\\']).filter(|name| !["mod", "lib"].contains(name));
        let module: Names = names.map(String::from).collect();
        if !module.iter().any(|name| name == "tests") {
            self.modules.entry(module.clone()).or_default().is_file = true;
            self.read(&module, text.parse().unwrap());
        }
    }

    fn read(&mut self, module: &Names, stream: TokenStream) {
        let tokens: Vec<_> = stream.into_iter().collect();
        let mut rest = &tokens[..];
        while let [token, after @ ..] = rest {
            let here = self.modules.entry(module.clone()).or_default();
            rest = match (token, after) {
                (TokenTree::Ident(word), [TokenTree::Ident(name), TokenTree::Group(body), after @ ..])
                    if word == "mod" =>
                {
                    if name != "tests" {
                        self.read(&[&module[..], &[name.to_string()]].concat(), body.stream());
                    }
                    after
                }
                (TokenTree::Ident(word), _) if word == "use" => read_paths(after, Vec::new(), true, &mut here.mentions),
                (TokenTree::Ident(word), [TokenTree::Ident(name), ..])
                    if ITEM_KINDS.iter().any(|kind| word == kind) =>
                {
                    here.items.insert(name.to_string());
                    after
                }
                // A bare name with a capital is a type or a constant, which a glob may have brought.
                (TokenTree::Ident(word), _)
                    if after_separator(after).is_some() || word.to_string().starts_with(char::is_uppercase) =>
                {
                    read_paths(rest, Vec::new(), false, &mut here.mentions)
                }
                (TokenTree::Group(group), _) => {
                    self.read(module, group.stream());
                    after
                }
                _ => after,
            };
        }
    }

    /// Follows a path, through any re-exports, to the module that defines its end. A path out of the crate has none.
    fn resolve(&self, module: &[String], path: &[String], depth: usize) -> Option<Names> {
        let [name, rest @ ..] = path else { return Some(module.into()) };
        let here = self.modules.get(module)?;
        let child = [module, std::slice::from_ref(name)].concat();
        let imports = |wanted: &str| {
            let found = here.mentions.iter().filter(|mention| mention.imported_as.as_deref() == Some(wanted));
            found.map(|mention| &mention.path).collect::<Vec<_>>()
        };
        match name.as_str() {
            "crate" => self.resolve(&[], rest, depth),
            "super" => self.resolve(module.split_last()?.1, rest, depth),
            "self" => self.resolve(module, rest, depth),
            _ if self.modules.contains_key(&child) => self.resolve(&child, rest, depth),
            _ if here.items.contains(name) => Some(module.into()),
            // Globs may lead in a circle.
            _ if depth > 6 => None,
            _ => match imports(name).first() {
                // An item that a macro defines is not in `items`, so fall back on the module that it was imported from.
                Some(source) => self
                    .resolve(module, &[source, rest].concat(), depth + 1)
                    .or_else(|| self.resolve(module, source.split_last()?.1, depth + 1).filter(|_| source.len() > 1)),
                None => {
                    imports("*").iter().find_map(|source| self.resolve(module, &[source, path].concat(), depth + 1))
                }
            },
        }
    }

    fn file_of<'a>(&self, module: &'a [String]) -> &'a [String] {
        if self.modules[module].is_file { module } else { self.file_of(&module[..module.len() - 1]) }
    }

    /// For each file, the files that it imports, other than its own ancestors and descendants.
    fn graph(&self) -> BTreeMap<String, BTreeSet<String>> {
        let mut graph = BTreeMap::<_, BTreeSet<_>>::new();
        for (name, module) in &self.modules {
            let from = self.file_of(name);
            for Mention { path, .. } in &module.mentions {
                let target = (1..=path.len()).rev().find_map(|length| self.resolve(name, &path[..length], 0));
                let Some(to) = target.as_deref().map(|target| self.file_of(target)) else { continue };
                if !from.starts_with(to) && !to.starts_with(from) {
                    graph.entry(from.join("::")).or_default().insert(to.join("::"));
                }
            }
        }
        graph
    }

    /// Every import that is part of a circle, as `importer -> imported`.
    pub fn circular(&self) -> Vec<String> {
        let graph = self.graph();
        let leads_to = |start: &String, goal: &String| {
            let mut seen = BTreeSet::new();
            let mut queue = vec![start];
            while let Some(file) = queue.pop() {
                queue.extend(graph.get(file).into_iter().flatten().filter(|&next| seen.insert(next)));
            }
            seen.contains(goal)
        };
        let edges = graph.iter().flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)));
        edges.filter(|(from, to)| leads_to(to, from)).map(|(from, to)| format!("{from} -> {to}")).collect()
    }
}

/// Returns the tokens after a leading `::`.
fn after_separator(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    match tokens {
        [TokenTree::Punct(one), TokenTree::Punct(two), rest @ ..] if [one.as_char(), two.as_char()] == [':'; 2] => {
            Some(rest)
        }
        _ => None,
    }
}

/// Reads a path, or a tree of them such as `a::{b, c as d, e::*}`, that continues `path`. Returns the tokens after it.
fn read_paths<'a>(tokens: &'a [TokenTree], mut path: Names, is_use: bool, found: &mut Vec<Mention>) -> &'a [TokenTree] {
    let (name, rest) = match tokens {
        [TokenTree::Ident(name), rest @ ..] => {
            if name != "self" || path.is_empty() {
                path.push(name.to_string());
            }
            match (after_separator(rest), rest) {
                (Some(rest), _) => return read_paths(rest, path, is_use, found),
                (_, [TokenTree::Ident(word), alias, rest @ ..]) if is_use && word == "as" => {
                    (Some(alias.to_string()), rest)
                }
                _ => (path.last().cloned(), rest),
            }
        }
        [TokenTree::Group(list), rest @ ..] if list.delimiter() == Delimiter::Brace => {
            let list: Vec<_> = list.stream().into_iter().collect();
            for branch in list.split(|token| token.to_string() == ",").filter(|branch| !branch.is_empty()) {
                read_paths(branch, path.clone(), is_use, found);
            }
            return rest;
        }
        [TokenTree::Punct(star), rest @ ..] if star.as_char() == '*' => (Some("*".into()), rest),
        _ => (None, tokens),
    };
    found.push(Mention { path, imported_as: name.filter(|_| is_use) });
    rest
}
