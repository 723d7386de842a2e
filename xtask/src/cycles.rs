//! A test that no crate's top-level modules import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::document::root;

/// For each module, those that it imports.
type Graph = BTreeMap<String, BTreeSet<String>>;

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// A file or all files of a folder, without comments and tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap_or_default();
    let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
    lines.map(|line| line.split("//").next().unwrap().to_owned() + "\n").collect()
}

/// The names that follow `crate::`, alone or in braces.
fn imported(code: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for rest in code.split("crate::").skip(1) {
        names.extend(words(rest).next());
        let mut depth = 0;
        for (at, character) in rest.char_indices() {
            depth += i32::from(character == '{') - i32::from(character == '}');
            match (depth, character) {
                (0, _) => break,
                (1, ',') => names.extend(words(rest[at..].split('}').next().unwrap()).next()),
                _ => {}
            }
        }
    }
    names
}

fn graph(source: &Path) -> Graph {
    let top = code(&source.join("lib.rs")) + &code(&source.join("main.rs"));
    let statements = || top.split(';').map(|statement| words(statement).collect::<Vec<_>>());
    let modules: Vec<&str> = statements()
        .filter_map(|words| {
            words.split_last().filter(|(_, rest)| rest.ends_with(&["mod"])).map(|(name, _)| *name)
        })
        .collect();
    // What the root re-exports belongs to its module.
    let mut owners: BTreeMap<&str, &str> = modules.iter().map(|&module| (module, module)).collect();
    for words in statements() {
        let mut path =
            words.into_iter().skip_while(|&word| word != "use").skip(1).filter(|&word| word != "crate");
        if let Some(module) = path.next().filter(|first| modules.contains(first)) {
            path.for_each(|name| _ = owners.entry(name).or_insert(module));
        }
    }
    let imports = |module: &&str| {
        let code = code(&source.join(module)) + &code(&source.join(format!("{module}.rs")));
        let others =
            imported(&code).into_iter().filter_map(|name| owners.get(name)).filter(|owner| *owner != module);
        (module.to_string(), others.map(ToString::to_string).collect())
    };
    modules.iter().map(imports).collect()
}

/// What is left when modules that import nothing, or that nothing imports, are taken away again and again.
fn cycles(mut graph: Graph) -> Graph {
    loop {
        let before = graph.clone();
        graph.retain(|module, imports| {
            imports.retain(|other| before.contains_key(other));
            !imports.is_empty() && before.values().any(|others| others.contains(module))
        });
        if graph == before {
            return graph;
        }
    }
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    for entry in fs::read_dir(root().join("crates")).unwrap() {
        let source = entry.unwrap().path().join("src");
        let graph = graph(&source);
        assert!(!graph.is_empty(), "{} has no modules", source.display());
        assert_eq!(cycles(graph), Graph::new(), "in {}", source.display());
    }
}

#[test]
fn a_circle_is_found() {
    assert_eq!(imported("use crate::{A, b::{C, D}, E}; crate::f::g(x, y)"), ["A", "b", "E", "f"]);
    let edges = [("a", "b"), ("b", "c"), ("c", "b"), ("d", "e")];
    let graph = edges.map(|(from, to)| (from.to_owned(), BTreeSet::from([to.to_owned()])));
    assert_eq!(cycles(graph.into()).keys().collect::<Vec<_>>(), ["b", "c"]);
}
