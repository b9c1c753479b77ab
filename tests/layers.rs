//! No crate has modules that import each other in a circle.
//!
//! At each level of a crate, a module counts with all that is under it, and a name that its parent
//! re-exports counts as its own. A module may use what its parent defines.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

type Module = Vec<String>;
type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// Words and marks, without comments and the file's own tests.
fn tokens(source: &str) -> Vec<String> {
    let source = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code = source.lines().map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>();
    let spaced =
        code.join(" ").replace("::", " § ").chars().fold(
            String::new(),
            |text, letter| match letter.is_alphanumeric() || letter == '_' {
                true => text + &letter.to_string(),
                false => format!("{text} {letter} "),
            },
        );
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// Adds each path of the tree that `tokens` begin with, and gives what is left of them.
fn expand<'a>(mut tokens: &'a [String], mut path: Module, all: &mut Vec<Module>) -> &'a [String] {
    while tokens[0] != "{" {
        path.push(tokens[0].clone());
        if tokens.get(1).is_none_or(|next| next != "§") {
            all.push(path);
            return &tokens[1..];
        }
        tokens = &tokens[2..];
    }
    while tokens[0] != "}" && tokens[1] != "}" {
        tokens = expand(&tokens[1..], path.clone(), all);
        tokens = &tokens[tokens.iter().position(|token| token == "," || token == "}").unwrap()..];
    }
    &tokens[if tokens[0] == "}" { 1 } else { 2 }..]
}

/// Each path that a module names within its crate, from the crate's root.
fn paths(module: &Module, source: &str, children: &[&String]) -> Vec<Module> {
    let (tokens, mut found) = (tokens(source), Vec::new());
    for at in 1..tokens.len().saturating_sub(1) {
        let is_root = ["crate", "super", "self"].contains(&tokens[at].as_str())
            || tokens[at - 1] == "use" && children.contains(&&tokens[at]);
        if is_root && tokens[at - 1] != "§" && tokens[at + 1] == "§" {
            expand(&tokens[at..], Vec::new(), &mut found);
        }
    }
    let absolute = |path: Module| {
        let mut whole = module.clone();
        for word in path {
            match word.as_str() {
                "crate" => whole.clear(),
                "super" => _ = whole.pop(),
                "self" => {}
                _ => whole.push(word),
            }
        }
        whole
    };
    found.into_iter().map(absolute).collect()
}

/// Between siblings.
fn imports(sources: &BTreeMap<Module, String>) -> Imports {
    let named = |(module, source): (&Module, &String)| {
        let is_child =
            |other: &&Module| other.len() == module.len() + 1 && other.starts_with(module);
        let children: Vec<_> = sources.keys().filter(is_child).filter_map(|at| at.last()).collect();
        (module.clone(), paths(module, source, &children))
    };
    let named: BTreeMap<Module, Vec<Module>> = sources.iter().map(named).collect();
    let home = |path: &Module| {
        let length = (0..=path.len()).rev().find(|&at| sources.contains_key(&path[..at])).unwrap();
        let is_it =
            |own: &&Module| own.starts_with(&path[..length]) && own.last() == path.get(length);
        let re_exported = named[&path[..length]].iter().find(is_it).unwrap_or(path);
        let is_in_child =
            re_exported.len() > length && sources.contains_key(&re_exported[..=length]);
        re_exported[..length + usize::from(is_in_child)].to_vec()
    };
    let mut imports = Imports::new();
    for (module, paths) in &named {
        for other in paths.iter().map(home) {
            if let Some(fork) = module.iter().zip(&other).position(|(own, other)| own != other) {
                imports
                    .entry(module[..=fork].to_vec())
                    .or_default()
                    .insert(other[..=fork].to_vec());
            }
        }
    }
    imports
}

/// The imports that are left once all are dropped that lead into no circle, or out of none.
fn circles(sources: &BTreeMap<Module, String>) -> Vec<String> {
    let mut imports = imports(sources);
    for _ in 0..sources.len() {
        let before = imports.clone();
        let is_imported = |module: &Module| before.values().any(|used| used.contains(module));
        imports.values_mut().for_each(|used| used.retain(|module| before.contains_key(module)));
        imports.retain(|module, used| !used.is_empty() && is_imported(module));
    }
    let line = |(module, used): (Module, BTreeSet<Module>)| {
        format!(
            "{} uses {:?}",
            module.join("::"),
            used.iter().flat_map(|at| at.last()).collect::<Vec<_>>()
        )
    };
    imports.into_iter().map(line).collect()
}

fn read(folder: &Path, module: Module, sources: &mut BTreeMap<Module, String>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let child = [&module[..], &[name.to_owned()]].concat();
        if path.is_dir() {
            read(&path, child, sources);
        } else if path.extension().is_some_and(|ending| ending == "rs") && name != "tests" {
            let own = if ["lib", "main", "mod"].contains(&name) { module.clone() } else { child };
            sources.insert(own, fs::read_to_string(path).unwrap());
        }
    }
}

#[test]
fn no_crate_has_a_circle_of_imports() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let crates = fs::read_dir(root.join("crates")).unwrap().map(|entry| entry.unwrap().path());
    let mut found = Vec::new();
    for folder in crates.chain(["server", "proto"].map(|name| root.join(name))) {
        let mut sources = BTreeMap::new();
        read(&folder.join("src"), Vec::new(), &mut sources);
        let name = folder.file_name().unwrap().display();
        found.extend(circles(&sources).iter().map(|line| format!("{name}: {line}")));
    }
    assert!(found.is_empty(), "these imports make a circle:\n{}", found.join("\n"));
}

#[test]
fn a_circle_is_found_through_a_re_export_and_a_submodule() {
    let sources = |inner: &str| {
        let files = [
            ("", "mod a; mod b; pub use self::a::{Apple, seed::Seed as Pip};"),
            ("a", "use crate::{b::Berry, Pip};"),
            ("b", "mod inner;"),
            ("b/inner", inner),
        ];
        let module = |path: &str| path.split_terminator('/').map(str::to_owned).collect();
        files.map(|(path, source)| (module(path), source.to_owned())).into()
    };
    assert_eq!(circles(&sources("use super::Berry; // crate::a")), [""; 0]);
    assert_eq!(circles(&sources("fn eat(_: crate::Apple) {}")).len(), 2);
    assert_eq!(circles(&sources("use super::super::a;")).len(), 2);
}
