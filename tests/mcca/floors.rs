//! The modules of the crate stand in floors, and no files import each other in a circle.

use std::collections::BTreeMap;
use std::path::Path;

/// A module's path from the root of its crate, such as `["fit", "ranks"]`.
type Module = Vec<String>;

/// The source of every module under `folder`, which is that of the module `parent`.
fn sources(folder: &Path, parent: &[String], found: &mut BTreeMap<Module, String>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut module = parent.to_vec();
        if name != "mod" && name != "lib" {
            module.push(name.into());
        }
        if path.is_dir() {
            sources(&path, &module, found);
        } else {
            found.insert(module, std::fs::read_to_string(&path).unwrap());
        }
    }
}

/// The modules that the code of `module` names, apart from its comments and tests.
fn imports(module: &Module, all: &BTreeMap<Module, String>) -> Vec<Module> {
    let code = all[module].split("#[cfg(test)]").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let words =
        lines.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c)));
    let mut found = Vec::new();
    for word in words {
        let mut parts = word.split("::");
        let mut target = match parts.next() {
            Some("crate") if word != "crate" => Vec::new(),
            Some("super") if word != "super" => module[..module.len() - 1].to_vec(),
            _ => continue,
        };
        target.extend(parts.filter(|part| !part.is_empty()).map(String::from));
        if word == "super::" {
            // A list in braces follows, whose names are siblings.
            let list = code.split("use super::{").nth(1).unwrap().split('}').next().unwrap();
            found.extend(list.split(',').map(|name| [&target[..], &[name.trim().into()]].concat()));
            continue;
        }
        found.push(target);
    }
    // An item stands for the module that it is taken from.
    for target in &mut found {
        while !all.contains_key(target) {
            target.pop();
        }
    }
    // A folder's module stands for all of its files.
    let is_child = |other: &&Module| other.len() == module.len() + 1 && other.starts_with(module);
    found.extend(all.keys().filter(is_child).cloned());
    found.retain(|target| target != module);
    found
}

fn modules_of(crate_name: &str) -> BTreeMap<Module, String> {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates");
    let mut all = BTreeMap::new();
    sources(&crates.join(crate_name).join("src"), &[], &mut all);
    all
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for crate_name in ["charts", "mcca", "mcca-py"] {
        let all = modules_of(crate_name);
        let mut left: BTreeMap<_, _> =
            all.keys().map(|module| (module, imports(module, &all))).collect();
        while let Some(&lowest) =
            left.keys().find(|module| left[*module].iter().all(|used| !left.contains_key(used)))
        {
            left.remove(lowest);
        }
        assert!(left.is_empty(), "these are in a circle, or above one: {:?}", left.keys());
    }
}

#[test]
fn each_module_uses_only_those_that_are_declared_before_it() {
    let all = modules_of("mcca");
    let declarations = all[&Vec::new()]
        .lines()
        .filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod "));
    let floors: Vec<_> = declarations.map(|name| name.trim_end_matches(';')).collect();
    let floor = |module: &Module| floors.iter().position(|&name| name == module[0]).unwrap();
    for module in all.keys().filter(|module| !module.is_empty()) {
        for used in imports(module, &all) {
            assert!(floor(&used) <= floor(module), "{module:?} uses {used:?}");
        }
    }
}
